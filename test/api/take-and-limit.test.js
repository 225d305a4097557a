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
  readMatrixSync,
  readRows,
  readRowsSync,
  writeSync,
} from "bunquet";
import { forSeeds, Random } from "../support/random.js";
import { randomRows } from "../support/random-reads.js";
import { bucket, ranged, withServer } from "../support/server.js";

const folder = mkdtempSync(join(tmpdir(), "bunquet-take-"));
after(() => rmSync(folder, { recursive: true, force: true }));

const [TOTAL, GROUP] = [600, 50];
const ROWS = Array.from({ length: TOTAL }, (_, id) => ({
  id,
  kind: id % 7,
  part: Math.floor(id / 150),
  score: id % 3 === 2 ? null : id % 100,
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
const partitioned = join(folder, "partitioned");
writeSync(partitioned, ROWS, { rowGroupSize: GROUP, partitionBy: ["part"] });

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

function randomCase(random) {
  const { options, sourceRows } = randomRows(random, new Array(TOTAL / GROUP).fill(GROUP));
  let rows = sourceRows.map((row) => ROWS[row]);
  if (!options.rows && random.chance(0.6)) {
    const among = random.pick([5, rows.length]);
    options.take = Array.from({ length: random.below(90) }, () => random.below(among));
    rows = options.take.map((row) => rows[row]);
  }
  if (random.chance(0.6)) {
    const [column, end] = random.pick([
      ["kind", 8],
      ["id", TOTAL],
      ["part", 5],
    ]);
    const least = random.below(end);
    options.filter = [[column, ">=", least]];
    rows = rows.filter((row) => row[column] >= least);
  }
  if (random.chance(0.5)) options.offset = random.below(rows.length + 5);
  if (random.chance(0.7)) options.limit = random.below(random.pick([2, 20, 200]));
  return { options, expected: rows.slice(options.offset).slice(0, options.limit) };
}

const NUMBERS = { columns: ["id", "pair", "part", "score"], nulls: -1 };
const numbersOf = ({ id, pair, part, score }) => [id, ...pair, part, score ?? -1];

async function checkEveryReader(source, options, expected) {
  const same = (actual, wanted = expected) => assert.deepEqual(actual, wanted, JSON.stringify(options));
  same(await readRows(source, options));
  same([...(await readColumns(source, { ...options, dictionaries: true }))]);
  same(await collect(iterateRows(source, options)));
  same(await countRows(source, options), expected.length);
  for (const batchSize of [undefined, 17]) {
    let last = { rows: 0, totalRows: 0 };
    const onProgress = (progress) => (last = progress);
    const batches = await collect(readBatches(source, { ...options, batchSize, onProgress }));
    same(batches.flatMap((batch) => batch.toRows()));
    same([last.rows, last.totalRows], [expected.length, expected.length]);
    if (batchSize) assert.ok(batches.slice(0, -1).every(({ numRows }) => numRows === batchSize));
  }
  const cells = expected.map(numbersOf);
  same([...(await readMatrix(source, { ...options, ...NUMBERS, order: "row" })).data], cells.flat());

  const packed = new Int16Array(5 * cells.length + 1).fill(7777);
  const validity = NUMBERS.columns.map(() => new Uint8Array(Math.ceil(cells.length / 8)).fill(0x55));
  same((await readInto(source, packed, { ...options, ...NUMBERS, validity })).rows, cells.length);
  same([...packed], [...[0, 1, 2, 3, 4].flatMap((column) => cells.map((row) => row[column])), 7777]);
  same(
    expected.map((_, row) => (validity[3][row >> 3] >> (row & 7)) & 1),
    expected.map(({ score }) => Number(score !== null)),
  );
  await prefetch(source, options);
}

const objects = {
  "all.parquet": readFileSync(file),
  ...Object.fromEntries([0, 1, 2, 3].map((i) => [`parts/${i}.parquet`, readFileSync(join(parts, `${i}.parquet`))])),
};

const SOURCES = {
  "a file": () => [file],
  "a folder": () => [parts],
  "a partitioned folder": () => [partitioned],
  "a split": async () => (await openDataset(parts)).splits({ count: 1 }),
  "a custom source": () => [custom(file)],
  "a URL": (origin) => [`${origin}/b/all.parquet`],
  "a folder in S3": (origin) => ["s3://b/parts/", { s3: { endpoint: origin } }],
};

for (const [name, make] of Object.entries(SOURCES)) {
  test(`every reading function gives the rows that went into ${name}`, () =>
    withServer(
      (request) => bucket(objects, request),
      async ({ origin }) => {
        const [source, access] = await make(origin);
        await forSeeds(12, (random) => {
          const { options, expected } = randomCase(random);
          return checkEveryReader(source, { ...options, ...access }, expected);
        });
      },
    ));
}

test("the Sync functions take the same options", () =>
  forSeeds(24, (random) => {
    const { options, expected } = randomCase(random);
    const source = random.pick([file, parts]);
    assert.deepEqual(readRowsSync(source, options), expected);
    assert.deepEqual(readColumnsSync(source, options).toRows(), expected);
    assert.equal(countRowsSync(source, options), expected.length);
    const { data } = readMatrixSync(source, { ...options, ...NUMBERS, order: "row" });
    assert.deepEqual([...data], expected.flatMap(numbersOf));
  }));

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

const LARGE_GROUP = 400_000;
const ids = Int32Array.from({ length: 2 * LARGE_GROUP }, (_, i) => i);
const mixedOf = (id) => (id * 7919) % 1000;
const large = join(folder, "large.parquet");
writeSync(
  large,
  { id: ids, mixed: ids.map(mixedOf) },
  { rowGroupSize: LARGE_GROUP, pageSize: 8192, dictionary: false, compression: "none" },
);
const largeBytes = readFileSync(large);
const withLargeUrl = (body) => withServer((request) => ranged(largeBytes, request), body);
const RARE = [["mixed", "==", 1]];

test("a limit reads and fetches only the first pages of a large row group", () =>
  withLargeUrl(async ({ url, requests }) => {
    const groupBytes = largeBytes.length / 2;
    const readers = [
      async (...args) => (await readColumns(...args)).stats,
      async (source, options) => (await readInto(source, new Int32Array(6), options)).stats,
      async (...args) => (await collect(readBatches(...args)))[0].stats,
      async (source, options) => (await collect(readBatches(source, { ...options, batchSize: 100 })))[0].stats,
    ];
    const { pages } = (await readColumns(large, { rowGroups: [0] })).stats;
    for (const options of [{}, { offset: 300_000 }, { filter: RARE }, { filter: RARE, offset: 2 }]) {
      options.limit = 3;
      for (const read of readers) {
        const label = `${read} ${JSON.stringify(options)}`;
        assert.ok((await read(large, options)).pages.read < pages.read / 10, label);
        const { bytesRead } = await read(url, options);
        assert.ok(bytesRead < groupBytes / 10, `${bytesRead} bytes: ${label}`);
      }
      for (const read of [readRows, countRows, (...args) => collect(iterateRows(...args))]) {
        requests.length = 0;
        await read(url, options);
        const sent = requests.reduce((sum, request) => sum + request.sent, 0);
        assert.ok(sent < groupBytes / 10, `${sent} bytes: ${read.name} ${JSON.stringify(options)}`);
      }
    }
  }));

test("without a page index, fetching stops soon after the limit", async () => {
  const path = join(folder, "skewed.parquet");
  const id = Float64Array.from({ length: 1_000_000 }, (_, i) => i);
  // The first rows are so long that the chunk's size misleads about where they end.
  const text = Array.from(id, (i) => (i < 3000 ? String(i).padEnd(2000) : ""));
  writeSync(path, { id, text }, { rowGroupSize: id.length, dictionary: false, compression: "none" });
  const bytes = readFileSync(path);
  await withServer(
    (request) => ranged(bytes, request),
    async ({ url }) => {
      for (const filter of [undefined, ["id", ">=", 0]]) {
        const options = { pushdown: false, filter, limit: 5, columns: ["id"] };
        for (const table of [await readColumns(url, options), ...(await collect(readBatches(url, options)))]) {
          assert.deepEqual(table.column("id").values, id.slice(0, 5));
          assert.ok(table.stats.bytesRead < id.byteLength / 3, `${table.stats.bytesRead} bytes`);
        }
      }
      const options = { pushdown: false, offset: 10, limit: 2900 };
      const expected = text.slice(10, 2910).map((own, i) => ({ id: 10 + i, text: own }));
      assert.deepEqual(await collect(iterateRows(url, { ...options, batchSize: 700 })), expected);
      assert.deepEqual(await readRows(url, options), expected);
    },
  );
});

test("a large row group that is filtered part by part gives the same rows and batches", () =>
  withLargeUrl(({ url }) =>
    forSeeds(10, async (random) => {
      const source = random.pick([large, url]);
      const rowGroups = random.pick([
        [0, 1],
        [1, 0],
        [0, 0],
      ]);
      const least = random.pick([0, 20_000, 390_000]);
      const [offset, limit] = [random.pick([0, 7, 395]), random.pick([1, 30, 300, 700])];
      const options = { columns: ["id"], rowGroups, filter: [...RARE, ["id", ">=", least]], offset, limit };
      const passing = rowGroups.flatMap((group, position) =>
        [
          ...ids
            .subarray(group * LARGE_GROUP, (group + 1) * LARGE_GROUP)
            .filter((id) => id >= least && mixedOf(id) === 1),
        ].map((id) => ({ id, position })),
      );
      const kept = passing.slice(offset, offset + limit);
      const expected = kept.map(({ id }) => id);
      assert.deepEqual([...(await readMatrix(source, options)).data], expected);
      for (const rows of [
        await readRows(source, options),
        await collect(iterateRows(source, { ...options, batchSize: 11 })),
      ])
        assert.deepEqual(
          rows.map(({ id }) => id),
          expected,
        );
      assert.deepEqual(
        (await collect(readBatches(source, options))).map((batch) => [...batch.column("id")]),
        [0, 1]
          .map((i) => kept.filter(({ position }) => position === i).map(({ id }) => id))
          .filter(({ length }) => length > 0),
      );
    }),
  ));

test("a row that is taken many times is read once", async () => {
  const random = new Random(1);
  const take = Array.from({ length: 10_000 }, (_, i) => random.below(i % 2 ? 3 : ids.length));
  const once = await readInto(large, new Int32Array(20_000), { take: [...new Set(take)] });
  const target = new Int32Array(20_000);
  const { stats } = await readInto(large, target, { take });
  assert.deepEqual([...target], [...take, ...take.map(mixedOf)]);
  assert.equal(stats.pages.read, once.stats.pages.read);
  const table = await readColumns(large, { take });
  assert.deepEqual([...table.column("id")], take);
  assert.equal(table.stats.pages.read, (await readColumns(large, { take: [...new Set(take)] })).stats.pages.read);
});

test("of the files beyond the limit, only the footers are read", async () => {
  const fetched = [];
  const sources = [0, 1, 2].map((i) => ({
    size: largeBytes.length,
    read: async (offset, length) => {
      if (i > 0 && offset + length < largeBytes.length) fetched.push([i, offset, length]);
      return largeBytes.subarray(offset, offset + length);
    },
  }));
  for (const options of [{ limit: 5 }, { limit: 5, filter: RARE }]) {
    assert.equal((await readRows(sources, options)).length, 5);
    assert.equal((await readMatrix(sources, options)).shape[0], 5);
    assert.equal((await collect(iterateRows(sources, options))).length, 5);
    assert.equal(await countRows(sources, options), 5);
  }
  assert.deepEqual(fetched, []);
});

test("a shard has its own offset and limit, and its part of the taken rows", async () => {
  const take = [599, 3, 310, 3, 120];
  for (const index of [0, 1]) {
    const shard = { index, count: 2 };
    const own = await readRows(parts, { shard });
    assert.deepEqual(await readRows(parts, { shard, offset: 60, limit: 5 }), own.slice(60, 65));
  }
  const idsIn = async (index) => (await readRows(parts, { take, shard: { index, count: 2 } })).map(({ id }) => id);
  const both = [await idsIn(0), await idsIn(1)];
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

test("a result without rows keeps the width of a list", async () => {
  for (const source of [file, parts])
    for (const options of [{ limit: 0 }, { offset: TOTAL }])
      assert.deepEqual((await readMatrix(source, { columns: ["pair"], ...options })).shape, [0, 2]);
});

test("wrong values are refused by name", async () => {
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
