// The memory of fetched ranges is reused. No late reply may write to it, and the caller's memory is never taken for it.
import assert from "node:assert/strict";
import { test } from "node:test";
import { loadBatches, open, readBatches, readMatrix, writeBufferSync } from "bunquet";

import { testUnless } from "../support/backends.js";
import { needsLinux } from "../support/platform.js";
import { runProgram } from "../support/processes.js";
import { sourceOf, TAIL, until } from "../support/remote.js";
import { once } from "../support/scratch.js";
import { ranged, withServer } from "../support/server.js";
import { exhaustiveOnly, slowTest } from "../support/slow.js";

/** Each chunk is large enough for its buffer to be reused on both runtimes. */
const [GROUPS, GROUP_ROWS] = [6, 70_000];
const CHUNK = 4 * GROUP_ROWS;
const values = once(() => Int32Array.from({ length: GROUPS * GROUP_ROWS }, (_, i) => i));
const file = once(() =>
  writeBufferSync({ id: values() }, { rowGroupSize: GROUP_ROWS, compression: "uncompressed", dictionary: false }),
);
const cache = { byteBudget: 3 * CHUNK, rangeSizeLimit: 1.1 * CHUNK };

async function checkRead(source, options) {
  const { data } = await readMatrix(source, { dtype: "int32", cache, ...options });
  assert.equal(Buffer.compare(Buffer.from(data.buffer), Buffer.from(values().buffer)), 0);
}

/**
 * Aborts a read whose requests are unanswered. A second read then gets all but one of its ranges, the first read gets
 * wrong bytes, and the second goes on. `withSource` gives a source that awaits `gate`, and lies if that gives true.
 */
function checkLateReplies(withSource) {
  let gate;
  return withSource(
    () => gate?.(),
    async (source) => {
      const opened = await open(source);
      const [late, controller] = [[], new AbortController()];
      const options = { cache: { rangeSizeLimit: cache.rangeSizeLimit } };
      gate = () => new Promise((resolve) => late.push(resolve));
      const aborted = checkRead(opened, { ...options, signal: controller.signal });
      await until(() => late.length === GROUPS, "the first read's requests");
      controller.abort();
      await assert.rejects(aborted, { name: "AbortError" });

      let [count, answerLast] = [0];
      gate = () => ++count === GROUPS && new Promise((resolve) => (answerLast = resolve));
      const reading = checkRead(opened, options);
      await until(() => answerLast, "the second read's requests");
      await checkRead(file());
      for (const answer of late) answer(true);
      await checkRead(file());
      answerLast(false);
      await reading;
      opened.close();
    },
  );
}

test("a custom source that answers after an abort spoils no later read", () =>
  checkLateReplies((gate, body) =>
    body({
      size: file().length,
      read: async (offset, length) =>
        (await gate()) ? new Uint8Array(length).fill(0xee) : file().subarray(offset, offset + length),
    }),
  ));

test("a `fetch` that answers after an abort spoils no later read", (context) =>
  checkLateReplies(async (gate, body) => {
    const original = globalThis.fetch;
    context.after(() => (globalThis.fetch = original));
    globalThis.fetch = async (_, request) => {
      const { status, headers, body } = ranged(file(), { headers: Object.fromEntries(request.headers) });
      return new Response((await gate()) ? new Uint8Array(body.length).fill(0xee) : body, { status, headers });
    };
    await body("http://127.0.0.1/file.parquet");
  }));

test("a server that answers after an abort spoils no later read", () =>
  checkLateReplies((gate, body) =>
    withServer(
      async (request) => {
        const reply = ranged(file(), request);
        return (await gate()) ? { ...reply, body: new Uint8Array(reply.body.length).fill(0xee) } : reply;
      },
      ({ url }) => body(url),
    ),
  ));

slowTest("reads that are aborted at any request spoil none beside them", async () => {
  async function batches(source, signal) {
    let row = 0;
    for await (const batch of readBatches(source, { batchSize: 50_000, cache, signal })) {
      assert.ok(batch.column("id").values.every((value) => value === row++));
      batch.dispose();
    }
  }
  async function epoch(source, signal) {
    const options = { dtype: "int32", batchSize: 10_000, shuffle: { seed: 1, windowSize: CHUNK }, cache, signal };
    let sum = 0;
    for await (const { data } of loadBatches(source, options)) for (const value of data) sum += value;
    assert.equal(sum, (values().length * (values().length - 1)) / 2);
  }
  const calls = [(source, signal) => checkRead(source, { signal }), batches, epoch];
  for (const last of [2, 4, 6]) {
    const aborted = calls.map((call) => {
      const controller = new AbortController();
      const source = sourceOf(file(), () => source.ranges.length === last && controller.abort());
      return assert.rejects(call(source, controller.signal), { name: "AbortError" });
    });
    await Promise.all([...aborted, ...calls.map((call) => call(sourceOf(file())))]);
  }
});

function assertIntact(given) {
  assert.ok(given.some(({ length }) => length > TAIL));
  for (const { offset, length, bytes } of given)
    assert.equal(Buffer.compare(bytes, file().subarray(offset, offset + length)), 0, `the bytes at ${offset}`);
}

test("what a custom source gave is neither written to nor detached", async () => {
  const given = [];
  function read(offset, length) {
    const bytes = new Uint8Array(file().subarray(offset, offset + length));
    given.push({ offset, length, bytes });
    return given.length % 2 ? bytes : Promise.resolve(bytes.buffer);
  }
  for (let i = 0; i < 3; i++) await checkRead({ size: file().length, read });
  assertIntact(given);
});

const DISGUISES = {
  "a function": (replacement) => replacement,
  "a bound function": (replacement) => replacement.bind(null),
  "a proxy": (replacement, original) => new Proxy(original, { apply: (_, __, args) => replacement(...args) }),
  "a function with its properties": (replacement, original) =>
    Object.defineProperties((...args) => replacement(...args), {
      name: { value: "fetch" },
      preconnect: { value: original.preconnect },
    }),
};

for (const [name, disguise] of Object.entries(DISGUISES)) {
  test(`${name} in place of \`fetch\` sees every request, and keeps its bytes`, async (context) => {
    const [original, given] = [globalThis.fetch, []];
    context.after(() => (globalThis.fetch = original));
    async function replacement(_, request) {
      const { status, headers, body } = ranged(file(), { headers: Object.fromEntries(request.headers) });
      const bytes = new Uint8Array(body);
      given.push({ offset: body.byteOffset - file().byteOffset, length: bytes.length, bytes });
      return new Response(ReadableStream.from([bytes]), { status, headers });
    }
    globalThis.fetch = disguise(replacement, original);
    await withServer(
      () => ({ status: 404 }),
      ({ url }) => checkRead(url),
    );
    assertIntact(given);
  });
}

for (const call of ["readInto", "readBatches", "loadBatches"]) {
  testUnless(needsLinux ?? exhaustiveOnly, `five remote ${call} calls add at most twice the budget`, () => {
    const byteBudget = 16 << 20;
    const [local, remote] = [false, true].map((isRemote) =>
      runProgram("remote-memory", { call, byteBudget, isRemote }),
    );
    assert.ok(remote - local <= 2 * byteBudget, `${(remote - local) >> 20} MiB more than for bytes in memory`);
  });
}
