// Column chunks and row groups far larger than `cache.byteBudget`.
import assert from "node:assert/strict";
import { test } from "node:test";
import { loadBatches, open, readBatches, readColumns, readInto, readMatrix, writeBufferSync } from "bunquet";
import { openColumnChunk } from "bunquet/pages";
import { fileOf } from "../support/datasets.js";
import { ascending, countingFile, loadIds, range } from "../support/loading.js";
import { assertOnce, bytesIn, sourceOf, TAIL, until } from "../support/remote.js";
import { once } from "../support/scratch.js";
import { leaf, list } from "../support/shapes.js";
import { slowTest } from "../support/slow.js";

const [ROWS, COLUMNS, PAGE_ROWS] = [120_000, 4, 500];
const byteBudget = 100_000;
/** Page headers are not counted as decoded, and each column may have been given the rest of a page. */
const SLACK = 0.02 * 4 * ROWS * COLUMNS;

const LAYOUTS = {
  "plain pages": {},
  "compressed pages that the footer counts": { codec: "snappy", hasEncodingStats: true },
};

/** An open file whose `lead` is the most that was ever fetched beyond the bytes of `cellsDone()`. */
async function watched(bytes, cellsDone) {
  const watch = { lead: 0 };
  const source = sourceOf(bytes, () => {
    watch.lead = Math.max(watch.lead, bytesIn(source.ranges.slice(1)) - 4 * cellsDone());
  });
  watch.file = await open(source);
  watch.check = (allowed) => {
    watch.file.close();
    assert.ok(watch.lead > byteBudget / 2 && watch.lead < allowed + SLACK, `${watch.lead} bytes ahead`);
    assertOnce(source.ranges.slice(1), "the chunks");
    assert.ok(source.ranges.length < 400, `${source.ranges.length} requests`);
  };
  return watch;
}

for (const [title, layout] of Object.entries(LAYOUTS)) {
  const bytes = once(() => countingFile(1, ROWS + 1, { columns: COLUMNS, pageRows: PAGE_ROWS, ...layout }).toBytes());
  const cache = { byteBudget };

  test(`a large chunk of ${title} is read under the budget`, async () => {
    const target = new Int32Array(ROWS * COLUMNS);
    const watch = await watched(bytes(), () => target.reduce((count, value) => count + Number(value !== 0), 0));
    await readInto(watch.file, target, { cache });
    assert.ok(target.every((value, i) => value === 1 + (i % ROWS) + Math.floor(i / ROWS)));
    watch.check(byteBudget);
  });

  test(`a large row group of ${title} reaches a row-major target under the budget`, async () => {
    const data = new Int32Array(ROWS * COLUMNS);
    const watch = await watched(bytes(), () => Math.max(0, data.indexOf(0)) || (data[0] && data.length));
    await readInto(watch.file, { data, shape: [ROWS, COLUMNS], stride: [COLUMNS, 1], offset: 0 }, { cache });
    assert.ok(data.every((value, i) => value === 1 + Math.floor(i / COLUMNS) + (i % COLUMNS)));
    // Up to 16,384 rows are decoded before any of them is written.
    watch.check(byteBudget + 16_384 * 4 * COLUMNS);
  });

  test(`a large row group of ${title} is read in batches under the budget`, async () => {
    const batchSize = 1300;
    let rows = 0;
    const watch = await watched(bytes(), () => rows * COLUMNS);
    for await (const table of readBatches(watch.file, { batchSize, cache })) {
      assert.deepEqual(table.column("c3").toArray(), range(rows + 4, rows + 4 + table.numRows));
      rows += table.numRows;
    }
    assert.equal(rows, ROWS);
    watch.check(byteBudget + 2 * batchSize * 4 * COLUMNS);
  });

  test(`a page reader passes a large chunk of ${title} under the budget`, async () => {
    let rows = 0;
    const watch = await watched(bytes(), () => rows);
    const chunk = await openColumnChunk(watch.file, { column: 1, cache });
    const values = new Int32Array(300);
    while (chunk.page) {
      const count = (await chunk.read({ values })).values;
      assert.deepEqual([...values.subarray(0, count)], range(rows + 2, rows + 2 + count));
      rows += count;
    }
    assert.equal(rows, ROWS);
    chunk.close();
    watch.check(byteBudget);
  });

  test(`the first rows of a large chunk of ${title} cost no more than the budget`, async () => {
    const source = sourceOf(bytes());
    const table = await readColumns(source, { columns: [0], rows: [[0, 10]], cache });
    assert.deepEqual(table.column("c0").toArray(), range(1, 11));
    assert.ok(bytesIn(source.ranges) <= TAIL + byteBudget);
  });
}

slowTest("the row groups that an epoch reads side by side share the budget", async () => {
  const [groups, batchSize, windowSize] = [20, 100, 24_000];
  const bytes = countingFile(0, 400_000, { groupRows: 400_000 / groups, pageRows: 100, codec: "snappy" }).toBytes();
  const ids = [];
  const source = sourceOf(bytes);
  let lead = 0;
  const options = { batchSize, prefetchDepth: 0, shuffle: { seed: 1, windowSize }, cache: { byteBudget: 400_000 } };
  for await (const { data } of loadBatches(source, options)) {
    ids.push(...data.subarray(0, batchSize));
    lead = Math.max(lead, bytesIn(source.ranges) - (ids.length / 400_000) * bytes.length);
  }
  assert.deepEqual(ascending(ids), range(0, 400_000));
  assert.ok(lead < TAIL + 400_000 + 2 * windowSize, `${lead} bytes ahead`);
  assert.ok(bytesIn(source.ranges) < TAIL + 1.01 * bytes.length);
});

slowTest("the parts of a row group share what is fetched of it, where the budget holds it", async () => {
  const bytes = countingFile(0, 100_000, { pageRows: 1000, codec: "snappy" }).toBytes();
  const options = { batchSize: 100, shuffle: { seed: 1, windowSize: 60_000 } };
  const expected = await loadIds(bytes, options);
  for (const [budget, most] of [
    [1.1 * bytes.length, 1.1],
    [bytes.length / 8, 3],
  ]) {
    const source = sourceOf(bytes);
    assert.deepEqual(await loadIds(source, { ...options, cache: { byteBudget: Math.ceil(budget) } }), expected);
    assert.ok(bytesIn(source.ranges) < most * bytes.length, `${bytesIn(source.ranges)} bytes of ${bytes.length}`);
  }
});

test("an embedding's length is found under the budget, and by the page index where there is one", async () => {
  const rows = range(0, 6000).map((row) => ({ v: range(row, row + 32) }));
  for (const offsetIndex of [undefined, "exact"]) {
    const source = sourceOf(fileOf({ v: list(leaf("int32")) }, rows, { pageEntries: 50 * 32, offsetIndex }));
    const file = await open(source);
    const { data } = await readMatrix(file, { rows: [[5000, 5001]], cache: { byteBudget } });
    file.close();
    assert.deepEqual([...data], rows[5000].v);
    const ranges = source.ranges.slice(1);
    assert.ok(ranges.every(([start, end]) => end - start <= byteBudget));
    if (offsetIndex) assert.ok(bytesIn(ranges) < 20_000, `${bytesIn(ranges)} bytes`);
  }
});

test("an abort between batches ends the prefetch requests", async () => {
  const bytes = countingFile(0, ROWS, { columns: 1, pageRows: PAGE_ROWS }).toBytes();
  const stalled = [];
  const isPrefetch = (offset, length) => offset > 10_000 && length !== TAIL;
  const source = sourceOf(
    bytes,
    (offset, length, signal) => isPrefetch(offset, length) && new Promise(() => stalled.push(signal)),
  );
  const controller = new AbortController();
  const batches = readBatches(source, { batchSize: 10, cache: { byteBudget }, signal: controller.signal });
  for (let i = 0; i < 3; i++) await batches.next();
  await until(() => stalled.length > 0, "a prefetch request");
  await readColumns(bytes);
  assert.ok(stalled.every(({ aborted }) => !aborted));
  controller.abort();
  assert.ok(stalled.every(({ aborted }) => aborted));
  await batches.return();
});

slowTest("the files of a dataset that are read at once share the budget", async () => {
  const [files, rows] = [6, 60_000];
  const bytes = countingFile(1, rows + 1, { columns: 1, pageRows: PAGE_ROWS }).toBytes();
  const target = new Int32Array(files * rows);
  let [fetched, lead] = [0, 0];
  function note(_, length) {
    if (length === TAIL) return;
    fetched += length;
    lead = Math.max(lead, fetched - 4 * target.reduce((count, value) => count + Number(value !== 0), 0));
  }
  const sources = range(0, files).map(() => sourceOf(bytes, note));
  await readInto(sources, target, { cache: { byteBudget } });
  assert.ok(target.every((value, i) => value === 1 + (i % rows)));
  assert.ok(lead > byteBudget / 2 && lead < byteBudget + 0.02 * target.byteLength, `${lead} bytes ahead`);
});

test("a dataset whose tails do not fit the budget still fetches each footer once", async () => {
  const [files, rows] = [12, 20_000];
  const bytes = countingFile(0, rows, { columns: 2 }).toBytes();
  const sources = range(0, files).map(() => sourceOf(bytes));
  const { data } = await readMatrix(sources, { columns: [1], cache: { byteBudget: 4 * TAIL } });
  assert.ok(data.length === files * rows && data.every((value, i) => value === 1 + (i % rows)));
  for (const { ranges } of sources) assert.equal(ranges.filter(([, end]) => end === bytes.length).length, 1);
});

slowTest("fewer of a dataset's files are read at once where a share would not hold a row group", async () => {
  const [files, rows, columns] = [4, 40_000, 40];
  const data = Object.fromEntries(range(0, columns).map((j) => [`c${j}`, new Int32Array(rows).map((_, i) => i + j)]));
  const bytes = writeBufferSync(data, {
    rowGroupSize: rows,
    compression: "uncompressed",
    dictionary: false,
    pageSize: 8192,
  });
  const sources = range(0, files).map(() => sourceOf(bytes));
  const matrix = await readMatrix(sources, { order: "row", cache: { byteBudget: Math.ceil(1.5 * bytes.length) } });
  assert.ok(matrix.data.every((value, i) => value === (Math.floor(i / columns) % rows) + (i % columns)));
  for (const { ranges } of sources) assert.ok(ranges.length <= 4, `${ranges.length} requests`);
});
