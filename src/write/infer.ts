// Finds a schema from JavaScript values.
import { isMap, isTypedArray, isUint8Array } from "node:util/types";
import type { Dtype } from "../base/dtype.ts";
import { ParquetError, show } from "../base/errors.ts";
import { isDate } from "../base/realms.ts";
import { DEEPEST, type Draft, tooDeep } from "../format/field-plan.ts";
import { type FieldType, nodeFor } from "../format/field-types.ts";
import { GROUP } from "../format/footer-builder.ts";
import { isRecord } from "../format/key-value-checks.ts";
import type { Node } from "../native/abi.ts";
import { inspectArray } from "../native/memory.ts";

type Tag = Dtype | "boolean" | "string" | "binary" | "timestamp";

/** The type of the values so far; undefined while all were null. It is immutable, so a refused row leaves no trace. */
export type InferredType =
  | undefined
  | InferredLeaf
  | { readonly kind: "list"; readonly element: InferredType }
  | { readonly kind: "map"; readonly key: InferredType; readonly value: InferredType }
  | InferredStruct;

interface InferredLeaf {
  readonly kind: "leaf";
  readonly tag: Tag;
  /** The union of its values' traits. */
  readonly traits: number;
  readonly isRequired?: boolean;
}

// The traits of numbers and bigints: which of the two a value is, and the types that cannot hold it.
const NUMBER = 1;
const BIGINT = 2;
const NOT_INT64 = 4;
const NOT_UINT64 = 8;
const NOT_FLOAT64 = 16;
const NOT_INTEGER = NOT_INT64 | NOT_UINT64;

interface InferredStruct {
  readonly kind: "struct";
  readonly fields: ReadonlyMap<string, InferredType>;
  /** The keys and values of `fields`, by position. */
  readonly names: readonly string[];
  readonly parts: readonly InferredType[];
}

const TYPES: Partial<Record<Tag, FieldType>> = {
  boolean: { physicalType: "BOOLEAN" },
  string: { physicalType: "BYTE_ARRAY", logicalType: "STRING" },
  binary: { physicalType: "BYTE_ARRAY" },
  timestamp: { physicalType: "INT64", logicalType: "TIMESTAMP(MILLIS,true)" },
  int64: { physicalType: "INT64" },
  int32: { physicalType: "INT32" },
  float16: { physicalType: "FIXED_LEN_BYTE_ARRAY", typeLength: 2, logicalType: "FLOAT16" },
  float32: { physicalType: "FLOAT" },
  float64: { physicalType: "DOUBLE" },
};

export function typeOfTag(tag: Tag): Node {
  const bits = tag.replace(/\D/g, "");
  const integer: FieldType = {
    physicalType: bits === "64" ? "INT64" : "INT32",
    logicalType: `INT(${bits},${tag[0] !== "u"})`,
  };
  return nodeFor(TYPES[tag] ?? integer, "");
}

const INT64_END = 2n ** 63n;
const INT64_START = -INT64_END;
const UINT64_END = 2n ** 64n;

function tagOf(value: unknown): Tag | undefined {
  switch (typeof value) {
    case "number":
      return Object.is(value | 0, value) ? "int32" : "float64";
    case "bigint":
      if (value < INT64_START || value >= UINT64_END) return undefined;
      return value < INT64_END ? "int64" : "uint64";
    case "boolean":
    case "string":
      return typeof value as Tag;
    default:
      return isDate(value) ? "timestamp" : isUint8Array(value) ? "binary" : undefined;
  }
}

const SAFE_END = 2n ** 53n;
const SAFE_START = -SAFE_END;

function traitsOfNumber(value: number): number {
  if (!Number.isSafeInteger(value) || Object.is(value, -0)) return NUMBER | NOT_INTEGER;
  return value < 0 ? NUMBER | NOT_UINT64 : NUMBER;
}

/** `known` saves the slow test of whether a double holds it. */
function traitsOfBigint(value: bigint, known = 0): number {
  const traits = value < 0n ? BIGINT | NOT_UINT64 : value < INT64_END ? BIGINT : BIGINT | NOT_INT64;
  if (known & NOT_FLOAT64 || (value <= SAFE_END && value >= SAFE_START)) return traits;
  return BigInt(Number(value)) === value ? traits : traits | NOT_FLOAT64;
}

function traitsOf(value: unknown): number {
  return typeof value === "number" ? traitsOfNumber(value) : typeof value === "bigint" ? traitsOfBigint(value) : 0;
}

/** Those of all the values that a TypedArray could hold. */
function traitsOfDtype(dtype: Dtype): number {
  if (dtype.endsWith("int64")) return BIGINT | NOT_FLOAT64 | (dtype === "int64" ? NOT_UINT64 : NOT_INT64);
  return NUMBER | (dtype.startsWith("float") ? NOT_INTEGER : dtype.startsWith("int") ? NOT_UINT64 : 0);
}

/** For values among which is a bigint: the first type that changes none of them. */
function tagWithBigints(traits: number): Tag | undefined {
  if (!(traits & NOT_INT64)) return "int64";
  if (!(traits & NOT_UINT64)) return "uint64";
  return traits & NUMBER && !(traits & NOT_FLOAT64) ? "float64" : undefined;
}

/**
 * Whether `refine` is sure to leave the type as it is. That is so for nearly every row, and this finds it out several
 * times faster: it builds no paths, and leaves the rarer kinds of value to `refine`.
 */
export function holds(inferred: InferredType, value: unknown): boolean {
  if (value === null || value === undefined) return inferred?.kind !== "leaf" || !inferred.isRequired;
  if (inferred === undefined) return false;
  if (inferred.kind === "leaf") return leafHolds(inferred, value);
  if (inferred.kind === "struct") return isRecord(value) && structHolds(inferred, value);
  if (inferred.kind !== "list" || !Array.isArray(value)) return false;
  for (let i = 0; i < value.length; i++) if (!holds(inferred.element, value[i])) return false;
  return true;
}

function leafHolds({ tag, traits }: InferredLeaf, value: unknown): boolean {
  if (typeof value === "number") {
    if (tag === "int32") return Object.is(value | 0, value) && (value >= 0 || (traits & NOT_UINT64) !== 0);
    if (tag === "float64" && traits & NOT_INT64 && traits & NOT_UINT64) return true;
    return (tag === "float64" || (traits & BIGINT) !== 0) && (traitsOfNumber(value) & ~traits) === 0;
  }
  if (typeof value === "string") return tag === "string";
  if (typeof value === "boolean") return tag === "boolean";
  if (tag === "timestamp") return isDate(value);
  if (typeof value === "bigint") return tagOf(value) !== undefined && (traitsOfBigint(value, traits) & ~traits) === 0;
  return tagOf(value) === tag;
}

function structHolds(inferred: InferredStruct, value: Record<string, unknown>): boolean {
  const { names, parts } = inferred;
  let position = 0;
  for (const name in value) {
    // Objects mostly have their fields in the same order, which saves looking them up.
    const isNext = position < names.length && name === names[position];
    if (!isNext && !inferred.fields.has(name)) return false;
    const part = isNext ? parts[position] : inferred.fields.get(name);
    position++;
    const item = value[name];
    if (!(part?.kind === "leaf" && item !== null && leafHolds(part, item)) && !holds(part, item)) return false;
  }
  return true;
}

export function structOf(fields: ReadonlyMap<string, InferredType>): InferredStruct {
  return { kind: "struct", fields, names: [...fields.keys()], parts: [...fields.values()] };
}

/** Widens the type so that it also holds `value`. `column` is undefined for a whole row. */
export function refine(
  inferred: InferredType,
  value: unknown,
  column: string | undefined,
  row: number,
  depth = 0,
): InferredType {
  if (value === null || value === undefined) {
    return inferred?.kind === "leaf" && inferred.isRequired ? { ...inferred, isRequired: false } : inferred;
  }
  if (depth > DEEPEST) throw tooDeep(column ?? "");
  const tag = tagOf(value);
  if (tag) return refineLeaf(inferred, tag, traitsOf(value), false) ?? conflict(inferred, value, column, row);
  if (Array.isArray(value) || isTypedArray(value)) {
    if (inferred && inferred.kind !== "list") conflict(inferred, value, column, row);
    const before = inferred?.kind === "list" ? inferred.element : undefined;
    let element = before;
    if (Array.isArray(value)) for (const item of value) element = refine(element, item, column, row, depth + 2);
    else {
      const dtype = inspectArray(value, "a list")?.dtype as Dtype;
      // An earlier list may have held nulls.
      element = refineLeaf(element, dtype, traitsOfDtype(dtype), !inferred) ?? conflict(inferred, value, column, row);
    }
    return inferred && element === before ? inferred : { kind: "list", element };
  }
  if (isMap(value)) {
    if (inferred && inferred.kind !== "map") conflict(inferred, value, column, row);
    let { key, value: item }: { key?: InferredType; value?: InferredType } = inferred?.kind === "map" ? inferred : {};
    for (const entry of value) {
      key = refine(key, entry[0], `${column}.key`, row, depth + 2);
      item = refine(item, entry[1], `${column}.value`, row, depth + 2);
    }
    return inferred?.kind === "map" && key === inferred.key && item === inferred.value
      ? inferred
      : { kind: "map", key, value: item };
  }
  if (!isRecord(value))
    throw new ParquetError("TYPE_MISMATCH", `Parquet has no type for ${show(value)}`, { column, row });
  if (inferred && inferred.kind !== "struct") conflict(inferred, value, column, row);
  const known = inferred?.kind === "struct" ? inferred.fields : undefined;
  let changed = known ? undefined : new Map<string, InferredType>();
  for (const name of Object.keys(value)) {
    const before = known?.get(name);
    const after = refine(before, value[name], column === undefined ? name : `${column}.${name}`, row, depth + 1);
    if (after === before && known?.has(name)) continue;
    changed ??= new Map(known);
    changed.set(name, after);
  }
  return changed ? structOf(changed) : inferred;
}

/** Undefined where no type holds both. */
function refineLeaf(inferred: InferredType, tag: Tag, own: number, isRequired: boolean): InferredType {
  if (!inferred) return { kind: "leaf", tag, traits: own, isRequired };
  if (inferred.kind !== "leaf") return undefined;
  if (own === 0 || inferred.traits === 0) return tag === inferred.tag ? inferred : undefined;
  const traits = inferred.traits | own;
  const joined = traits & BIGINT ? tagWithBigints(traits) : tag === inferred.tag ? tag : "float64";
  if (joined === inferred.tag && traits === inferred.traits) return inferred;
  return joined && { ...inferred, tag: joined, traits };
}

function conflict(inferred: InferredType, value: unknown, column: string | undefined, row: number): never {
  const earlier = inferred?.kind === "leaf" ? inferred.tag : inferred?.kind;
  const isNumeric = inferred?.kind === "leaf" && inferred.traits !== 0 && traitsOf(value) !== 0;
  const reason = isNumeric ? "; no type holds them all exactly" : "";
  throw new ParquetError(
    "TYPE_MISMATCH",
    `${show(value)} does not go with the earlier values, which are of the type ${earlier}${reason}`,
    { column, row },
  );
}

/** Whether every field has had a value. */
export function isFullyTyped(inferred: InferredType): boolean {
  if (!inferred || inferred.kind === "leaf") return inferred !== undefined;
  const parts =
    inferred.kind === "list"
      ? [inferred.element]
      : inferred.kind === "map"
        ? [inferred.key, inferred.value]
        : inferred.parts;
  return parts.length > 0 && parts.every(isFullyTyped);
}

/** Unless `isComplete`, more values may follow, so whole numbers are not taken for integers. */
export function draftOf(name: string, inferred: InferredType, isComplete: boolean): Draft {
  const inner = (part: InferredType, partName = ""): Draft => draftOf(partName, part, isComplete);
  const group = (kind: Draft["kind"], children: Draft[], nullable = true): Draft => ({
    name,
    kind,
    type: GROUP,
    nullable,
    children,
  });
  switch (inferred?.kind) {
    case undefined:
      return { ...group("leaf", []), type: nodeFor({ physicalType: "INT32", logicalType: "UNKNOWN" }, name) };
    case "leaf": {
      const tag = inferred.tag === "int32" && !isComplete && !inferred.isRequired ? "float64" : inferred.tag;
      return { ...group("leaf", [], !inferred.isRequired), type: typeOfTag(tag) };
    }
    case "list":
      return group("list", [inner(inferred.element)]);
    case "map": {
      const key = { ...inner(inferred.key ?? { kind: "leaf", tag: "string", traits: 0 }), nullable: false };
      return group("map", [group("struct", [key, inner(inferred.value)], false)]);
    }
    case "struct":
      return group(
        "struct",
        Array.from(inferred.fields, ([field, part]) => inner(part, field)),
      );
  }
}
