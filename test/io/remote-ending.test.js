// A remote read that ends early leaves nothing behind.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { getEventListeners } from "node:events";
import { test } from "node:test";
import { promisify } from "node:util";
import { openDataset, readBatches, readMatrix, readRows } from "bunquet";
import { openColumnChunk, scanColumn } from "bunquet/pages";
import { root } from "../../scripts/shell.js";
import { sequence } from "../support/cells.js";
import { CHUNK, COLUMNS, checkFirstColumn, sample, sourceOf, TAIL, until } from "../support/remote.js";
import { bucket, errorResponse, ranged, withServer } from "../support/server.js";
import { slowTest } from "../support/slow.js";
import { collect } from "../support/tables.js";

const good = (request) => ranged(sample(), request);
const allClosed = (server) => until(() => server.unfinished.size === 0, "the end of every request");
/** Answers for the footer and the first row group alone. */
const late = (request) => (Number(/=(\d*)/.exec(request.headers.range)[1]) > COLUMNS * CHUNK ? "stall" : good(request));

const CALLS = {
  readMatrix: (options) => readMatrix("s3://b/d/f", { columns: [0], ...options }),
  "a filtered read": (options) => readRows("s3://b/d/f", { columns: [1], filter: ["c0", "=", 5], ...options }),
  readBatches: (options) => collect(readBatches("s3://b/d/f", { columns: [0], batchSize: 7000, ...options })),
  "a dataset's read": (options) => readMatrix("s3://b/d", { columns: [0], rowGroups: [0, 4], ...options }),
  "a dataset's batches": (options) =>
    collect(readBatches("s3://b/d/", { columns: [0], rowGroups: [0, 4], ...options })),
  openDataset: (options) => openDataset("s3://b/d/", options),
  openColumnChunk: async (options) => (await openColumnChunk("s3://b/d/f", { column: 0, ...options })).close(),
  scanColumn: (options) => collect(scanColumn("s3://b/d/f", 0, { rows: [[9990, 10_010]], ...options })),
};

for (const [name, call] of Object.entries(CALLS)) {
  test(`${name} can be cancelled during any request`, async () => {
    const objects = { "d/f": sample(), "d/g": sample() };
    const count = await withServer(
      (request) => bucket(objects, request),
      ({ origin, requests }) => call({ s3: { endpoint: origin } }).then(() => requests.length),
    );
    for (let at = 0; at < count; at++) {
      const [controller, reason] = [new AbortController(), new Error("enough")];
      function answer(request) {
        if (request.number < at) return bucket(objects, request);
        setTimeout(() => controller.abort(reason), 3);
        return at % 2 ? "stall" : { ...bucket(objects, request), stallAt: 10 };
      }
      await withServer(answer, async (server) => {
        const { signal } = controller;
        await assert.rejects(call({ s3: { endpoint: server.origin }, signal }), (error) => error === reason);
        assert.equal(getEventListeners(signal, "abort").length, 0);
        await allClosed(server);
      });
    }
  });
}

test("leaving a loop ends the requests that ran ahead", async () => {
  const loops = [
    (url) => readBatches(url, { columns: [0] }),
    (url) => readBatches(url, { columns: [0], batchSize: 9000 }),
    (url) => readBatches([url, url], { columns: [0] }),
    (url) => readBatches([url, url], { columns: [0], rowGroups: [0, 5], batchSize: 10_000 }),
    (url) => scanColumn(url, 0),
  ];
  for (const loop of loops) {
    await withServer(late, async (server) => {
      for await (const _ of loop(server.url)) {
        await checkFirstColumn(sample());
        break;
      }
      await allClosed(server);
    });
  }
});

test("a loop can be left at any moment before the next batch's request", { timeout: 10_000 }, async () => {
  const isLate = (offset, length) => offset > COLUMNS * CHUNK && length !== TAIL;
  for (const turns of sequence(30, (i) => i % 5)) {
    const source = sourceOf(sample(), (...range) => isLate(...range) && new Promise(() => {}));
    for await (const _ of readBatches(source, { columns: [0] })) {
      for (let i = 0; i < turns; i++) await new Promise(setImmediate);
      // The next batch's job meanwhile stops for its bytes.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
      break;
    }
    assert.ok(source.ranges.length <= 3);
  }
});

test("one failed request ends the others", () =>
  withServer(
    (request) => (request.number === 0 ? good(request) : request.number === 4 ? { status: 403 } : "stall"),
    async (server) => {
      await assert.rejects(checkFirstColumn(server.url), /403/);
      await allClosed(server);
    },
  ));

test("a reader or a provider that never answers can be cancelled", async () => {
  const [controller, signals] = [new AbortController(), []];
  const never = () => new Promise(() => {});
  const source = sourceOf(sample(), (_, length, signal) => length !== TAIL && signals.push(signal) && never());
  const options = { signal: controller.signal, s3: { endpoint: "http://127.0.0.1:1", credentials: never } };
  const calls = [source, "s3://b/k"].map((each) =>
    assert.rejects(checkFirstColumn(each, options), { name: "AbortError" }),
  );
  await until(() => signals.length === 4, "the reads");
  controller.abort();
  await Promise.all(calls);
  assert.ok(signals.every(({ aborted }) => aborted));
});

test("64 requests run at once, and cancelled calls give their places back", async () => {
  let isStalling = true;
  await withServer(
    (request) => (isStalling && !request.headers.range.includes("=-") ? "stall" : good(request)),
    async (server) => {
      const controller = new AbortController();
      const calls = sequence(80, () =>
        assert.rejects(checkFirstColumn(server.url, { signal: controller.signal }), { name: "AbortError" }),
      );
      await until(() => server.unfinished.size >= 64, "64 requests");
      for (const source of [server.url, [server.url]])
        await assert.rejects(checkFirstColumn(source, { signal: AbortSignal.timeout(25) }), { name: "TimeoutError" });
      assert.equal(server.unfinished.size, 64);
      controller.abort();
      await Promise.all(calls);
      await allClosed(server);
      isStalling = false;
      await checkFirstColumn(server.url);
    },
  );
});

slowTest("a script exits by itself, also with a Worker that is terminated in mid-read", () => {
  const answers = {
    "/good": good,
    "/late": late,
    "/stall": () => "stall",
    "/half": (request) => ({ ...good(request), stallAt: 100 }),
    "/busy": () => errorResponse(503, "SlowDown", { "retry-after": 30 }),
  };
  return withServer(
    (request) => answers[request.target](request),
    async ({ origin }) => {
      const options = {
        timeout: 20_000,
        killSignal: "SIGKILL",
        env: { ...process.env, BUN_ENABLE_CRASH_REPORTING: "0" },
      };
      const output = await promisify(execFile)(process.execPath, [`${root}/test/programs/remote.js`, origin], options);
      assert.deepEqual({ ...output }, { stdout: "done\n", stderr: "" });
    },
  );
});
