// Which of a Variant's columns hold which of its parts, as VariantShredding.md in apache/parquet-format specifies it.
import { type ErrorPlace, invalid, ParquetError } from "../../base/errors.ts";
import { leafType } from "../../format/leaf-type.ts";
import { logicalTypeText } from "../../format/public-schema.ts";
import type { Node } from "../../native/abi.ts";
import { type ColumnData, isValid } from "../column-data.ts";
import { ByteColumn, MetadataColumn } from "./byte-column.ts";
import { ARRAY, damaged, LARGEST_SCALE, OBJECT, Primitive, type VariantFault } from "./encoding.ts";
import { compareKeys } from "./metadata.ts";

/** A group of `value` and `typed_value`, of which either may be left out. */
export interface ValueGroup {
  readonly data: ColumnData;
  readonly value: ByteColumn | undefined;
  readonly typed: TypedValue | undefined;
}

export type TypedValue = { readonly data: ColumnData } & (
  | { readonly kind: "primitive"; readonly type: number }
  | { readonly kind: "array"; readonly element: ValueGroup }
  /** The fields are in the order of their keys. */
  | { readonly kind: "object"; readonly keys: readonly string[]; readonly fields: readonly ValueGroup[] }
);

export type TypedObject = Extract<TypedValue, { kind: "object" }>;

export interface VariantColumn extends ValueGroup {
  readonly metadata: MetadataColumn;
}

/** By `LeafType.text`. Booleans count as `true`. */
const PRIMITIVES: Partial<Record<string, number>> = {
  boolean: Primitive.true,
  int8: Primitive.int8,
  int16: Primitive.int16,
  int32: Primitive.int32,
  int64: Primitive.int64,
  float32: Primitive.float,
  float64: Primitive.double,
  date: Primitive.date,
  "time[us]": Primitive.time,
  binary: Primitive.binary,
  string: Primitive.string,
  uuid: Primitive.uuid,
};

/** The primitive type that a `typed_value` leaf holds. Undefined if no Variant is shredded as its type. */
export function primitiveOf(leaf: Node): number | undefined {
  const { precision, scale, isUtc, timeUnit } = leaf;
  const type = leafType(leaf);
  if (type?.kind === "decimal" && Math.max(precision, scale) <= LARGEST_SCALE)
    return precision <= 9 ? Primitive.decimal4 : precision <= 18 ? Primitive.decimal8 : Primitive.decimal16;
  if (type?.kind !== "timestamp") return type && PRIMITIVES[type.text];
  if (timeUnit === "MICROS") return isUtc ? Primitive.timestamp : Primitive.timestampNtz;
  return timeUnit === "NANOS" ? (isUtc ? Primitive.timestampNanos : Primitive.timestampNtzNanos) : undefined;
}

function placeOf(data: ColumnData): ErrorPlace {
  const { file, column } = data.locate(0);
  return { file, column };
}

function malformed(data: ColumnData, cause: string): ParquetError {
  return new ParquetError("CORRUPT", `the Variant's schema is not valid: ${cause}`, placeOf(data));
}

function childrenOf(group: ColumnData): Map<string, ColumnData> {
  const children = new Map(group.children.map((child) => [child.logicalField.name, child]));
  if (children.size < group.children.length) throw malformed(group, "several fields have one name");
  return children;
}

function checkBinary(data: ColumnData): ColumnData {
  if (data.type?.bufferKind !== "bytes") throw malformed(data, "this field must be binary");
  return data;
}

function typedValueOf(data: ColumnData): TypedValue {
  const { kind } = data.logicalField;
  if (kind === "list") return { kind: "array", data, element: valueGroupOf(data.children[0]) };
  if (kind === "struct") {
    const children = childrenOf(data);
    const keys = [...children.keys()].sort(compareKeys);
    return { kind: "object", data, keys, fields: keys.map((key) => valueGroupOf(children.get(key) as ColumnData)) };
  }
  const type = kind === "leaf" ? primitiveOf(data.node) : undefined;
  if (type !== undefined) return { kind: "primitive", data, type };
  const text = logicalTypeText(data.node) ?? data.type?.text;
  throw new ParquetError("UNSUPPORTED", `the specification does not shred a Variant as ${text}`, placeOf(data));
}

function valueGroupOf(data: ColumnData, isTop = false): ValueGroup {
  const children = childrenOf(data);
  const [value, typed] = [children.get("value"), children.get("typed_value")];
  if (data.logicalField.kind !== "struct" || (!value && !typed))
    throw malformed(data, "this must be a group with `value` or `typed_value`");
  // Another field might hold a part of the value.
  for (const [name, child] of children)
    if (child !== value && child !== typed && !(isTop && name === "metadata"))
      throw new ParquetError("UNSUPPORTED", "the specification gives a Variant no such field", placeOf(child));
  return { data, value: value && new ByteColumn(checkBinary(value)), typed: typed && typedValueOf(typed) };
}

/** Checks the group's fields. */
export function variantColumnOf(data: ColumnData): VariantColumn {
  if (data.logicalField.isPartial)
    throw invalid(
      "`columns` selects only some of the Variant's fields, which do not make up its value; select it whole, or leave out `variant`",
      placeOf(data),
    );
  const metadata = childrenOf(data).get("metadata");
  if (!metadata) throw malformed(data, "it has no `metadata`");
  return { metadata: new MetadataColumn(checkBinary(metadata)), ...valueGroupOf(data, true) };
}

/**
 * Whether an object's field is shredded in this slot. Its group is null in rows that were merged from a file which did
 * not shred it, and the object's `value` may then hold it.
 */
export function isShreddedAt({ data }: ValueGroup, slot: number): boolean {
  return isValid(data.validity, slot);
}

/**
 * Whether a `value` may hold what the specification wants in `typed_value`, where a reader of one field would miss it.
 * That comes of merging differently shredded files column by column.
 */
export function isUnderShredded({ data, value, typed }: ValueGroup): boolean {
  if (!typed || typed.kind === "primitive") return false;
  const [basicType, inner] = typed.kind === "object" ? [OBJECT, typed.fields] : [ARRAY, [typed.element]];
  const optional = typed.kind === "object" ? inner.filter((field) => field.data.nullCount > typed.data.nullCount) : [];
  for (let slot = 0; value && slot < data.length; slot++) {
    if (!isValid(value.validity, slot) || (value.bytes[value.startOf(slot)] & 3) !== basicType) continue;
    if (!isValid(typed.data.validity, slot) || optional.some((field) => !isShreddedAt(field, slot))) return true;
  }
  return inner.some(isUnderShredded);
}

/** For a slot with both `value` and `typed_value`, which only a partly shredded object may have. */
export function conflict({ kind }: TypedValue): VariantFault {
  return damaged(
    kind === "object" ? "it has shredded fields, but is no object" : "it has both a `value` and a `typed_value`",
  );
}
