// The flags of `cat` and `head` that choose a value's form, and the geospatial part of `inspect`.
import assert from "node:assert/strict";
import { test } from "node:test";
import { bunquet, linesOf } from "../support/cli.js";
import { int96 } from "../support/column-types.js";
import { folderMaker } from "../support/datasets.js";
import { geometryFile, point, wkbOf } from "../support/geometries.js";
import { slowTest } from "../support/slow.js";
import { decimal, flatFile, recordFile, timestamp } from "../support/writer/index.js";

const makeFolder = folderMaker();
const cat = async (input, ...flags) => linesOf(await bunquet(["cat", "-", ...flags], { input }));
const DECODING = ["--variant", "value", "--geometry", "geojson", "--interval", "object"];

const long = (type, value) => Buffer.concat([Buffer.of(type << 2), Buffer.from(BigInt64Array.of(value).buffer)]);

function variantArray(items) {
  const ends = items.map((_, i) => Buffer.concat(items.slice(0, i + 1)).length);
  return Buffer.concat([Buffer.of(3, items.length, 0, ...ends), ...items]);
}

const VARIANT = variantArray([
  long(6, 2n ** 63n - 1n),
  long(18, -1n),
  Buffer.of(11 << 2, 1, 0, 0, 0),
  Buffer.of(8 << 2, 2, 150, 0, 0, 0),
  Buffer.of((2 << 2) | 1, 0x22, 0x2c),
]);

function decodableFile(rows) {
  const binary = (name) => ({ name, type: "BYTE_ARRAY", repetition: name === "metadata" ? "required" : "optional" });
  const shredded = { name: "typed_value", type: "INT64", logical: timestamp("MICROS", false), repetition: "optional" };
  const fields = [
    { name: "v", logical: "VARIANT", children: [binary("metadata"), binary("value"), shredded] },
    { name: "g", type: "BYTE_ARRAY", logical: "GEOMETRY", repetition: "repeated" },
    { name: "i", type: "FIXED_LEN_BYTE_ARRAY", length: 12, converted: "INTERVAL", repetition: "optional" },
  ];
  const record = ({ value = null, typed = null, g = [], i = null }) => ({
    v: { metadata: Buffer.of(1, 0, 0), value, typed_value: typed },
    g,
    i,
  });
  return recordFile(fields, rows.map(record)).toBytes();
}

const FIRST = { value: VARIANT, g: [wkbOf(point(1.5, -2))], i: Buffer.from(Uint32Array.of(1, 2, 3).buffer) };
const input = decodableFile([FIRST, { typed: 1n }, { value: Buffer.of(0) }]);
const [V, G, I] = [
  '[9223372036854775807,"1969-12-31T23:59:59.999999999Z","1970-01-02","1.50","\\","]',
  '[{"type":"Point","coordinates":[1.5,-2]}]',
  '{"months":1,"days":2,"milliseconds":3}',
];

test("JSON Lines has decoded values with every digit", async () => {
  assert.deepEqual(await cat(input, ...DECODING), [
    `{"v":${V},"g":${G},"i":${I}}`,
    '{"v":"1970-01-01T00:00:00.000001","g":[],"i":null}',
    '{"v":null,"g":[],"i":null}',
  ]);
});

slowTest("CSV has their JSON, and without the flags they stay bytes", async () => {
  const cell = (json) => `"${json.replaceAll('"', '""')}"`;
  assert.deepEqual(await cat(input, ...DECODING, "--format", "csv", "--binary", "string"), [
    "v,g,i",
    [V, G, I].map(cell).join(),
    '"""1970-01-01T00:00:00.000001""",[],',
    ",[],",
  ]);
  assert.deepEqual(JSON.parse((await cat(input))[0]), {
    v: { metadata: "AQAA", value: VARIANT.toString("base64"), typed_value: null },
    g: [FIRST.g[0].toString("base64")],
    i: FIRST.i.toString("base64"),
  });
});

slowTest("--int64, --decimal and --temporal apply to columns, and within a Variant", async () => {
  const flags = ["--int64", "string", "--decimal", "number", "--temporal", "raw"];
  assert.deepEqual(await cat(input, "-c", "v", ...DECODING, ...flags), [
    '{"v":["9223372036854775807","-1",1,1.50,"\\","]}',
    '{"v":"1"}',
    '{"v":null}',
  ]);
  const columns = flatFile([
    { name: "d", type: "INT64", logical: decimal(18, 2), values: [-123456789012345670n] },
    { name: "day", type: "INT32", logical: "DATE", values: [-3] },
    { name: "t", type: "INT64", logical: timestamp("NANOS"), values: [2n ** 62n + 1n] },
    { name: "old", type: "INT96", values: [int96(10n ** 20n + 1n)] },
  ]).toBytes();
  assert.deepEqual(await cat(columns, ...flags.slice(2)), [
    '{"d":-1234567890123456.70,"day":-3,"t":4611686018427387905,"old":100000000000000000001}',
  ]);
});

slowTest("a table decodes by default, and shows what it cannot decode as bytes", async () => {
  const damaged = decodableFile([FIRST, { value: Buffer.of(3), g: [Buffer.of(9)] }]);
  const text = (await cat(damaged, "--format", "table")).join("\n");
  for (const part of [/variant/, /list<geometry>/, /9223372036854775807/, /Point/, /months: 1/, /0x09/, /0x010000/])
    assert.match(text, part);
  assert.doesNotMatch((await cat(damaged, "--format", "table", "--geometry", "bytes")).join("\n"), /Point/);
  const { stderr } = await bunquet(["cat", "-", "--geometry", "geojson"], { input: damaged, status: 1 });
  assert.match(stderr, /not valid WKB/);
  assert.equal((await cat(damaged, ...DECODING, "--limit", "1")).length, 1);
});

slowTest("a table shows a damaged Variant also where its files are shredded differently", async () => {
  const parts = ["metadata", "value"].map((name) => ({ name, type: "BYTE_ARRAY" }));
  const v = { metadata: Buffer.of(1, 0, 0), value: long(6, 77n) };
  const root = makeFolder({
    "a.parquet": recordFile([{ name: "v", logical: "VARIANT", children: parts }], [{ v }]).toBytes(),
    "b.parquet": decodableFile([{ value: Buffer.of(3) }]),
  });
  const { stdout } = await bunquet(["cat", root, "-c", "v", "--format", "table", "--missing-columns", "null"]);
  assert.match(stdout, /│ (77|\{.*0x184d00).*\n.*value: 0x03/);
});

slowTest("inspect shows a column's bounding box and types", async () => {
  const statistics = [
    { bbox: { xmin: 1, xmax: 2, ymin: 3, ymax: 4 }, geospatial_types: [1] },
    { bbox: { xmin: -5.5, xmax: 0, ymin: 3, ymax: 9, zmin: 6, zmax: 7 }, geospatial_types: [1, 1002] },
  ];
  const editMetadata = (metadata) => Object.assign(metadata, { geospatial_statistics: statistics.shift() });
  const file = geometryFile([FIRST.g[0], FIRST.g[0]], { groupRows: 1, editMetadata });
  const { stdout } = await bunquet(["inspect", "-", "--chunks"], { input: file });
  assert.match(stdout, /^g +-5.5 to 2 +3 to 9 +6 to 7 +- +Point, LineString Z$/m);
  assert.match(stdout, /^chunk 0 of g +1 to 2 +3 to 4 +- +- +Point$/m);
});

slowTest("every command that decodes pages can ignore their checksums", async () => {
  const wrong = flatFile([
    { name: "x", type: "INT32", values: [7], editHeader: (header) => (header.crc = 1) },
  ]).toBytes();
  for (const command of ["cat -", "head -", "count - -f x=7", "rewrite - -", "convert - -o -"]) {
    await bunquet(command.split(" "), { input: wrong, status: 1 });
    await bunquet([...command.split(" "), "--no-verify-checksums"], { input: wrong });
  }
});
