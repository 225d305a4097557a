// The bytes here follow VariantEncoding.md and VariantShredding.md by hand, so they do not depend on our encoder.
import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";
import { ParquetError, readColumnsSync, readRowsSync, writeBufferSync } from "bunquet";
import { parquetError } from "../support/errors.js";
import { forSeeds } from "../support/random.js";
import { arrayOf, metadataOf, objectOf, randomValue, shreddedAs, UNSHREDDED } from "../support/variants.js";

const fileOf = (groups, schema = UNSHREDDED) =>
  writeBufferSync(
    groups.map((v) => ({ v })),
    { schema },
  );
const stored = (value, metadata = metadataOf()) => ({ metadata, value: value && Uint8Array.from(value) });
const valuesIn = (file, options) => readRowsSync(file, { variant: "value", ...options }).map(({ v }) => v);
const little = (value, width) =>
  Array.from({ length: width }, (_, i) => Number((BigInt(value) >> BigInt(8 * i)) & 255n));

const UUID = "00010203-0405-0607-0809-0a0b0c0d0e0f";
const OTHER_FORMS = { int64: "string", decimal: "number", temporal: "raw", binary: "string" };

/** The type's id, its bytes, its value, its value in the other forms; and its shredded type and stored value. */
const PRIMITIVES = [
  [0, [], null, null],
  [1, [], true, true, "boolean typed_value", true],
  [2, [], false, false, "boolean typed_value", false],
  [3, [0x80], -128, -128, "int32 typed_value (INT(8,true))", -128],
  [4, little(-300, 2), -300, -300, "int32 typed_value (INT(16,true))", -300],
  [5, little(-70000, 4), -70000, -70000, "int32 typed_value", -70000],
  [6, little(-5, 8), -5n, "-5", "int64 typed_value", -5n],
  [7, [0, 0, 0, 0, 0, 0, 0xf8, 0x3f], 1.5, 1.5, "double typed_value", 1.5],
  [8, [2, ...little(-5, 4)], "-0.05", -0.05, "int32 typed_value (DECIMAL(9,2))", "-0.05"],
  [9, [0, ...little(10 ** 12, 8)], "1000000000000", 1e12, "int64 typed_value (DECIMAL(18,0))", "1000000000000"],
  [
    10,
    [1, ...little(-(10n ** 25n), 16)],
    `-${10n ** 24n}.0`,
    -1e24,
    "binary typed_value (DECIMAL(38,1))",
    `-${10n ** 24n}`,
  ],
  [11, little(-1, 4), new Date("1969-12-31"), -1, "int32 typed_value (DATE)", -1],
  [12, little(-1, 8), new Date(-1), "-1", "int64 typed_value (TIMESTAMP(MICROS,true))", -1n],
  [13, little(2500, 8), new Date(2), "2500", "int64 typed_value (TIMESTAMP(MICROS,false))", 2500n],
  [14, [0, 0, 0xc0, 0x3f], 1.5, 1.5, "float typed_value", 1.5],
  [15, [2, 0, 0, 0, 104, 105], Uint8Array.of(104, 105), "hi", "binary typed_value", Uint8Array.of(104, 105)],
  [
    16,
    [64, 0, 0, 0, ...Buffer.from("é".repeat(32))],
    "é".repeat(32),
    "é".repeat(32),
    "binary typed_value (STRING)",
    "é".repeat(32),
  ],
  [17, little(1e6, 8), 1000000n, "1000000", "int64 typed_value (TIME(MICROS,false))", 1000000n],
  [18, little(3e6, 8), new Date(3), "3000000", "int64 typed_value (TIMESTAMP(NANOS,true))", 3000000n],
  [19, little(-1, 8), new Date(-1), "-1", "int64 typed_value (TIMESTAMP(NANOS,false))", -1n],
  [20, [...Array(16).keys()], UUID, UUID, "fixed_len_byte_array(16) typed_value (UUID)", UUID],
];

test("every primitive type, with the value options", () => {
  const file = fileOf(PRIMITIVES.map(([id, bytes]) => stored([id << 2, ...bytes])));
  assert.deepEqual(
    valuesIn(file),
    PRIMITIVES.map((each) => each[2]),
  );
  assert.deepEqual(
    valuesIn(file, OTHER_FORMS),
    PRIMITIVES.map((each) => each[3]),
  );
});

test("a shredded primitive gives the same value, and keeps its exact type when it is unshredded", () => {
  const shreddable = PRIMITIVES.slice(1);
  const keys = shreddable.map(([id]) => `k${id}`);
  const byKey = (pick) => Object.fromEntries(shreddable.map((each, i) => [keys[i], pick(each)]));
  const schema = shreddedAs(objectOf(byKey((each) => `optional ${each[4]};`)));
  // The metadata lacks the keys, which a lenient reader does not need.
  const file = fileOf([{ metadata: metadataOf(), typed_value: byKey((each) => ({ typed_value: each[5] })) }], schema);
  for (const options of [{}, { schema: UNSHREDDED }]) {
    assert.deepEqual(valuesIn(file, options), [byKey((each) => each[2])]);
    assert.deepEqual(valuesIn(file, { ...options, ...OTHER_FORMS }), [byKey((each) => each[3])]);
  }
  const value = Buffer.from(readRowsSync(file, { schema: UNSHREDDED })[0].v.value);
  for (const [id, bytes] of shreddable) assert.ok(value.includes(Uint8Array.of(id << 2, ...bytes)), `type ${id}`);
});

test("wide counts, ids and offsets, and fields whose values are in another order", () => {
  const metadata = Uint8Array.of(0xa1, ...[2, 0, 1, 2].flatMap((each) => little(each, 3)), 98, 97);
  const array = [0x1f, ...[1, 0, 2].flatMap((each) => little(each, 4)), 0x05, 120];
  const offsets = [2, 0, 2 + array.length].flatMap((each) => little(each, 3));
  const object = [0x5a, ...little(2, 4), 1, 0, 0, 0, ...offsets, 12, 7, ...array];
  assert.deepEqual(valuesIn(fileOf([stored(object, metadata)])), [{ a: ["x"], b: 7 }]);
});

test("a key named __proto__ is data, shredded or not", () => {
  const metadata = metadataOf("__proto__", "a");
  const expected = JSON.parse('{ "__proto__": { "a": true } }');
  const inner = [2, 1, 1, 0, 1, 4];
  const whole = stored([2, 1, 0, 0, 6, ...inner], metadata);
  const field = { metadata, typed_value: { ["__proto__"]: { value: Uint8Array.from(inner) } } };
  assert.deepEqual(valuesIn(fileOf([whole])), [expected]);
  assert.deepEqual(valuesIn(fileOf([field], shreddedAs(objectOf({ ["__proto__"]: "" })))), [expected]);
  assert.deepEqual(valuesIn(fileOf([{ ...whole, typed_value: { a: {} } }], shreddedAs(objectOf({ a: "" })))), [
    expected,
  ]);
});

/** `count` arrays around null, each with so many elements that are all the same bytes. */
function nestedArrays(count, elements) {
  const headerSize = 2 + 4 * (elements + 1);
  const header = (level) => [0x0f, elements, ...Array(4 * elements).fill(0), ...little(1 + headerSize * level, 4)];
  return [...Array.from({ length: count }, (_, i) => header(count - 1 - i)).flat(), 0];
}

const REFUSED = [
  ["CORRUPT", /beyond its bytes/, stored([])],
  ["CORRUPT", /beyond its bytes/, stored([6 << 2, 1, 2])],
  ["CORRUPT", /beyond its bytes/, stored([16 << 2, 255, 255, 255, 255])],
  ["CORRUPT", /beyond its bytes/, stored([0x13, 255, 255, 255, 255, 0])],
  ["CORRUPT", /beyond its bytes/, stored([3, 1, 1, 1, 0, 0])],
  ["CORRUPT", /overlap/, stored(nestedArrays(60, 2))],
  ["CORRUPT", /not UTF-8/, stored([5, 0xff])],
  ["CORRUPT", /not UTF-8/, stored([16 << 2, 3, 0, 0, 0, 0xed, 0xa0, 0x80])],
  ["CORRUPT", /key is not UTF-8/, stored([0], Uint8Array.of(1, 2, 0, 1, 2, 0xc3, 0xa9))],
  ["CORRUPT", /metadata is empty/, stored([0], Uint8Array.of())],
  ["CORRUPT", /metadata is cut short/, stored([0], Uint8Array.of(0xc1, 255, 255, 255, 255))],
  ["CORRUPT", /outside its metadata/, stored([0], Uint8Array.of(1, 1, 0, 9, 97))],
  ["CORRUPT", /metadata lacks/, stored([2, 1, 0, 0, 1, 0])],
  ["CORRUPT", /"a" twice/, stored([2, 2, 0, 1, 0, 1, 2, 0, 0], metadataOf("a", "a"))],
  ["CORRUPT", /scale 39/, stored([8 << 2, 39, 0, 0, 0, 0])],
  ["UNSUPPORTED", /version 2/, stored([0], Uint8Array.of(2, 0, 0))],
  ["UNSUPPORTED", /type 21/, stored([21 << 2])],
  ["LIMIT_EXCEEDED", /1000 levels/, stored(nestedArrays(1001, 1))],
  ["TYPE_MISMATCH", /range of a Date/, stored([11 << 2, ...little(2 ** 31 - 1, 4)])],
  ["TYPE_MISMATCH", /beyond 2\^53/, stored([6 << 2, ...little(2n ** 53n + 1n, 8)]), { int64: "number" }],
  ["TYPE_MISMATCH", /leave out `binary/, stored([15 << 2, 1, 0, 0, 0, 0xff]), { binary: "string" }],
];

test("bytes that give no value are an error that names the row, and still print", () => {
  const file = fileOf([stored([12, 1]), ...REFUSED.map(([, , group]) => group)]);
  for (const [i, [code, message, , options]] of REFUSED.entries()) {
    const column = readColumnsSync(file, { variant: "value", ...options }).column("v");
    assert.throws(() => column.get(i + 1), parquetError(code, { message, column: "v", row: i + 1 }));
    assert.equal(column.get(0), 1);
  }
  assert.match(inspect(readColumnsSync(file, { variant: "value", limit: 2 })), /metadata: 0x010000/);
});

test("shredded parts that contradict each other are errors", () => {
  const metadata = metadataOf("a");
  const number = "optional int32 typed_value;";
  for (const [typed, group, message] of [
    [number, { ...stored([0]), typed_value: 1 }, /both/],
    [arrayOf(number), { ...stored([3, 0, 0]), typed_value: [] }, /both/],
    [arrayOf(number), { metadata, typed_value: [{ value: Uint8Array.of(0), typed_value: 1 }] }, /both/],
    [objectOf({ a: number }), { ...stored([0]), typed_value: { a: {} } }, /no object/],
    [objectOf({ a: number }), { ...stored([2, 1, 0, 0, 1, 0], metadata), typed_value: { a: {} } }, /twice/],
  ]) {
    const file = fileOf([null, group], shreddedAs(typed));
    for (const options of [{}, { schema: UNSHREDDED }])
      assert.throws(() => valuesIn(file, options), parquetError("CORRUPT", { message, row: 1, column: /^v/ }));
  }
  const unsigned = fileOf([stored([0])], shreddedAs("optional int32 typed_value (INT(32,false));"));
  assert.throws(() => valuesIn(unsigned), parquetError("UNSUPPORTED", { column: "v.typed_value" }));
});

test("a missing value is left out of an object, and is null elsewhere", () => {
  const metadata = metadataOf("a");
  const groups = [{ metadata }, { metadata, typed_value: [{}, { typed_value: { a: {} } }] }];
  const file = fileOf(groups, shreddedAs(arrayOf(objectOf({ a: "" }))));
  for (const options of [{}, { schema: UNSHREDDED }]) assert.deepEqual(valuesIn(file, options), [null, [null, {}]]);
});

function mutated(random, bytes) {
  const result = [...bytes];
  for (let count = random.below(3); count > 0; count--) {
    const added = Array.from({ length: random.pick([0, 1, 1, 1, 2]) }, () => random.below(random.pick([4, 256])));
    result.splice(random.below(result.length), random.pick([0, 1, 1, 1]), ...added);
  }
  return Uint8Array.from(result);
}

function countOf(value) {
  const isNested = Array.isArray(value) || (value !== null && Object.getPrototypeOf(value) === Object.prototype);
  return isNested ? Object.values(value).reduce((sum, item) => sum + countOf(item), 1) : 1;
}

function outcomeOf(read) {
  try {
    return { value: read() };
  } catch (error) {
    if (!(error instanceof ParquetError) || error.row === undefined) throw error;
    return undefined;
  }
}

test("damaged bytes give an error, or no more values than there are bytes", async () => {
  const partly = shreddedAs(objectOf({ z: "" }));
  const outcomes = new Set();
  await forSeeds(8, (random) => {
    const sound = readRowsSync(fileOf(Array.from({ length: 200 }, () => ({ a: randomValue(random), b: 1 }))));
    const groups = sound.map(({ v }) => ({
      metadata: random.chance(0.2) ? mutated(random, v.metadata) : v.metadata,
      value: mutated(random, v.value),
    }));
    const column = readColumnsSync(fileOf(groups), { variant: "value" }).column("v");
    const shredded = fileOf(
      groups.map((group) => ({ ...group, typed_value: { z: {} } })),
      partly,
    );
    for (const [row, { value }] of groups.entries()) {
      const outcome = outcomeOf(() => column.get(row));
      outcomes.add(Boolean(outcome));
      if (outcome) assert.ok(countOf(outcome.value) <= value.length);
      if (row % 25 !== 0) continue;
      // Unshredding parses the bytes in its own way.
      const moved = outcomeOf(() => valuesIn(shredded, { schema: UNSHREDDED, dictionaries: true, take: [row] })[0]);
      if (moved) assert.deepEqual(moved, outcome);
    }
  });
  assert.equal(outcomes.size, 2);
});
