// `offset` and `limit`, which count the rows that pass the filter. They narrow a plan's tasks before a sink runs them.
import type { Steps } from "../native/job.ts";
import type { CheckedReadOptions } from "./checked-options.ts";
import type { ScanPlan } from "./plan.ts";
import type { RowSelector } from "./row-selector.ts";
import { rangesByRowGroup, rowOptionsFor, rowsOf, type Selection, selectRows, sliceRanges } from "./selection.ts";
import type { FileScanTask } from "./task.ts";

export function hasOffsetOrLimit({ offset, limit }: CheckedReadOptions): boolean {
  return Boolean(offset) || limit !== undefined;
}

/** A task without rows stays in its plan, because its file can still show the length of a list. */
export function emptied(task: FileScanTask): FileScanTask {
  return { ...task, rowGroups: [], rows: undefined, count: 0, filter: undefined };
}

/** The task's rows from `start` to `end`, which is no more than its `count`. */
function sliceTask(task: FileScanTask, start: number, end: number): FileScanTask {
  if (start === end) return emptied(task);
  if (end - start === task.count) return task;
  let before = 0;
  const groups = rangesByRowGroup(selectRows(task.groupRows, task, task.name), task.groupRows).flatMap((group) => {
    const ranges = sliceRanges(group.ranges, start - before, end - before);
    before += rowsOf(group);
    return ranges.length > 0 ? [{ ...group, ranges }] : [];
  });
  return { ...task, ...rowOptionsFor(groups) };
}

/** What is left of `offset` and `limit`, as the tasks are gone through in order. */
export class OffsetLimit {
  toSkip: number;
  toRead: number;

  constructor({ offset = 0, limit = Infinity }: CheckedReadOptions) {
    this.toSkip = offset;
    this.toRead = limit;
  }

  /** For a task without a filter, whose rows the footer has counted. */
  slice(task: FileScanTask): FileScanTask {
    const start = Math.min(this.toSkip, task.count);
    const rows = Math.min(this.toRead, task.count - start);
    this.toSkip -= start;
    this.toRead -= rows;
    return sliceTask(task, start, start + rows);
  }

  /** As `RowSelector.next`, but after the offset and up to the limit. */
  *next(selector: RowSelector, size: number | undefined): Steps<Selection> {
    if (this.toSkip > 0 && this.toRead > 0)
      this.toSkip -= (yield* selector.next(this.toSkip, this.toSkip + this.toRead)).rows;
    const selection = yield* selector.next(size, this.toRead);
    this.toRead -= selection.rows;
    return selection;
  }
}

/** Files are filtered one after another, and none after the one that reaches the limit. */
export function* applyOffsetAndLimit(plan: ScanPlan): Steps<void> {
  const left = new OffsetLimit(plan.options);
  const tasks: FileScanTask[] = [];
  for (const task of plan.tasks) {
    if (!task.filter) tasks.push(left.slice(task));
    else if (left.toSkip === 0 && left.toRead === Infinity) tasks.push(task);
    // The first file is opened even for a limit of 0, so that a wrong filter is still an error.
    else if (left.toRead === 0 && tasks.length > 0) tasks.push(emptied(task));
    else {
      const selection = yield* plan.run(plan.within(task, (context) => left.next(plan.selector(context), Infinity)));
      tasks.push(selection.rows > 0 ? { ...task, count: selection.rows, selection } : emptied(task));
    }
  }
  plan.narrow(tasks);
}
