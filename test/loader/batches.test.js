// Which rows and values `loadBatches` gives.
import assert from "node:assert/strict";
import { test } from "node:test";
import { buildIndex, loadBatches, open, openDataset, readMetadata } from "bunquet";
import { availableBackends } from "../support/backends.js";
import { fileOf, folderMaker, idFile } from "../support/datasets.js";
import { parquetError } from "../support/errors.js";
import { ascending, countingFile, loadIds, loadRows, range } from "../support/loading.js";
import { forSeeds } from "../support/random.js";
import { scratchFolder } from "../support/scratch.js";
import { leaf, list } from "../support/shapes.js";
import { slowTest } from "../support/slow.js";
import { flatFile } from "../support/writer/index.js";

const { save } = scratchFolder();
const makeFolder = folderMaker();
const SMALL_WINDOW = { seed: 1, windowSize: 400 };
const byFirst = (rows) => rows.toSorted((a, b) => a[0] - b[0]);

test("random files and options give each chosen row once, and in order unless shuffled", () =>
  forSeeds(150, async (random) => {
    const pick = (...choices) => choices[random.below(choices.length)];
    const columns = pick(1, 2, 3, 9, 20);
    let end = 0;
    const groups = [];
    const files = range(0, pick(1, 1, 2, 5)).map(() => {
      const groupRows = range(0, pick(1, 2, 7)).map(() => pick(0, 1, 5, 30, 200));
      const start = end;
      for (const rows of groupRows) {
        groups.push(range(end, end + rows));
        end += rows;
      }
      const [codec, encoding] = [pick(undefined, "snappy"), pick("PLAIN", "RLE_DICTIONARY", "DELTA_BINARY_PACKED")];
      return countingFile(start, end, { columns, groupRows, pageRows: pick(7, 1000), codec, encoding }).toBytes();
    });
    const rowGroups = pick(
      undefined,
      undefined,
      range(0, 4).map(() => random.below(groups.length)),
    );
    const listed = (rowGroups?.map((group) => groups[group]) ?? groups).flat();
    const cuts = ascending(range(0, 4).map(() => random.below(listed.length + 1)));
    const rows = pick(undefined, undefined, [cuts.slice(0, 2), cuts.slice(2)]);
    const passes = pick(
      undefined,
      undefined,
      (id) => id % 3 > 0,
      (id) => id % 50 === 7,
    );
    const expected = (rows?.flatMap((part) => listed.slice(...part)) ?? listed).filter(passes ?? (() => true));
    const options = {
      rowGroups,
      rows,
      filter: passes && ["c0", "where", passes],
      batchSize: pick(1, 3, 32, 100, 2 ** 40),
      dtype: pick(undefined, "int16", "float32", "float64", "int64"),
      order: pick(undefined, "row"),
      shuffle: pick(undefined, { seed: 5, windowSize: pick(1, 300, 3000, undefined) }, SMALL_WINDOW),
      prefetchDepth: pick(undefined, 0, 1, 5),
      dropLast: pick(false, true),
    };
    const ids = await loadIds(files.length === 1 ? files[0] : files, options);
    const count = expected.length - (options.dropLast ? expected.length % options.batchSize : 0);
    assert.equal(ids.length, count);
    if (!options.shuffle) return assert.deepEqual(ids, expected.slice(0, count));
    for (const id of ids) assert.deepEqual(expected.splice(expected.indexOf(id), 1), [id]);
  }));

slowTest("many windows and blocks, with batches small and large", async () => {
  // A column read 601 times makes rows of 4,808 bytes from a small file.
  const path = save(countingFile(0, 9000, { columns: 1, groupRows: [100, 8000, 900], pageRows: 700, codec: "snappy" }));
  for (const order of ["row", "column"])
    for (const batchSize of [32, 300, 4001])
      for (const shuffle of [false, { seed: 1, windowSize: 8 << 20 }]) {
        const ids = [];
        const options = { columns: Array(601).fill("c0"), dtype: "float64", order, batchSize, shuffle };
        for await (const { data, shape, stride } of loadBatches(path, options))
          for (let row = 0; row < shape[0]; row++) {
            ids.push(data[row * stride[0]]);
            for (let column = 600; column > 0; column -= 7)
              if (data[row * stride[0] + column * stride[1]] !== ids.at(-1)) assert.fail(`row ${ids.at(-1)} is torn`);
          }
        assert.deepEqual(shuffle ? ascending(ids) : ids, range(0, 9000));
      }
});

test("every kind of source and back end gives the same batches", async () => {
  const file = countingFile(0, 500, { groupRows: [400, 100], pageRows: 30, codec: "snappy" });
  const [path, bytes] = [save(file), file.toBytes()];
  const options = { batchSize: 8, shuffle: SMALL_WINDOW };
  const expected = await loadIds(path, options);
  const opened = await open(path);
  const custom = { size: bytes.length, read: async (offset, length) => bytes.slice(offset, offset + length) };
  for (const source of [bytes, [path], opened, new Blob([bytes]), custom, await openDataset([path])])
    assert.deepEqual(await loadIds(source, options), expected);
  opened.close();
  for (const more of [
    { metadata: await readMetadata(path) },
    { index: await buildIndex(path) },
    { preBuffer: true, prefetch: true },
    ...availableBackends().map((backend) => ({ backend })),
  ])
    assert.deepEqual(await loadIds(path, { ...options, ...more }), expected);
});

test("a page is read once, however small the batches and windows", async () => {
  const file = countingFile(0, 32_000, { groupRows: 2000, codec: "snappy" });
  const reports = [];
  const onProgress = (progress) => reports.push(progress);
  await loadIds(save(file), { batchSize: 32, shuffle: { seed: 1, windowSize: 20_000 }, onProgress });
  const { rows, totalRows, bytes } = reports.at(-1);
  assert.deepEqual([rows, totalRows], [32_000, 32_000]);
  assert.ok(bytes < 1.5 * file.toBytes().length, `${bytes} bytes`);
  const counts = reports.map(({ rows }) => rows);
  assert.deepEqual(counts, ascending(counts));
});

test("with a filter, progress ends at the rows that passed", async () => {
  let last;
  const options = { batchSize: 4, shuffle: SMALL_WINDOW, filter: ["c0", "<", 70], onProgress: (now) => (last = now) };
  await loadIds(countingFile(0, 300, { groupRows: 40 }).toBytes(), options);
  assert.deepEqual([last.rows, last.totalRows], [70, 70]);
});

test("embeddings, nulls, partition keys and missing columns", async () => {
  const vector = (id) => (id % 9 === 0 ? null : [id, id + 0.5, -id]);
  const rows = (start) => range(start, start + 60).map((id) => ({ id, v: vector(id), extra: id % 2 ? null : 7 }));
  const fields = { id: "int32", v: list(leaf("float32")) };
  const folder = makeFolder({
    "year=2023/a.parquet": fileOf(fields, rows(1), { groupRows: 50, pageEntries: 20 }),
    "year=2024/a.parquet": fileOf({ extra: "int32", ...fields }, rows(61)),
  });
  const expected = range(1, 121).map((id) => [
    id,
    ...(vector(id) ?? [-1, -1, -1]),
    id < 61 ? 2023 : 2024,
    id < 61 || id % 2 ? -1 : 7,
  ]);
  const options = { columns: ["id", "v", "year", "extra"], batchSize: 7, nulls: -1, missingColumns: "null" };
  for (const order of ["row", "column"]) {
    assert.deepEqual(await loadRows(folder, { ...options, order }), expected);
    const shuffle = { seed: 2, windowSize: 1200 };
    assert.deepEqual(byFirst(await loadRows(folder, { ...options, order, shuffle })), expected);
    const filter = ["year", "=", 2024];
    assert.deepEqual(byFirst(await loadRows(folder, { ...options, order, shuffle, filter })), expected.slice(60));
  }
  const years = await loadRows(folder, { columns: ["year"], batchSize: 7, shuffle: SMALL_WINDOW });
  assert.deepEqual(ascending(years.flat()), [...Array(60).fill(2023), ...Array(60).fill(2024)]);
});

test("a list is as long as in the rows that pass the filter", async () => {
  const rows = range(0, 20).map((id) => ({ id, v: id < 10 ? [1] : [id, 2] }));
  const bytes = fileOf({ id: "int32", v: list(leaf("int32")) }, rows, { groupRows: 6 });
  const options = { columns: ["v"], batchSize: 4 };
  const expected = range(10, 20).map((id) => [id, 2]);
  assert.deepEqual(await loadRows(bytes, { ...options, filter: ["id", ">=", 10] }), expected);
  await assert.rejects(loadRows(bytes, options), parquetError("TYPE_MISMATCH"));
  const empty = fileOf({ v: list(leaf("int32")) }, [{ v: null }]);
  await assert.rejects(loadRows(empty, options), parquetError("TYPE_MISMATCH", { message: /every list is null/ }));
});

test("`nulls` and `cast` are as strict as in readMatrix", async () => {
  const bytes = flatFile([{ type: "DOUBLE", values: [1, 0.1, null] }]).toBytes();
  const options = { batchSize: 2, shuffle: { seed: 1 } };
  await assert.rejects(loadRows(bytes, options), parquetError("NULL_VALUE", { column: "c0", row: 2 }));
  const narrow = { ...options, nulls: 5, dtype: "float32" };
  await assert.rejects(loadRows(bytes, narrow), parquetError("TYPE_MISMATCH"));
  assert.deepEqual(byFirst(await loadRows(bytes, { ...narrow, cast: "round" })), [[Math.fround(0.1)], [1], [5]]);
});

test("no rows give no batch, and no columns give empty ones", async () => {
  assert.deepEqual(await loadRows(idFile(1), { batchSize: 2, rows: [], shuffle: { seed: 1 } }), []);
  assert.deepEqual(await loadRows(idFile(1), { batchSize: 2, dropLast: true }), []);
  for (const shuffle of [false, { seed: 1 }])
    assert.deepEqual(await loadRows(idFile(1, 2, 3), { batchSize: 2, columns: [], shuffle }), [[], [], []]);
});

test("shards give each row once between them, and splits are sources", async () => {
  const paths = [0, 300].map((start) => save(countingFile(start, start + 300, { groupRows: 50 })));
  const options = { batchSize: 8, shuffle: SMALL_WINDOW };
  for (const [source, rows] of [
    [paths, 600],
    [paths[0], 300],
  ])
    for (const count of [3, 7]) {
      const shards = await Promise.all(
        range(0, count).map((index) => loadIds(source, { ...options, shard: { index, count } })),
      );
      assert.deepEqual(ascending(shards.flat()), range(0, rows));
      assert.ok(shards.every(({ length }) => length <= rows / count + 50));
    }
  const splits = await (await openDataset(paths)).splits();
  assert.deepEqual(
    ascending((await Promise.all(splits.map((split) => loadIds(split, options)))).flat()),
    range(0, 600),
  );

  const lists = fileOf({ v: list(leaf("int32")) }, [{ v: [1, 2] }]);
  const shards = await Promise.all([0, 1].map((index) => loadRows(lists, { ...options, shard: { index, count: 2 } })));
  assert.deepEqual(shards.flat(), [[1, 2]]);
});

test("many plain columns go on from window to window, converted or not", async () => {
  const bytes = countingFile(0, 400, { columns: 530, groupRows: [330, 70], pageRows: 150 }).toBytes();
  const path = save(bytes);
  for (const dtype of ["int32", "float64"])
    for (const order of ["row", "column"]) {
      const options = { batchSize: 13, dtype, order, shuffle: { seed: 1, windowSize: 200_000 } };
      assert.deepEqual(ascending(await loadIds(path, options)), range(0, 400));
    }
});

test("bad options are refused", async () => {
  for (const [options, message] of [
    [undefined, /`batchSize` must be/],
    [{ batchSize: 0 }, /`batchSize` must be/],
    [{ batchSize: 1, shuffle: 1 }, /such as `{ seed: 1 }`/],
    [{ batchSize: 1, shuffle: {} }, /`shuffle.seed` must be/],
    [{ batchSize: 1, shuffle: { seed: 0.5 } }, /`seed` must be/],
    [{ batchSize: 1, shuffle: { seed: 2n ** 64n } }, /`seed` must be/],
    [{ batchSize: 1, shuffle: { seed: 1, windowSize: 0 } }, /`windowSize` must be/],
    [{ batchSize: 1, prefetchDepth: -1 }, /`prefetchDepth` must be/],
    [{ batchSize: 1, droplast: true }, /dropLast/],
    [{ batchSize: 1, validity: [] }, /no option "validity"/],
    [{ batchSize: 1, nulls: NaN, rows: [] }, /int32 cannot hold/],
  ])
    await assert.rejects(loadBatches(idFile(1), options).next(), parquetError("INVALID_ARGUMENT", { message }));
});
