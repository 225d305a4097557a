// Sizes a projection's buffers, and makes columns of them once they are filled.

import { allocate, type TypedArray, widthOf } from "../base/dtype.ts";
import { type ErrorPlace, ParquetError } from "../base/errors.ts";
import type { Footer } from "../format/footer.ts";
import { type LeafType, timestampType } from "../format/leaf-type.ts";
import { floorDivide } from "../format/scalars.ts";
import type { BufferSize } from "../native/abi.ts";
import type { ColumnData, Locate } from "./column-data.ts";
import { geometries } from "./deferred.ts";
import { wideNanosAt } from "./leaf-values.ts";
import type { PlannedBuffer, PlannedColumn, Projection } from "./projection.ts";

export const ADVICE = "read the file in parts, with readBatches";

export function isBitmap(kind: PlannedBuffer["kind"]): boolean {
  return kind === "validity" || kind === "booleans" || kind === "matches";
}

/** The length of the array, in elements of the buffer's dtype, that holds so many items. */
export function bufferLength({ kind, dtype, width }: PlannedBuffer, items: number): number {
  if (isBitmap(kind)) return Math.ceil(items / 8);
  const hasEnd = kind === "list_offsets" || kind === "byte_offsets";
  return (items * width) / widthOf(dtype) + (hasEnd ? 1 : 0);
}

export function bufferBytes(buffer: PlannedBuffer, items: number): number {
  return bufferLength(buffer, items) * widthOf(buffer.dtype);
}

/** The bytes of those buffers whose size follows from the number of rows. */
export function sizedBytes(buffers: readonly PlannedBuffer[], rows: number): number {
  return buffers.reduce((sum, buffer) => sum + (buffer.isSized ? bufferBytes(buffer, rows) : 0), 0);
}

/** Offsets have 32 bits. */
export function checkItemCount(count: number, place: ErrorPlace): void {
  if (count < 2 ** 31) return;
  const message = "the column has more than 2^31 bytes or elements; read it in parts, with readBatches";
  throw new ParquetError("LIMIT_EXCEEDED", message, place);
}

/** A projection's buffers after a read has filled them. */
interface Filled {
  readonly file: string | undefined;
  /** The footer of any file with this schema. */
  readonly footer: Footer;
  readonly arrays: readonly TypedArray[];
  readonly sizes: readonly BufferSize[];
  readonly options: ColumnData["options"];
}

// These two closures are made outside `assemble`, so that they do not keep its buffers alive after a concat.

function inColumn({ file, footer }: Filled, node: number, locate: Locate): Locate {
  return (slot) => ({ file, column: footer.path(node), ...locate(slot) });
}

function inList(offsets: Int32Array, locate: Locate): Locate {
  return (element) => locate(offsets.findLastIndex((start) => start <= element));
}

function nodeOf({ footer, options }: Filled, node: number): ColumnData["node"] {
  const holdsWkb = options.geometry === "geojson" && geometries().isGeoParquetColumn(footer, node);
  return holdsWkb ? { ...footer.node(node), holdsWkb } : footer.node(node);
}

/** Makes a column of its filled buffers. `locate` gives the row that a slot belongs to. */
export function assemble(planned: PlannedColumn, filled: Filled, length: number, locate: Locate): ColumnData {
  const { file, footer, arrays, sizes, options } = filled;
  const { logicalField, type } = planned;
  const perSlot = planned.indices ?? planned.offsets ?? planned.values;
  if ([planned.validity, perSlot].some((buffer) => buffer !== undefined && sizes[buffer].items !== length)) {
    throw new ParquetError("CORRUPT", "the columns of a nested field disagree on its number of values", {
      file,
      column: footer.path(logicalField.node),
    });
  }

  const nullCount = planned.validity === undefined ? 0 : sizes[planned.validity].count;
  const offsets = planned.offsets === undefined ? null : (arrays[planned.offsets] as Int32Array);
  if (offsets) offsets[offsets.length - 1] = sizes[planned.offsets as number].count;
  const data: ColumnData = {
    logicalField,
    node: nodeOf(filled, logicalField.node),
    type,
    length,
    nullCount,
    validity: nullCount === 0 ? null : (arrays[planned.validity as number] as Uint8Array),
    offsets,
    values: planned.values === undefined ? null : arrays[planned.values],
    indices: planned.indices === undefined ? undefined : (arrays[planned.indices] as Int32Array),
    children: planned.children.map((child) =>
      offsets
        ? assemble(child, filled, offsets[length], inList(offsets, locate))
        : assemble(child, filled, length, locate),
    ),
    options,
    locate: inColumn(filled, logicalField.node, locate),
  };
  return type?.kind === "int96" ? { ...data, ...narrowInt96(type, data.values as BigInt64Array) } : data;
}

/** A projection's distinct columns, with no rows. */
export function emptyColumns({ footer, buffers, columns }: Projection, options: ColumnData["options"]): ColumnData[] {
  const arrays = buffers.map((buffer) => allocate(buffer.dtype, bufferLength(buffer, 0), ADVICE));
  const sizes = buffers.map(() => ({ items: 0, count: 0, needsSpace: false }));
  const filled = { file: undefined, footer, arrays, sizes, options };
  return Array.from(new Set(columns), (planned) => assemble(planned, filled, 0, () => ({})));
}

/** 64-bit nanoseconds reach from 1677 to 2262. A column with a time beyond that holds microseconds. */
export function narrowInt96(type: LeafType, wide: BigInt64Array): Pick<ColumnData, "type" | "values" | "wideNanos"> {
  const values = allocate("int64", wide.length / 2, ADVICE);
  const [from, to] = [new Int32Array(wide.buffer), new Int32Array(values.buffer)];
  let fits = true;
  for (let slot = 0; slot < values.length; slot++) {
    const high = from[4 * slot + 1];
    to[2 * slot] = from[4 * slot];
    to[2 * slot + 1] = high;
    fits &&= from[4 * slot + 2] === high >> 31 && from[4 * slot + 3] === high >> 31;
  }
  if (fits) return { type: { ...type, width: widthOf(type.dtype) }, values };
  for (let slot = 0; slot < values.length; slot++) values[slot] = floorDivide(wideNanosAt(wide, slot), 1000n);
  return { type: timestampType("MICROS"), values, wideNanos: wide };
}
