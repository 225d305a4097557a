// `Matrix`: a strided view of a TypedArray, and the checks of one that the caller gives.
import {
  checkBoolean,
  checkCount,
  checkOptions,
  checkRange,
  expected,
  isCount,
  oneOf,
  type Range,
} from "../base/arguments.ts";
import { allocate, DTYPES, type Dtype, type DtypeArrays, type TypedArray, widthOf } from "../base/dtype.ts";
import { invalid, ParquetError } from "../base/errors.ts";
import { type ArrayBytes, type Bytes, inspectArray } from "../native/memory.ts";

export type Order = "column" | "row";

/** The cell at row `i` and column `j` is `data[offset + i * stride[0] + j * stride[1]]`. */
export interface Matrix<D extends Dtype = Dtype> {
  /** Its buffer may be shared. That type is left open, so that the data suits `Blob` and `fetch`. */
  // biome-ignore lint/suspicious/noExplicitAny: no other type is assignable both to and from each kind of buffer
  readonly data: DtypeArrays[D] & { readonly buffer: any };
  readonly dtype: D;
  readonly shape: readonly [rows: number, columns: number];
  readonly stride: readonly [row: number, column: number];
  readonly offset: number;
}

/** A `Matrix`, a two-dimensional `ndarray`, or a row-major tensor such as ONNX Runtime's. */
export type MatrixLike =
  | {
      readonly data: TypedArray;
      readonly shape: readonly number[];
      readonly stride: readonly number[];
      readonly offset?: number;
    }
  | { readonly data: unknown; readonly dims: readonly number[] };

export interface MatrixOptions {
  /** Whether the cells of a column or of a row lie together. Default `"column"`. */
  order?: Order;
  /** Allocate a SharedArrayBuffer. Default false. */
  shared?: boolean;
}

export const checkDtype = oneOf(DTYPES);
export const checkOrder = oneOf<Order>(["column", "row"]);

/**
 * Allocates a matrix of zeros, for `readInto` to fill. It is column-major, unless `order` is `"row"`.
 *
 * @example
 * import { matrix, readInto } from "bunquet";
 *
 * const target = matrix("float32", 100, 2, { order: "row" });
 * await readInto("features.parquet", target, { columns: ["x", "y"], limit: 100 });
 */
export function matrix<D extends Dtype>(dtype: D, rows: number, columns: number, options?: MatrixOptions): Matrix<D> {
  checkDtype(dtype, "`dtype`");
  checkCount(rows, "`rows`");
  checkCount(columns, "`columns`");
  const { order, shared } = checkOptions(options, { order: checkOrder, shared: checkBoolean }, "matrix");
  const advice = "read into an array of TypedArrays, one a column, or read fewer rows";
  const data = allocate(dtype, rows * columns, advice, shared);
  return { data, dtype, shape: [rows, columns], stride: order === "row" ? [columns, 1] : [1, rows], offset: 0 };
}

/**
 * Gives part of a matrix, over the same memory. A range is `[start, end]`, end excluded.
 *
 * @example
 * import { matrix, readInto, view } from "bunquet";
 *
 * const target = matrix("float32", 200, 3);
 * await readInto("features.parquet", view(target, { rows: [100, 200] }), { limit: 100 });
 */
export function view<D extends Dtype>(from: Matrix<D>, part?: { rows?: Range; columns?: Range }): Matrix<D>;
/**
 * Gives part of a tensor or an `ndarray` as a matrix, over the same memory. A range is `[start, end]`, end excluded.
 *
 * @example
 * import { readInto, view } from "bunquet";
 *
 * const tensor = { data: new Float32Array(200 * 3), dims: [200, 3] };
 * await readInto("features.parquet", view(tensor, { rows: [100, 200] }), { limit: 100 });
 */
export function view(from: MatrixLike, part?: { rows?: Range; columns?: Range }): Matrix;
export function view(from: MatrixLike, part?: { rows?: Range; columns?: Range }): Matrix {
  const { data, dtype, shape, stride, offset } = checkMatrix(from, "the matrix");
  const checked = checkOptions(part, { rows: checkRange, columns: checkRange }, "view");
  const { rows = [0, shape[0]], columns = [0, shape[1]] } = checked;
  if (rows[1] > shape[0] || columns[1] > shape[1]) {
    throw invalid(`rows [${rows}] and columns [${columns}] reach beyond a matrix of ${shape[0]} × ${shape[1]}`);
  }
  const first = offset + rows[0] * stride[0] + columns[0] * stride[1];
  return { data, dtype, shape: [rows[1] - rows[0], columns[1] - columns[0]], stride, offset: first };
}

export interface CheckedMatrix extends Matrix {
  /** From its first cell to the end of its last. */
  readonly cells: Bytes;
}

function checkPair(value: unknown, name: string): [number, number] {
  const [first, second] = Array.isArray(value) && value.length === 2 ? value : [];
  if (!isCount(first) || !isCount(second)) throw expected(name, "two integers of 0 or more", value);
  return [first, second];
}

/** Every cell of the result lies within its array, and no two share memory. */
export function checkMatrix(value: unknown, name: string): CheckedMatrix {
  if (typeof value !== "object" || value === null) throw expected(name, "a Matrix", value);
  const given = value as Record<string, unknown>;
  const isTensor = given.shape === undefined && given.dims !== undefined;
  const shape = isTensor ? checkPair(given.dims, `${name}'s dims`) : checkPair(given.shape, `${name}'s shape`);
  const stride = isTensor ? ([shape[1], 1] as const) : checkPair(given.stride, `${name}'s stride`);
  const offset = isTensor ? 0 : checkCount(given.offset ?? 0, `${name}'s offset`);
  const declared = isTensor ? given.type : given.dtype;
  const data = given.data;
  const array = inspectArray(data, name);
  if (!array) throw expected(`${name}'s data`, "a TypedArray", data);
  const dtype = dtypeOf(array, declared, name);

  const [down, across] = [(shape[0] - 1) * stride[0], (shape[1] - 1) * stride[1]];
  const span = shape.includes(0) ? 0 : down + across + 1;
  if (span > 0 && offset + span > array.length) {
    throw new ParquetError(
      "TARGET_TOO_SMALL",
      `${name}'s shape, stride and offset need ${offset + span} elements, and its data has ${array.length}`,
    );
  }
  const isDistinct =
    shape.every((length, axis) => length <= 1 || stride[axis] > 0) &&
    (shape.includes(1) || down < stride[1] || across < stride[0]);
  if (span > 0 && !isDistinct)
    throw invalid(`${name}'s stride [${stride}] makes the cells of its ${shape[0]} × ${shape[1]} shape overlap`);
  const width = widthOf(dtype);
  const cells = { buffer: array.buffer, byteOffset: array.byteOffset + offset * width, byteLength: span * width };
  return { data: data as DtypeArrays[Dtype], dtype, shape, stride, offset, cells };
}

/** Other libraries have further names of their own, such as "uint8_clamped"; then the array alone decides. */
function dtypeOf(array: ArrayBytes, declared: unknown, name: string): Dtype {
  if (declared === "float16" && array.dtype === "uint16") return declared;
  if (DTYPES.includes(declared as Dtype) && declared !== array.dtype) {
    throw invalid(`${name} says that it is ${declared}, but its data is ${array.dtype}`);
  }
  return array.dtype;
}
