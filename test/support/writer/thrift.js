// Thrift's compact protocol, from plain objects whose keys are the field names of definitions.js.
// A numeric key is a field id with a `{ type, value }` of its own, or `{ typeCode, bytes }` that are written as they are.
import { NO_BYTES, varint, zigzag } from "./bytes.js";
import { ENUMS, STRUCTS } from "./definitions.js";

const TYPE_CODES = { bool: 1, i8: 3, i16: 4, i32: 5, i64: 6, double: 7, binary: 8 };
const [FALSE, LIST, STRUCT] = [2, 9, 12];

const words = (text) => text.match(/\S+/g) ?? [];

export const FIELDS = new Map(
  Object.entries(STRUCTS).map(([struct, text]) => {
    const fields = words(text).map((field) => field.split(":"));
    return [struct, new Map(fields.map(([id, name, type]) => [name, { id: Number(id), type }]))];
  }),
);

function typeCodeOf(type) {
  if (type.endsWith("[]")) return LIST;
  return TYPE_CODES[type] ?? (type in ENUMS ? TYPE_CODES.i32 : STRUCT);
}

export function encodeThrift(type, value) {
  if (type.endsWith("[]")) return encodeList(type.slice(0, -2), value);
  if (type in ENUMS) return zigzag(enumCode(type, value));
  if (type in STRUCTS) return encodeStruct(type, value);
  if (type === "bool") return Buffer.of(value ? TYPE_CODES.bool : FALSE);
  if (type === "i8") return Buffer.of(value);
  if (type === "double") return Buffer.from(Float64Array.of(value).buffer);
  if (type === "binary") return Buffer.concat([varint(Buffer.byteLength(value)), Buffer.from(value)]);
  return zigzag(value);
}

function enumCode(type, value) {
  if (typeof value === "number") return value;
  const code = words(ENUMS[type]).indexOf(value);
  if (code < 0) throw new Error(`${value} is no ${type}`);
  return code;
}

function encodeList(itemType, items) {
  const size = Math.min(items.length, 15);
  return Buffer.concat([
    Buffer.of((size << 4) | typeCodeOf(itemType)),
    size === 15 ? varint(items.length) : NO_BYTES,
    ...items.map((item) => encodeThrift(itemType, item)),
  ]);
}

function encodeStruct(struct, object) {
  const fields = Object.entries(object)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => (/^\d+$/.test(key) ? { id: Number(key), ...value } : { ...fieldNamed(struct, key), value }))
    .sort((a, b) => a.id - b.id);
  const parts = fields.flatMap((field, i) => {
    const { typeCode, bytes } = field.bytes ? field : encodeField(field);
    const step = field.id - (fields[i - 1]?.id ?? 0);
    return step <= 15 ? [Buffer.of((step << 4) | typeCode), bytes] : [Buffer.of(typeCode), zigzag(field.id), bytes];
  });
  return Buffer.concat([...parts, Buffer.of(0)]);
}

function fieldNamed(struct, name) {
  const field = FIELDS.get(struct).get(name);
  if (!field) throw new Error(`${struct} has no field ${name}`);
  return field;
}

function encodeField({ type, value }) {
  if (type === "bool") return { typeCode: value ? TYPE_CODES.bool : FALSE, bytes: NO_BYTES };
  return { typeCode: typeCodeOf(type), bytes: encodeThrift(type, value) };
}
