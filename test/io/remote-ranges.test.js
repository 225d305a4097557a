// Servers that serve only some ranges, or stop serving them.
import assert from "node:assert/strict";
import { test } from "node:test";
import { loadBatches, open, readColumns, readMatrix, readRows } from "bunquet";
import { parquetError } from "../support/errors.js";
import { checkFirstColumn, checkManyGroups, manyGroups, sample, TAIL, until } from "../support/remote.js";
import { ranged, withServer } from "../support/server.js";
import { slowTest } from "../support/slow.js";
import { azure } from "../support/store-behaviours.js";

const whole = (bytes, headers) => ranged(bytes, { headers: {} }, { headers });
const isSuffix = ({ headers }) => headers.range?.startsWith("bytes=-");
const ignoringLater = (bytes) => (request) => (request.number ? whole(bytes) : ranged(bytes, request));

test("Azure's whole reply to a suffix range is dropped for a bounded range", async () => {
  for (const [bytes, headers] of [
    [manyGroups(), {}],
    [sample(), { "x-ms-blob-type": "BlockBlob" }],
  ]) {
    // Reading the whole reply would time out.
    const answer = (request) => ({ ...azure(bytes, request, headers), stallAt: isSuffix(request) ? 100 : undefined });
    await withServer(answer, async ({ url, requests }) => {
      (await open(url, { http: { retries: 0, timeout: 5000 } })).close();
      assert.deepEqual(
        requests.map(({ headers }) => headers.range),
        [`bytes=-${TAIL}`, `bytes=${bytes.length - TAIL}-${bytes.length - 1}`],
      );
    });
  }
});

const WITHOUT_RANGES = {
  "says so": [() => whole(manyGroups(), { "accept-ranges": "none" }), 1],
  "makes the file anew for each request": [({ number }) => whole(manyGroups(), { etag: `"${number}"` }), 2],
  "refuses bounded ones": [({ number }) => (number === 1 ? { status: 501 } : whole(manyGroups())), 3],
};

for (const [name, [answer, count]] of Object.entries(WITHOUT_RANGES)) {
  slowTest(`a large file is downloaded from a server without ranges that ${name}`, () =>
    withServer(answer, async ({ url, requests }) => {
      await checkManyGroups(url);
      assert.equal(requests.length, count);
    }),
  );
}

test("a server that starts to ignore Range gets one download", () =>
  withServer(ignoringLater(manyGroups()), async ({ url }) => {
    const file = await open(url);
    const read = () => readColumns(file, { columns: [0], cache: { holeSizeLimit: 0 } });
    const stats = (await Promise.all([read(), read()])).map(({ stats }) => stats);
    assert.equal(stats[0].bytesRead + stats[1].bytesRead, manyGroups().length);
    // The server's own count would not do, since aborted requests may reach it late.
    assert.equal((await read()).stats.requests, 0);
    await checkManyGroups(file);
    file.close();
  }));

test("the download ends the requests that have no reply yet", () =>
  withServer(
    (request) => (request.number > 1 ? "stall" : ignoringLater(manyGroups())(request)),
    ({ url }) => checkManyGroups(url, { http: { retries: 0, timeout: 10_000 } }),
  ));

slowTest("the passes of a dataset share one download, and so does an epoch", async () => {
  const reads = [
    async (url) => assert.equal((await readRows([url], { columns: [1], filter: ["c0", ">=", -1e30] })).length, 100_000),
    async (url) => {
      let rows = 0;
      for await (const batch of loadBatches([url], { columns: [0], batchSize: 1000, shuffle: { seed: 1 } }))
        rows += batch.data.length;
      assert.equal(rows, 100_000);
    },
  ];
  for (const read of reads) {
    // Only the first wave of requests is under way before the download begins.
    await withServer(ignoringLater(manyGroups()), async ({ url, requests }) => {
      await read(url);
      assert.ok(requests.length <= 1 + 64, `${requests.length} requests`);
    });
  }
});

test("another file is noticed before its download", async () => {
  const others = [whole(Buffer.from(sample()).fill(1, 100, 200)), whole(manyGroups(), { etag: undefined })];
  for (const other of others) {
    await withServer(
      (request) => (request.number ? { ...other, stallAt: 10 } : ranged(sample(), request)),
      ({ url }) => assert.rejects(checkFirstColumn(url), parquetError("IO", { message: /has changed/ })),
    );
  }
});

test("a download of unknown length ends at the file's size", () =>
  withServer(
    (request) => {
      const headers = { "content-length": undefined, etag: undefined };
      return request.number ? { ...whole(manyGroups(), headers), stallAt: Infinity } : ranged(sample(), request);
    },
    ({ url }) => assert.rejects(checkFirstColumn(url), parquetError("IO", { message: /more bytes/ })),
  ));

slowTest("a download that is cut is made again", () =>
  withServer(
    (request) => ({ ...ignoringLater(sample())(request), cutAt: request.number === 1 ? 1000 : undefined }),
    ({ url }) => checkFirstColumn(url),
  ),
);

test("a read that waits for a cancelled call's download makes its own", () =>
  withServer(
    (request) => ({ ...ignoringLater(sample())(request), stallAt: request.number === 1 ? 1000 : undefined }),
    async ({ url, requests }) => {
      const [file, controller] = [await open(url), new AbortController()];
      const cancelled = readMatrix(file, { columns: [0], rowGroups: [0], signal: controller.signal });
      await until(() => requests[1]?.sent, "the download");
      const other = checkFirstColumn(file);
      setTimeout(() => controller.abort(), 10);
      await Promise.all([assert.rejects(cancelled, { name: "AbortError" }), other]);
      file.close();
    },
  ));
