// Writes the ARROW:schema that format/arrow-schema.ts reads: the only place for a field's metadata and time zone.

import { isUint8Array } from "node:util/types";
import { ARROW_SCHEMA_KEY, DICTIONARY, FIELD, MESSAGE, OTHER_LAYOUTS, SCHEMA, TYPE } from "../format/arrow-schema.ts";
import type { FieldPlan } from "../format/field-plan.ts";
import type { KeyValueMetadata } from "../format/key-values.ts";
import { type LeafType, leafType } from "../format/leaf-type.ts";

/** A FlatBuffers table by field number, and what it can hold. A small integer of any width is read right from 32 bits. */
interface FlatTable {
  readonly [field: number]: FlatValue | undefined;
}
type FlatValue = number | bigint | Uint8Array | readonly FlatTable[] | FlatTable;

/** Offsets may only point forward, so each object comes before those that it refers to. */
function flatBuffer(root: FlatTable): Buffer {
  const words: number[] = [0];
  const pending: [slot: number, value: Exclude<FlatValue, number | bigint>][] = [[0, root]];
  for (const [slot, value] of pending) {
    if (isUint8Array(value)) {
      words[slot] = 4 * (words.length - slot);
      words.push(value.length);
      // With a closing NUL.
      const padded = new Uint8Array(4 * Math.floor(value.length / 4) + 4);
      padded.set(value);
      for (const word of new Int32Array(padded.buffer)) words.push(word);
    } else if (Array.isArray(value)) {
      words[slot] = 4 * (words.length - slot);
      words.push(value.length);
      for (const table of value) pending.push([words.push(0) - 1, table]);
    } else {
      const fields = Object.entries(value).filter(([, item]) => item !== undefined) as [string, FlatValue][];
      const count = Number(fields.at(-1)?.[0] ?? -1) + 1;
      const vtable = new Uint16Array(2 + count + (count % 2));
      let size = 4;
      for (const [id, item] of fields) {
        vtable[2 + Number(id)] = size;
        size += typeof item === "bigint" ? 8 : 4;
      }
      vtable.set([2 * (2 + count), size]);
      // A 64-bit integer must be aligned. Only a table's first field may be one.
      if (typeof fields[0]?.[1] === "bigint" && (words.length + vtable.length / 2) % 2 === 0) words.push(0);
      words.push(...new Int32Array(vtable.buffer));
      words[slot] = 4 * (words.length - slot);
      words.push(vtable.byteLength);
      for (const [, item] of fields) {
        if (typeof item === "number") words.push(item);
        else if (typeof item === "bigint") words.push(...new Int32Array(BigInt64Array.of(item).buffer));
        else pending.push([words.push(0) - 1, item]);
      }
    }
  }
  if (words.length % 2 === 1) words.push(0);
  return Buffer.from(Int32Array.from(words).buffer);
}

function typeOf({ kind, type: node, hint }: FieldPlan): [tag: number, fields: FlatTable] {
  if (kind === "list") return hint?.listSize ? [TYPE.fixedSizeList, { 0: hint.listSize }] : [TYPE.list, {}];
  if (kind !== "leaf") return [TYPE[kind], {}];
  if (node.logicalType === "UNKNOWN") return [TYPE.null, {}];
  const type = leafType(node) as LeafType;
  const unit = 1 + Math.round(Math.log10(type.perMilli) / 3);
  const bits = 8 * type.width;
  if (type.bufferKind === "stored") return [TYPE.fixedSizeBinary, { 0: type.width }];
  switch (type.kind) {
    case "boolean":
    case "string":
    case "binary":
      return [TYPE[type.kind], {}];
    case "decimal":
      return [TYPE.decimal, { 0: node.precision, 1: node.scale, 2: bits }];
    case "date":
      return [TYPE.date, { 0: 0 }];
    case "timestamp":
    case "int96": {
      const zone = node.isUtc ? (hint?.timeZone ?? "UTC") : type.kind === "int96" ? hint?.timeZone : undefined;
      return [TYPE.timestamp, { 0: unit, 1: zone === undefined ? undefined : Buffer.from(zone) }];
    }
    default:
      if (type.dtype.startsWith("float")) return [TYPE.float, { 0: Math.log2(type.width) - 1 }];
      if (type.perMilli > 0) return [TYPE.time, { 0: unit, 1: bits }];
      if (type.dtype === "int64" && hint?.durationUnit !== undefined) return [TYPE.duration, { 0: hint.durationUnit }];
      return [TYPE.int, { 0: bits, 1: Number(!type.dtype.startsWith("u")) }];
  }
}

/** Arrow has no key without a value. */
function pairsOf(metadata: KeyValueMetadata | undefined): FlatTable[] | undefined {
  const pairs = [...(metadata ?? [])].filter(([key]) => key !== ARROW_SCHEMA_KEY);
  return pairs.length > 0
    ? pairs.map(([key, value]) => ({ 0: Buffer.from(key), 1: Buffer.from(value ?? "") }))
    : undefined;
}

function fieldOf(field: FieldPlan): FlatTable {
  const [tag, type] = typeOf(field);
  const { dictionary, layoutTag = 0 } = field.hint ?? {};
  return {
    [FIELD.name]: Buffer.from(field.name),
    [FIELD.nullable]: Number(field.nullable),
    [FIELD.typeTag]: OTHER_LAYOUTS[layoutTag] === tag ? layoutTag : tag,
    [FIELD.type]: type,
    [FIELD.dictionary]: dictionary && {
      [DICTIONARY.id]: BigInt(field.node),
      [DICTIONARY.indexType]: { 0: dictionary.indexBits, 1: Number(dictionary.isSigned) },
      [DICTIONARY.isOrdered]: Number(dictionary.isOrdered),
    },
    [FIELD.children]: field.children.map(fieldOf),
    [FIELD.metadata]: pairsOf(field.hint?.metadata),
  };
}

/** Whether the field, or one below it, has something that Parquet's schema cannot express. */
function needsArrowSchema({ hint, type, children }: FieldPlan): boolean {
  const isZoned = (hint?.timeZone ?? "UTC") !== "UTC";
  return (
    Boolean(hint?.metadata.size || hint?.listSize || hint?.dictionary) ||
    hint?.durationUnit !== undefined ||
    isZoned ||
    // Polars knows the null type only from here.
    type.logicalType === "UNKNOWN" ||
    children.some(needsArrowSchema)
  );
}

/**
 * Undefined where Parquet's own schema says it all. It repeats `keyValues`, because Arrow's readers take the file's
 * metadata only from an ARROW:schema if there is one.
 */
export function arrowSchemaText(plan: FieldPlan, keyValues: KeyValueMetadata): string | undefined {
  if (!plan.children.some(needsArrowSchema)) return undefined;
  const [version5, schemaHeader] = [4, 1];
  const message = flatBuffer({
    [MESSAGE.version]: version5,
    [MESSAGE.headerTag]: schemaHeader,
    [MESSAGE.header]: { [SCHEMA.fields]: plan.children.map(fieldOf), [SCHEMA.metadata]: pairsOf(keyValues) },
  });
  return Buffer.concat([new Uint8Array(Int32Array.of(-1, message.length).buffer), message]).toString("base64");
}
