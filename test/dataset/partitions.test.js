// Hive's `key=value` folders.

import assert from "node:assert/strict";
import { symlinkSync } from "node:fs";
import { test } from "node:test";
import { openDataset, readBatches, readColumns, readInto, readMatrix, readRows, readRowsSync } from "bunquet";
import { toArrow } from "bunquet/arrow";
import { testUnless } from "../support/backends.js";
import { BROKEN, fileOf, folderMaker, idFile, idsOf } from "../support/datasets.js";
import { parquetError } from "../support/errors.js";
import { needsSymlinks } from "../support/platform.js";
import { collect, rowsOfBatches } from "../support/tables.js";

const makeFolder = folderMaker();
const NULL = "__HIVE_DEFAULT_PARTITION__";

/** A list of folders, so that file `i` has the key's text `i`, and that id. */
function keyed(texts) {
  const root = makeFolder(Object.fromEntries(texts.map((text, i) => [`k=${text}/part`, idFile(i)])));
  return texts.map((text) => `${root}/k=${text}`);
}

const TYPES = [
  ["int32", ["0", "-7", "2147483647", NULL], [0, -7, 2147483647, null]],
  ["int64", ["1", "-9223372036854775808"], [1n, -(2n ** 63n)]],
  ["float64", ["1", "0.5", "2.0", "1.0E10", "1e-07", "NaN"], [1, 0.5, 2, 1e10, 1e-7, Number.NaN]],
  ["date", ["2024-02-29", NULL, "1969-12-31"], [new Date("2024-02-29"), null, new Date("1969-12-31")]],
  ["boolean", ["true", "false", NULL], [true, false, null]],
  ["string", ["a%2Fb%3Dc", "%C3%A9 +", "100%", "%FF", "", "x=y"], ["a/b=c", "é +", "100%", "%FF", "", "x=y"]],
  ["string", [NULL], [null]],
  ["int32", ["10", "9", "NULL"], [10, 9, null]],
  ["date", ["NULL", "2024-02-29"], [null, new Date("2024-02-29")]],
  ["boolean", ["true", "NULL"], [true, null]],
  ["string", ["9.50", "NULL"], ["9.50", null]],
  ["string", ["01", "NULL"], ["01", null]],
  ["string", ["2024-03-01 06%3A00%3A00", "NULL"], ["2024-03-01 06:00:00", null]],
  ["string", ["EU", "NULL"], ["EU", "NULL"]],
  ["string", ["1", "%4EULL"], ["1", "NULL"]],
  // The escape keeps the two folders apart where letter case is ignored.
  ["string", ["true", "%54rue"], ["true", "True"]],
  ...[["007", "8"], ["1", "x"], ["1.10"], ["1", "1.0"], ["12e3"], ["-0"], ["NaN"], ["2023-02-29"]]
    .concat([["9223372036854775808"], ["0.5", "9007199254740993"], ["+1"]])
    .map((texts) => ["string", texts, texts]),
];

for (const [type, texts, values] of TYPES) {
  test(`the values ${texts.join(", ")} make a key of type ${type}`, async () => {
    const source = keyed(texts);
    const expected = values.map((k, id) => ({ id, k }));
    const table = await readColumns(source);
    assert.equal(table.column("k").type, type);
    assert.deepEqual(table.toRows(), expected);
    assert.equal(toArrow(table).getChild("k").nullCount, values.filter((value) => value === null).length);
    assert.deepEqual(readRowsSync(source), expected);
    assert.deepEqual(await rowsOfBatches(readBatches(source)), expected);
    for (const [id, value] of values.entries()) {
      const filter = value === null ? ["k", "is null"] : ["k", "=", value];
      assert.deepEqual(idsOf(await readRows(source, { filter })), Number.isNaN(value) ? [] : [id]);
    }
  });
}

test("a filter's values may be typed as people type them", async () => {
  const cases = [
    [["2023", "2024", NULL], ["k", "=", "2024"], [1]],
    [["2023", "2024", NULL], ["k", "!=", 2024n], [0]],
    [["2023", "2024", NULL], { not: ["k", "<", 2023.5] }, [1]],
    [["2023", "2024", NULL], ["k", "not in", [2023, null]], []],
    [["2023", "2024", NULL], ["k", "where", (year) => year === 2023], [0]],
    [
      ["2023", "2024", NULL],
      [1, "is not null"],
      [0, 1],
    ],
    [
      ["9", "10"],
      ["k", "between", ["9", "10"]],
      [0, 1],
    ],
    [["01", "09", "10"], ["k", "=", 1], [0]],
    [
      ["01", "09", "10"],
      ["k", ">", 2],
      [1, 2],
    ],
    [["01", "09", "10"], ["k", "in", ["09", "1"]], [1]],
    [["1.50", "10.00"], ["k", ">", 2], [1]],
    [["2024", "other"], ["k", "!=", 2024], [1]],
    [["true", "other"], ["k", "=", true], [0]],
    [["2024-01-01", "2024-02-01"], ["k", ">", "2024-01-15"], [1]],
    [["2024-01-01", "2024-02-01"], ["k", "starts with", "2024-01"], [0]],
    [["2024-01-01 10%3A00%3A00", "2024-01-01 12%3A00%3A00"], ["k", "<", new Date("2024-01-01T11:00Z")], [0]],
    [["EU", "US"], ["k", "matches", /^U/], [1]],
    [["EU", "US"], ["k", "contains", "E"], [0]],
    [
      ["1", "2", "3"],
      {
        or: [
          ["k", "=", 1],
          ["id", "=", 2],
        ],
      },
      [0, 2],
    ],
    [
      ["1", "2", NULL],
      {
        not: [
          ["k", "=", 1],
          ["id", "<", 2],
        ],
      },
      [1, 2],
    ],
  ];
  for (const [texts, filter, ids] of cases)
    assert.deepEqual(idsOf(await readRows(keyed(texts), { filter })), ids, `${texts}: ${filter}`);
  await assert.rejects(readRows(keyed(["1"]), { filter: ["k", "=", "x"] }), parquetError("TYPE_MISMATCH"));
  await assert.rejects(readRows(keyed(["1"]), { filter: ["kk", "=", 1] }), parquetError("COLUMN_NOT_FOUND"));
});

testUnless(needsSymlinks, "a pruned folder is never opened", async () => {
  const root = makeFolder({
    "year=2023/region=EU/a": BROKEN,
    "year=2024/region=EU/a": idFile(1, 2),
    "year=2024/region=US/a": BROKEN,
  });
  // Listing either of these would fail.
  symlinkSync("nowhere", `${root}/year=2022`);
  symlinkSync(".", `${root}/year=2024/region=UK`);
  const filter = [
    ["year", ">", 2023],
    ["region", "=", "EU"],
    ["id", ">", 1],
  ];
  const listed = [`${root}/year=2021/absent`, `${root}/year=2024/region=EU/a`, `${root}/year=2024/region=US/a`];
  for (const source of [root, `${root}/**/a`, listed]) {
    assert.deepEqual(readRowsSync(source, { filter }), [{ id: 2, year: 2024, region: "EU" }]);
    const { stats } = await readInto(source, new Int32Array(1), { filter, columns: ["id"] });
    assert.deepEqual(stats.files, { total: source === listed ? 3 : 5, read: 1 });
  }
});

test("a filter that prunes everything gives no rows", async () => {
  const root = makeFolder({ "k=1/a": BROKEN });
  const filter = [
    ["k", "=", 2],
    ["id", ">", 0],
  ];
  assert.deepEqual(await readRows(root, { filter }), []);
  assert.deepEqual(await collect(readBatches(root, { filter })), []);
  const table = await readColumns(root, { filter, columns: ["id", "k"] });
  assert.deepEqual([table.numRows, table.column("id").length, table.column("k").type], [0, 0, "int32"]);
  assert.deepEqual((await readMatrix(root, { filter, columns: ["x", "y"] })).shape, [0, 2]);
  assert.equal((await readInto(root, new Float32Array(4), { filter, columns: [0, 1, 2] })).rows, 0);
  const dataset = await openDataset(makeFolder({ "k=1/a": fileOf({ id: "int64" }, [{ id: 1n }]) }));
  assert.equal((await readColumns(dataset, { filter })).column("id").type, "int64");
});

test("values that turn up later, or not at all, do not lose rows", async () => {
  const uneven = makeFolder({ "k=9/a": idFile(1), "more/k=x/a": idFile(2) });
  assert.deepEqual(idsOf(await readRows(uneven, { filter: ["k", ">", "10"] })), [1, 2]);
  const root = makeFolder({ "a=1/code=x/f": idFile(1), "a=2/code=5/f": idFile(2) });
  const filter = [
    ["a", "=", 2],
    ["code", "in", ["x", "5"]],
  ];
  assert.deepEqual(idsOf(await readRows(root, { filter })), [2]);
});

test("which parts of a path are keys", async () => {
  const root = makeFolder({ "a=1/b%20c=2/d=3.parquet": idFile(0) });
  const file = `${root}/a=1/b%20c=2/d=3.parquet`;
  assert.deepEqual(await readRows(file), [{ id: 0 }]);
  for (const source of [`${root}/a=1`, await openDataset(`${root}/a=1`)])
    assert.deepEqual(await readRows(source), [{ id: 0, "b c": 2 }]);
  for (const source of [root, [file], [`${root}/a=1`], `${root}/a=1/*/*`])
    assert.deepEqual(await readRows(source), [{ id: 0, a: 1, "b c": 2 }]);
});

test("a key replaces a column of its name that agrees with it, and is null where a file has neither", async () => {
  const root = makeFolder({
    "k=1/a": fileOf({ k: "string", id: "int32" }, [{ k: "1", id: 0 }]),
    "k=2/j=x/a": idFile(1),
    loose: idFile(2),
  });
  const expected = [
    { k: 1, id: 0, j: null },
    { k: 2, id: 1, j: "x" },
    { k: null, id: 2, j: null },
  ];
  assert.deepEqual(await readRows(root), expected);
  assert.deepEqual(await readRows(root, { filter: ["j", "is null"] }), [expected[0], expected[2]]);
  const source = [root, fileOf({ k: "int64", id: "int32" }, [{ k: 2n, id: 3 }])];
  assert.deepEqual(await readRows(source, { columns: ["k"], filter: ["k", "=", 2] }), [{ k: 2n }, { k: 2n }]);
  const clashing = [root, fileOf({ k: "string", id: "int32" }, [{ k: "x", id: 3 }])];
  await assert.rejects(readRows(clashing), parquetError("SCHEMA_MISMATCH", { column: "k", message: /path of/ }));
  assert.match(String((await openDataset(root)).schema), /int32 k;\n.*int32 id;\n.*optional binary j \(STRING\);/);
});
