// Reads the Variants that DuckDB and Spark write, and has them read ours. Spark needs Java 17.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { readColumns, readMetadata, readRows, write, writeSync } from "bunquet";
import { providePython } from "../../scripts/python.js";
import { root } from "../../scripts/shell.js";
import { Random } from "../support/random.js";
import { once, scratchFolder } from "../support/scratch.js";
import { arrayOf, objectOf, randomValue, shreddedAs, UNSHREDDED } from "../support/variants.js";

const { folder } = scratchFolder();
const TIME_LIMIT = { timeout: 300_000 };

const random = new Random(1);
const many = (make) => Array.from({ length: 60 }, (_, i) => make(i));
/** Each is written to a file of its own, and has values that make the writers shred it in another way. */
const PARTS = [
  many(() => randomValue(random, true)),
  many((i) => ({ a: i, b: ["x", `y${i}`], ...(i % 9 === 0 && { [`k${i}`]: randomValue(random, true) }) })),
  many((i) => (i % 7 === 0 ? randomValue(random, true) : { a: `text ${i}`, c: { a: i + 0.5, b: null } })),
  many((i) => [i, i % 5 === 0 ? "odd" : -i]),
];
const WIDE = [Object.fromEntries(Array.from({ length: 300 }, (_, i) => [`k${i}`, "z".repeat(i)])), Array(300).fill(1)];
const WRITTEN = [...PARTS.flat(), ...WIDE];

/** SQL that both take, or that of DuckDB and that of Spark; and the value. */
const PRIMITIVES = [
  ["true", true],
  ["CAST(-5 AS TINYINT)", -5],
  ["CAST(300 AS SMALLINT)", 300],
  ["CAST(70000 AS INTEGER)", 70000],
  ["CAST(9007199254740993 AS BIGINT)", 9007199254740993n],
  ["CAST(1.5 AS FLOAT)", 1.5],
  ["CAST(0.1 AS DOUBLE)", 0.1],
  ["CAST(-1.25 AS DECIMAL(9,2))", "-1.25"],
  ["CAST(123456789012.125 AS DECIMAL(18,3))", "123456789012.125"],
  ["CAST('-123456789012345678901234.5' AS DECIMAL(38,1))", "-123456789012345678901234.5"],
  ["DATE '1957-11-07'", new Date("1957-11-07")],
  ["TIMESTAMP '2024-11-07 12:33:54.123456'", new Date("2024-11-07T12:33:54.123Z")],
  ["'naïve'", "naïve"],
  [{ duckdb: "'ab'::BLOB", spark: "X'6162'" }, Uint8Array.of(97, 98)],
  [{ duckdb: "TIMESTAMPTZ '1969-12-31 23:59:59.5'", spark: "TIMESTAMP_NTZ '1969-12-31 23:59:59.5'" }, new Date(-500)],
  [{ duckdb: "TIMESTAMP_NS '1970-01-01 00:00:01.002003004'" }, new Date(1002)],
  [{ duckdb: "TIME '00:00:01.000002'" }, 1000002n],
  [{ duckdb: "UUID 'f24f9b64-81fa-49d1-b74e-8c09a6e31c56'" }, "f24f9b64-81fa-49d1-b74e-8c09a6e31c56"],
];

function primitivesOf(peer) {
  return PRIMITIVES.map(([sql, value]) => [typeof sql === "string" ? sql : sql[peer], value]).filter(([sql]) => sql);
}

/** A value; and its type and text in DuckDB and in Spark. */
const TYPES = [
  [-5, ["INT8", "-5"], ["BIGINT", "-5"]],
  [70000, ["INT32", "70000"], ["BIGINT", "70000"]],
  [-(2n ** 63n), ["INT64", "-9223372036854775808"], ["BIGINT", "-9223372036854775808"]],
  [-0, ["DOUBLE", "-0.0"], ["DOUBLE", "-0.0"]],
  [Number.NaN, ["DOUBLE", "nan"], ["DOUBLE", "NaN"]],
  [new Date(-500), ["TIMESTAMP_MICROS_TZ", "1969-12-31 23:59:59.5+00"], ["TIMESTAMP", "1969-12-31 23:59:59.5"]],
  [Uint8Array.of(97, 98), ["BLOB", "ab"], ["BINARY", "ab"]],
];

const rowsOf = (values) => values.map((v) => ({ v }));
const valuesIn = async (source, options) =>
  (await readRows(source, { variant: "value", ...options })).map(({ v }) => v);

const SHREDDINGS = {
  object: objectOf({ a: "optional int32 typed_value;", b: arrayOf("optional binary typed_value (STRING);") }),
  array: arrayOf(objectOf({ c: "optional double typed_value;" })),
  text: "optional binary typed_value (STRING);",
};

const ran = once(async () => {
  const schemas = Object.entries(SHREDDINGS).map(([name, text]) => [name, shreddedAs(text)]);
  for (const [name, schema] of [["plain", UNSHREDDED], ...schemas])
    writeSync(`${folder}/${name}.parquet`, rowsOf(WRITTEN), { schema });
  const shredded = Object.keys(SHREDDINGS).map((name) => `${folder}/${name}.parquet`);
  await write(`${folder}/unshredded.parquet`, await readColumns(shredded, { variant: "value" }));
  writeSync(`${folder}/types.parquet`, rowsOf(TYPES.map(([value]) => value)), { schema: UNSHREDDED });
  const primitives = Object.fromEntries(
    ["duckdb", "spark"].map((peer) => [peer, primitivesOf(peer).map(([sql]) => sql)]),
  );
  const written = ["plain", "unshredded", ...Object.keys(SHREDDINGS)];
  writeFileSync(`${folder}/request.json`, JSON.stringify({ parts: PARTS, primitives, written }));
  const command = ["-B", `${root}/test/interop/variant.py`, folder];
  execFileSync(providePython(), command, { stdio: "pipe", cwd: folder, ...TIME_LIMIT });
  return JSON.parse(readFileSync(`${folder}/result.json`, "utf8"));
});

const AS_JSON = { variant: "value", int64: "number", decimal: "number" };

for (const [peer, column] of [
  ["duckdb", 1],
  ["spark", 2],
]) {
  test(`${peer} reads the values that we write, shredded or not`, TIME_LIMIT, async () => {
    const { types, unshredded, ...files } = (await ran())[peer];
    for (const [name, values] of Object.entries(files)) assert.deepEqual(values, WRITTEN, name);
    assert.deepEqual(unshredded, [...WRITTEN, ...WRITTEN, ...WRITTEN]);
    assert.deepEqual(
      types,
      TYPES.map((type) => type[column]),
    );
  });

  test(`files that ${peer} shreds differently read as one dataset`, TIME_LIMIT, async () => {
    await ran();
    const source = `${folder}/${peer}`;
    await assert.rejects(readRows(source), ({ code }) => /^(SCHEMA_MISMATCH|COLUMN_NOT_FOUND)$/.test(code));
    assert.deepEqual(await valuesIn(source, AS_JSON), PARTS.flat());
    assert.deepEqual((await readColumns(source, AS_JSON)).column("v").toArray(), PARTS.flat());
  });
}

test("every primitive type that DuckDB writes", TIME_LIMIT, async () => {
  await ran();
  const path = `${folder}/duckdb-types.parquet`;
  const [{ mixed, ...columns }] = await readRows(path, { variant: "value" });
  const expected = primitivesOf("duckdb").map(([, value]) => value);
  assert.deepEqual(Object.values(columns), expected);
  assert.deepEqual(mixed, expected);
  assert.match(String((await readMetadata(path)).schema), /typed_value \(UUID\)/);
});

test("every primitive type that Spark writes", TIME_LIMIT, async () => {
  await ran();
  // Spark shreds integers as int64, and so does not keep their width.
  const expected = primitivesOf("spark").map(([, value]) => value);
  const [plain] = await readRows(`${folder}/spark-types`, { variant: "value" });
  assert.deepEqual(Object.values(plain), expected);
  const [shredded] = await readRows(`${folder}/spark-shredded-types`, { variant: "value" });
  assert.deepEqual(
    Object.values(shredded),
    expected.map((value) => (Number.isInteger(value) ? BigInt(value) : value)),
  );
});

test("a schema marks the Variants that Spark 4.0 writes without their annotation", TIME_LIMIT, async () => {
  await ran();
  assert.deepEqual(await valuesIn(`${folder}/spark-unannotated`, { schema: UNSHREDDED }), [{ a: [1, "x"] }]);
});
