import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { readColumns, readMatrix, readMetadata, readRows, write } from "bunquet";
import { bunquet, jsonOf } from "../support/cli.js";
import { parquetError } from "../support/errors.js";
import { scratchFolder } from "../support/scratch.js";
import { flatFile, integer } from "../support/writer/index.js";

const { folder, save } = scratchFolder();
const copy = join(folder, "copy.parquet");
const x = { name: "x", type: "INT32", values: [1, 2, 3] };
const valuesIn = async (path) => (await readColumns(path)).columns[0].toArray();

test("a checksum of 0 means that the page has none", async () => {
  const editHeader = (header) => Object.assign(header, { crc: 0 });
  assert.deepEqual(await valuesIn(save(flatFile([{ ...x, editHeader }]))), x.values);
});

test("a key whose value is not text has no value", async () => {
  const path = join(folder, "keys.parquet");
  await write(path, { x: x.values }, { keyValueMetadata: { number: "", ok: "yes" } });
  const bytes = readFileSync(path);
  // In Thrift's compact protocol, this turns the empty string into the 64-bit integer 0.
  bytes[bytes.indexOf("number") + "number".length] = 0x16;
  await bunquet(["rewrite", save(bytes), copy]);
  assert.deepEqual(Object.fromEntries((await readMetadata(copy)).keyValueMetadata), { number: null, ok: "yes" });
});

test("a column of the type UNKNOWN keeps its values, and an interval its type", async () => {
  const source = save(flatFile([{ ...x, logical: "UNKNOWN", values: [null, null, 30] }], { groupRows: 1 }));
  await bunquet(["rewrite", source, copy]);
  assert.deepEqual(await valuesIn(copy), [null, null, 30]);
  await write(copy, await readColumns(source));
  assert.deepEqual(await valuesIn(copy), [null, null, 30]);

  const interval = { type: "FIXED_LEN_BYTE_ARRAY", length: 12, logical: "UNKNOWN", converted: "INTERVAL" };
  await bunquet(["rewrite", save(flatFile([{ ...interval, values: [Buffer.alloc(12, 1)] }])), copy]);
  assert.equal((await readMetadata(copy)).columns[0].logicalType, "INTERVAL");
});

test("a dataset reads the values of an UNKNOWN column beside a typed one", async () => {
  const unknown = (values) => save(flatFile([{ ...x, logical: "UNKNOWN", values }], { groupRows: 1 }));
  const files = [unknown([null, null]), unknown([null, 30]), save(flatFile([{ ...x, type: "DOUBLE", values: [1.5] }]))];
  assert.deepEqual(await valuesIn(files), [null, null, null, 30, 1.5]);
  assert.deepEqual([...(await readMatrix(files, { nulls: NaN })).data], [NaN, NaN, NaN, 30, 1.5]);
  for (const some of [files, files.slice(0, 2)])
    assert.deepEqual(await readRows(some, { filter: ["x", ">", 2] }), [{ x: 30 }]);
  const text = save(flatFile([{ ...x, type: "BYTE_ARRAY", logical: "STRING", values: ["a"] }]));
  assert.deepEqual(await valuesIn([files[0], text]), [null, null, "a"]);
  await assert.rejects(readRows([files[1], text]), parquetError("SCHEMA_MISMATCH"));
});

test("the advice on a value beyond its declared type can be followed", async () => {
  const source = save(flatFile([{ ...x, name: "a", logical: integer(8, true), values: [255, 0, 1] }, x]));
  await assert.rejects(readRows(source), parquetError("TYPE_MISMATCH", { message: /`columns`.*`readMatrix`/ }));
  assert.deepEqual([...(await readMatrix(source, { columns: ["a"], dtype: "int64" })).data], [255n, 0n, 1n]);
  assert.match((await bunquet(["cat", source], { status: 1 })).stderr, /leave the column out with --columns/);
});

test("the advice on columns of one name can be followed", async () => {
  const source = save(flatFile([x, { ...x, values: [4, 5, 6] }]));
  const second = [{ x: 4 }, { x: 5 }, { x: 6 }];
  await assert.rejects(readRows(source), parquetError("INVALID_ARGUMENT", { message: /`columns: \[0\]`/ }));
  assert.deepEqual(await readRows(source, { columns: [1] }), second);
  for (const args of [
    ["cat", source],
    ["rewrite", source, "-"],
  ])
    assert.match((await bunquet(args, { status: 2 })).stderr, /--columns 0/);
  assert.deepEqual(jsonOf(await bunquet(["cat", source, "--columns", "1"])), second);
});
