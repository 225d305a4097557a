// The columns of a matrix: how many target columns each fills, and the values that no file stores, which are partition
// keys and the nulls of missing columns.
import type { Range } from "../base/arguments.ts";
import { cellBits, type Dtype, fromFloat16Bits, widthOf } from "../base/dtype.ts";
import { type ErrorPlace, ParquetError } from "../base/errors.ts";
import { naturalDtype } from "../format/leaf-type.ts";
import { CooperativeYield } from "../native/cooperative-yield.ts";
import type { Steps } from "../native/job.ts";
import { type Bytes, Pins } from "../native/memory.ts";
import { isValid } from "../table/column-data.ts";
import type { CheckedMatrixOptions } from "./checked-options.ts";
import { checkPerColumnOptions, prepareTarget } from "./matrix-job.ts";
import { type ListShapes, measureLists } from "./numeric-leaves.ts";
import type { ConvertedValues, MatrixMapping, ScanPlan } from "./plan.ts";
import { rowOptionsFor, type Selection, selectRows } from "./selection.ts";
import { type CheckedTarget, type ColumnCells, cellsOf, type OutputShape } from "./target.ts";
import type { FileScanTask } from "./task.ts";

/** All the rows of the task's file that are not deleted, selected or not. */
function liveRowsIn(plan: ScanPlan, { file, name, groupRows, hasDeletions }: FileScanTask): Selection {
  if (!hasDeletions) return selectRows(groupRows, {}, name);
  const groups = plan.sourceGroups().filter((group) => group.file === file);
  const live = groups.map(({ rowGroup, rows, liveRanges = [] }) => ({ rowGroup, groupRows: rows, ranges: liveRanges }));
  return selectRows(groupRows, rowOptionsFor(live), name);
}

/** The rows of one task, and the target rows that they go to. */
export interface AssignedTask {
  readonly task: FileScanTask;
  /** The rows that passed the filter. Undefined where none has been applied yet. */
  readonly selection?: Selection | undefined;
  readonly targetRows: readonly Range[];
}

export class MatrixColumns {
  readonly listShapes: ListShapes = new Map();

  constructor(
    private readonly plan: ScanPlan,
    private readonly options: CheckedMatrixOptions,
    readonly mapping: MatrixMapping = plan.matrixMapping(),
  ) {
    checkPerColumnOptions(options, this.mapping.leaves.length);
  }

  /** The dtype for a matrix of these columns, where the caller names none. */
  commonDtype(untyped = this.mapping.untypedDtype): Dtype {
    const { schema, leaves, categories } = this.mapping;
    const types = leaves.map((leaf) => schema.footer.leaf(leaf));
    const dtypes = new Set(
      types.map(
        (type, i): Dtype =>
          categories?.[i] ? "int32" : (type.logicalType === "UNKNOWN" && untyped) || naturalDtype(type),
      ),
    );
    return dtypes.size === 1 ? [...dtypes][0] : "float64";
  }

  /**
   * The footer has no list lengths, so they come from the first file that shows one: from its selected rows, or else
   * from any row. A task that has no `selection` yet is filtered only until they are known.
   */
  *findListLengths(selected: readonly Omit<AssignedTask, "targetRows">[]): Steps<void> {
    const { plan, mapping, listShapes } = this;
    const { columnCounts } = mapping;
    if (!columnCounts.includes(0)) return;
    for (const { task, selection } of [...selected, ...plan.tasks.map((task) => ({ task, selection: null }))]) {
      const leaves = mapping.leavesOf(task);
      const isUnknown = (): boolean => columnCounts.some((count, i) => count === 0 && leaves[i] !== undefined);
      if (!isUnknown()) continue;
      yield* plan.within(task, function* (context) {
        const measure = (rows: Selection): Steps<void> => measureLists(context, leaves, columnCounts, listShapes, rows);
        if (selection === undefined) {
          const selector = plan.selector(context);
          while (isUnknown()) {
            const part = yield* selector.next();
            if (part.rows === 0) break;
            yield* measure(part);
          }
        } else yield* measure(selection ?? liveRowsIn(plan, task));
      });
    }
  }

  /** For a call that has rows to read. */
  refuseUnknownLengths(): void {
    const { schema, leaves, columnCounts } = this.mapping;
    if (!columnCounts.includes(0)) return;
    throw new ParquetError(
      "TYPE_MISMATCH",
      "every list is null or empty, so nothing shows how many target columns it needs; read it with readColumns, or give the number with `pad`",
      { file: schema.name, column: schema.footer.leafPath(leaves[columnCounts.indexOf(0)]) },
    );
  }

  /** Checks the target, and writes the values that the files do not store. */
  *fillConstants(target: CheckedTarget, outputShape: OutputShape, assigned: readonly AssignedTask[]): Steps<void> {
    const { plan, options, mapping } = this;
    const { columnCounts, constantOf } = mapping;
    // A single job checks the target itself, and checking twice is slow with thousands of columns.
    if (!constantOf && plan.tasks.length === 1 && assigned.length === 1) return;
    const { isSync, signal } = plan.context;
    const pins = new Pins(isSync);
    const { fills } = prepareTarget(target, outputShape, mapping, options, pins, plan.sourceBytes);
    if (!constantOf || assigned.length === 0) return;
    const eventLoop = new CooperativeYield(isSync, signal);
    let first = 0;
    for (const [i, count] of columnCounts.entries()) {
      const columns = outputShape.columns
        .slice(first, first + count)
        .map((column) => cellsOf(target, outputShape, column));
      first += columns.length;
      for (const { task, selection, targetRows } of assigned) {
        if (mapping.leavesOf(task)[i] !== undefined) continue;
        const { value, column } = constantOf(task, i);
        const place = { file: task.name, column };
        const selected = (): Selection => selection ?? selectRows(task.groupRows, task, task.name);
        const values = mapping.valuesOf?.(task, i, selected());
        const own = values
          ? { values, validity: null }
          : mapping.convertedOf && (yield* mapping.convertedOf(plan, task, i, selected));
        if ((own ? own.validity : value === null) && !fills) {
          const message =
            "the value is null; say what to write in its place with `nulls` (such as `nulls: NaN`), or pass `validity`";
          throw new ParquetError("NULL_VALUE", message, place);
        }
        const { dtype } = columns[0];
        if (own) {
          pins.verify();
          const round = options.cast === "round";
          fillValues(columns[0], targetRows, own, fills?.get(dtype), round, place);
          if (options.validity) fillValidity(options.validity[i], targetRows, own.validity);
          continue;
        }
        const bits =
          value === null ? (fills?.get(dtype) as bigint) : bitsFor(value, dtype, options.cast === "round", place);
        pins.verify();
        for (const [start, end] of targetRows) {
          for (const cells of columns) fillCells(cells, start, end, bits);
          if (options.validity) fillBits(options.validity[i], start, end, value !== null);
        }
        yield* eventLoop.yieldIfDue();
      }
    }
  }
}

/** By the rules for a stored number. */
function bitsFor(value: number | bigint, dtype: Dtype, round: boolean, place: ErrorPlace): bigint {
  const bits = cellBits(value, dtype, round);
  const nearest = dtype === "float16" ? fromFloat16Bits(Number(bits)) : Math.fround(Number(value));
  const isRounded =
    typeof value === "number" && (dtype === "float16" || dtype === "float32") && !Object.is(nearest, value);
  if (bits !== undefined && (round || !isRounded)) return bits;
  const message =
    cellBits(value, dtype, true) === undefined
      ? `the value ${value} does not fit ${dtype}; use a dtype that holds it`
      : `the value ${value} has no exact ${dtype} form; use a wider dtype, or allow rounding with \`cast: "round"\``;
  throw new ParquetError("TYPE_MISMATCH", message, place);
}

const UNSIGNED = { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array, 8: BigUint64Array };

function fillCells({ buffer, byteOffset, stride, dtype }: ColumnCells, start: number, end: number, bits: bigint): void {
  const width = widthOf(dtype) as keyof typeof UNSIGNED;
  const length = (end - start - 1) * stride + 1;
  const cells = new UNSIGNED[width](buffer as ArrayBuffer, byteOffset + start * stride * width, length);
  const cell = (width === 8 ? bits : Number(bits)) as never;
  if (stride === 1) cells.fill(cell);
  else for (let at = 0; at < length; at += stride) cells[at] = cell;
}

function fillValues(
  cells: ColumnCells,
  targetRows: readonly Range[],
  { values, validity }: ConvertedValues,
  nullBits: bigint | undefined,
  round: boolean,
  place: ErrorPlace,
): void {
  const { buffer, byteOffset, stride, dtype } = cells;
  let next = 0;
  for (const [start, end] of targetRows) {
    // The two dtypes that suit timestamps get loops that make no view for each cell.
    const [offset, length] = [byteOffset + 8 * start * stride, (end - start - 1) * stride + 1];
    const longs = dtype === "int64" ? new BigInt64Array(buffer, offset, length) : undefined;
    const floats = dtype === "float64" ? new Float64Array(buffer, offset, length) : undefined;
    for (let row = start; row < end; row++, next++) {
      const value = values[next];
      if (!isValid(validity, next)) fillCells(cells, row, row + 1, nullBits as bigint);
      else if (longs) longs[(row - start) * stride] = value;
      else if (floats && Number.isSafeInteger(Number(value))) floats[(row - start) * stride] = Number(value);
      else fillCells(cells, row, row + 1, bitsFor(value, dtype, round, place));
    }
  }
}

function fillValidity(bitmap: Bytes, targetRows: readonly Range[], validity: Uint8Array | null): void {
  let next = 0;
  for (const [start, end] of targetRows) {
    fillBits(bitmap, start, end, true);
    for (let row = start; validity && row < end; row++)
      if (!isValid(validity, next++)) fillBits(bitmap, row, row + 1, false);
  }
}

function fillBits({ buffer, byteOffset }: Bytes, start: number, end: number, isSet: boolean): void {
  const first = Math.floor(start / 8);
  const bytes = new Uint8Array(buffer, byteOffset + first, Math.ceil(end / 8) - first);
  const last = bytes.length - 1;
  const write = (at: number, mask: number): void => {
    bytes[at] = isSet ? bytes[at] | mask : bytes[at] & ~mask;
  };
  const [head, tail] = [255 << (start % 8), 255 >>> (7 - ((end - 1) % 8))];
  bytes.fill(isSet ? 255 : 0, 1, last);
  write(0, last === 0 ? head & tail : head);
  if (last > 0) write(last, tail);
}
