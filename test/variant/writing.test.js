import assert from "node:assert/strict";
import { test } from "node:test";
import { runInNewContext } from "node:vm";
import { createWriter, readRowsSync, writeBufferSync } from "bunquet";
import { defineSchema, t } from "bunquet/schema";
import { freshPath } from "../support/destinations.js";
import { parquetError } from "../support/errors.js";
import { forSeeds } from "../support/random.js";
import { scratchFolder } from "../support/scratch.js";
import { arrayOf, metadataOf, objectOf, randomValue, shreddedAs, UNSHREDDED } from "../support/variants.js";
import { withWarnings } from "../support/warnings.js";

const { folder } = scratchFolder();

const fileOf = (values, schema = UNSHREDDED) => writeBufferSync({ v: values }, { schema });
const valuesIn = (file, variant = "value") => readRowsSync(file, { variant }).map(({ v }) => v);
const nested = (depth) => Array.from({ length: depth }).reduce((inner) => [inner], 1);

test("random values are read back as they were written", async () => {
  await forSeeds(4, (random) => {
    const values = Array.from({ length: 300 }, () => randomValue(random));
    assert.deepEqual(valuesIn(fileOf(values)), values);
  });
});

test("and so are those at the edges of each width", () => {
  const values = [
    ...[127, 128, -128, -129, 32767, 32768, -32769, 2 ** 31 - 1, -(2 ** 31), -(2 ** 31) - 1],
    ...[2n ** 63n - 1n, -(2n ** 63n), new Date(8.64e15), new Date(-8.64e15)],
    ...[255, 256].map((length) => Array(length).fill(null)),
    ...[256, 257].map((length) => Object.fromEntries(Array.from({ length }, (_, i) => [`é${i}`, i]))),
    ["x".repeat(1 << 16), "short"],
  ];
  assert.deepEqual(valuesIn(fileOf(values)), values);
  assert.equal(JSON.stringify(valuesIn(fileOf([nested(1000)]))[0]), JSON.stringify(nested(1000)));
});

test("an object's fields are in the order of their keys' bytes", () => {
  const [{ metadata, value }] = valuesIn(fileOf([{ "😀": true, "\uffff": false, a: null }]), "raw");
  assert.deepEqual(metadata, metadataOf("a", "\uffff", "😀"));
  assert.deepEqual(value, Uint8Array.of(2, 3, 0, 1, 2, 0, 1, 2, 3, 0, 8, 4));
});

test("undefined is left out of an object, and instances and other realms' objects give their fields", () => {
  class Point {
    x = 1;
  }
  const given = [
    { a: undefined, b: [undefined] },
    new Point(),
    runInNewContext("({ a: {}, b: [new Date(5)] })"),
    Buffer.of(1),
  ];
  assert.deepEqual(valuesIn(fileOf(given)), [{ b: [null] }, { x: 1 }, { a: {}, b: [new Date(5)] }, Uint8Array.of(1)]);
});

test("null is the Variant null where the field is required", () => {
  const required = defineSchema({ v: t.variant() });
  assert.deepEqual(valuesIn(fileOf([null], required), "raw"), [{ metadata: metadataOf(), value: Uint8Array.of(0) }]);
  assert.deepEqual(valuesIn(fileOf([null]), "raw"), [null]);
  assert.throws(() => fileOf([1, undefined], required), parquetError("NULL_VALUE", { column: "v", row: 1 }));
});

test("only bytes under just the group's names are its stored fields", () => {
  const [metadata, value] = [metadataOf(), Uint8Array.of(12, 42)];
  const objects = [
    { metadata: "m", value: 1 },
    { metadata, value: 1 },
    { metadata, value, more: 1 },
    { metadata },
    [{ metadata, value }],
  ];
  assert.deepEqual(valuesIn(fileOf([{ metadata, value }, ...objects])), [42, ...objects]);
  assert.throws(
    () => fileOf([{ metadata, value: null, typed_value: 1 }]),
    parquetError("SCHEMA_MISMATCH", { column: "v.typed_value" }),
  );
});

test("stored fields that were read as text are refused, and not taken for an object", () => {
  const rows = readRowsSync(fileOf([42]), { binary: "string" });
  assert.throws(
    () => writeBufferSync(rows, { schema: UNSHREDDED }),
    parquetError("TYPE_MISMATCH", { column: "v.metadata" }),
  );
});

test("bytes under the group's names that are no Variant give a warning", async () => {
  const schema = defineSchema({ message: t.variant() });
  const codesFor = async (message) =>
    (await withWarnings(() => writeBufferSync([{ message }], { schema }))).warnings.map(({ code }) => code);
  assert.deepEqual(await codesFor({ metadata: metadataOf(), value: Uint8Array.of(12, 42) }), []);
  assert.deepEqual(await codesFor({ metadata: Buffer.from("header"), value: Buffer.from("body") }), [
    "BUNQUET_INVALID_VARIANT",
  ]);
});

test("a value with no Variant form is an error that names its place", () => {
  const cyclic = { a: [] };
  cyclic.a.push(cyclic, cyclic);
  class Hidden {
    #x = 1;
    get x() {
      return this.#x;
    }
  }
  const unfit = [
    () => 1,
    Symbol("s"),
    new Map(),
    new Set(),
    /x/,
    new Float32Array(1),
    new Hidden(),
    new Date(Number.NaN),
    2n ** 63n,
    "\ud800",
    { "\ud800": 1 },
  ];
  const refuses = (value, code, message) =>
    assert.throws(() => fileOf([1, value]), parquetError(code, { message, column: "v", row: 1 }));
  for (const value of unfit) refuses({ a: [0, value] }, "TYPE_MISMATCH", / at \["a"\]\[1\] does not fit/);
  refuses(cyclic, "TYPE_MISMATCH", /holds itself/);
  refuses(nested(1001), "LIMIT_EXCEEDED", /1000 levels/);
  refuses(Array(2 ** 32 - 1), "LIMIT_EXCEEDED", /too many/);
});

test("a refused row leaves no trace in the next", async () => {
  const path = freshPath(folder);
  const writer = createWriter(path, { schema: UNSHREDDED });
  await assert.rejects(async () => writer.add({ v: { a: [1, Symbol("s")] } }), parquetError("TYPE_MISMATCH"));
  await writer.add({ v: { b: 2 } });
  await writer.close();
  assert.deepEqual(valuesIn(path), [{ b: 2 }]);
});

test("values are shredded as the schema says", () => {
  const schema = shreddedAs(
    objectOf({ a: "optional int32 typed_value;", b: arrayOf("optional binary typed_value (STRING);") }),
  );
  const [object, text] = valuesIn(fileOf([{ b: ["x", null], c: true }, "x"], schema), "raw");
  const elements = [
    { value: null, typed_value: "x" },
    { value: Uint8Array.of(0), typed_value: null },
  ];
  assert.deepEqual(object, {
    metadata: metadataOf("b", "c"),
    value: Uint8Array.of(2, 1, 1, 0, 1, 4),
    typed_value: { a: { value: null, typed_value: null }, b: { value: null, typed_value: elements } },
  });
  assert.deepEqual(text, { metadata: metadataOf(), value: Uint8Array.of(5, 120), typed_value: null });
});
