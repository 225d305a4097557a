// Filters that are almost surely slips keep their rows, and warn.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { readRows, write } from "bunquet";
import { scanColumnSync } from "bunquet/pages";
import { parseSchema } from "bunquet/schema";
import { scratchFolder } from "../support/scratch.js";
import { withWarnings } from "../support/warnings.js";

const { folder } = scratchFolder();
const DAYS = [new Date("2024-02-29"), new Date("2024-03-01")];
const MILLIS = DAYS[0].getTime();
const COLUMNS = {
  int: ["int32 $", [1, 2]],
  long: ["int64 $", [1n, 2n ** 53n + 1n]],
  f32: ["float $", [0.5, Math.fround(1.1)]],
  f16: ["fixed_len_byte_array(2) $ (FLOAT16)", [0.5, 1.099609375]],
  f64: ["double $", [0.5, 1.1]],
  text: ["binary $ (STRING)", ["a", null]],
  day: ["int32 $ (DATE)", DAYS],
  ms: ["int64 $ (TIMESTAMP(MILLIS,true))", DAYS],
  us: ["int64 $ (TIMESTAMP(MICROS,true))", DAYS],
};

let count = 0;
async function written(type, name, path = join(folder, `${name}.parquet`)) {
  const [field, values] = COLUMNS[type];
  const schema = parseSchema(`optional ${field.replace("$", name)};`);
  await write(
    path,
    values.map((value) => ({ [name]: value })),
    { schema },
  );
  return path;
}

async function assertGives(action, rows, code) {
  const { result, warnings } = await withWarnings(action);
  assert.deepEqual(
    [result.length, warnings.map((warning) => warning.code)],
    [rows, code ? [`BUNQUET_FILTER_${code}`] : []],
  );
}

const READERS = [
  (path, name, predicate) => readRows(path, { filter: [name, ...predicate] }),
  (path, name, predicate) => readRows([path], { filter: [name, ...predicate] }),
  (path, name, predicate) => [...scanColumnSync(path, name, { predicate })],
];

for (const [type, operator, value, rows, code] of [
  ["f32", "=", 1.1, 0, "INEXACT"],
  ["f32", "not in", [0.5, 1.1], 1, "INEXACT"],
  ["f16", "!=", 1.1, 2, "INEXACT"],
  ["int", "=", 1.5, 0, "INEXACT"],
  ["long", "=", 2 ** 53, 0, "INEXACT"],
  ["day", "=", new Date("2024-02-29T23:00Z"), 0, "INEXACT"],
  ["us", ">", MILLIS, 2, "TIME_UNIT"],
  ["day", ">", MILLIS, 0, "TIME_UNIT"],
  ["day", "<", 20240229, 2, "TIME_UNIT"],
  ["ms", "between", [MILLIS / 1000, MILLIS / 1000 + 1], 0, "TIME_UNIT"],
  ["ms", "in", [BigInt(MILLIS) * 1000n], 0, "TIME_UNIT"],
  ["text", "!=", null, 0, "NULL"],
  ["text", "in", ["a", null], 1, "NULL"],
  ["int", "between", [null, 2], 0, "NULL"],
  ["f64", "=", Number.NaN, 0, "NAN"],
  ["int", "between", [2, 1], 0, "REVERSED"],
  ["text", "between", ["b", "a"], 0, "REVERSED"],
  ["f32", "=", Math.fround(1.1), 1],
  ["f32", ">", 0.7, 1],
  ["f64", "=", 1.1, 1],
  ["int", "between", [1.2, 1.7], 0],
  ["int", "between", [1.5, 2], 1],
  ["int", "between", [2, 2], 1],
  ["int", "between", [-Infinity, Infinity], 2],
  ["ms", ">", MILLIS, 1],
  ["us", ">", MILLIS * 1000, 1],
  ["us", "between", [0, Number.MAX_SAFE_INTEGER], 2],
  ["day", "=", 19782, 1],
]) {
  test(`${type} ${operator} ${value} ${code ? "warns" : "is silent"}`, async () => {
    for (const read of READERS) {
      const name = `slip${count++}`;
      const path = await written(type, name);
      await assertGives(() => read(path, name, [operator, value]), rows, code);
    }
  });
}

test("an array of arrays of comparisons warns, unless it says and or or", async () => {
  const path = await written("int", "nested");
  const parts = [[["nested", "=", 1]], [["nested", "=", 2]]];
  await assertGives(() => readRows(path, { filter: { or: parts } }), 2);
  await assertGives(() => readRows(path, { filter: { and: parts } }), 0);
  await assertGives(() => readRows(path, { filter: [parts[0]] }), 1);
  await assertGives(() => readRows(path, { filter: parts }), 0, "NESTED_ARRAYS");
});

test("a dataset's type counts, not that of one file", async () => {
  const paths = [await written("f32", "widened"), await written("f64", "widened", join(folder, "wide.parquet"))];
  await assertGives(() => readRows(paths, { filter: ["widened", "=", 1.1] }), 1);
});

test("partition keys warn, also where every folder is pruned", async () => {
  const path = join(folder, "keyed");
  await write(path, [{ slipDay: "2024-02-29", slipKey: 1, x: 1 }], { partitionBy: ["slipDay", "slipKey"] });
  await assertGives(() => readRows(path, { filter: ["slipDay", ">", MILLIS] }), 0, "TIME_UNIT");
  await assertGives(() => readRows(path, { filter: ["slipKey", "between", [2, 0]] }), 0, "REVERSED");
  await assertGives(() => readRows(path, { filter: ["slipKey", "!=", null] }), 0, "NULL");
});
