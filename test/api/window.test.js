import assert from "node:assert/strict";
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import {
  countRows,
  countRowsSync,
  iterateRows,
  loadBatches,
  openDataset,
  prefetch,
  readBatches,
  readColumns,
  readColumnsSync,
  readInto,
  readMatrix,
  readRows,
  readRowsSync,
  writeSync,
} from "bunquet";

const folder = mkdtempSync(join(tmpdir(), "bunquet-window-"));
after(() => rmSync(folder, { recursive: true, force: true }));

const [TOTAL, GROUP] = [600, 50];
const ROWS = Array.from({ length: TOTAL }, (_, id) => ({
  id,
  kind: id % 7,
  long: 2n ** 60n + BigInt(id),
  text: id % 5 === 0 ? null : `text ${id % 40}`.repeat(1 + (id % 6)),
  flag: id % 3 === 0,
  pair: [id, -id - 1],
  nested: id % 4 === 1 ? null : { tags: Array.from({ length: id % 3 }, (_, i) => `${id}.${i}`), at: new Date(id) },
}));
const file = join(folder, "all.parquet");
writeSync(file, ROWS, { rowGroupSize: GROUP });
const parts = join(folder, "parts");
mkdirSync(parts);
for (let i = 0; i < 4; i++)
  writeSync(join(parts, `${i}.parquet`), ROWS.slice(150 * i, 150 * (i + 1)), { rowGroupSize: GROUP });

/** A source that only JavaScript can read, as a remote one is. */
function custom(path) {
  const bytes = readFileSync(path);
  return { size: bytes.length, read: async (offset, length) => bytes.subarray(offset, offset + length) };
}

async function collect(iterable) {
  const all = [];
  for await (const item of iterable) all.push(item);
  return all;
}

function* randomCases(count) {
  let state = 7;
  const below = (end) => {
    state = (state * 48271) % 2147483647;
    return state % end;
  };
  for (let i = 0; i < count; i++) {
    const options = {};
    let rows = ROWS;
    if (below(3) === 0) {
      options.rowGroups = Array.from({ length: 2 + below(5) }, () => below(TOTAL / GROUP));
      rows = options.rowGroups.flatMap((group) => ROWS.slice(group * GROUP, (group + 1) * GROUP));
    }
    const choice = below(3);
    if (choice === 0) {
      options.take = Array.from({ length: below(90) }, () => below(rows.length));
      rows = options.take.map((row) => rows[row]);
    } else if (choice === 1) {
      options.rows = [
        [below(20), 20 + below(20)],
        [45, rows.length - below(30)],
      ];
      rows = options.rows.flatMap((range) => rows.slice(...range));
    }
    if (below(2) === 0) {
      const least = below(8);
      options.filter = [["kind", ">=", least]];
      rows = rows.filter(({ kind }) => kind >= least);
    }
    if (below(2) === 0) options.offset = below(rows.length + 5);
    if (below(3) > 0) options.limit = below(4) === 0 ? below(2) : below(200);
    yield { options, expected: rows.slice(options.offset).slice(0, options.limit) };
  }
}

const SOURCES = {
  "a file": () => file,
  "a folder": () => parts,
  "a split": async () => (await openDataset(parts)).splits({ count: 1 })[0],
  "a custom source": () => custom(file),
};

for (const [name, make] of Object.entries(SOURCES)) {
  test(`every reading function gives the same window of ${name}`, async () => {
    const source = await make();
    for (const { options, expected } of randomCases(15)) {
      const label = JSON.stringify(options);
      assert.deepEqual(await readRows(source, options), expected, label);
      assert.deepEqual([...(await readColumns(source, { ...options, dictionaries: true }))], expected, label);
      assert.deepEqual(await collect(iterateRows(source, options)), expected, label);
      assert.equal(await countRows(source, options), expected.length, label);
      for (const batchSize of [undefined, 17]) {
        let last = { rows: 0, totalRows: 0 };
        const onProgress = (progress) => (last = progress);
        const batches = await collect(readBatches(source, { ...options, batchSize, onProgress }));
        assert.deepEqual(
          batches.flatMap((batch) => batch.toRows()),
          expected,
          label,
        );
        assert.deepEqual([last.rows, last.totalRows], [expected.length, expected.length], label);
        if (batchSize) assert.ok(batches.slice(0, -1).every(({ numRows }) => numRows === batchSize));
      }
      const matrix = await readMatrix(source, { ...options, columns: ["id", "pair"], order: "row" });
      assert.deepEqual(
        [...matrix.data],
        expected.flatMap(({ id, pair }) => [id, ...pair]),
        label,
      );
      await prefetch(file, options);
    }
  });
}

test("the Sync functions take the same options", () => {
  for (const { options, expected } of randomCases(10)) {
    assert.deepEqual(readRowsSync(parts, options), expected);
    assert.deepEqual(readColumnsSync(file, options).toRows(), expected);
    assert.equal(countRowsSync(file, options), expected.length);
  }
});

test("a limit reads only the files and row groups that it needs", async () => {
  const read = async (options) => {
    const { files, rowGroups } = (await readColumns(parts, options)).stats;
    return [files.read, rowGroups.read];
  };
  assert.deepEqual(await read({ limit: 0 }), [0, 0]);
  assert.deepEqual(await read({ limit: GROUP }), [1, 1]);
  assert.deepEqual(await read({ offset: 299, limit: 2 }), [2, 2]);
  assert.deepEqual(await read({ filter: [["kind", "==", 3]], limit: 5 }), [1, 1]);
  assert.deepEqual(await read({ filter: [["kind", "==", 3]], limit: 10 }), [1, 2]);
  assert.deepEqual(await read({ take: [599, 0, 599] }), [2, 2]);
  const batches = await collect(readBatches(parts, { filter: [["kind", "==", 3]], limit: 5 }));
  assert.deepEqual(
    batches.map(({ stats }) => stats.rowGroups.read),
    [1],
  );
});

test("a limit reads only the first pages of a large row group", async () => {
  const path = join(folder, "large.parquet");
  const id = Int32Array.from({ length: 400_000 }, (_, i) => i);
  writeSync(
    path,
    { id, mixed: id.map((i) => (i * 7919) % 1000) },
    { rowGroupSize: id.length, pageSize: 8192, dictionary: false },
  );
  const all = (await readColumns(path)).stats;
  const filter = [["mixed", "==", 1]];
  for (const options of [{ limit: 3 }, { limit: 3, filter }]) {
    const { stats } = await readColumns(path, options);
    assert.ok(stats.pages.read < all.pages.read / 10, JSON.stringify(stats));
  }
  const passing = id.filter((i) => (i * 7919) % 1000 === 1);
  assert.deepEqual(
    (await readColumns(path, { filter, offset: 2, limit: 300 })).column("id").values,
    passing.slice(2, 302),
  );
  assert.deepEqual(
    (await readRows(path, { filter, limit: 300 })).map((row) => row.id),
    [...passing.slice(0, 300)],
  );
  assert.deepEqual((await readMatrix(path, { filter, columns: ["id"], limit: 300 })).data, passing.slice(0, 300));
});

test("a shard has a window of its own, and its part of the taken rows", async () => {
  const take = [599, 3, 310, 3, 120];
  for (const index of [0, 1]) {
    const shard = { index, count: 2 };
    const own = await readRows(parts, { shard });
    assert.deepEqual(await readRows(parts, { shard, offset: 60, limit: 5 }), own.slice(60, 65));
  }
  const ids = async (index) => (await readRows(parts, { take, shard: { index, count: 2 } })).map(({ id }) => id);
  const both = [await ids(0), await ids(1)];
  assert.deepEqual(both.flat().sort(), take.toSorted());
  for (const own of both)
    assert.deepEqual(
      own,
      take.filter((row) => own.includes(row)),
    );
});

test("take fills targetRows in its own order, from any array of integers", async () => {
  const target = new Float64Array(6).fill(-1);
  const options = {
    columns: ["id"],
    take: BigInt64Array.of(400n, 2n, 400n),
    targetRows: [
      [4, 6],
      [0, 1],
    ],
  };
  assert.equal((await readInto(parts, [target], options)).rows, 3);
  assert.deepEqual([...target], [400, -1, -1, -1, 400, 2]);
});

test("an empty window keeps the width of a list", async () => {
  for (const source of [file, parts])
    for (const options of [{ limit: 0 }, { offset: TOTAL }])
      assert.deepEqual((await readMatrix(source, { columns: ["pair"], ...options })).shape, [0, 2]);
});

test("wrong windows are refused by name", async () => {
  const refused = (promise, message) => assert.rejects(promise, { code: "INVALID_ARGUMENT", message });
  await refused(readRows(file, { limit: -1 }), /`limit`/);
  await refused(readRows(file, { offset: 1.5 }), /`offset`/);
  await refused(readRows(file, { take: [1, -1] }), /`take`\[1\]/);
  await refused(readRows(file, { take: "1" }), /`take`/);
  await refused(readRows(file, { take: [1], rows: [[0, 1]] }), /`take` and `rows`/);
  for (const source of [file, parts]) await refused(readRows(source, { take: [TOTAL] }), /`take` has row 600/);
  await refused(async () => collect(loadBatches(file, { batchSize: 1, limit: 1 })), /no option "limit"/);
  await refused(collect(iterateRows(file, { limt: 1 })), /iterateRows has no option/);
  await assert.rejects(readRows(file, { limit: 0, filter: [["absent", "==", 1]] }), { code: "COLUMN_NOT_FOUND" });
});

test('with int64: "string", rows go through JSON', async () => {
  const rows = await readRows(parts, { columns: ["long"], int64: "string", offset: 1, limit: 1 });
  assert.equal(JSON.stringify(rows), '[{"long":"1152921504606846977"}]');
});

test("a column is iterable until its table is disposed", async () => {
  const table = await readColumns(file);
  assert.deepEqual(
    [...table.column("text")],
    ROWS.map(({ text }) => text),
  );
  assert.throws(
    () => {
      for (const _ of table) table.dispose();
    },
    { code: "CLOSED" },
  );
});

test("a table is still written as a table, though it is iterable", async () => {
  const path = join(folder, "copy.parquet");
  const table = await readColumns(file, { int64: "string", take: [5, 1, 5] });
  writeSync(path, table);
  assert.deepEqual(await readRows(path), [ROWS[5], ROWS[1], ROWS[5]]);
  writeSync(path, await readColumns(file, { limit: 0 }));
  assert.equal((await readColumns(path)).column("long").type, "int64");
});
