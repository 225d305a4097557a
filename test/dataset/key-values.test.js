// Keys that files also store, and keys of decimals and times, through every kind of source and every reading function.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { loadBatches, openDataset, readBatches, readColumns, readMatrix, readRows, readRowsSync, write } from "bunquet";
import { bunquet, jsonOf } from "../support/cli.js";
import { BROKEN, fileOf, folderMaker, idFile, idsOf } from "../support/datasets.js";
import { parquetError } from "../support/errors.js";
import { bucket, withServer } from "../support/server.js";
import { slowTest } from "../support/slow.js";
import { rowsOfBatches } from "../support/tables.js";
import { withWarnings } from "../support/warnings.js";

const makeFolder = folderMaker();
const at = (time) => new Date(`2024-03-01T${time}Z`);

/** A folder whose files have these rows, in the types that `write` infers. */
async function folderOf(files, options) {
  const scratch = `${makeFolder({})}/file`;
  const contents = {};
  for (const [path, rows] of Object.entries(files)) {
    if (Array.isArray(rows)) await write(scratch, rows, options);
    contents[path] = Array.isArray(rows) ? readFileSync(scratch) : rows;
  }
  return makeFolder(contents);
}

async function assertIds(root, filter, ids) {
  const dataset = await openDataset(root);
  const splits = JSON.parse(JSON.stringify(dataset.splits()));
  const message = `${filter}`;
  for (const source of [root, `${root}/**/*`, dataset.files, dataset, splits]) {
    assert.deepEqual(idsOf(await readRows(source, { filter })), ids, message);
    assert.deepEqual(idsOf(readRowsSync(source, { filter, pushdown: false })), ids, message);
    assert.deepEqual(idsOf(await rowsOfBatches(readBatches(source, { filter, batchSize: 2 }))), ids, message);
    assert.deepEqual([...(await readMatrix(source, { filter, columns: ["id"] })).data], ids, message);
  }
  assert.deepEqual(idsOf(splits.flatMap((split) => readRowsSync(split, { filter }))), ids, message);
  const shards = [0, 1].flatMap((index) => readRowsSync(root, { filter, shard: { index, count: 2 } }));
  assert.deepEqual(idsOf(shards), ids, message);
  const loaded = [];
  for await (const { data } of loadBatches(root, { filter, columns: ["id"], batchSize: 1 })) loaded.push(...data);
  assert.deepEqual(loaded, ids, message);
}

async function assertValues(root, values) {
  const dataset = await openDataset(root);
  const parts = dataset.splits().flatMap((split) => readRowsSync(split));
  for (const rows of [await readRows(root), (await readColumns(dataset)).toRows(), parts])
    assert.deepEqual(
      rows.map(({ k }) => k),
      values,
    );
}

test("times of day under a day's folder are kept", async () => {
  const root = await folderOf({
    "k=2024-02-29/a": [{ id: 0, k: new Date("2024-02-29") }],
    "k=2024-03-01/a": [
      { id: 1, k: at("06:00") },
      { id: 2, k: at("12:00") },
    ],
  });
  await assertValues(root, [new Date("2024-02-29"), at("06:00"), at("12:00")]);
  await assertIds(root, ["k", ">", at("09:00")], [2]);
  await assertIds(root, ["k", "<", "2024-03-01T09:00"], [0, 1]);
  await assertIds(root, ["k", "in", ["2024-02-29", at("12:00")]], [0, 2]);
  await assertIds(root, ["k", "=", "2024-03-01"], []);
});

test("a folder above the data that has a column's name changes nothing", async () => {
  const root = makeFolder({ "id=7/t/a": idFile(1, 2), "id=7/t/b": idFile(3) });
  assert.deepEqual(await readRows(`${root}/id=7/t/*`), [{ id: 1 }, { id: 2 }, { id: 3 }]);
  await assertIds(root, ["id", "=", 2], [2]);
  await assertIds(root, ["id", "=", 7], []);
});

test("text that the path spells otherwise is found, also beside a folder that agrees", async () => {
  const root = await folderOf({
    "k=Oslo/a": [{ id: 0, k: "Oslo" }],
    "k=Port+Town/a": [{ id: 1, k: "Port Town" }],
    "k=null/a": fileOf({ id: "int32", k: "string" }, [{ id: 2, k: null }]),
  });
  await assertValues(root, ["Oslo", "Port Town", null]);
  await assertIds(root, ["k", "in", ["Oslo", "Port Town"]], [0, 1]);
  await assertIds(root, ["k", "is null"], [2]);
  await assertIds(root, ["k", "=", "null"], []);
});

test("one row that differs is enough", async () => {
  for (const dictionary of [true, false]) {
    for (const odd of [2, null, 1.5, Number.NaN]) {
      const rows = [1, 1, 1, odd, 1].map((k, id) => ({ id, k }));
      await assertValues(await folderOf({ "k=1/a": rows }, { dictionary, rowGroupSize: 3 }), [1, 1, 1, odd, 1]);
    }
  }
});

test("a filter need only suit the stored column", async () => {
  const root = await folderOf({ "k=2024/a": [{ id: 0, k: at("06:00") }] });
  await assertIds(root, ["k", ">", at("05:00")], [0]);
  await assertIds(root, ["k", "where", (time) => time.getUTCHours() === 6], [0]);
  const nested = await folderOf({ "k=1/a": [{ id: 0, k: { x: 5 } }] });
  await assertValues(nested, [{ x: 5 }]);
  await assertIds(nested, ["k.x", "=", 5], [0]);
});

test("a file that lacks the stored column has its path's value", async () => {
  const root = await folderOf({ "k=1/a": [{ id: 0, k: "one" }], "k=2/a": idFile(1) });
  await assertValues(root, ["one", "2"]);
  await assertIds(root, ["k", "in", ["one", "2"]], [0, 1]);
  const unlike = await folderOf({ "k=1/a": [{ id: 0, k: at("06:00") }], "k=2/a": idFile(1) });
  await assert.rejects(readRows(unlike), parquetError("SCHEMA_MISMATCH", { column: "k" }));
});

test("where the files agree with their paths, the path gives the type", async () => {
  for (const [text, stored, value] of [
    ["7", 7n, 7],
    ["07", 7, "07"],
    ["7", "7", 7],
    ["True", true, true],
    ["NaN", Number.NaN, "NaN"],
    ["2024-03-01 06%3A00%3A00.000000", at("06:00"), "2024-03-01 06:00:00.000000"],
  ])
    await assertValues(await folderOf({ [`k=${text}/a`]: [{ id: 0, k: stored }] }), [value]);
});

test("other keys still skip folders unopened", async () => {
  const root = await folderOf({ "y=1/k=1/a": BROKEN, "y=2/k=1/a": [{ id: 0, k: 5 }] });
  const filter = [
    ["y", "=", 2],
    ["k", "=", 5],
  ];
  assert.deepEqual(await withWarnings(() => readRows(root, { filter })), {
    result: [{ id: 0, k: 5, y: 2 }],
    warnings: [],
  });
});

test("a file that is ruled out, and cannot be checked, gives a warning", async () => {
  const root = await folderOf({ "k=1/a": BROKEN, "k=2/a": [{ id: 0, k: 2 }] });
  const { result, warnings } = await withWarnings(() => readRows(root, { filter: ["k", "=", 2] }));
  assert.deepEqual([idsOf(result), warnings.map(({ code }) => code)], [[0], ["BUNQUET_UNCHECKED_PARTITION"]]);
});

slowTest("one file among many that are ruled out contradicts its path, and an empty one is only left out", async () => {
  const files = Object.fromEntries(Array.from({ length: 80 }, (_, k) => [`k=${k}/a`, [{ id: k, k }]]));
  for (const [last, ids] of [
    [80, [5]],
    [5, [5, 80]],
  ]) {
    const root = await folderOf({ ...files, "k=80/a": [{ id: 80, k: last }], "k=81/a": new Uint8Array() });
    const { result, warnings } = await withWarnings(() => readRows(root, { filter: ["k", "=", 5] }));
    assert.deepEqual([idsOf(result), warnings.map(({ code }) => code)], [ids, ["BUNQUET_SKIPPED_FILE"]]);
  }
});

slowTest("keys of decimals and times compare as those, and other text as text", async () => {
  // The texts are in the order of their paths.
  for (const [texts, filter, ids] of [
    [["10.25", "9.50", "NULL"], ["k", ">", "9.75"], [0]],
    [["10.25", "9.50", "NULL"], ["k", "=", "9.5"], [1]],
    [["10.25", "9.50", "NULL"], ["k", "between", [9n, "9.75"]], [1]],
    [["10.25", "9.50", "NULL"], ["k", "is null"], [2]],
    [["10.25", "9.50", "other"], ["k", ">", "9.75"], [2]],
    [["0.10000000000000000000", "0.10000000000000000001"], ["k", ">", 0.1], [1]],
    [["18446744073709551615", "9"], ["k", ">", 10], [0]],
    [
      ["-inf", "10.5", "inf", "nan"],
      ["k", ">", 9],
      [1, 2],
    ],
    [["1.1", "1.10"], ["k", "=", "1.1"], [0]],
    [["2024-03-01 06%3A00%3A00.000000", "2024-03-01 12%3A00%3A00.000000"], ["k", ">=", "2024-03-01T12:00:00"], [1]],
    [["2024-03-01 06%3A00%3A00-08", "2024-03-01 12%3A00%3A00+01"], ["k", ">", "2024-03-01 12:00"], [0]],
    [["06%3A00%3A00.000", "12%3A00%3A00.000"], ["k", "<=", "06:00"], [0]],
  ])
    await assertIds(makeFolder(Object.fromEntries(texts.map((text, id) => [`k=${text}/a`, idFile(id)]))), filter, ids);
});

test("NULL is null even where the filter rules out the folders with the key's numbers", async () => {
  const root = makeFolder({ "a=1/k=NULL/f": idFile(0), "a=2/k=5/f": idFile(1) });
  await assertValues(root, [null, 5]);
  await assertIds(
    root,
    [
      ["a", "=", 1],
      ["k", "is null"],
    ],
    [0],
  );
});

test("NULL is text even where the filter rules out the folders with the key's other text", async () => {
  const root = makeFolder({ "a=1/k=5/f": idFile(0), "a=1/k=NULL/f": idFile(1), "a=2/k=x/f": idFile(2) });
  await assertValues(root, ["5", "NULL", "x"]);
  const outer = ["a", "=", 1];
  assert.deepEqual(await readRows(root, { filter: outer, columns: ["k"] }), [{ k: "5" }, { k: "NULL" }]);
  await assertIds(root, [outer, ["k", "is null"]], []);
  await assertIds(root, [outer, ["k", "=", "NULL"]], [1]);

  const numbers = makeFolder({ "a=1/k=5/f": idFile(0), "a=1/k=NULL/f": idFile(1), "a=2/k=6/f": BROKEN });
  assert.deepEqual(await readRows(numbers, { filter: outer, columns: ["k"] }), [{ k: 5 }, { k: null }]);
});

test("the text NULL that we write stays text", async () => {
  const root = `${makeFolder({})}/out`;
  await write(
    root,
    ["NULL", "1"].map((k, id) => ({ id, k })),
    { partitionBy: ["k"] },
  );
  await assertValues(root, ["NULL", "1"]);
});

test("an S3 prefix's stored columns win too", async () => {
  const file = (id, k) => fileOf({ id: "int32", k: "string" }, [{ id, k }]);
  const objects = { "d/k=a/f": file(0, "a"), "d/k=b+c/f": file(1, "b c") };
  await withServer(
    (request) => bucket(objects, request),
    async ({ origin }) => {
      for (const [values, ids] of [
        [["b c"], [1]],
        [
          ["a", "b c"],
          [0, 1],
        ],
      ])
        assert.deepEqual(
          idsOf(await readRows("s3://b/d/", { s3: { endpoint: origin }, filter: ["k", "in", values] })),
          ids,
        );
    },
  );
});

test("the command compares as the library does", async () => {
  const decimals = makeFolder({ "k=9.50/a": idFile(1), "k=10.25/a": idFile(2) });
  const stored = await folderOf({
    "k=1/a": [
      { id: 1, k: "8" },
      { id: 2, k: "7" },
    ],
  });
  for (const [root, filter] of [
    [decimals, "k > 9.75"],
    [stored, "k = 7"],
  ])
    assert.deepEqual(idsOf(jsonOf(await bunquet(["cat", root, "--filter", filter, "--format", "jsonl"]))), [2]);
});

test("the text NULL that an earlier version wrote unescaped stays text", async () => {
  const files = { "a=1/k=1/part-0.parquet": [{ id: 0 }], "a=1/k=NULL/part-0.parquet": [{ id: 1 }] };
  const root = await folderOf(files);
  await assertValues(root, ["1", "NULL"]);
  await assertIds(root, ["k", "=", "NULL"], [1]);
  await assertIds(root, ["k", "!=", "1"], [1]);
  await assertIds(root, ["k", "is null"], []);
  assert.deepEqual(await readRows(root, { filter: ["k", "=", "1"] }), [{ id: 0, a: 1, k: "1" }]);
  await assertValues(await folderOf({ ...files, "a=1/k=NULL/part-0.parquet": idFile(1) }), [1, null]);
  const broken = await folderOf({ ...files, "a=1/k=NULL/part-0.parquet": BROKEN });
  assert.deepEqual(idsOf(await readRows(broken, { filter: ["k", "=", 1] })), [0]);
});

test("negative zero keeps its sign, and replaces the rows that an earlier version put under 0", async () => {
  const root = await folderOf({ "k=0/part-0.parquet": [{ id: 9 }] });
  const rowsOf = (keys) => keys.map((k, id) => ({ id, k }));
  for (const keys of [[-0], [-0, 0, 1.5], [-0, 0, 1.5]]) {
    await write(root, rowsOf(keys), { partitionBy: "k", existing: "replace" });
    await assertValues(root, keys);
  }
  await assertIds(root, ["k", "=", 0], [0, 1]);
  await assertIds(root, ["k", "in", [-0]], [0, 1]);
  await assertIds(root, ["k", "<", 0], []);
  const { schema } = await openDataset(root);
  assert.deepEqual(await readRows(root, { schema }), rowsOf([-0, 0, 1.5]));
  const single = `${makeFolder({})}/out`;
  await write(single, { id: Int32Array.of(0, 1), k: Float32Array.of(0, -0) }, { partitionBy: "k" });
  await assertValues(single, [-0, 0]);
});

test("a Dataset finds a key that only the ruled-out files store", async () => {
  const root = await folderOf({ "k=1/a.parquet": [{ id: 1 }], "k=2/a.parquet": [{ id: 2, k: 1 }] });
  await assertValues(root, [1, 1]);
  const dataset = await openDataset(root);
  for (const source of [dataset, dataset.splits()])
    assert.deepEqual(idsOf(await readRows(source, { filter: ["k", "=", 1] })), [1, 2]);
});
