// Every kind of leaf, with what a table makes of its values.
import { sequence } from "./cells.js";
import { COLUMN_TYPES } from "./column-types.js";
import { ARRAYS, float16FromBits } from "./numbers.js";
import { littleEndian } from "./writer/bytes.js";
import { valueBytes } from "./writer/encodings.js";
import { time, timestamp } from "./writer/index.js";

/**
 * @typedef {object} ValueType
 * @property {object} field for the writer
 * @property {string} text its `Column.type`
 * @property {Function} array the class of its `Column.values`
 * @property {unknown[]} edges stored values that every default option can read
 * @property {(random: import("./random.js").Random) => unknown} pick
 * @property {(stored: any, options: object) => unknown} inRows
 * @property {(stored: any) => Uint8Array} cell its bytes in `Column.values`
 * @property {number} [width] of those bytes, where it is fixed
 * @property {(stored: any) => unknown} [meaning] where it reads as a number too
 */

const FIXED = "FIXED_LEN_BYTE_ARRAY";
const LAST_DATE = 8_640_000_000_000_000n;

const bigintOrNumber = (stored, { int64 }) => (int64 === "number" ? Number(stored) : stored);

function numbers(name, base = COLUMN_TYPES[name]) {
  const array = ARRAYS[base.dtype];
  return {
    ...base,
    text: name,
    array,
    width: array.BYTES_PER_ELEMENT,
    inRows: base.dtype.endsWith("int64") ? bigintOrNumber : (stored) => stored,
    cell: (stored) => new Uint8Array(array.of(stored).buffer),
  };
}

function dateAt(count, perMilli) {
  const rest = ((count % perMilli) + perMilli) % perMilli;
  return new Date(Number((count - rest) / perMilli));
}

function timestamps(unit, text, perMilli) {
  const base = COLUMN_TYPES.int64;
  const fits = (stored) => -LAST_DATE * perMilli <= stored && stored <= LAST_DATE * perMilli;
  return {
    ...numbers(`timestamp[${text}]`, base),
    field: { type: "INT64", logical: timestamp(unit) },
    edges: base.edges.filter(fits),
    pick: (random) => base.pick(random) % (LAST_DATE * perMilli),
    inRows: (stored, options) =>
      options.temporal === "raw" ? bigintOrNumber(stored, options) : dateAt(stored, perMilli),
  };
}

function times(unit, text) {
  const base = COLUMN_TYPES[unit === "MILLIS" ? "int32" : "int64"];
  const store = unit === "MILLIS" ? Number : BigInt;
  return {
    ...numbers(`time[${text}]`, base),
    field: { ...base.field, logical: time(unit) },
    edges: [0, 1, 86_399_999].map(store),
    pick: (random) => store(random.below(86_400_000)),
  };
}

function decimals(name) {
  const base = COLUMN_TYPES[name];
  const { precision, scale } = base.field.logical.DECIMAL;
  const width = precision > 38 ? 32 : 16;
  function inRows(stored, options) {
    const [magnitude, one] = [BigInt(stored < 0 ? -stored : stored), 10n ** BigInt(scale)];
    const fraction = scale === 0 ? "" : `.${String(one + (magnitude % one)).slice(1)}`;
    const text = `${stored < 0 ? "-" : ""}${magnitude / one}${fraction}`;
    return options.decimal === "number" ? Number(text) : text;
  }
  const cell = (stored) => littleEndian(stored, width);
  return { ...base, text: `decimal(${precision},${scale})`, array: Uint32Array, width, inRows, cell };
}

function byteArrays(text, field, edges, pick, inRows) {
  return {
    field,
    text,
    array: Uint8Array,
    width: field.length,
    edges,
    pick,
    inRows,
    cell: (stored) => Buffer.from(stored),
  };
}

const TEXTS = [
  "",
  "a",
  "\uFEFF",
  "\uFEFFmarked",
  "\0",
  "città",
  "日本語",
  "🙂",
  "\uFFFD",
  "x".repeat(33),
  "é".repeat(90),
];

function strings(logical) {
  const pick = (random) => random.pick(TEXTS) + "abcdefghijklmnopqrstuvwxyz".slice(0, random.below(27));
  return byteArrays("string", { type: "BYTE_ARRAY", logical }, TEXTS, pick, (stored) => stored);
}

const randomBytes = (random, length) => Uint8Array.from(sequence(length, () => random.below(256)));

function binaries(text, field, inRows = (stored) => stored.slice()) {
  const edges = [0, 0xff].map((byte, i) => new Uint8Array(field.length ?? i).fill(byte));
  return byteArrays(text, field, edges, (random) => randomBytes(random, field.length ?? random.below(40)), inRows);
}

const uuidText = (stored) =>
  Buffer.from(stored)
    .toString("hex")
    .replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");

const { date, float16, int96 } = COLUMN_TYPES;
const PLAIN_NUMBERS = "int8 int16 int32 int64 uint8 uint16 uint32 uint64 float32 float64".split(" ");
const DECIMALS = Object.keys(COLUMN_TYPES).filter((name) => name.startsWith("decimal"));

/** @type {Record<string, ValueType>} */
export const VALUE_TYPES = {
  boolean: numbers("boolean"),
  ...Object.fromEntries(PLAIN_NUMBERS.map((name) => [name, numbers(name)])),
  ...Object.fromEntries(DECIMALS.map((name) => [name, decimals(name)])),
  float16: { ...numbers("float16"), inRows: float16FromBits, cell: (bits) => valueBytes(float16.field, bits) },
  date: {
    ...numbers("date"),
    edges: [0, -1, 19_000, 1e8, -1e8],
    pick: (random) => date.pick(random) % 1e8 || 0,
    inRows: (days, { temporal }) => (temporal === "raw" ? days : new Date(days * 86_400_000)),
  },
  timeMillis: times("MILLIS", "ms"),
  timeMicros: times("MICROS", "us"),
  timeNanos: times("NANOS", "ns"),
  timestampMillis: timestamps("MILLIS", "ms", 1n),
  timestampMicros: timestamps("MICROS", "us", 1000n),
  timestampNanos: timestamps("NANOS", "ns", 1_000_000n),
  int96: {
    ...numbers("timestamp[ns]", int96),
    edges: int96.edges.filter((stored) => BigInt.asIntN(64, int96.meaning(stored)) === int96.meaning(stored)),
    inRows: (stored, { temporal }) =>
      temporal === "raw" ? int96.meaning(stored) : dateAt(int96.meaning(stored), 1_000_000n),
    cell: (stored) => littleEndian(int96.meaning(stored), 8),
  },
  string: strings("STRING"),
  enum: strings("ENUM"),
  json: strings("JSON"),
  binary: binaries("binary", { type: "BYTE_ARRAY" }),
  bson: binaries("binary", { type: "BYTE_ARRAY", logical: "BSON" }),
  geometry: binaries("binary", { type: "BYTE_ARRAY", logical: "GEOMETRY" }),
  geography: binaries("binary", { type: "BYTE_ARRAY", logical: "GEOGRAPHY" }),
  binaryOf3: binaries("binary[3]", { type: FIXED, length: 3 }),
  binaryOf100: binaries("binary[100]", { type: FIXED, length: 100 }),
  interval: binaries("binary[12]", { type: FIXED, length: 12, converted: "INTERVAL" }),
  uuid: binaries("uuid", { type: FIXED, length: 16, logical: "UUID" }, uuidText),
};
