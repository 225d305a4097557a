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
import { MOST_TARGET_COLUMNS, Selected, TargetColumn } from "../native/abi.ts";
import { perform, type Steps } from "../native/job.ts";
import { type Bytes, inspectArray, type NamedRegion, NO_REGION, type Pins, refuseOverlap } from "../native/memory.ts";
import { runAsync, runSync } from "../native/run.ts";
import { type Opened, withSource } from "../source/open.ts";
import type { Source } from "../source/source.ts";
import { naturalDtype } from "../table/leaf-type.ts";
import { RowChoice } from "./choice.ts";
import { columnSpans, selectNumericLeaves } from "./numbers.ts";
import { READ_CHECKS, type ReadOptions } from "./options.ts";
import { Reading, type ReadStats } from "./reading.ts";
import { placeRows, type Selection } from "./selection.ts";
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

const INTO_CHECKS = {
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

export const MATRIX_CHECKS = { ...INTO_CHECKS, dtype: checkDtype, order: checkOrder };

type Options = Checked<typeof INTO_CHECKS>;

/** What is read, before it is known into what. */
interface Layout {
  readonly leaves: number[];
  /** How many target columns each leaf fills. */
  readonly spans: number[];
  readonly selection: Selection;
  readonly need: Need;
}

function* layoutOf(opened: Opened, options: Options, isSync: boolean): Steps<Layout> {
  const { facts } = opened.file;
  const { targetColumns, targetRows, validity } = options;
  const leaves = selectNumericLeaves(facts, options.columns);
  for (const [name, list] of Object.entries({ targetColumns, validity })) {
    if (list && list.length !== leaves.length) {
      throw invalid(`\`${name}\` has ${list.length} entries, and ${leaves.length} columns are read; give one for each`);
    }
  }
  const rows = yield* new RowChoice(opened, options, isSync).all();
  const selection = targetRows ? placeRows(rows, targetRows) : rows;
  const spans = yield* columnSpans(opened, options, leaves, rows, isSync);
  if (spans.reduce((sum, span) => sum + span, 0) > MOST_TARGET_COLUMNS) {
    throw new ParquetError(
      "LIMIT_EXCEEDED",
      `a row has more than ${MOST_TARGET_COLUMNS} values; read it with readColumns`,
      { file: facts.name },
    );
  }
  const columns: number[] = [];
  for (let i = 0; i < spans.length; i++) {
    const first = targetColumns?.[i] ?? columns.length;
    for (let column = 0; column < spans[i]; column++) columns.push(first + column);
  }
  const taken = new Set<number>();
  for (const column of targetColumns ? columns : []) {
    if (taken.has(column)) throw invalid(`\`targetColumns\` makes two columns overlap in target column ${column}`);
    taken.add(column);
  }
  return {
    leaves,
    spans,
    selection,
    need: { columns, rows: selection.targetEnd, hasTargetRows: targetRows !== undefined },
  };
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
  { leaves, spans, selection, need }: Layout,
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
  let next = 0;
  const selected = leaves.map((leaf, i): Selected => {
    const first = next;
    next += spans[i];
    const dtype = dtypes[first] ?? "uint8";
    for (let column = first + 1; column < next; column++) {
      if (dtypes[column] !== dtype)
        throw invalid(`the arrays that a list fills must be of one type, not ${dtype} and ${dtypes[column]}`);
    }
    return {
      leaf,
      target: first,
      targetCount: spans[i],
      dtype,
      allowsNulls: nulls !== "error",
      fill: fills.get(dtype) ?? 0n,
      validity: validity[i] ?? NO_REGION,
    };
  });
  reading.request.expect(selected.length * Selected.size + columns.length * TargetColumn.size);
  const job = reading.job("matrix", {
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
  return yield* withSource(source, options, { isSync, keeps: "summary" }, function* (opened) {
    return yield* fill(opened, yield* layoutOf(opened, options, isSync), target, options, isSync, false);
  });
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
  return yield* withSource(source, options, { isSync, keeps: "summary" }, function* (opened) {
    const layout = yield* layoutOf(opened, options, isSync);
    const natural = new Set(layout.leaves.map((leaf) => naturalDtype(opened.file.facts.footer.leaf(leaf))));
    const dtype = options.dtype ?? (natural.size === 1 ? [...natural][0] : "float64");
    const result = matrix(dtype as D, layout.need.rows, lengthToHold(layout.need.columns), { order: options.order });
    yield* fill(opened, layout, checkTarget(result), options, isSync, true);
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
