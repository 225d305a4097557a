// Every kind of column that reads as numbers.
import { float16FromBits, Scaled } from "./numbers.js";
import { decimal, integer, time, timestamp } from "./writer/index.js";

/**
 * @typedef {object} ColumnType
 * @property {object} field for the writer
 * @property {string} dtype the one that `readMatrix` chooses
 * @property {unknown[]} edges stored values at and around the limits of every dtype
 * @property {(random: import("./random.js").Random) => unknown} pick any stored value
 * @property {(stored: any) => number | bigint | Scaled} meaning
 */

const POWERS = [0, 1, 3, 7, 8, 11, 12, 15, 16, 23, 24, 25, 31, 32, 52, 53, 54, 62, 63, 64, 100];
const AROUND_POWERS = POWERS.flatMap((power) => [-1n, 0n, 1n].map((step) => 2n ** BigInt(power) + step));
// The last two lie just beyond a tie of float32, which rounding to float64 first would land on.
const MAGNITUDES = [...AROUND_POWERS, 65504n, 65519n, 65520n, 2n ** 60n + 2n ** 36n + 1n, 2n ** 63n + 2n ** 39n + 1n];
const INTEGER_EDGES = MAGNITUDES.flatMap((magnitude) => [magnitude, -magnitude]);

const FLOAT_EDGES = [
  ...INTEGER_EDGES.map(Number),
  ...[-0, 0.5, -0.5, 0.1, -1.5, 255.5, 1e-7, 1e38, 3.5e38, 1e300, 5e-324, Number.NaN, Infinity, -Infinity],
  ...[2 ** -14, 2 ** -24, 2 ** -25, 2 ** -149, 2 ** -150, 1 + 2 ** -11, 1 + 3 * 2 ** -11, 1 + 2 ** -24],
  // Rounding these to float32 first would make a tie, and so the wrong float16.
  ...[1 + 2 ** -11 + 2 ** -40, 65520 - 2 ** -20, 2 ** -25 + 2 ** -60],
];

function integers(field, dtype) {
  const bits = Number(dtype.match(/\d+/)[0]);
  const wrap = (value) => (dtype.startsWith("u") ? BigInt.asUintN : BigInt.asIntN)(bits, value);
  const store = field.type === "INT64" ? BigInt : Number;
  return {
    field,
    dtype,
    edges: INTEGER_EDGES.filter((value) => wrap(value) === value).map(store),
    pick: (random) => store(wrap(random.signedBits(random.between(1, bits)))),
    meaning: (stored) => stored,
  };
}

function floats(type, dtype, round) {
  return {
    field: { type },
    dtype,
    edges: FLOAT_EDGES.map(round),
    pick: (random) => round(random.chance(0.05) ? random.pick(FLOAT_EDGES) : (random.fraction() - 0.5) * 1000),
    meaning: (stored) => stored,
  };
}

function decimals(field, precision, scale) {
  const store = field.type === "INT32" ? Number : BigInt;
  const [one, limit] = [10n ** BigInt(scale), 10n ** BigInt(precision)];
  const fractions = [(11n * one) / 10n, one / 2n, one / 4n, -one / 10n, 1n, -1n, 123456789n, limit - 1n, 1n - limit];
  const edges = [...INTEGER_EDGES.map((value) => value * one), ...fractions];
  return {
    field: { logical: decimal(precision, scale), ...field },
    dtype: "float64",
    edges: edges.filter((value) => -limit < value && value < limit).map(store),
    pick: (random) => store(random.signedBits(random.between(1, 3 * precision))),
    meaning: (stored) => new Scaled(stored, scale),
  };
}

const NANOS_PER_DAY = 86_400_000_000_000n;
export const JULIAN_DAY_OF_1970 = 2_440_588n;

export function int96(nanosSince1970) {
  const nanos = ((nanosSince1970 % NANOS_PER_DAY) + NANOS_PER_DAY) % NANOS_PER_DAY;
  return { day: (nanosSince1970 - nanos) / NANOS_PER_DAY + JULIAN_DAY_OF_1970, nanos };
}

const FIXED = "FIXED_LEN_BYTE_ARRAY";

/** @type {Record<string, ColumnType>} */
export const COLUMN_TYPES = {
  boolean: {
    field: { type: "BOOLEAN" },
    dtype: "uint8",
    edges: [true, false, false, true, true],
    pick: (random) => random.chance(0.5),
    meaning: Number,
  },
  int8: integers({ type: "INT32", logical: integer(8, true) }, "int8"),
  int16: integers({ type: "INT32", logical: integer(16, true) }, "int16"),
  int32: integers({ type: "INT32" }, "int32"),
  int64: integers({ type: "INT64" }, "int64"),
  uint8: integers({ type: "INT32", logical: integer(8, false) }, "uint8"),
  uint16: integers({ type: "INT32", logical: integer(16, false) }, "uint16"),
  uint32: integers({ type: "INT32", logical: integer(32, false) }, "uint32"),
  uint64: integers({ type: "INT64", logical: integer(64, false) }, "uint64"),
  date: integers({ type: "INT32", logical: "DATE" }, "int32"),
  timeMillis: integers({ type: "INT32", logical: time("MILLIS") }, "int32"),
  timestampNanos: integers({ type: "INT64", logical: timestamp("NANOS") }, "int64"),
  int96: {
    field: { type: "INT96" },
    dtype: "int64",
    edges: INTEGER_EDGES.filter((value) => BigInt.asIntN(70, value) === value).map(int96),
    pick: (random) => int96(random.signedBits(random.between(1, 64))),
    meaning: ({ day, nanos }) => (day - JULIAN_DAY_OF_1970) * NANOS_PER_DAY + nanos,
  },
  float16: {
    field: { type: FIXED, length: 2, logical: "FLOAT16" },
    dtype: "float16",
    edges: [0, 0x8000, 1, 0x3ff, 0x400, 0x3800, 0x3c00, 0xbc00, 0x57f0, 0x5800, 0xd800, 0x5c00, 0x7bff, 0x7c00, 0x7e00],
    pick: (random) => random.below(0x10000),
    meaning: float16FromBits,
  },
  float32: floats("FLOAT", "float32", Math.fround),
  float64: floats("DOUBLE", "float64", Number),
  decimalInInt32: decimals({ type: "INT32" }, 9, 2),
  decimalInInt64: decimals({ type: "INT64" }, 18, 4),
  decimalWithoutFraction: decimals({ type: "INT64" }, 18, 0),
  decimalIn5Bytes: decimals({ type: FIXED, length: 5 }, 11, 3),
  decimalIn16Bytes: decimals({ type: FIXED, length: 16 }, 38, 18),
  decimalIn32Bytes: decimals({ type: FIXED, length: 32 }, 76, 30),
  decimalInByteArray: decimals({ type: "BYTE_ARRAY" }, 30, 6),
};
