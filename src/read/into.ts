// `readInto` and `readMatrix`.
import {
  type Checked,
  checkCount,
  checkOptions,
  checkRange,
  expected,
  listOf,
  oneOf,
  type Range,
} from "../arguments.ts";
import { cellBits, type Dtype } from "../dtype.ts";
import { invalid, ParquetError, show } from "../errors.ts";
import { checkDtype, checkOrder, type Matrix, matrix, type Order } from "../matrix.ts";
import { Selected, TargetColumn } from "../native/abi.ts";
import { perform, type Steps } from "../native/job.ts";
import { type Bytes, inspectArray, type NamedRegion, NO_REGION, type Pins, refuseOverlap } from "../native/memory.ts";
import { runAsync, runSync } from "../native/run.ts";
import type { Opened } from "../source/open.ts";
import type { Source } from "../source/source.ts";
import { naturalDtype, selectNumericLeaves } from "./numbers.ts";
import { READ_CHECKS, type ReadOptions } from "./options.ts";
import { Reading, type ReadStats, withSource } from "./reading.ts";
import { placeRows, type Selection, selectRows } from "./selection.ts";
import { type CheckedTarget, checkTarget, lengthToHold, type Need, place, type Target } from "./target.ts";

export interface ReadIntoOptions extends ReadOptions {
  /** For each entry of `columns`, the target column that it starts at. */
  targetColumns?: readonly number[];
  /** Ranges of target rows, filled in order. Their lengths add up to the rows read. */
  targetRows?: readonly Range[];
  /** What to write in place of a null. Default `"error"`, or 0 with `validity`. */
  nulls?: "error" | number | bigint;
  /** A bitmap for each entry of `columns`, given a bit for each target row, lowest bit first: 1 means present. */
  validity?: readonly Uint8Array[];
  /** `"exact"` (default) allows any conversion in which every value survives. With `"round"` a float target may round. */
  cast?: "exact" | "round";
}

export interface ReadMatrixOptions<D extends Dtype = Dtype> extends ReadIntoOptions {
  /** Default: the columns' type, or float64 where they differ. */
  dtype?: D;
  /** Default `"column"`. */
  order?: Order;
}

export interface ReadResult {
  rows: number;
  /** The number of target columns filled. */
  columns: number;
  stats: ReadStats;
}

export const INTO_CHECKS = {
  ...READ_CHECKS,
  targetColumns: listOf(checkCount),
  targetRows: listOf(checkRange),
  nulls(value: unknown, name: string): "error" | number | bigint {
    if (value === "error" || typeof value === "number" || typeof value === "bigint") return value;
    throw expected(name, 'a number, a bigint or "error"', value);
  },
  validity: listOf((value, name): Bytes => {
    const bitmap = inspectArray(value, name);
    if (bitmap?.dtype !== "uint8") throw expected(name, "a Uint8Array", value);
    return bitmap;
  }),
  cast: oneOf(["exact", "round"]),
};

const MATRIX_CHECKS = { ...INTO_CHECKS, dtype: checkDtype, order: checkOrder };

type Options = Checked<typeof INTO_CHECKS>;

/** What is read, before it is known into what. */
interface Shape {
  readonly leaves: number[];
  readonly selection: Selection;
  readonly need: Need;
}

function shapeOf({ file: { facts } }: Opened, options: Options): Shape {
  const { targetColumns, targetRows, validity } = options;
  const leaves = selectNumericLeaves(facts, options.columns);
  for (const [name, list] of Object.entries({ targetColumns, validity })) {
    if (list && list.length !== leaves.length)
      throw invalid(`\`${name}\` has ${list.length} entries, and ${leaves.length} columns are read; give one for each`);
  }
  const seen = new Set<number>();
  for (const column of targetColumns ?? []) {
    if (seen.has(column)) throw invalid(`\`targetColumns\` makes two columns overlap in target column ${column}`);
    seen.add(column);
  }
  const rows = selectRows(facts, options);
  const selection = targetRows ? placeRows(rows, targetRows) : rows;
  const columns = targetColumns ?? leaves.map((_, i) => i);
  return { leaves, selection, need: { columns, rows: selection.targetEnd, hasTargetRows: targetRows !== undefined } };
}

function placeValidity(bitmaps: Bytes[], rows: number, pins: Pins): NamedRegion[] {
  const byteLength = Math.ceil(rows / 8);
  return bitmaps.map((bitmap, i) => {
    const name = `\`validity\`[${i}]`;
    if (bitmap.byteLength < byteLength) {
      throw new ParquetError(
        "TARGET_TOO_SMALL",
        `${name} has ${bitmap.byteLength} bytes, and ${rows} target rows need ${byteLength}`,
      );
    }
    return { ...pins.add({ ...bitmap, byteLength }, name), name };
  });
}

function fillFor(nulls: number | bigint, dtype: Dtype, round: boolean): bigint {
  const bits = cellBits(nulls, dtype, round);
  if (bits === undefined)
    throw invalid(`\`nulls\` is ${show(nulls)}, which ${dtype} cannot hold; choose another value or another dtype`);
  return bits;
}

function* fill(
  opened: Opened,
  { leaves, selection, need }: Shape,
  target: CheckedTarget,
  options: Options,
  isSync: boolean,
  isTargetFresh: boolean,
): Steps<ReadResult> {
  const reading = new Reading(opened, options, selection, isSync);
  const { columns, dtypes, regions } = place(target, need, reading.pins);
  const validity = placeValidity(options.validity ?? [], need.rows, reading.pins);
  refuseOverlap([...reading.inputs, ...regions, ...validity]);

  const round = options.cast === "round";
  const nulls = options.nulls ?? (options.validity ? 0 : "error");
  const fills = new Map(
    [...new Set(dtypes)].map((dtype) => [dtype, nulls === "error" ? 0n : fillFor(nulls, dtype, round)]),
  );
  const selected = leaves.map((leaf, i) => ({
    leaf,
    target: i,
    dtype: dtypes[i],
    allowsNulls: nulls !== "error",
    fill: fills.get(dtypes[i]) as bigint,
    validity: validity[i] ?? NO_REGION,
  }));
  const job = reading.job("read", {
    selected: reading.request.array(Selected, selected),
    targets: reading.request.array(TargetColumn, columns),
    round,
    isTargetFresh,
  });
  return yield* perform(job, (status) => ({
    rows: selection.rows,
    columns: columns.length,
    stats: reading.stats(status),
  }));
}

function* intoSteps(
  source: Source,
  givenTarget: Target,
  given: ReadIntoOptions | undefined,
  isSync: boolean,
): Steps<ReadResult> {
  const options = checkOptions(given, INTO_CHECKS, "readInto");
  const target = checkTarget(givenTarget);
  return yield* withSource(source, options, isSync, (opened) =>
    fill(opened, shapeOf(opened, options), target, options, isSync, false),
  );
}

/** Fills the caller's memory. Leave the target's buffer alone until the promise settles. */
export function readInto(source: Source, target: Target, options?: ReadIntoOptions): Promise<ReadResult> {
  return runAsync(intoSteps(source, target, options, false));
}

export function readIntoSync(source: Source, target: Target, options?: ReadIntoOptions): ReadResult {
  return runSync(intoSteps(source, target, options, true));
}

function* matrixSteps<D extends Dtype>(
  source: Source,
  given: ReadMatrixOptions<D> | undefined,
  isSync: boolean,
): Steps<Matrix<D>> {
  const options = checkOptions(given, MATRIX_CHECKS, "readMatrix");
  return yield* withSource(source, options, isSync, function* (opened) {
    const shape = shapeOf(opened, options);
    const natural = new Set(shape.leaves.map((leaf) => naturalDtype(opened.file.facts.footer.leaf(leaf))));
    const dtype = options.dtype ?? (natural.size === 1 ? [...natural][0] : "float64");
    const result = matrix(dtype as D, shape.need.rows, lengthToHold(shape.need.columns), { order: options.order });
    yield* fill(opened, shape, checkTarget(result), options, isSync, true);
    return result;
  });
}

/** Allocates a matrix of the right size, then reads into it. */
export function readMatrix<D extends Dtype = Dtype>(
  source: Source,
  options?: ReadMatrixOptions<D>,
): Promise<Matrix<D>> {
  return runAsync(matrixSteps(source, options, false));
}

export function readMatrixSync<D extends Dtype = Dtype>(source: Source, options?: ReadMatrixOptions<D>): Matrix<D> {
  return runSync(matrixSteps(source, options, true));
}
