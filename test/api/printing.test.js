// What `console.log` shows of tables, columns, metadata and datasets.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { inspect } from "node:util";
import { openDataset, readColumns, readMetadata, write } from "bunquet";
import { parseSchema } from "bunquet/schema";
import { drawnCells } from "../support/drawn-tables.js";
import { scratchFolder } from "../support/scratch.js";

const { folder } = scratchFolder();
let count = 0;

async function written(data, options) {
  const path = join(folder, `${count++}.parquet`);
  await write(path, data, options);
  return path;
}

const tableOf = async (data, options, schema) =>
  readColumns(await written(data, { schema: schema && parseSchema(schema) }), options);
const linesOf = (value, breakLength = 100) => inspect(value, { breakLength }).split("\n");
const cellsOf = (value, width) => drawnCells(linesOf(value, width));

test("a table shows its shape, names, types and values", async () => {
  const table = await tableOf({ id: [1n, 2n ** 62n], x: Float32Array.of(0.1, 1 / 3), name: ["null", null] });
  assert.deepEqual(linesOf(table), [
    "Table: 2 rows, 3 columns",
    "┌─────────────────────┬──────────┬────────┐",
    "│                  id │        x │ name   │",
    "│               int64 │  float32 │ string │",
    "├─────────────────────┼──────────┼────────┤",
    '│                   1 │      0.1 │ "null" │',
    "│ 4611686018427387904 │ 0.333333 │ null   │",
    "└─────────────────────┴──────────┴────────┘",
  ]);
  if (globalThis.Bun) assert.match(Bun.inspect({ table }), /table: Table: 2 rows, 3 columns\n {2}┌/);
});

test("a long table and its columns show their first and last rows", async () => {
  const table = await tableOf({ s: Array.from({ length: 1000 }, (_, i) => `v${i}`) }, { dictionaries: true });
  const expected = "s string v0 v1 v2 v3 v4 … v995 v996 v997 v998 v999".split(" ");
  assert.deepEqual(cellsOf(table).flat(), expected);
  assert.deepEqual(cellsOf(table.column("s")).flat(), expected);
});

test("times are exact, floats are short, and no value makes printing fail", async () => {
  const schema = `message m { required int64 t (TIMESTAMP(NANOS,true)); required int32 d (DATE);
    required int64 c (TIME(MICROS,false)); required int64 n; required double x; }`;
  const data = {
    t: [-1n, 0n],
    d: [1, 2 ** 31 - 1],
    c: [3_723_000_400n, -1n],
    n: [2n ** 60n + 1n, 0n],
    x: [1234567.891, 1.23456789e-7],
  };
  assert.deepEqual(cellsOf(await tableOf(data, { int64: "number" }, schema), 120).slice(2), [
    ["1969-12-31 23:59:59.999999999Z", "1970-01-02", "01:02:03.000400", "1152921504606846977", "1234567.89"],
    ["1970-01-01 00:00:00Z", "2147483647", "-1", "0", "1.23457e-7"],
  ]);
});

test("every width gives aligned lines that fit, with no control character", async () => {
  const texts = ["日本語😀".repeat(30), "e\u0301".repeat(90), "\x1b[2J\n\u202e", "x".repeat(1e5)];
  const table = await tableOf({
    "名前\x07": texts,
    list: texts.map((text) => [text, text]),
    user: texts.map((text) => ({ text, scores: [0.5, 123456.789] })),
    map: texts.map((text) => new Map([[text, 1]])),
  });
  const widthOf = (line) => line.replace(/[日本語名前😀]/gu, "xx").replaceAll("\u0301", "").length;
  for (let width = 20; width < 140; width += 7) {
    const lines = linesOf(table, width);
    assert.ok(lines.every((line) => widthOf(line) <= width && !/[\p{Cc}\u202e]/u.test(line) && line.isWellFormed()));
    assert.equal(new Set(lines.filter((line) => /^[┌│├└]/.test(line)).map(widthOf)).size, 1);
  }
  assert.match(cellsOf(table.column("list"), 40).at(-1)[0], /^\["x+…, … 2 items\]$/);
});

test("a wide table names the columns that it leaves out", async () => {
  const table = await tableOf(Object.fromEntries(Array.from({ length: 2000 }, (_, i) => [`c${i}`, Int32Array.of(i)])));
  assert.equal(cellsOf(table, 41)[0].join(), "c0,c1,c2,c3,c4");
  assert.equal(linesOf(table, 41).at(-1), "1,995 more columns: c5, c6, c7, c8, c9, …");
});

test("empty, nested and disposed tables", async () => {
  assert.deepEqual(cellsOf(await tableOf({ a: [true] }, { rows: [] })), [["a"], ["boolean"]]);
  const table = await tableOf({ a: new Int32Array(100_000) });
  const [column] = table.columns;
  assert.match(inspect({ x: [table] }), /Table: 100,000 rows, 1 column \(a\)/);
  table.dispose();
  assert.equal(inspect(table), "Table: 100,000 rows, 1 column, disposed");
  assert.equal(inspect(column), "Column a: int32, 100,000 values, disposed");
});

test("metadata and datasets show a summary", async () => {
  const path = await written({ a: Int32Array.of(1, 2, 3) }, { rowGroupSize: 2 });
  const [metadata, dataset] = [await readMetadata(path), await openDataset([path, path])];
  assert.equal(linesOf(metadata)[0], "Metadata: 3 rows, 2 row groups, 1 column");
  assert.equal(linesOf(dataset)[0], "Dataset: 2 files, 1 column");
  for (const value of [metadata, dataset]) assert.deepEqual(cellsOf(value)[1], ["a", "INT32", "required"]);
});
