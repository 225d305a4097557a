// Files that disagree as pandas' and other writers' do: on a number's type, on letter case, and on storing an index.
import assert from "node:assert/strict";
import { test } from "node:test";
import { loadBatches, openDataset, readBatches, readColumns, readMatrix, readRows, readRowsSync, write } from "bunquet";
import { sequence } from "../support/cells.js";
import { fileOf, folderMaker, idFile, idsOf } from "../support/datasets.js";
import { leaf, list, struct } from "../support/shapes.js";
import { collect } from "../support/tables.js";
import { withWarnings } from "../support/warnings.js";

const makeFolder = folderMaker();
const columnFile = (name, type, ...values) =>
  fileOf(
    { [name]: type },
    values.map((value) => ({ [name]: value })),
  );
const loaded = async (source, options) => {
  const values = [];
  for await (const { data } of loadBatches(source, { batchSize: 3, dtype: "float64", ...options }))
    values.push(...data);
  return values;
};

test("64-bit integers beside floats read where every value survives", async () => {
  const floats = columnFile("n", "float64", 0.5);
  const root = makeFolder({ a: columnFile("n", "int64", -1n, 2n ** 60n), b: floats });
  const expected = [-1, 2 ** 60, 0.5];
  assert.deepEqual(
    (await readRows(root)).map(({ n }) => n),
    expected,
  );
  assert.deepEqual([...(await readColumns(root)).columns[0].values], expected);
  assert.deepEqual([...(await readMatrix(root)).data], expected);
  assert.deepEqual(await loaded(root), expected);
  for (const filter of [
    ["n", "<", 0.25],
    ["n", "where", (n) => n === -1],
  ])
    assert.deepEqual(await readRows(root, { filter }), [{ n: -1 }]);
  const inexact = makeFolder({ a: columnFile("n", "int64", 2n ** 53n + 1n), b: floats });
  for (const read of [readRows, readColumns, readMatrix, loaded])
    await assert.rejects(read(inexact), /9007199254740993/);
});

test("names that differ in letter case warn, and ignoreCase joins them", async () => {
  const root = makeFolder({
    "Day=1/a": columnFile("fee", "float64", 1.5),
    "day=2/a": columnFile("Fee", "float64", 2.5),
  });
  const { result, warnings } = await withWarnings(() =>
    readRows(root, { columns: ["fee", "day"], missingColumns: "null" }),
  );
  assert.deepEqual(result, [
    { fee: 1.5, day: null },
    { fee: null, day: 2 },
  ]);
  assert.deepEqual(
    warnings.map(({ code }) => code),
    ["BUNQUET_LETTER_CASE", "BUNQUET_LETTER_CASE"],
  );
  const options = {
    columns: ["FEE", "DAY"],
    filter: [
      ["dAy", ">", 0],
      ["fEe", ">", 0],
    ],
  };
  const expected = [
    { FEE: 1.5, DAY: 1 },
    { FEE: 2.5, DAY: 2 },
  ];
  assert.deepEqual(await readRows(root, { ...options, ignoreCase: true }), expected);
  const dataset = await openDataset(root, { ignoreCase: true });
  for (const source of [dataset, JSON.parse(JSON.stringify(dataset.splits()))])
    assert.deepEqual(await readRows(source, options), expected);
  const { result: plain } = await withWarnings(() => openDataset(root));
  for (const source of [plain, [plain]])
    assert.deepEqual([...(await readMatrix(source, { ...options, ignoreCase: true })).data], [1.5, 2.5, 1, 2]);
});

test("ignoreCase finds one file's fields, and keeps apart what the file does", async () => {
  const row = { a: 1, A: 2, Tags: [{ Id: 3 }] };
  const file = fileOf({ a: "int32", A: "int32", Tags: list(struct({ Id: leaf("int32") })) }, [row]);
  for (const filter of [["tags.ID", "=", 3], { some: "TAGS", where: ["id", "=", 3] }])
    assert.deepEqual(await readRows(file, { ignoreCase: true, filter }), [row]);
});

test("pandas' unnamed index may be missing", async () => {
  const root = makeFolder({
    a: idFile(1),
    b: fileOf({ id: "int32", __index_level_0__: "int64" }, [{ id: 2, __index_level_0__: 5n }]),
  });
  assert.deepEqual(idsOf(await readRows(root)), [1, 2]);
});

test("a range index is a column when it is asked for by name", async () => {
  const root = makeFolder({});
  const path = `${root}/a`;
  const pandas = '{"index_columns": [{"kind": "range", "name": "key", "start": 100, "stop": -200, "step": -3}]}';
  await write(
    path,
    { id: Int32Array.from(sequence(100, (i) => i)) },
    { rowGroupSize: 40, keyValueMetadata: { pandas } },
  );
  assert.deepEqual((await readRows(path))[0], { id: 0 });
  const cases = [
    [{}, sequence(100, (i) => i)],
    [{ rowGroups: [2, 0], rows: [[18, 22]] }, [98, 99, 0, 1]],
    [{ filter: ["id", "in", [3, 39, 77]] }, [3, 39, 77]],
    [{ filter: ["key", "between", [-21, -13.5]] }, [38, 39, 40]],
    [
      {
        filter: {
          or: [
            ["key", "in", [97, 98, -197]],
            ["id", "=", 50],
          ],
        },
      },
      [1, 50, 99],
    ],
    [{ filter: ["key", "where", (key) => key > 95n] }, [0, 1]],
  ];
  for (const source of [path, root]) {
    for (const [chosen, ids] of cases) {
      const options = { ...chosen, columns: ["key"] };
      const keys = ids.map((id) => BigInt(100 - 3 * id));
      assert.deepEqual(
        readRowsSync(source, options),
        keys.map((key) => ({ key })),
      );
      assert.deepEqual(
        await readRows(source, chosen),
        ids.map((id) => ({ id })),
      );
      const batches = await collect(readBatches(source, { ...options, batchSize: 7 }));
      assert.deepEqual(
        batches.flatMap(({ columns }) => [...columns[0].values]),
        keys,
      );
      assert.deepEqual([...(await readMatrix(source, options)).data], keys);
      assert.deepEqual(await loaded(source, options), keys.map(Number));
    }
  }
  await write(`${root}/b`, [{ key: 7n, id: 100 }]);
  assert.deepEqual((await readRows(root)).slice(99), [
    { id: 99, key: -197n },
    { id: 100, key: 7n },
  ]);
  assert.deepEqual((await readRows((await openDataset(root)).splits()[1]))[0], { id: 40, key: -20n });
  await write(path, { id: Int32Array.of(1) }, { keyValueMetadata: { pandas } });
  await assert.rejects(readRows(path, { columns: ["key"] }), { code: "COLUMN_NOT_FOUND" });
});

test("ignoreCase refuses two spellings of one column", async () => {
  const file = columnFile("ab", "int32", 1);
  const read = (source, columns) => readRows(source, { columns, ignoreCase: true });
  for (const columns of [
    ["ab", "AB"],
    ["AB", "ab"],
    ["Ab", "aB"],
  ])
    await assert.rejects(read(file, columns), { code: "INVALID_ARGUMENT", message: /same column/ });
  assert.deepEqual(await read(file, ["AB", "AB"]), [{ AB: 1 }]);
  assert.deepEqual(await read(fileOf({ a: "int32", A: "int32" }, [{ a: 1, A: 2 }]), ["a", "A"]), [{ a: 1, A: 2 }]);
});
