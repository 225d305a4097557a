import { defineSchema, t } from "bunquet/schema";

export const AWKWARD_NAMES = [
  ..."class default __proto__ constructor toString 0 2024 a-b a_b aB a.b message group required field_id # #a // //a /* /*a*/ */ ` \\ ' \" é 😀 [1]".split(
    " ",
  ),
  ...[
    "",
    " ",
    "a b",
    "a\nb",
    "\r",
    "\0",
    "\u2028",
    "\u2029",
    "\u202e",
    "\ufeff",
    "field_id=1 a",
    "a;b",
    "{",
    "(",
    "</script>",
  ],
  ...["$", "*/ process.exit(7); /*", '"); process.exit(7); ("'],
  ["$", "{process.exit(7)}"].join(""),
];

/** For each type: how it is built, its text by the specification, and a value. */
export const TYPES = {
  boolean: [t.boolean(), "boolean _", true],
  int8: [t.int8(), "int32 _ (INT(8,true))", -128],
  int16: [t.int16(), "int32 _ (INT(16,true))", -32768],
  int32: [t.int32(), "int32 _", -5],
  int64: [t.int64(), "int64 _", -(2n ** 63n)],
  uint8: [t.uint8(), "int32 _ (INT(8,false))", 255],
  uint16: [t.uint16(), "int32 _ (INT(16,false))", 65535],
  uint32: [t.uint32(), "int32 _ (INT(32,false))", 2 ** 32 - 1],
  uint64: [t.uint64(), "int64 _ (INT(64,false))", 2n ** 64n - 1n],
  float16: [t.float16(), "fixed_len_byte_array(2) _ (FLOAT16)", 1.5],
  float32: [t.float32(), "float _", 0.25],
  float64: [t.float64(), "double _", 0.1],
  string: [t.string(), "binary _ (STRING)", "é"],
  enum: [t.enum(), "binary _ (ENUM)", "RED"],
  json: [t.json(), "binary _ (JSON)", "{}"],
  uuid: [t.uuid(), "fixed_len_byte_array(16) _ (UUID)", "00112233-4455-6677-8899-aabbccddeeff"],
  bson: [t.bson(), "binary _ (BSON)", Uint8Array.of(5, 0, 0, 0, 0)],
  geometry: [t.geometry(), "binary _ (GEOMETRY)", Uint8Array.of(1)],
  geography: [t.geography(), "binary _ (GEOGRAPHY)", Uint8Array.of(1)],
  interval: [t.interval(), "fixed_len_byte_array(12) _ (INTERVAL)", new Uint8Array(12).fill(1)],
  binary: [t.binary(), "binary _", Uint8Array.of(255)],
  fixed: [t.binary(2), "fixed_len_byte_array(2) _", Uint8Array.of(1, 2)],
  decimal9: [t.decimal(9, 2), "int32 _ (DECIMAL(9,2))", "-1.50"],
  decimal18: [t.decimal(18), "int64 _ (DECIMAL(18,0))", "7"],
  decimal76: [t.decimal(76, 3), "fixed_len_byte_array(32) _ (DECIMAL(76,3))", "0.001"],
  date: [t.date(), "int32 _ (DATE)", new Date("2024-02-29")],
  millis: [t.timestamp(), "int64 _ (TIMESTAMP(MILLIS,true))", new Date("2024-02-29T01:02:03.004Z")],
  nanos: [t.timestamp("ns", { utc: false }), "int64 _ (TIMESTAMP(NANOS,false))", new Date(-1)],
  int96: [t.int96(), "int96 _", new Date(1e12)],
  timeMillis: [t.time("ms"), "int32 _ (TIME(MILLIS,true))", 1000],
  timeMicros: [t.time("us", { utc: false }), "int64 _ (TIME(MICROS,false))", 1000n],
};

export const LEAVES = Object.entries(TYPES).map(([name, [type]]) => [name, type]);

export const EVERY_TYPE = defineSchema([
  ...LEAVES,
  ["nothing", t.null()],
  ["variant", t.variant()],
  ["optional", t.struct(LEAVES.map(([name, type]) => [name, type.optional()])).optional()],
  ["lists", t.list(t.list(t.int32().optional()).optional())],
  ["map", t.map(t.string(), t.struct({ a: t.list(t.date()) }).optional()).optional()],
]);
