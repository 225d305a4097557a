// On Node, ranges go through node:http. Whatever `fetch` would have done with a request or a reply must still hold.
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
import { checkFirstColumn, sample } from "../support/remote.js";
import { scratchFolder } from "../support/scratch.js";
import { ranged, withServer } from "../support/server.js";
import { exhaustiveOnly } from "../support/slow.js";

const scratch = scratchFolder();
const needsNode = process.versions.bun && "needs Node";
const withSample = (body) => withServer((request) => ranged(sample(), request), body);
/** Node's `fetch` adds this header to every request. */
const isByFetch = ({ headers }) => "sec-fetch-mode" in headers;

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

testUnless(needsNode, "ranges bypass Node's own `fetch`, also once a program has used it", () =>
  withSample(async ({ url, requests }) => {
    await (await fetch(url)).arrayBuffer();
    await checkFirstColumn(url, { http: { headers: { "User-Agent": "mine" } } });
    assert.deepEqual(requests.filter(isByFetch), [requests[0]]);
    assert.ok(requests.slice(1).every(({ headers }) => headers["user-agent"] === "mine"));
  }),
);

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

const needsOpenssl = exhaustiveOnly ?? (spawnSync("openssl", ["version"]).status === 0 ? undefined : "needs openssl");

testUnless(needsOpenssl, "https needs a certificate that the runtime trusts", () =>
  withSample(async ({ origin }) => {
    const [key, cert] = ["key.pem", "cert.pem"].map((name) => join(scratch.folder, name));
    const subject = ["-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"];
    await promisify(execFile)("openssl", [
      "req",
      "-x509",
      "-newkey",
      "rsa:2048",
      "-nodes",
      "-keyout",
      key,
      "-out",
      cert,
      ...subject,
    ]);
    const listener = createServer({ key: readFileSync(key), cert: readFileSync(cert) }, (client) => {
      const server = connect(Number(new URL(origin).port), "127.0.0.1");
      for (const socket of [client, server]) socket.on("error", () => {});
      client.pipe(server).pipe(client);
    });
    await once(listener.listen(0, "127.0.0.1"), "listening");
    try {
      const url = `https://127.0.0.1:${listener.address().port}/file.parquet`;
      await assert.rejects(readMetadata(url), { code: "IO", message: /CERT/ });
      await promisify(execFile)(process.execPath, [join(root, "test/programs/first-column.js"), url], {
        env: { ...process.env, BUN_ENABLE_CRASH_REPORTING: "0", NODE_EXTRA_CA_CERTS: cert },
      });
    } finally {
      listener.close();
    }
  }),
);
