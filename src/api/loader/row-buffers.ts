// The first stage of an epoch: decodes the source into row buffers, which are matrices that hold many batches' rows. In
// a shuffled epoch they are the shuffle buffers, whose size `shuffle.windowSize` limits.

import { widthOf } from "../../base/dtype.ts";
import { budgetOf } from "../../io/remote/fetcher.ts";
import type { Steps } from "../../native/job.ts";
import { runAsync } from "../../native/run.ts";
import { MatrixColumns } from "../../scan/matrix-columns.ts";
import { outputShapeOf } from "../../scan/matrix-job.ts";
import type { ScanPlan } from "../../scan/plan.ts";
import { checkTarget } from "../../scan/target.ts";
import { totalRows } from "../../scan/task.ts";
import { openPlan } from "../open-plan.ts";
import type { LoadOptions } from "./load-options.ts";
import type { Random } from "./random.ts";
import { type MatrixFormat, Ring, type RingEntry } from "./ring.ts";
import { partsOf, Sampler, splitLargeParts } from "./sampler.ts";
import { type Sizes, sizesFor } from "./sizes.ts";
import { SliceReader } from "./slice-reader.ts";

export class RowBuffers {
  /** The format of the batches. */
  readonly format: MatrixFormat;
  readonly sizes: Sizes;
  readonly #sampler: Sampler;
  readonly #reader: SliceReader;
  #isReleased = false;

  private constructor(
    private readonly plan: ScanPlan,
    private readonly columns: MatrixColumns,
    targetColumns: readonly number[],
    private readonly options: LoadOptions,
    random: Random | undefined,
  ) {
    // A column of only nulls has no type of its own. float64 can hold whatever `nulls` replaces them with.
    const dtype = options.dtype ?? columns.commonDtype("float64");
    this.format = { dtype, columns: targetColumns.length, order: options.order ?? "column" };
    let parts = partsOf(plan.tasks);
    const rows = totalRows(parts);
    this.sizes = sizesFor(options, rows, targetColumns.length * widthOf(dtype), columns.mapping.columnCounts.length);
    if (random && rows > this.sizes.bufferRows) parts = splitLargeParts(parts, this.sizes, random);
    random?.shuffle(parts);
    this.#sampler = new Sampler(plan, parts, this.sizes.streams);
    const streamBudget = Math.ceil(budgetOf(options) / Math.max(1, Math.min(this.sizes.streams, parts.length)));
    this.#reader = new SliceReader(plan, columns, targetColumns, options, streamBudget);
  }

  /** `random` is given for a shuffled epoch. The caller releases the result. */
  static *open(source: unknown, options: LoadOptions, random: Random | undefined): Steps<RowBuffers> {
    const plan = yield* openPlan(source, options, { isSync: false, keeps: "summary" }, true);
    try {
      const columns = new MatrixColumns(plan, options);
      yield* columns.findListLengths(plan.tasks.map((task) => ({ task })));
      const outputShape = outputShapeOf(columns.mapping.columnCounts, options, 0, columns.mapping.schema.name);
      const rowBuffers = new RowBuffers(plan, columns, outputShape.columns, options, random);
      // A `nulls` that the dtype cannot hold is refused even if no row is read.
      yield* columns.fillConstants(checkTarget(new Ring(1, rowBuffers.format, "").next(0).matrix), outputShape, []);
      return rowBuffers;
    } catch (error) {
      plan.release();
      throw error;
    }
  }

  /** Yields each row buffer, in the matrix that `entryFor` gives. Closes the files after the last, or on an error. */
  async *read(entryFor: (rows: number) => RingEntry): AsyncGenerator<RingEntry["matrix"], void, undefined> {
    const { bufferRows } = this.sizes;
    const { dropLast, batchSize } = this.options;
    try {
      for (let isFull = true; isFull; ) {
        const slices = await runAsync(this.#sampler.nextSlices(bufferRows));
        const rows = totalRows(slices);
        isFull = rows === bufferRows;
        if (rows === 0) break;
        this.columns.refuseUnknownLengths();
        const entry = entryFor(rows);
        await runAsync(this.#reader.read(slices, entry));
        if (!dropLast || rows >= batchSize) yield entry.matrix;
      }
      this.plan.metrics.report();
    } finally {
      this.release();
    }
  }

  release(): void {
    if (this.#isReleased) return;
    this.#isReleased = true;
    this.#reader.release();
    this.plan.release();
  }
}
