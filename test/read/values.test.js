// What each type becomes in rows and tables, and the options that change it.
import assert from "node:assert/strict";
import { test } from "node:test";
import { readBatches, readColumns, readRows } from "bunquet";
import { onEveryBackend } from "../support/backends.js";
import { sequence } from "../support/cells.js";
import { int96 } from "../support/column-types.js";
import { parquetError } from "../support/errors.js";
import { scratchFolder } from "../support/scratch.js";
import { inRows, leaf, shapedFile, struct } from "../support/shapes.js";
import { assertSame, assertTable, collect } from "../support/tables.js";
import { VALUE_TYPES } from "../support/value-types.js";
import { decimal, flatFile, integer, recordFile, time, timestamp } from "../support/writer/index.js";

const { save } = scratchFolder();
const FIXED = "FIXED_LEN_BYTE_ARRAY";

const bytesOf = (field, values, options) => flatFile([{ name: "v", ...field, values }], options).toBytes();
const read = async (field, values, options) => (await readRows(bytesOf(field, values), options)).map(({ v }) => v);

onEveryBackend("the edges of every type, with a null between them", async (reader) => {
  const root = struct(Object.keys(VALUE_TYPES).map((name) => [name, leaf(name)]));
  const longest = Math.max(...Object.values(VALUE_TYPES).map(({ edges }) => edges.length));
  const rowAt = (i) =>
    Object.fromEntries(root.fields.map(([name, { type }]) => [name, type.edges[i % type.edges.length]]));
  const rows = sequence(longest, rowAt);
  rows.splice(3, 0, Object.fromEntries(root.fields.map(([name]) => [name, null])));
  const path = save(shapedFile(root, rows));
  for (const options of [{}, { temporal: "raw", decimal: "number" }]) {
    assertSame(
      await reader.readRows(path, options),
      rows.map((row) => inRows(root, row, options)),
    );
    assertTable(await reader.readColumns(path, options), root, rows, options);
  }
});

test("a converted type stands in for a missing logical one", async () => {
  const cases = [
    [{ type: "BYTE_ARRAY", converted: "UTF8" }, "é", "é"],
    [{ type: "BYTE_ARRAY", converted: "ENUM" }, "RED", "RED"],
    [{ type: "BYTE_ARRAY", converted: "JSON" }, '{"a":1}', '{"a":1}'],
    [{ type: "BYTE_ARRAY", converted: "BSON" }, "a", Uint8Array.of(97)],
    [{ type: "INT32", converted: "DECIMAL", precision: 5, scale: 3 }, -5, "-0.005"],
    [{ type: "INT32", converted: "DATE" }, 19_723, new Date("2024-01-01")],
    [{ type: "INT32", converted: "TIME_MILLIS" }, 5, 5],
    [{ type: "INT64", converted: "TIME_MICROS" }, 5n, 5n],
    [{ type: "INT64", converted: "TIMESTAMP_MILLIS" }, 1500n, new Date(1500)],
    [{ type: "INT64", converted: "TIMESTAMP_MICROS" }, 1500n, new Date(1)],
    [{ type: "INT32", converted: "UINT_8" }, -1, 255],
    [{ type: "INT32", converted: "UINT_16" }, -1, 65_535],
    [{ type: "INT32", converted: "UINT_32" }, -1, 2 ** 32 - 1],
    [{ type: "INT64", converted: "UINT_64" }, -1n, 2n ** 64n - 1n],
    [{ type: "INT32", converted: "INT_8" }, -128, -128],
  ];
  for (const [field, stored, expected] of cases) assertSame(await read(field, [stored]), [expected], field.converted);
});

test("an unknown logical type, or one that does not suit the physical type, reads as the physical type", async () => {
  assertSame(await read({ type: "INT32", logical: { 99: { type: "Empty", value: {} } } }, [7]), [7]);
  assertSame(await read({ type: "INT32", logical: "STRING" }, [7]), [7]);
  assertSame(await read({ type: "INT32", logical: timestamp("MILLIS") }, [7]), [7]);
  assertSame(await read({ type: "INT64", logical: "DATE" }, [7n]), [7n]);
  assertSame(await read({ type: "DOUBLE", logical: decimal(9, 2) }, [7]), [7]);
  assertSame(await read({ type: FIXED, length: 1, logical: "UUID" }, ["a"]), [Uint8Array.of(97)]);
  assertSame(await read({ type: FIXED, length: 1, logical: "FLOAT16" }, ["a"]), [Uint8Array.of(97)]);
});

test("a column of the null type", async () => {
  assertSame(await read({ type: "INT32", logical: "UNKNOWN" }, [null, null]), [null, null]);
});

test('int64: "number" takes integers up to 2^53, and names the row of one beyond', async () => {
  const options = { int64: "number" };
  const safe = [0n, -1n, 2n ** 32n, -(2n ** 32n) - 1n, 2n ** 53n, -(2n ** 53n), null];
  assertSame(
    await read({ type: "INT64" }, safe, options),
    safe.map((value) => (value === null ? null : Number(value))),
  );
  assertSame(await read({ type: "INT64", logical: time("NANOS") }, [5n], options), [5]);
  assertSame(await read({ type: "INT64", logical: timestamp("MICROS") }, [5n], { ...options, temporal: "raw" }), [5]);
  const refusal = parquetError("TYPE_MISMATCH", { column: "v", rowGroup: 1, row: 3 });
  const unsigned = { type: "INT64", logical: integer(64, false) };
  for (const [field, value] of [
    [{ type: "INT64" }, 2n ** 53n + 1n],
    [{ type: "INT64" }, -(2n ** 53n) - 1n],
    [unsigned, 2n ** 64n - 1n],
  ]) {
    const bytes = bytesOf(field, [0n, 1n, 2n, value], { groupRows: 2 });
    await assert.rejects(readRows(bytes, { ...options, rows: [[1, 4]] }), refusal);
    const column = (await readColumns(bytes, options)).column("v");
    assert.deepEqual([column.get(2), column.values[3]], [2, value]);
    assert.throws(() => column.get(3), refusal);
  }
});

test("times before 1970 round down to milliseconds", async () => {
  const before = [new Date(-1), new Date(-1), new Date(-2)];
  assertSame(await read({ type: "INT64", logical: timestamp("MICROS") }, [-1n, -1000n, -1001n]), before);
  assertSame(await read({ type: "INT96" }, [-1n, -1_000_000n, -1_000_001n].map(int96)), before);
});

test("a time beyond the range of a Date is an error that names the row, and reads raw", async () => {
  for (const [field, values] of [
    [{ type: "INT32", logical: "DATE" }, [0, 1e8 + 1]],
    [{ type: "INT64", logical: timestamp("MILLIS") }, [0n, -8_640_000_000_000_001n]],
    [{ type: "INT64", logical: timestamp("MICROS") }, [0n, 2n ** 63n - 1n]],
  ]) {
    await assert.rejects(read(field, values), parquetError("TYPE_MISMATCH", { row: 1, message: /temporal: "raw"/ }));
    assertSame(await read(field, values, { temporal: "raw" }), values);
  }
});

test("INT96 outside 1677 to 2262 keeps its date and its nanoseconds, and makes the column microseconds", async () => {
  const dates = ["0001-01-01T00:00:00Z", "2024-02-29T12:00:00.001Z", "9999-12-31T23:59:59.999Z"].map(
    (text) => new Date(text),
  );
  const nanos = dates.map((date) => BigInt(date.getTime()) * 1_000_000n + 1234n);
  const stored = [...nanos.map(int96), null];
  assertSame(await read({ type: "INT96" }, stored), [...dates, null]);
  assertSame(await read({ type: "INT96" }, stored, { temporal: "raw" }), [...nanos, null]);
  const column = (await readColumns(bytesOf({ type: "INT96" }, stored))).column("v");
  assert.equal(column.type, "timestamp[us]");
  assertSame([...column.values], [...dates.map((date) => BigInt(date.getTime()) * 1000n + 1n), 0n]);
});

test("decimals print with as many digits as their scale", async () => {
  const field = { type: "BYTE_ARRAY", logical: decimal(40, 2) };
  const stored = [0n, 5n, -5n, 100n, -128n, 128n, 1n - 10n ** 40n];
  assertSame(await read(field, stored), ["0.00", "0.05", "-0.05", "1.00", "-1.28", "1.28", `-${"9".repeat(38)}.99`]);
  assertSame(await read(field, stored, { decimal: "number" }), [0, 0.05, -0.05, 1, -1.28, 1.28, -1e38]);
});

test("a decimal may be stored wider than it needs, but one too large for its buffer is refused, never cut", async () => {
  const field = { type: FIXED, length: 40, logical: decimal(9, 2) };
  assertSame(await read(field, [-150n, 150n]), ["-1.50", "1.50"]);
  await assert.rejects(read(field, [1n, 2n ** 200n]), parquetError("CORRUPT", { column: "v", row: 1 }));
});

test("a sound decimal that 256 bits cannot hold is unsupported, not damage", async () => {
  await assert.rejects(
    read({ type: "BYTE_ARRAY", logical: decimal(100, 2) }, [10n ** 90n]),
    parquetError("UNSUPPORTED"),
  );
});

test("a narrow integer column with a value that is too large for it is refused, never cut", async () => {
  await assert.rejects(read({ type: "INT32", logical: integer(8, true) }, [1, 300]), { name: "ParquetError", row: 1 });
});

test("a variant comes as its stored bytes", async () => {
  const children = ["metadata", "value"].map((name) => ({ name, type: "BYTE_ARRAY" }));
  const rows = [{ v: { metadata: Uint8Array.of(1, 0, 0), value: Uint8Array.of(12, 42) } }, { v: null }];
  const file = recordFile([{ name: "v", repetition: "optional", logical: "VARIANT", children }], rows);
  assertSame(await readRows(file.toBytes()), rows);
});

test("a value option's wrong value, and an option of another function, are refused", async () => {
  const bytes = bytesOf({ type: "INT32" }, [1]);
  const wrong = [{ int64: "text" }, { temporal: true }, { decimal: "float" }, { binary: "text" }, { nulls: 0 }];
  for (const options of wrong) {
    for (const call of [readRows, readColumns, (...args) => collect(readBatches(...args))])
      await assert.rejects(call(bytes, options), parquetError("INVALID_ARGUMENT"));
  }
  await assert.rejects(readRows(bytes, { batchSize: 1 }), parquetError("INVALID_ARGUMENT"));
});
