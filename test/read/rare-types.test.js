// INTERVAL as an object, the FILE annotation, and logical types that we do not know.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { readColumns, readMetadata, readRows, writeBuffer } from "bunquet";
import { defineSchema, parseSchema, t } from "bunquet/schema";
import { sequence } from "../support/cells.js";
import { bunquet } from "../support/cli.js";
import { parquetError } from "../support/errors.js";
import { scratchFolder } from "../support/scratch.js";
import { flatFile, recordFile } from "../support/writer/index.js";

const { folder } = scratchFolder();
const OBJECTS = { interval: "object" };
const INTERVALS = [
  { months: 1, days: 2, milliseconds: 3 },
  null,
  { months: 2 ** 32 - 1, days: 2 ** 31, milliseconds: 0 },
];
const STORED = INTERVALS.map((each) => each && new Uint8Array(Uint32Array.from(Object.values(each)).buffer));
const intervalFile = (field) =>
  flatFile([{ name: "v", type: "FIXED_LEN_BYTE_ARRAY", length: 12, values: STORED, ...field }]).toBytes();
const rowsOf = (values) => values.map((v) => ({ v }));

test("an interval is an object of unsigned fields, in rows, tables and filters", async () => {
  for (const encoding of ["PLAIN", "RLE_DICTIONARY"]) {
    const bytes = intervalFile({ converted: "INTERVAL", encoding });
    assert.deepEqual(await readRows(bytes), rowsOf(STORED));
    assert.deepEqual(await readRows(bytes, { ...OBJECTS, binary: "string" }), rowsOf(INTERVALS));
    const table = await readColumns([bytes, bytes], { ...OBJECTS, dictionaries: true });
    assert.deepEqual(table.column("v").get(5), INTERVALS[2]);
    const filter = ["v", "where", ({ months }) => months > 1];
    assert.deepEqual(await readRows(bytes, { ...OBJECTS, filter }), rowsOf([INTERVALS[2]]));
  }
});

test("bytes that are not marked as intervals stay bytes, also beside a file of intervals", async () => {
  const [marked, plain] = [intervalFile({ converted: "INTERVAL" }), intervalFile({})];
  assert.deepEqual(await readRows([marked, plain], OBJECTS), rowsOf([...STORED, ...STORED]));
  const short = intervalFile({ converted: "INTERVAL", length: 1, values: ["a"] });
  assert.deepEqual(await readRows(short, OBJECTS), rowsOf([Uint8Array.of(97)]));
});

test("an INTERVAL column takes those objects, and no others", async () => {
  const schema = defineSchema({ v: t.interval().optional() });
  assert.deepEqual(await readRows(await writeBuffer(rowsOf(INTERVALS), { schema })), rowsOf(STORED));
  for (const change of [{ days: -1 }, { days: 2 ** 32 }, { days: 0.5 }, { days: undefined }, { years: 1 }]) {
    const writing = writeBuffer(rowsOf([{ ...INTERVALS[0], ...change }]), { schema });
    await assert.rejects(writing, parquetError("TYPE_MISMATCH", { column: "v", row: 0 }));
  }
});

const FILE_TEXT = `message schema {
  optional group f (FILE) {
    optional binary uri (STRING);
    optional int64 offset;
    optional int64 size;
    optional binary inline;
  }
}`;
const REFERENCE = { uri: "a.png", offset: 4n, size: 9n, inline: null };

function referenceFile(references) {
  const children = [
    { name: "uri", type: "BYTE_ARRAY", logical: "STRING" },
    { name: "offset", type: "INT64" },
    { name: "size", type: "INT64" },
    { name: "inline", type: "BYTE_ARRAY" },
  ].map((field) => ({ ...field, repetition: "optional" }));
  const rows = references.map((f) => ({ f }));
  return recordFile([{ name: "f", repetition: "optional", logical: "FILE", children }], rows).toBytes();
}

test("FILE is kept by schemas, `write` and `rewrite`, unless some of its fields are left out", async () => {
  const references = [REFERENCE, null, { ...REFERENCE, uri: null, inline: Uint8Array.of(1) }];
  const bytes = referenceFile(references);
  const path = join(folder, "rewritten.parquet");
  await bunquet(["rewrite", "-", path], { input: bytes });
  const copies = [
    await writeBuffer(await readColumns(bytes)),
    await writeBuffer(await readRows(bytes), { schema: parseSchema(FILE_TEXT) }),
  ];
  for (const source of [bytes, path, ...copies]) {
    assert.equal(String((await readMetadata(source)).schema), FILE_TEXT);
    assert.deepEqual((await readColumns(source)).column("f").toArray(), references);
  }
  for (const source of [bytes, [bytes, bytes]]) {
    const part = await readColumns(source, { columns: ["f.offset", "f.size"] });
    assert.equal(part.schema.fields[0].logicalType, null);
    assert.equal((await readMetadata(await writeBuffer(part))).schema.fields[0].logicalType, null);
  }
  const schema = parseSchema("message m { required binary f (FILE); }");
  await assert.rejects(writeBuffer([], { schema }), /does not suit/);
});

test("a FILE value that refers to its own file's bytes is not copied without them", async () => {
  const refusal = parquetError("UNSUPPORTED", { column: "f", message: /within its own file/ });
  for (const uri of [null, ""]) {
    const table = await readColumns(referenceFile([REFERENCE, { ...REFERENCE, uri }]));
    await assert.rejects(writeBuffer(table), refusal);
    await assert.rejects(writeBuffer(table.toRows(), { schema: table.schema }), refusal);
  }
});

test("a logical type that we do not know keeps only its own column's bounds from being used", async () => {
  const values = sequence(40, (i) => `${i}`.padStart(2, "0"));
  const unknown = { logical: { 99: { type: "Empty", value: {} } } };
  const columns = [{ name: "before" }, { name: "unknown", ...unknown }, { name: "after" }];
  const bytes = flatFile(
    columns.map((column) => ({ ...column, type: "BYTE_ARRAY", values, bounds: {} })),
    { groupRows: 10 },
  ).toBytes();
  for (const [name, read] of Object.entries({ before: 1, unknown: 4, after: 1 })) {
    const { numRows, stats } = await readColumns(bytes, { filter: [name, "=", Buffer.from("15")] });
    assert.deepEqual([numRows, stats.rowGroups.read], [1, read], name);
  }
});
