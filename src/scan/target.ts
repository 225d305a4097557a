// The kinds of target, each reduced to where its columns lie.
import { expected } from "../base/arguments.ts";
import { type Dtype, type TypedArray, widthOf } from "../base/dtype.ts";
import { invalid, ParquetError } from "../base/errors.ts";
import { TARGET_COLUMN_OFFSET_OFFSET, TargetColumn } from "../native/abi.ts";
import { type ArrayBytes, inspectArray, type NamedRegion, type Pins } from "../native/memory.ts";
import { encode, type Records, repeat } from "../native/request.ts";
import { type CheckedMatrix, checkMatrix, type MatrixLike } from "../table/matrix.ts";

/** One TypedArray (packed, column-major), a matrix or tensor, or a TypedArray for each column. */
export type Target = TypedArray | MatrixLike | readonly TypedArray[];

export type CheckedTarget =
  | { kind: "packed"; array: ArrayBytes }
  | { kind: "matrix"; matrix: CheckedMatrix }
  | { kind: "arrays"; arrays: ArrayBytes[] };

const NAME = "the target";

export function checkTarget(target: unknown): CheckedTarget {
  const array = inspectArray(target, NAME);
  if (array) return { kind: "packed", array };
  if (Array.isArray(target)) {
    const arrays = Array.from(target, (entry, i) => {
      const column = inspectArray(entry, `target[${i}]`);
      if (!column) throw expected(`target[${i}]`, "a TypedArray", entry);
      return column;
    });
    return { kind: "arrays", arrays };
  }
  if (typeof target === "object" && target !== null && "data" in target)
    return { kind: "matrix", matrix: checkMatrix(target, NAME) };
  throw expected(NAME, "a TypedArray, an array of TypedArrays, a Matrix or a tensor", target);
}

/** Whether the target is row-major, so that a read fills several of its columns side by side. */
export function isSideBySide(target: CheckedTarget): boolean {
  return target.kind === "matrix" && target.matrix.stride[0] > target.matrix.stride[1];
}

/** How much of the target a read writes. */
export interface OutputShape {
  /** The target columns, all different. */
  readonly columns: readonly number[];
  /** One more than the last of them. */
  readonly width: number;
  /** One more than the last target row. */
  readonly rows: number;
  readonly hasTargetRows: boolean;
}

export interface TargetLayout {
  /** For each of the needed columns. */
  readonly columns: Records;
  readonly dtypes: Dtype[];
  readonly regions: NamedRegion[];
}

function tooSmall(message: string): ParquetError {
  return new ParquetError("TARGET_TOO_SMALL", `the target is too small: ${message}`);
}

export function layOutTarget(target: CheckedTarget, outputShape: OutputShape, pins: Pins): TargetLayout {
  if (target.kind === "arrays") return layOutArrays(target.arrays, outputShape, pins);
  const { cells, dtype, stride } =
    target.kind === "matrix" ? fitMatrix(target.matrix, outputShape) : fitPacked(target.array, outputShape);
  const region = pins.add(cells, NAME);
  const cell = widthOf(dtype);
  // The stride of a lone row means nothing, and may be 0.
  const rowStride = outputShape.rows <= 1 ? cell : stride[0] * cell;
  return {
    columns: evenColumns({ region, offset: 0, rowStride }, stride[1] * cell, outputShape.columns),
    dtypes: new Array(outputShape.columns.length).fill(dtype),
    regions: [{ name: NAME, ...region }],
  };
}

/** Columns that lie `stride` bytes apart. */
function evenColumns(first: TargetColumn, stride: number, columns: readonly number[]): Records {
  const records = repeat(TargetColumn, first, columns.length);
  const words = new Uint32Array(records.bytes.buffer);
  const recordWords = TargetColumn.size / 4;
  for (let i = 0, at = TARGET_COLUMN_OFFSET_OFFSET / 4; i < columns.length; i++, at += recordWords) {
    // Writes a 64-bit offset as two words. A store into a Uint32Array truncates modulo 2^32.
    words[at] = columns[i] * stride;
    words[at + 1] = (columns[i] * stride) / 2 ** 32;
  }
  return records;
}

/** One column of a target, for JavaScript to write. `stride` counts cells. */
export interface ColumnCells {
  readonly buffer: ArrayBufferLike;
  readonly byteOffset: number;
  readonly stride: number;
  readonly dtype: Dtype;
}

/** Of a target that `layOutTarget` has accepted. */
export function cellsOf(target: CheckedTarget, { rows }: OutputShape, column: number): ColumnCells {
  if (target.kind === "arrays") return { ...target.arrays[column], stride: 1 };
  const { cells, dtype, stride } =
    target.kind === "matrix" ? target.matrix : { cells: target.array, dtype: target.array.dtype, stride: [1, rows] };
  const byteOffset = cells.byteOffset + column * stride[1] * widthOf(dtype);
  return { buffer: cells.buffer, byteOffset, stride: stride[0] || 1, dtype };
}

type Grid = Pick<CheckedMatrix, "cells" | "dtype" | "stride">;

function fitMatrix(matrix: CheckedMatrix, { rows, width }: OutputShape): Grid {
  if (matrix.shape[0] >= rows && matrix.shape[1] >= width) return matrix;
  throw tooSmall(`it has ${matrix.shape[0]} rows × ${matrix.shape[1]} columns, and the read needs ${rows} × ${width}`);
}

function fitPacked(array: ArrayBytes, { rows, width, hasTargetRows }: OutputShape): Grid {
  if (hasTargetRows && width > 1) {
    throw invalid("with `targetRows`, one TypedArray holds one column; use a Matrix, or an array of TypedArrays");
  }
  if (array.length < rows * width) {
    throw tooSmall(`it has ${array.length} elements, and ${rows} rows × ${width} columns need ${rows * width}`);
  }
  return {
    cells: { ...array, byteLength: rows * width * widthOf(array.dtype) },
    dtype: array.dtype,
    stride: [1, rows],
  };
}

function layOutArrays(arrays: ArrayBytes[], { columns, rows, width }: OutputShape, pins: Pins): TargetLayout {
  if (arrays.length < width)
    throw tooSmall(`it has ${arrays.length} arrays, and the read needs ${width}, one a column`);
  const laidOut: TargetColumn[] = [];
  const dtypes: Dtype[] = [];
  const regions: NamedRegion[] = [];
  for (const column of columns) {
    const { buffer, byteOffset, dtype, length } = arrays[column];
    const name = `target[${column}]`;
    if (length < rows) throw tooSmall(`${name} has ${length} elements, and the read needs ${rows}`);
    const region = pins.add({ buffer, byteOffset, byteLength: rows * widthOf(dtype) }, name);
    laidOut.push({ region, offset: 0, rowStride: widthOf(dtype) });
    dtypes.push(dtype);
    regions.push({ name, ...region });
  }
  return { columns: encode(TargetColumn, laidOut), dtypes, regions };
}
