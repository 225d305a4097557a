// `readInto` and `readMatrix`.

import { checkOptions, type Range } from "../base/arguments.ts";
import { type Dtype, widthOf } from "../base/dtype.ts";
import type { ReadStats } from "../base/stats.ts";
import type { Steps } from "../native/job.ts";
import { runAsync, runSync } from "../native/run.ts";
import { MatrixSink } from "../scan/matrix-sink.ts";
import { checkTarget, type Target } from "../scan/target.ts";
import { checkDtype, checkOrder, type Matrix, matrix, type Order } from "../table/matrix.ts";
import { withPlan } from "./open-plan.ts";
import { INTO_CHECKS, type ReadOptions, TAKE_AND_LIMIT_CHECKS, type TakeAndLimitOptions } from "./read-options.ts";
import type { Source } from "./source-type.ts";

export interface ReadIntoOptions extends ReadOptions, TakeAndLimitOptions {
  /** For each entry of `columns`, the target column that it starts at. */
  targetColumns?: readonly number[];
  /** Ranges of target rows, filled in order. Their lengths add up to the rows read. */
  targetRows?: readonly Range[];
  /**
   * What to write in place of a null. A null list is filled with it, as many times as it would have values. Default
   * `"error"`, or 0 with `validity`.
   */
  nulls?: "error" | number | bigint;
  /** A bitmap for each entry of `columns`, given a bit for each target row, lowest bit first: 1 means present. */
  validity?: readonly Uint8Array[];
  /** `"exact"` (default) allows any conversion in which every value survives. With `"round"` a float target may round. */
  cast?: "exact" | "round";
  /** For text columns, by name: each value becomes its position in the list. Any other value is an error. */
  categories?: Readonly<Record<string, readonly string[]>>;
  /** For list columns, by name: each fills `length` target columns, padded with `value` (default 0) or cut. */
  pad?: Readonly<Record<string, { length: number; value?: number | bigint }>>;
}

export interface ReadMatrixOptions<D extends Dtype = Dtype> extends ReadIntoOptions {
  /** Default: the columns' type, or float64 where they differ. */
  dtype?: D;
  /** Whether the cells of a column or of a row lie together. Tensor libraries expect `"row"`. Default `"column"`. */
  order?: Order;
}

export interface ReadResult {
  rows: number;
  /** The number of target columns filled. */
  columns: number;
  stats: ReadStats;
}

export const MATRIX_CHECKS = { ...INTO_CHECKS, dtype: checkDtype, order: checkOrder };

const READ_INTO_CHECKS = { ...INTO_CHECKS, ...TAKE_AND_LIMIT_CHECKS };
const READ_MATRIX_CHECKS = { ...MATRIX_CHECKS, ...TAKE_AND_LIMIT_CHECKS };

function* intoSteps(
  source: Source,
  givenTarget: Target,
  given: ReadIntoOptions | undefined,
  isSync: boolean,
): Steps<ReadResult> {
  const options = checkOptions(given, READ_INTO_CHECKS, "readInto");
  const target = checkTarget(givenTarget);
  return yield* withPlan(source, options, { isSync, keeps: "summary" }, function* (plan, taken) {
    const sink = yield* MatrixSink.prepare(plan, options, taken?.placeIn(options.targetRows));
    return { rows: sink.rows, columns: sink.outputShape.columns.length, stats: yield* sink.fill(target, false) };
  });
}

/**
 * Reads numeric columns into your own matrix, tensor or TypedArrays. Leave the target's buffer alone until the promise
 * settles.
 *
 * @example
 * import { matrix, readInto } from "bunquet";
 *
 * const target = matrix("float32", 10_000, 2); // Allocate once, and reuse for each file.
 * const { rows } = await readInto("features.parquet", target, { columns: ["x", "y"] });
 * console.log(rows, target.data[0]);
 */
export function readInto(source: Source, target: Target, options?: ReadIntoOptions): Promise<ReadResult> {
  return runAsync(intoSteps(source, target, options, false));
}

/**
 * Reads numeric columns into your own matrix, tensor or TypedArrays, and blocks until it is done.
 *
 * @example
 * import { readIntoSync } from "bunquet";
 *
 * const x = new Float32Array(10_000);
 * const { rows } = readIntoSync("features.parquet", x, { columns: ["x"] });
 * console.log(x.subarray(0, rows));
 */
export function readIntoSync(source: Source, target: Target, options?: ReadIntoOptions): ReadResult {
  return runSync(intoSteps(source, target, options, true));
}

function* matrixSteps<D extends Dtype>(
  source: Source,
  given: ReadMatrixOptions<D> | undefined,
  isSync: boolean,
): Steps<Matrix<D>> {
  const options = checkOptions(given, READ_MATRIX_CHECKS, "readMatrix");
  return yield* withPlan(source, options, { isSync, keeps: "summary" }, function* (plan, taken) {
    const sink = yield* MatrixSink.prepare(plan, options, taken?.placeIn(options.targetRows));
    const dtype = options.dtype ?? sink.columns.commonDtype();
    const { rows, width } = sink.outputShape;
    plan.reservation().spend(rows * width * widthOf(dtype));
    const result = matrix(dtype as D, rows, width, { order: options.order });
    yield* sink.fill(checkTarget(result), true);
    return result;
  });
}

/**
 * Reads numeric columns into a new matrix. It is column-major, unless `order` is `"row"`.
 *
 * @example
 * import { readMatrix } from "bunquet";
 *
 * const { data, shape } = await readMatrix("features.parquet", { columns: ["x", "y"], order: "row" });
 * console.log(shape, data.subarray(0, 2)); // the first row
 */
export function readMatrix<D extends Dtype = Dtype>(
  source: Source,
  options?: ReadMatrixOptions<D>,
): Promise<Matrix<D>> {
  return runAsync(matrixSteps(source, options, false));
}

/**
 * Reads numeric columns into a new matrix, and blocks until it is done. It is column-major, unless `order` is `"row"`.
 *
 * @example
 * import { readMatrixSync } from "bunquet";
 *
 * const { data, shape } = readMatrixSync("features.parquet", { columns: ["x", "y"], order: "row" });
 * console.log(shape, data.subarray(0, 2)); // the first row
 */
export function readMatrixSync<D extends Dtype = Dtype>(source: Source, options?: ReadMatrixOptions<D>): Matrix<D> {
  return runSync(matrixSteps(source, options, true));
}
