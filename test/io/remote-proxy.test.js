// The runtime's own proxy settings apply.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { promisify } from "node:util";
import { root } from "../../scripts/shell.js";
import { testUnless } from "../support/backends.js";
import { checkFirstColumn, sample } from "../support/remote.js";
import { ranged, withServer } from "../support/server.js";
import { exhaustiveOnly } from "../support/slow.js";

const hasProxies = process.versions.bun || process.allowedNodeEnvironmentFlags.has("--use-env-proxy");

/** Passes every connection to the one server, whatever it asks for, and notes its first line. */
async function withProxy({ origin }, body) {
  const lines = [];
  const listener = createServer((client) => {
    const server = connect(Number(new URL(origin).port), "127.0.0.1");
    for (const socket of [client, server]) socket.on("error", () => {});
    client.on("close", () => server.destroy());
    server.pipe(client);
    client.on("data", (part) => {
      const text = part.toString("latin1");
      if (/^(CONNECT |GET http:)/.test(text)) lines.push(text.split("\r\n")[0]);
      if (text.startsWith("CONNECT ")) client.write("HTTP/1.1 200 OK\r\n\r\n");
      else server.write(text.replace(`GET ${origin}`, "GET "), "latin1");
    });
  });
  await once(listener.listen(0, "127.0.0.1"), "listening");
  try {
    return await body(`http://127.0.0.1:${listener.address().port}`, lines);
  } finally {
    listener.close();
  }
}

testUnless(hasProxies ? exhaustiveOnly : "needs Bun, or Node 22.21 or 24.5", "HTTP_PROXY and NO_PROXY are obeyed", () =>
  withServer(
    (request) => ranged(sample(), request),
    (server) =>
      withProxy(server, async (proxy, lines) => {
        const read = (variables) =>
          promisify(execFile)(process.execPath, [`${root}/test/programs/first-column.js`, server.url], {
            env: { ...process.env, BUN_ENABLE_CRASH_REPORTING: "0", NODE_USE_ENV_PROXY: "1", ...variables },
          });
        await read({ HTTP_PROXY: proxy, NO_PROXY: "127.0.0.1" });
        assert.deepEqual(lines, []);
        await read({ HTTP_PROXY: proxy });
        assert.ok(lines.length > 0 && lines.every((line) => line.includes(new URL(server.url).host)));
      }),
  ),
);

testUnless(
  process.versions.bun && "needs Node",
  "the dispatcher that undici's `setGlobalDispatcher` sets is used",
  () =>
    withServer(
      (request) => ranged(sample(), request),
      async ({ url, requests }) => {
        await (await fetch(url)).arrayBuffer();
        const keys = [1, 2].map((version) => Symbol.for(`undici.globalDispatcher.${version}`));
        const originals = keys.filter((key) => globalThis[key]).map((key) => [key, globalThis[key]]);
        let count = 0;
        for (const [key, original] of originals) {
          globalThis[key] = {
            dispatch(...args) {
              count++;
              return original.dispatch(...args);
            },
          };
        }
        await checkFirstColumn(url).finally(() => {
          for (const [key, original] of originals) globalThis[key] = original;
        });
        assert.equal(count, requests.length - 1);
      },
    ),
);
