// `take`: rows in the caller's order. Each file is still read from front to back, and the rows are then put in order.
import type { Range } from "../base/arguments.ts";
import type { Steps } from "../native/job.ts";
import { gatherSlots } from "../table/gather.ts";
import type { Table } from "../table/table.ts";
import type { Placement } from "./matrix-sink.ts";
import { emptied } from "./offset-limit.ts";
import type { ScanPlan } from "./plan.ts";
import { copyRows, type RepeatedRow } from "./repeated-rows.ts";
import {
  assignTargetRows,
  groupRow,
  type RowGroupRanges,
  rowOptionsFor,
  type Selection,
  SelectionBuilder,
  selectRows,
} from "./selection.ts";
import type { TableSink } from "./table-sink.ts";
import { type FileScanTask, liveRowsOf, type SourceGroup } from "./task.ts";

/** The index of the last of these ascending numbers that is at most `value`. */
function lastAtMost(sorted: ArrayLike<number>, value: number): number {
  let [low, high] = [0, sorted.length];
  while (high - low > 1) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] <= value) low = middle;
    else high = middle;
  }
  return low;
}

function distinctSorted(rows: Float64Array): Float64Array {
  return rows.toSorted().filter((row, i, sorted) => i === 0 || row !== sorted[i - 1]);
}

function addRow(ranges: Range[], row: number): void {
  ranges.push([ranges.at(-1)?.[1] === row ? (ranges.pop() as Range)[0] : row, row + 1]);
}

/** The option `rows` that selects each of these rows once. */
export function rangesOfRows(rows: Float64Array): Range[] {
  const ranges: Range[] = [];
  for (const row of distinctSorted(rows)) addRow(ranges, row);
  return ranges;
}

function startsOf(sizes: readonly number[]): number[] {
  const starts = [0];
  for (const [i, rows] of sizes.entries()) starts.push(starts[i] + rows);
  return starts;
}

/** Gives a function from a row's number among those of the group that are not deleted to its stored number. */
function storedRowIn({ liveRanges }: SourceGroup): (row: number) => number {
  if (!liveRanges) return (row) => row;
  const starts = startsOf(liveRanges.map(([start, end]) => end - start));
  return (row) => {
    const position = lastAtMost(starts, row);
    return liveRanges[position][0] + row - starts[position];
  };
}

/** Here a row's number counts all the source's stored rows in their order, deleted or not, whatever `rowGroups` says. */
export class TakenRows {
  /** In the result's order. */
  rows: Float64Array;
  readonly #groups: readonly SourceGroup[];
  /** The number of each row group's first row. */
  readonly #starts: number[];
  /** One task of each file, from which its narrower ones are made. */
  readonly #tasks: Map<object, FileScanTask>;

  /** The plan was made with `rangesOfRows(take)`, which has checked that the rows exist. */
  private constructor(
    private readonly plan: ScanPlan,
    take: Float64Array,
  ) {
    this.#groups = plan.sourceGroups();
    this.#starts = startsOf(this.#groups.map(({ rows }) => rows));
    this.#tasks = new Map(plan.tasks.map((task) => [task.file, emptied(task)]));
    const selected = plan.options.rowGroups ?? [...this.#groups.keys()];
    const starts = startsOf(selected.map((group) => liveRowsOf(this.#groups[group])));
    const storedRows: ((row: number) => number)[] = [];
    this.rows = take.map((row) => {
      const position = lastAtMost(starts, row);
      const group = selected[position];
      storedRows[group] ??= storedRowIn(this.#groups[group]);
      return this.#starts[group] + storedRows[group](row - starts[position]);
    });
  }

  /** Applies `shard` and `filter`, then `offset` and `limit`. */
  static *select(plan: ScanPlan, take: Float64Array): Steps<TakenRows> {
    const taken = new TakenRows(plan, take);
    const { filter, shard, offset = 0, limit = Infinity } = plan.options;
    if (filter || shard) {
      const kept = yield* taken.#rowsOfTasks();
      taken.rows = taken.rows.filter((row) => kept.has(row));
    }
    taken.rows = taken.rows.subarray(offset, offset + limit);
    plan.narrow(taken.#tasksFor(distinctSorted(taken.rows)));
    plan.metrics.progress.totalRows = taken.rows.length;
    return taken;
  }

  *#rowsOfTasks(): Steps<Set<number>> {
    const { plan } = this;
    const selections = yield* plan.each(plan.tasks, function* (task): Steps<Selection> {
      if (!task.filter) return selectRows(task.groupRows, task, task.name);
      return yield* plan.within(task, (context) => plan.select(task, context));
    });
    const starts = new Map<object, number[]>();
    for (const [i, { file, rowGroup }] of this.#groups.entries()) {
      const own = starts.get(file) ?? [];
      own[rowGroup] = this.#starts[i];
      starts.set(file, own);
    }
    const kept = new Set<number>();
    for (const [i, { file }] of plan.tasks.entries()) {
      for (const segment of selections[i].segments) {
        const { mask, rowGroup } = segment;
        const start = (starts.get(file) as number[])[rowGroup];
        for (let row = groupRow(segment, segment.firstRow), left = segment.rows; left > 0; row++) {
          if (mask && !((mask[Math.floor(row / 32)] >>> (row % 32)) & 1)) continue;
          kept.add(start + row);
          left--;
        }
      }
    }
    return kept;
  }

  /** The rows ascend, without repeats. */
  #tasksFor(rows: Iterable<number>): FileScanTask[] {
    const files: { file: object; groups: (RowGroupRanges & { ranges: Range[] })[] }[] = [];
    let [previous, ranges]: [number, Range[]] = [-1, []];
    for (const row of rows) {
      const position = lastAtMost(this.#starts, row);
      if (position !== previous) {
        const { file, rowGroup, rows: groupRows } = this.#groups[position];
        if (files.at(-1)?.file !== file) files.push({ file, groups: [] });
        [previous, ranges] = [position, []];
        files[files.length - 1].groups.push({ rowGroup, groupRows, ranges });
      }
      addRow(ranges, row - this.#starts[position]);
    }
    return files.map(({ file, groups }) => ({ ...(this.#tasks.get(file) as FileScanTask), ...rowOptionsFor(groups) }));
  }

  /** The result's rows from `start` to `end`. */
  readTable(sink: TableSink, start = 0, end = this.rows.length): Steps<Table> {
    const { plan } = this;
    const rows = this.rows.subarray(start, end);
    const distinct = distinctSorted(rows);
    const slots = Int32Array.from(rows, (row) => lastAtMost(distinct, row));
    plan.metrics.progress.rows += rows.length - distinct.length;
    if (slots.every((slot, i) => slot === i)) return sink.readAll(this.#tasksFor(distinct));
    const reservation = plan.reservation();
    return sink.readAll(this.#tasksFor(distinct), {
      rows: rows.length,
      apply: (column) => gatherSlots(column, slots, reservation),
    });
  }

  /** Where the rows go in a matrix, given the caller's `targetRows`. */
  placeIn(targetRows: readonly Range[] | undefined): Placement {
    const { rows, plan } = this;
    const all = new SelectionBuilder();
    all.add({ rowGroup: 0, firstRow: 0, rows: rows.length }, true);
    const { segments, targetEnd } = assignTargetRows(all, targetRows ?? [[0, rows.length]]);
    const distinct = distinctSorted(rows);
    const firstTargets = new Float64Array(distinct.length).fill(-1);
    const repeats: RepeatedRow[] = [];
    for (const segment of segments) {
      for (let i = 0; i < segment.rows; i++) {
        const index = lastAtMost(distinct, rows[segment.firstRow + i]);
        if (firstTargets[index] < 0) firstTargets[index] = segment.targetRow + i;
        else repeats.push({ from: firstTargets[index], to: segment.targetRow + i });
      }
    }
    const ranges: Range[] = [];
    for (const target of firstTargets) addRow(ranges, target);
    // Tasks without rows stay, because their files can still show the length of a list.
    plan.tasks = [...plan.tasks, ...this.#tasks.values()];
    return {
      targetRows: ranges,
      targetEnd,
      rows: rows.length,
      *copyRepeats(target, outputShape, validity): Steps<void> {
        yield* copyRows(repeats, target, outputShape, validity, plan.context);
        plan.metrics.progress.rows += repeats.length;
      },
    };
  }
}
