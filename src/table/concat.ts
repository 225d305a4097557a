// Concatenates the columns of several files into one, widening each to the result's type.
import { allocate, fromFloat16Bits, type TypedArray, widthOf } from "../base/dtype.ts";
import { type ErrorPlace, ParquetError } from "../base/errors.ts";
import type { Footer } from "../format/footer.ts";
import type { LeafType } from "../format/leaf-type.ts";
import { floorDivide, MILLIS_PER_DAY } from "../format/scalars.ts";
import type { Node } from "../native/abi.ts";
import { ADVICE, checkItemCount, narrowInt96 } from "./assemble.ts";
import { type ColumnData, isValid, type Locate } from "./column-data.ts";
import { type Copier, copyNow } from "./concat-copies.ts";
import { wideIntegerAt } from "./decimals.ts";
import type { PlannedColumn } from "./projection.ts";

/** For each child of the result: which child of a file's column supplies it, if any does. */
export type ChildMappings = readonly (ChildMapping | undefined)[];

export interface ChildMapping {
  readonly index: number;
  readonly children: ChildMappings;
  /** Where given, `children` refers to the column that this makes of the file's. */
  readonly convert?: (data: ColumnData) => ColumnData;
}

/** One file's part of a column, as a chunk of Arrow's ChunkedArray. Without `data` its slots are null. */
export interface ArrayChunk {
  readonly length: number;
  readonly data?: ColumnData | undefined;
  readonly childMappings?: ChildMappings | undefined;
}

/** The chunk that one of a file's columns supplies. */
export function chunkOf(columns: readonly ColumnData[], mapping: ChildMapping, length: number): ArrayChunk {
  const { index, children, convert } = mapping;
  return { length, data: convert ? convert(columns[index]) : columns[index], childMappings: children };
}

/** One column's concat. `length` is that of all the chunks together. */
interface Concat {
  readonly chunks: readonly ArrayChunk[];
  readonly length: number;
  readonly node: Node;
  readonly place: ErrorPlace;
  readonly copy: Copier;
}

/** ORs `count` bits of `from` into `to`, starting at bit `at`. A null `from` counts as all ones. */
function addBits(to: Uint8Array, at: number, from: Uint8Array | null, count: number): void {
  const [first, shift] = [Math.floor(at / 8), at % 8];
  const whole = Math.floor(count / 8);
  let i = 0;
  if (shift === 0 && from) {
    to.set(from.subarray(0, whole), first);
    i = whole;
  } else if (!from && whole > 1) {
    to[first] |= 255 << shift;
    to.fill(255, first + 1, first + whole);
    i = whole - 1;
  }
  for (; 8 * i < count; i++) {
    const bits = ((from ? from[i] : 255) & (255 >>> Math.max(0, 8 * (i + 1) - count))) << shift;
    to[first + i] |= bits;
    if (bits > 255) to[first + i + 1] |= bits >>> 8;
  }
}

function concatBits({ chunks, length }: Concat, part: "validity" | "values"): Uint8Array {
  const bits = allocate("uint8", Math.ceil(length / 8), ADVICE);
  let at = 0;
  for (const { data, length: count } of chunks) {
    if (data) addBits(bits, at, data[part] as Uint8Array | null, count);
    at += count;
  }
  return bits;
}

/** The bytes or list elements before a slot. Fixed-length byte arrays have no offsets. */
function itemsBefore(data: ColumnData | undefined, slot: number): number {
  return !data ? 0 : data.offsets ? data.offsets[slot] : slot * (data.type as LeafType).width;
}

function itemsIn(chunks: readonly ArrayChunk[]): number {
  return chunks.reduce((sum, chunk) => sum + itemsBefore(chunk.data, chunk.length), 0);
}

function concatOffsets({ chunks, length, place, copy }: Concat): Int32Array {
  checkItemCount(itemsIn(chunks), place);
  const offsets = allocate("int32", length + 1, ADVICE);
  let [at, base] = [0, 0];
  for (const { data, length: count } of chunks) {
    const from = data?.offsets?.subarray(1, count + 1);
    // A list's own offsets stay in use, to find the row of an element for an error.
    if (from) copy({ from, to: offsets, at: at + 1, addend: base, isConsumed: data?.type !== undefined });
    else for (let slot = 1; slot <= count; slot++) offsets[at + slot] = base + itemsBefore(data, slot);
    base += itemsBefore(data, count);
    at += count;
  }
  return offsets;
}

function concatBytes({ chunks, copy }: Concat): Uint8Array {
  const bytes = allocate("uint8", itemsIn(chunks), ADVICE);
  let at = 0;
  for (const { data, length } of chunks) {
    const count = itemsBefore(data, length);
    if (data) copy({ from: (data.values as Uint8Array).subarray(0, count), to: bytes, at, isConsumed: true });
    at += count;
  }
  return bytes;
}

/** The chunks' dictionaries end to end, and indices into those. A chunk without indices has a value for each slot. */
function concatDictionaries(concat: Concat): Pick<ColumnData, "indices" | "offsets" | "values"> {
  const { chunks, length, place, copy } = concat;
  const indices = allocate("int32", length, ADVICE);
  let [at, base] = [0, 0];
  const dictionaries = chunks.map(({ data, length: count }): ArrayChunk => {
    const size = !data ? 0 : data.indices ? (data.offsets as Int32Array).length - 1 : count;
    if (data?.indices) copy({ from: data.indices, to: indices, at, addend: base, isConsumed: true });
    else for (let slot = 0; slot < size; slot++) indices[at + slot] = base + slot;
    at += count;
    base += size;
    return { length: size, data };
  });
  checkItemCount(base, place);
  const entries = { ...concat, chunks: dictionaries, length: base };
  return { indices, offsets: concatOffsets(entries), values: concatBytes(entries) };
}

/** Only a table's schema asks for a coarser unit than a file has, as it does of INT96. */
function coarsen({ values, length }: ColumnData, divisor: bigint, to: BigInt64Array, at: number): void {
  for (let slot = 0; slot < length; slot++) to[at + slot] = floorDivide((values as BigInt64Array)[slot], divisor);
}

/** Widens into integers of 64 bits or more, rescaling where the time unit or the decimal scale is finer. */
function widenIntegers(data: ColumnData, type: LeafType, node: Node, to: BigInt64Array, at: number): void {
  const from = data.type as LeafType;
  const perMilli = data.wideNanos ? type.perMilli : from.perMilli;
  const digits = type.kind === "decimal" ? node.scale - data.node.scale : 0;
  const ratio = from.kind === "date" ? MILLIS_PER_DAY * type.perMilli : perMilli > 0 ? type.perMilli / perMilli : 0;
  const factor = ratio > 0 ? BigInt(ratio) : 10n ** BigInt(digits);
  const values = data.values as Int32Array | BigInt64Array;
  const words = new Int32Array((data.wideNanos ?? values).buffer, 0, from.width < 8 ? 0 : undefined);
  const [wordCount, longs] = [data.wideNanos ? 4 : from.width / 4, type.width / 8];
  for (let slot = 0; slot < data.length; slot++) {
    let value = (wordCount <= 2 ? BigInt(values[slot]) : wideIntegerAt(words, wordCount, slot)) * factor;
    if (factor > 1n && BigInt.asIntN(64 * longs, value) !== value) {
      const message = `the value does not fit ${type.text}, which other files have; read this file by itself`;
      throw new ParquetError("SCHEMA_MISMATCH", message, data.locate(slot));
    }
    for (let long = 0; long < longs; long++, value >>= 64n) to[(at + slot) * longs + long] = value;
  }
}

/** Writes two 32-bit words for each value, which spares making a bigint. */
function widenToInt64(from: Int32Array | Uint32Array, count: number, to: Int32Array, at: number): void {
  for (let slot = 0; slot < count; slot++) {
    to[2 * (at + slot)] = from[slot];
    to[2 * (at + slot) + 1] = from[slot] < 0 ? -1 : 0;
  }
}

/** For a 64-bit integer in a column that other files store as floats. */
export function exactFloat(value: bigint, place: () => ErrorPlace): number {
  const float = Number(value);
  if (Number.isSafeInteger(float) || BigInt(float) === value) return float;
  const message = `the integer ${value} has no exact form in float64, which other files have; read this file by itself`;
  throw new ParquetError("SCHEMA_MISMATCH", message, place());
}

function widenToFloat64(data: ColumnData, to: Float64Array, at: number): void {
  const values = data.values as BigInt64Array;
  let slot = 0;
  const place = (): ErrorPlace => data.locate(slot);
  for (; slot < data.length; slot++) if (isValid(data.validity, slot)) to[at + slot] = exactFloat(values[slot], place);
}

function hasType(data: ColumnData, type: LeafType): boolean {
  return data.type?.kind === type.kind && data.type.text === type.text;
}

/** Text and binary have the same buffers, and a table's schema may call either the other. */
function isBytes({ type }: Pick<ColumnData, "type">): boolean {
  return type?.bufferKind === "bytes";
}

function concatFixedWidth({ chunks, length, node, copy }: Concat, type: LeafType): TypedArray {
  const cells = type.width / widthOf(type.dtype);
  const values = allocate(type.dtype, length * cells, ADVICE);
  const numbers = values as Float64Array;
  let at = 0;
  for (const { data, length: count } of chunks) {
    if (data) {
      const from = data.type as LeafType;
      const own = data.values as TypedArray;
      const isCopy =
        from.width === type.width &&
        from.perMilli === type.perMilli &&
        (type.kind !== "decimal" || data.node.scale === node.scale);
      if (from.kind === "float16" && type.kind !== "float16") {
        const bits = new Uint16Array(own.buffer);
        for (let slot = 0; slot < count; slot++) numbers[at + slot] = fromFloat16Bits(bits[slot]);
      } else if (type.dtype === "float64" && from.dtype.endsWith("int64")) {
        widenToFloat64(data, numbers, at);
      } else if (isCopy || (type.bufferKind !== "wide_integers" && !type.dtype.endsWith("int64"))) {
        copy({ from: own.subarray(0, count * cells), to: values, at: at * cells, isConsumed: true });
      } else if (type.kind === "int64" && type.perMilli === 0 && from.width < 8) {
        widenToInt64(own as Int32Array, count, new Int32Array(values.buffer), at);
      } else if (from.perMilli > type.perMilli) {
        coarsen(data, BigInt(from.perMilli / type.perMilli), values as BigInt64Array, at);
      } else widenIntegers(data, type, node, new BigInt64Array(values.buffer), at);
    }
    at += count;
  }
  return values;
}

/** The values of a leaf of dates or timestamps, in the unit of `type`. */
export function timestampsOf(data: ColumnData, type: LeafType, node: Node): BigInt64Array {
  const { length } = data;
  return concatFixedWidth(
    { chunks: [{ length, data }], length, node, place: {}, copy: copyNow },
    type,
  ) as BigInt64Array;
}

function concatValues(concat: Concat, planned: PlannedColumn): Partial<ColumnData> & Pick<ColumnData, "values"> {
  const { type, indices, offsets } = planned;
  if (!type) return { values: null };
  if (indices !== undefined) return { type, ...concatDictionaries(concat) };
  if (offsets !== undefined) return { type, values: concatBytes(concat) };
  if (type.kind === "boolean") return { type, values: concatBits(concat, "values") };
  if (type.kind !== "int96") return { type, values: concatFixedWidth(concat, type) };
  if (concat.chunks.some(({ data }) => data && data.type?.perMilli !== type.perMilli))
    return narrowInt96(type, concatFixedWidth({ ...concat, copy: copyNow }, type) as BigInt64Array);
  const narrow = { ...type, width: 8 };
  return { type: narrow, values: concatFixedWidth(concat, narrow) };
}

/** Made outside `concatColumn`, so that the closure does not keep the chunks' buffers alive. */
function locator(place: ErrorPlace, lengths: number[], own: (Locate | undefined)[]): Locate {
  return (slot) => {
    let [chunk, rest] = [0, slot];
    while (chunk + 1 < lengths.length && rest >= lengths[chunk]) rest -= lengths[chunk++];
    return own[chunk]?.(rest) ?? place;
  };
}

/**
 * `footer` holds the schema of `planned`. A single chunk of the right type keeps its buffers. The column is complete
 * once `copy` has made its copies.
 */
export function concatColumn(
  planned: PlannedColumn,
  chunks: readonly ArrayChunk[],
  footer: Footer,
  options: ColumnData["options"],
  copy: Copier = copyNow,
): ColumnData {
  const { logicalField, type } = planned;
  const node = footer.node(logicalField.node);
  const hasOffsets = planned.offsets !== undefined;
  const children = planned.children.map((child, i) => {
    const inner = chunks.map(({ length, data, childMappings }): ArrayChunk => {
      const childMapping = childMappings?.[i];
      const count = hasOffsets ? itemsBefore(data, length) : length;
      return data && childMapping ? chunkOf(data.children, childMapping, count) : { length: count };
    });
    return concatColumn(child, inner, footer, options, copy);
  });
  const only = chunks.length === 1 ? chunks[0].data : undefined;
  const hasIndices = planned.indices !== undefined;
  if (only && !only.wideNanos && (!type || hasType(only, type)) && (!hasIndices || only.indices))
    return { ...only, logicalField, node, children };
  if (only && isBytes(only) && isBytes(planned) && (!hasIndices || only.indices))
    return { ...only, logicalField, node, type };

  const place = { column: footer.path(logicalField.node) };
  const lengths = chunks.map((chunk) => chunk.length);
  const length = lengths.reduce((sum, count) => sum + count, 0);
  const nullCount = chunks.reduce((sum, chunk) => sum + (chunk.data?.nullCount ?? chunk.length), 0);
  const locators = chunks.map(({ data }) => data?.locate);
  const concat = { chunks, length, node, place, copy };
  const offsets = hasOffsets && !hasIndices ? concatOffsets(concat) : null;
  return {
    logicalField,
    node,
    length,
    nullCount,
    validity: nullCount === 0 ? null : concatBits(concat, "validity"),
    offsets,
    ...concatValues(concat, planned),
    categories: chunks.some(({ data }) => data?.categories)
      ? chunks.flatMap(({ data }) => data?.categories ?? [])
      : undefined,
    children,
    options,
    locate: locator(place, lengths, locators),
  };
}
