// The other tests trust the writer in test/support, so pyarrow checks it here.
import assert from "node:assert/strict";
import { test } from "node:test";
import { sequence } from "../support/cells.js";
import { python } from "../support/python.js";
import { scratchFolder } from "../support/scratch.js";
import { CODECS, ENCODINGS, writeParquet } from "../support/writer/index.js";

const { save, saveFlat } = scratchFolder();

function withNulls(valueAt) {
  return sequence(700, (i) => (i % 11 === 3 ? null : valueAt(i < 400 ? (i * i) % 97 : 5)));
}

test("pyarrow reads every encoding, codec and page version", () => {
  const fields = [
    { type: "BOOLEAN", values: withNulls((n) => n % 2 === 0) },
    { type: "INT32", values: withNulls((n) => n - 40) },
    { type: "INT64", values: withNulls((n) => n * 2 ** 40).map((value) => (value === null ? null : BigInt(value))) },
    { type: "DOUBLE", values: withNulls((n) => n / 8) },
    { type: "BYTE_ARRAY", logical: "STRING", values: withNulls((n) => "é".repeat(n % 4) + n) },
  ];
  // pyarrow has no boolean dictionaries.
  // pyarrow does not read ALP.
  const encodingsOf = ({ type }) =>
    type === "BOOLEAN" ? ["PLAIN", "RLE"] : ENCODINGS[type].filter((name) => name !== "ALP");
  const columns = fields.flatMap((field) => encodingsOf(field).map((encoding) => ({ ...field, encoding })));
  const paths = Object.keys(CODECS).flatMap((codec) =>
    [1, 2].map((version) => saveFlat(columns, { codec, version, crc: true, pageRows: 300 })),
  );
  const expected = columns.map(({ values }) =>
    values.map((value) => (typeof value === "bigint" ? Number(value) : value)),
  );
  assert.deepEqual(python("read_with_pyarrow", paths), Array(paths.length).fill(expected));
});

test("pyarrow reads nested levels, with a row that spans pages", () => {
  const element = { name: "element", type: "INT32", repetition: "optional" };
  const schema = [
    {
      name: "items",
      repetition: "optional",
      logical: "LIST",
      children: [{ name: "list", repetition: "repeated", children: [element] }],
    },
  ];
  const pages = [
    { values: [1, 2], definitions: [3, 2, 0, 1, 3], repetitions: [0, 1, 0, 0, 0] },
    { values: [3], definitions: [3], repetitions: [1] },
  ];
  const path = save(writeParquet({ schema, rowGroups: [[{ pages, offsetIndex: "exact" }]] }));
  assert.deepEqual(python("read_with_pyarrow", [path]), [[[[1, null], null, [], [2, 3]]]]);
});
