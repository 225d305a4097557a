// Ranges usually go through direct connections. Whatever `fetch` would have done with a request or a reply must still hold.
import assert from "node:assert/strict";
import { execFile, spawnSync } from "node:child_process";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import http from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { createServer } from "node:tls";
import { promisify } from "node:util";
import { readMetadata } from "bunquet";
import { root } from "../../scripts/shell.js";
import { testUnless } from "../support/backends.js";
import { needsLinux } from "../support/platform.js";
import { checkFirstColumn, sample } from "../support/remote.js";
import { scratchFolder } from "../support/scratch.js";
import { ranged, withServer } from "../support/server.js";
import { exhaustiveOnly } from "../support/slow.js";

const scratch = scratchFolder();
const needsNode = process.versions.bun && "needs Node";
const withSample = (body) => withServer((request) => ranged(sample(), request), body);
/** Node's `fetch` adds this header to every request, and Bun's writes names with capitals. */
const isByFetch = ({ headers, text }) => "sec-fetch-mode" in headers || text.includes("\r\nHost:");
const runFirstColumn = (args, env) =>
  promisify(execFile)(process.execPath, args, { env: { ...process.env, BUN_ENABLE_CRASH_REPORTING: "0", ...env } });
const PROGRAM = join(root, "test/programs/first-column.js");

test("a range may come in the chunked encoding", () =>
  withServer(
    (request) => {
      const { status, headers, body } = ranged(sample(), request);
      const parts = [body.subarray(0, 1), body.subarray(1, 9000), body.subarray(9000), ""];
      const framed = parts.flatMap((part) => [`${part.length.toString(16)}\r\n`, part, "\r\n"]);
      const framing = { "content-length": undefined, "transfer-encoding": "chunked" };
      return {
        status,
        headers: { ...headers, ...framing },
        body: Buffer.concat(framed.map((part) => Buffer.from(part))),
      };
    },
    ({ url }) => checkFirstColumn(url, { http: { retries: 0 } }),
  ));

test("a range may end with its connection", () =>
  withServer(
    (request) => ({
      ...ranged(sample(), request, { headers: { "content-length": undefined, connection: "close" } }),
      cutAt: Infinity,
    }),
    ({ url }) => checkFirstColumn(url, { http: { retries: 0 } }),
  ));

test("a reply that switches protocols is an error", () =>
  withServer(
    () => ({ status: 101, headers: { connection: "upgrade", upgrade: "other" } }),
    ({ url }) => assert.rejects(readMetadata(url, { http: { retries: 0, timeout: 500 } }), { code: "IO" }),
  ));

test("ranges bypass the runtime's own `fetch`, also once a program has used it", () =>
  withSample(async ({ url, requests }) => {
    await (await fetch(url)).arrayBuffer();
    await checkFirstColumn(url, { http: { headers: { "User-Agent": "mine" } } });
    assert.deepEqual(requests.filter(isByFetch), [requests[0]]);
    assert.ok(requests.slice(1).every(({ headers }) => headers["user-agent"] === "mine"));
  }));

testUnless(needsNode, "an agent with options, as undici's global dispatcher, gets the requests", (context) =>
  withSample(async ({ url, requests }) => {
    await (await fetch(url)).arrayBuffer();
    const keys = [1, 2].map((version) => Symbol.for(`undici.globalDispatcher.${version}`));
    const key = keys.findLast((each) => globalThis[each]);
    const original = globalThis[key];
    context.after(() => (globalThis[key] = original));
    globalThis[key] = new original.constructor({ connect: { timeout: 5000 } });
    await checkFirstColumn(url);
    assert.ok(requests.every(isByFetch));
  }),
);

testUnless(needsNode, "a tracer of `fetch` sees every request", (context) =>
  withSample(async ({ url, requests }) => {
    const trace = ({ request }) => request.addHeader("traceparent", "mine");
    subscribe("undici:request:create", trace);
    context.after(() => unsubscribe("undici:request:create", trace));
    await checkFirstColumn(url);
    assert.ok(requests.every(({ headers }) => headers.traceparent === "mine"));
  }),
);

testUnless(needsNode, "a mock of node:http sees no request", (context) =>
  withSample(async ({ url }) => {
    context.mock.method(http, "get", () => assert.fail("the mock was called"));
    await checkFirstColumn(url, { http: { retries: 0 } });
  }),
);

test("a header that is not ASCII is left to `fetch`", () =>
  withSample(async ({ url, requests }) => {
    await checkFirstColumn(url, { http: { headers: { "x-name": "Zoë" } } });
    assert.ok(requests.every(isByFetch));
  }));

const needsBun = process.versions.bun ? exhaustiveOnly : "needs Bun";

testUnless(needsBun, "Bun's settings for `fetch` are obeyed", () =>
  withSample(async ({ url, requests }) => {
    await runFirstColumn(["--user-agent=mine", PROGRAM, url]);
    assert.ok(requests.splice(0).every(({ headers }) => headers["user-agent"] === "mine"));
    const { stderr } = await runFirstColumn([PROGRAM, url], { BUN_CONFIG_VERBOSE_FETCH: "true" });
    assert.equal(stderr.split(url).length - 1, requests.length);
  }),
);

testUnless(needsBun ?? needsLinux, "a worker connects directly, unless it may have a proxy that it cannot see", () =>
  withSample(async ({ origin, url, requests }) => {
    const inWorker = (variables, env) =>
      runFirstColumn([join(root, "test/programs/first-column-in-worker.js"), url, variables], env);
    await inWorker("inherited");
    assert.ok(!requests.splice(0).some(isByFetch));
    await withServer(
      (request) => ranged(sample(), request),
      async (proxy) => {
        await inWorker("none", { HTTP_PROXY: proxy.origin });
        assert.ok(proxy.requests.length > 0 && proxy.requests.every(({ target }) => target.startsWith(origin)));
      },
    );
    assert.deepEqual(requests, []);
  }),
);

const needsOpenssl = exhaustiveOnly ?? (spawnSync("openssl", ["version"]).status === 0 ? undefined : "needs openssl");

/** Puts TLS before the server, with a new certificate for `name`. `body` gets its port, file and the names asked for. */
async function withTls({ origin }, name, body) {
  const [key, cert] = ["key.pem", "cert.pem"].map((file) => join(scratch.folder, file));
  const request = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", cert];
  await promisify(execFile)("openssl", [...request, "-subj", "/CN=test", "-addext", `subjectAltName=${name}`]);
  const serverNames = new Set();
  const listener = createServer({ key: readFileSync(key), cert: readFileSync(cert) }, (client) => {
    serverNames.add(client.servername);
    const server = connect(Number(new URL(origin).port), "127.0.0.1");
    for (const socket of [client, server]) socket.on("error", () => {});
    client.pipe(server).pipe(client);
  });
  await once(listener.listen(0, "127.0.0.1"), "listening");
  try {
    await body({ port: listener.address().port, cert, serverNames });
  } finally {
    listener.close();
  }
}

testUnless(needsOpenssl, "https needs a certificate that the runtime trusts", () =>
  withSample((server) =>
    withTls(server, "IP:127.0.0.1", async ({ port, cert }) => {
      const url = `https://127.0.0.1:${port}/file.parquet`;
      await assert.rejects(readMetadata(url), { code: "IO", message: /CERT/ });
      assert.deepEqual(server.requests, []);
      await runFirstColumn([PROGRAM, url], { NODE_EXTRA_CA_CERTS: cert });
      assert.ok(!server.requests.some(isByFetch));
    }),
  ),
);

testUnless(needsOpenssl, "https names the server, and needs a certificate for that name", () =>
  withSample((server) =>
    withTls(server, "DNS:localhost", async ({ port, cert, serverNames }) => {
      const read = (host) =>
        runFirstColumn([PROGRAM, `https://${host}:${port}/file.parquet`], { NODE_EXTRA_CA_CERTS: cert });
      await assert.rejects(read("127.0.0.1"), { stderr: /CERT_ALTNAME/ });
      assert.deepEqual(server.requests, []);
      await read("localhost");
      assert.ok(serverNames.has("localhost"));
    }),
  ),
);

testUnless(needsOpenssl, "a connection whose certificate was not checked is not used once checks are on", (context) =>
  withSample((server) =>
    withTls(server, "IP:127.0.0.1", async ({ port }) => {
      const url = `https://127.0.0.1:${port}/file.parquet`;
      context.after(() => delete process.env.NODE_TLS_REJECT_UNAUTHORIZED);
      process.env.NODE_TLS_REJECT_UNAUTHORIZED = "0";
      await checkFirstColumn(url);
      process.env.NODE_TLS_REJECT_UNAUTHORIZED = "1";
      await assert.rejects(readMetadata(url), { code: "IO", message: /CERT/ });
    }),
  ),
);
