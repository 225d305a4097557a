// Decodes row slices into a row buffer. A stream that continues in the next buffer keeps its file and its decoders.

import type { Range } from "../../base/arguments.ts";
import { type Opened, releaseOpened, retainOpened } from "../../io/open.ts";
import { JobChain, type Steps } from "../../native/job.ts";
import { Pins } from "../../native/memory.ts";
import { describeTarget, fillTarget, type TargetDescription } from "../../scan/matrix-job.ts";
import type { ScanPlan } from "../../scan/plan.ts";
import { ReadJobBuilder } from "../../scan/read-job.ts";
import { assignTargetRows, SelectionBuilder } from "../../scan/selection.ts";
import { checkTarget, isSideBySide, type OutputShape } from "../../scan/target.ts";
import { type FileScanTask, totalRows } from "../../scan/task.ts";
import type { Matrix } from "../../table/matrix.ts";
import { concatTargets, type Output } from "./outputs.ts";
import type { RingEntry } from "./ring.ts";
import { groupBy, type RowSlice, type RowStream } from "./sampler.ts";

interface AssignedSlice extends RowSlice {
  readonly targetRows: [Range];
}

interface OpenStream {
  readonly opened: Opened;
  readonly chain: JobChain;
}

function hasRowsLeft({ taken, rows }: RowStream): boolean {
  return taken < rows;
}

function selectionOf(slices: readonly RowSlice[]): SelectionBuilder {
  const selection = new SelectionBuilder();
  for (const { segments } of slices) for (const segment of segments) selection.add(segment, false);
  return selection;
}

function shapeOf({ targetColumns }: Output, { shape }: Matrix): OutputShape {
  return { columns: targetColumns, width: shape[1], rows: shape[0], hasTargetRows: false };
}

export class SliceReader {
  readonly #open = new Map<RowStream, OpenStream>();
  /** The latest description of each matrix. With thousands of columns, making one for every job would be slow. */
  readonly #targets = new WeakMap<Matrix, { leaves: readonly (number | undefined)[]; target: TargetDescription }>();

  constructor(
    private readonly plan: ScanPlan,
    private readonly outputs: readonly Output[],
    /** Each stream's part of `cache.byteBudget`. */
    private readonly streamBudget: number,
  ) {}

  /** `entries` has a matrix for each output. */
  *read(slices: readonly RowSlice[], entries: readonly RingEntry[]): Steps<void> {
    const { plan, outputs } = this;
    const matrices = entries.map(({ matrix }) => matrix);
    const isFresh = entries.some((entry) => entry.isFresh);
    let rows = 0;
    const assigned = slices.map((slice): AssignedSlice => {
      rows += slice.rows;
      return { ...slice, targetRows: [[rows - slice.rows, rows]] };
    });
    for (const [i, output] of outputs.entries()) {
      const withConstants = assigned
        .filter(({ task }) => output.columns.mapping.leavesOf(task).includes(undefined))
        .map((slice) => ({ ...slice, selection: selectionOf([slice]) }));
      if (withConstants.length > 0)
        yield* output.columns.fillConstants(checkTarget(matrices[i]), shapeOf(output, matrices[i]), withConstants);
    }

    const stored = assigned.filter(({ task }) =>
      outputs.some(({ columns }) => columns.mapping.leavesOf(task).some((leaf) => leaf !== undefined)),
    );
    plan.metrics.progress.rows += rows - totalRows(stored);
    for (const { stream } of stored)
      if (hasRowsLeft(stream) && !this.#open.has(stream)) yield* this.#openStream(stream);
    // An open stream needs a job of its own, to resume its decoders. The other slices of a file share one job.
    const groups = groupBy(stored, ({ stream, task }) => (this.#open.has(stream) ? stream : task));
    // An open stream has its own part of the byte budget, so it is no reason to read fewer files at once.
    const needsLargeShares =
      stored.some(({ stream }) => !this.#open.has(stream)) && matrices.map(checkTarget).some(isSideBySide);
    yield* plan.each(groups, (group, i) => this.#readGroup(group, matrices, isFresh && i === 0), needsLargeShares);
    plan.metrics.report();
  }

  *#openStream(stream: RowStream): Steps<void> {
    // Streams of the same row group share one open file, so that its remote bytes are fetched once.
    const sibling = [...this.#open].find(
      ([{ task, segments }]) => task === stream.task && segments[0].rowGroup === stream.segments[0].rowGroup,
    )?.[1].opened;
    const opened = sibling ? retainOpened(sibling) : yield* this.plan.open(stream.task);
    this.#open.set(stream, { opened, chain: new JobChain() });
    if (opened.fetcher) opened.fetcher.budget = (sibling ? opened.fetcher.budget : 0) + this.streamBudget;
  }

  *#readGroup(slices: readonly AssignedSlice[], matrices: readonly Matrix[], isFresh: boolean): Steps<void> {
    const { plan, outputs } = this;
    const [{ stream, task }] = slices;
    const selection = selectionOf(slices);
    const targetRows = slices.flatMap((slice) => slice.targetRows);
    const state = this.#open.get(stream);
    const opened = state?.opened ?? (yield* plan.open(task));
    try {
      const context = plan.contextFor(task, opened);
      if (state) context.options.cache = { ...context.options.cache, byteBudget: this.streamBudget };
      const jobBuilder = new ReadJobBuilder(context, assignTargetRows(selection, targetRows), "result", state?.chain);
      for (const { data } of matrices) jobBuilder.pins.add(data, "a batch");
      const target = concatTargets(outputs.map((output, i) => this.#targetFor(task, output, matrices[i])));
      yield* fillTarget(jobBuilder, target, {
        isTargetFresh: isFresh,
        isTargetShared: true,
        keepsReaders: hasRowsLeft(stream),
      });
    } finally {
      if (!state) releaseOpened(opened);
      else if (!hasRowsLeft(stream)) this.#closeStream(stream);
    }
  }

  #targetFor(task: FileScanTask, output: Output, matrix: Matrix): TargetDescription {
    const known = this.#targets.get(matrix);
    const { mapping, listShapes } = output.columns;
    const leaves = mapping.leavesOf(task);
    if (known?.leaves === leaves) return known.target;
    const fileColumns = { leaves, mapping, listShapes, outputShape: shapeOf(output, matrix) };
    const target = describeTarget(fileColumns, checkTarget(matrix), output.options, new Pins(false), []);
    this.#targets.set(matrix, { leaves, target });
    return target;
  }

  #closeStream(stream: RowStream): void {
    const { opened, chain } = this.#open.get(stream) as OpenStream;
    this.#open.delete(stream);
    chain.release();
    if (opened.fetcher) opened.fetcher.budget -= this.streamBudget;
    releaseOpened(opened);
  }

  /** No `read` may be under way. */
  release(): void {
    for (const stream of [...this.#open.keys()]) this.#closeStream(stream);
  }
}
