// A column's buffers, and what is needed to make JavaScript values of them.
import { type Checked, oneOf } from "../base/arguments.ts";
import type { TypedArray } from "../base/dtype.ts";
import type { ErrorPlace } from "../base/errors.ts";
import { isGeospatial } from "../format/geospatial.ts";
import type { LeafType } from "../format/leaf-type.ts";
import type { LogicalField } from "../format/logical-field.ts";
import type { Node } from "../native/abi.ts";

/** How values appear in rows and from `Column.get`. A column's buffers are the same whatever these say. */
export interface ValueOptions {
  /** Default `"bigint"`. With `"number"`, a value beyond 2^53 is an error. `"string"` is exact, and suits JSON. */
  int64?: "bigint" | "number" | "string";
  /** Default `"date"`. With `"raw"`, dates and timestamps are their stored integers, and INT96 is ns since 1970. */
  temporal?: "date" | "raw";
  /** Default `"string"`, which is exact. */
  decimal?: "string" | "number";
  /** For binary that the file does not mark as text. Default `"bytes"`. */
  binary?: "bytes" | "string";
  /** By default a Variant is its stored fields, such as `{ metadata, value }`. The other options apply inside a value. */
  variant?: "raw" | "value";
  /**
   * For GEOMETRY, GEOGRAPHY and GeoParquet's WKB columns. Default `"bytes"`. Rings keep their stored direction, and an
   * empty geometry has `coordinates: []`. In a dataset, a column is decoded if any file that is read marks it.
   */
  geometry?: "bytes" | "geojson";
  /** With `"object"`, an INTERVAL is `{ months, days, milliseconds }`. Default `"bytes"`. */
  interval?: "bytes" | "object";
}

export const VALUE_CHECKS = {
  int64: oneOf(["bigint", "number", "string"]),
  temporal: oneOf(["date", "raw"]),
  decimal: oneOf(["string", "number"]),
  binary: oneOf(["bytes", "string"]),
  variant: oneOf(["raw", "value"]),
  geometry: oneOf(["bytes", "geojson"]),
  interval: oneOf(["bytes", "object"]),
};

export type Locate = (slot: number) => ErrorPlace;

/** Byte arrays in their order. A value may come again, and then only its first place counts. */
export type CategoryList = Pick<ColumnData, "length" | "offsets" | "values">;

/** An Arrow array. As in Arrow, a slot is one position in it, which holds a value or a null. */
export interface ColumnData {
  readonly logicalField: LogicalField;
  /** `holdsWkb` is set under `geometry: "geojson"`, where its type does not show that. */
  readonly node: Node & { readonly holdsWkb?: boolean };
  /** Only a leaf has one. */
  readonly type?: LeafType;
  readonly length: number;
  readonly nullCount: number;
  readonly validity: Uint8Array | null;
  readonly offsets: Int32Array | null;
  readonly values: TypedArray | null;
  readonly children: readonly ColumnData[];
  /** Where given, `values` has a code for each slot: the index of its value in this column. */
  readonly dictionary?: ColumnData | undefined;
  /**
   * Where given, `offsets` and `values` hold the column chunks' dictionaries end to end, and this has each slot's index
   * into them. `unifyDictionaries` makes one `dictionary` of those.
   */
  readonly indices?: Int32Array | undefined;
  /** Of a column with ordered categories: the list that each of its files or record batches gave. */
  readonly categories?: readonly CategoryList[] | undefined;
  /** Caches the dictionary values that have been decoded to strings so far. */
  strings?: string[];
  /** INT96 as 128-bit nanoseconds, kept where they do not all fit `values`. */
  readonly wideNanos?: BigInt64Array;
  readonly options: Checked<typeof VALUE_CHECKS>;
  /** Where a slot came from, for errors. */
  readonly locate: Locate;
}

export function isVariant({ node, logicalField }: ColumnData): boolean {
  return node.logicalType === "VARIANT" && logicalField.kind === "struct";
}

/** What the options make of a leaf of binary values, where that is an object. */
export function decodedKind({ type, node, options }: ColumnData): "geometry" | "interval" | undefined {
  if (type?.kind !== "binary") return undefined;
  if (type.bufferKind === "bytes")
    return options.geometry === "geojson" && (isGeospatial(node) || node.holdsWkb) ? "geometry" : undefined;
  return options.interval === "object" && node.logicalType === "INTERVAL" && type.width === 12 ? "interval" : undefined;
}

export function isValid(validity: Uint8Array | null, slot: number): boolean {
  return validity === null || ((validity[slot < 2 ** 32 ? slot >>> 3 : Math.floor(slot / 8)] >>> (slot & 7)) & 1) === 1;
}
