// Runs a plan's tasks into a matrix. Every task's rows are counted first, so that each file is decoded straight into
// its own rows of the target.

import type { Range } from "../base/arguments.ts";
import type { ReadStats } from "../base/stats.ts";
import type { Steps } from "../native/job.ts";
import type { Bytes } from "../native/memory.ts";
import type { CheckedMatrixOptions } from "./checked-options.ts";
import { type AssignedTask, MatrixColumns } from "./matrix-columns.ts";
import { describeTarget, fillTarget, outputShapeOf } from "./matrix-job.ts";
import type { ScanPlan } from "./plan.ts";
import { ReadJobBuilder } from "./read-job.ts";
import { assignTargetRows, SelectionBuilder } from "./selection.ts";
import { type CheckedTarget, isSideBySide, type OutputShape } from "./target.ts";
import type { TaskContext } from "./task.ts";

/** Where the rows of `take` go. The plan reads each of them once, in stored order. */
export interface Placement {
  /** For the rows that the plan reads. */
  readonly targetRows: readonly Range[];
  /** These two count the repeats too. */
  readonly rows: number;
  readonly targetEnd: number;
  copyRepeats(target: CheckedTarget, outputShape: OutputShape, validity: readonly Bytes[]): Steps<void>;
}

export class MatrixSink {
  private constructor(
    private readonly plan: ScanPlan,
    private readonly options: CheckedMatrixOptions,
    readonly columns: MatrixColumns,
    private readonly assigned: readonly AssignedTask[],
    readonly rows: number,
    readonly outputShape: OutputShape,
    private readonly placement: Placement | undefined,
  ) {}

  /** Applies the filter, and finds the size of the result. */
  static *prepare(plan: ScanPlan, options: CheckedMatrixOptions, placement?: Placement): Steps<MatrixSink> {
    const columns = new MatrixColumns(plan, options);
    const selections = yield* plan.each(plan.tasks, function* (task) {
      return task.filter && (yield* plan.within(task, (context) => plan.select(task, context)));
    });
    // The tasks are spread over the target rows as if each were a row group of one file.
    const all = new SelectionBuilder();
    for (const [i, { count }] of plan.tasks.entries())
      all.add({ rowGroup: i, firstRow: 0, rows: selections[i]?.rows ?? count }, true);
    const { segments, targetEnd } = assignTargetRows(
      all,
      placement?.targetRows ?? options.targetRows ?? [[0, all.rows]],
    );
    const assigned: (AssignedTask & { targetRows: Range[] })[] = [];
    for (const { rowGroup: i, rows, targetRow } of segments) {
      const task = plan.tasks[i];
      if (assigned.at(-1)?.task !== task) assigned.push({ task, selection: selections[i], targetRows: [] });
      assigned[assigned.length - 1].targetRows.push([targetRow, targetRow + rows]);
    }
    yield* columns.findListLengths(assigned);
    if (assigned.length > 0) columns.refuseUnknownLengths();
    const { columnCounts, schema } = columns.mapping;
    const outputShape = outputShapeOf(columnCounts, options, placement?.targetEnd ?? targetEnd, schema.name);
    return new MatrixSink(plan, options, columns, assigned, placement?.rows ?? all.rows, outputShape, placement);
  }

  /** `isFresh` says that the target was just allocated, so that its memory is still untouched. */
  *fill(target: CheckedTarget, isFresh: boolean): Steps<ReadStats> {
    const { plan, columns } = this;
    // Constants go in before any native thread writes, since the rows of two files may share a byte of `validity`.
    yield* columns.fillConstants(target, this.outputShape, this.assigned);
    yield* plan.each(
      this.assigned,
      (assigned, i) => this.#fillTask(assigned, target, isFresh && i === 0),
      isSideBySide(target),
    );
    if (this.placement) yield* this.placement.copyRepeats(target, this.outputShape, this.options.validity ?? []);
    plan.metrics.report();
    return plan.metrics.takeStats();
  }

  *#fillTask(assigned: AssignedTask, target: CheckedTarget, isFresh: boolean): Steps<void> {
    const { plan } = this;
    const { task, selection } = assigned;
    const leaves = this.columns.mapping.leavesOf(task);
    if (leaves.length === 0 || leaves.some((leaf) => leaf !== undefined))
      return yield* plan.within(task, (context) => this.#decode(assigned, context, target, isFresh));
    plan.metrics.addFile(task.file);
    plan.metrics.progress.rows += selection?.rows ?? task.count;
  }

  *#decode(assigned: AssignedTask, context: TaskContext, target: CheckedTarget, isTargetFresh: boolean): Steps<void> {
    const { task, targetRows } = assigned;
    const selection = assigned.selection ?? (yield* this.plan.select(task, context));
    const { options, outputShape } = this;
    const { mapping, listShapes } = this.columns;
    const jobBuilder = new ReadJobBuilder(context, assignTargetRows(selection, targetRows), "result");
    const { sourceBytes } = context.opened.file.info;
    const columns = { leaves: mapping.leavesOf(task), mapping, listShapes, outputShape };
    const described = describeTarget(columns, target, options, jobBuilder.pins, sourceBytes ? [sourceBytes] : []);
    yield* fillTarget(jobBuilder, described, { isTargetFresh });
  }
}
