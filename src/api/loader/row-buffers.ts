// The first stage of an epoch: decodes the source into row buffers, which are matrices that hold many batches' rows. In
// a shuffled epoch they are the shuffle buffers, whose size `shuffle.windowSize` limits.

import { budgetOf } from "../../io/remote/remote-options.ts";
import type { Steps } from "../../native/job.ts";
import { runAsync } from "../../native/run.ts";
import type { ScanPlan } from "../../scan/plan.ts";
import { totalRows } from "../../scan/task.ts";
import type { Matrix } from "../../table/matrix.ts";
import { openPlan } from "../open-plan.ts";
import { watchOrder } from "./live-epochs.ts";
import type { LoadOptions } from "./load-options.ts";
import { type Output, prepareOutputs } from "./outputs.ts";
import type { Random } from "./random.ts";
import type { RingEntry } from "./ring.ts";
import { describeOrder, partsOf, Sampler, splitLargeParts } from "./sampler.ts";
import { type Sizes, sizesFor } from "./sizes.ts";
import { SliceReader } from "./slice-reader.ts";

export class RowBuffers {
  readonly sizes: Sizes;
  readonly #sampler: Sampler;
  readonly #reader: SliceReader;
  #isReleased = false;

  private constructor(
    source: unknown,
    private readonly plan: ScanPlan,
    readonly outputs: readonly Output[],
    private readonly options: LoadOptions,
    random: Random | undefined,
  ) {
    let parts = partsOf(plan.tasks);
    const rows = totalRows(parts);
    const columns = outputs.reduce((sum, output) => sum + output.columns.mapping.leaves.length, 0);
    this.sizes = sizesFor(
      options,
      rows,
      outputs.map(({ rowBytes }) => rowBytes),
      columns,
    );
    if (random && rows > this.sizes.bufferRows) parts = splitLargeParts(parts, this.sizes, random);
    random?.shuffle(parts);
    this.#sampler = new Sampler(plan, parts, this.sizes.streams);
    const streamBudget = Math.ceil(budgetOf(options) / Math.max(1, Math.min(this.sizes.streams, parts.length)));
    this.#reader = new SliceReader(plan, outputs, streamBudget);
    if (!options.shuffle || !options.signal) return;
    const { tasks } = plan;
    const name = outputs[0].columns.mapping.schema.name ?? tasks[0]?.name;
    const epoch = { source, name, tasks, options, describeOrder: () => describeOrder(tasks, parts, this.sizes) };
    watchOrder(epoch, options.shuffle.seed, options.signal);
  }

  /** `random` is given for a shuffled epoch. The caller releases the result. */
  static *open(source: unknown, options: LoadOptions, random: Random | undefined): Steps<RowBuffers> {
    const plan = yield* openPlan(source, options, { isSync: false, keeps: "summary" }, true);
    try {
      return new RowBuffers(source, plan, yield* prepareOutputs(plan, options), options, random);
    } catch (error) {
      plan.release();
      throw error;
    }
  }

  /**
   * Yields each row buffer, in the matrices that `entriesFor` gives, one for each output. Closes the files after the
   * last, or on an error.
   */
  async *read(entriesFor: (rows: number) => RingEntry[]): AsyncGenerator<Matrix[], void, undefined> {
    const { bufferRows } = this.sizes;
    const { dropLast, batchSize } = this.options;
    try {
      for (let isFull = true; isFull; ) {
        const slices = await runAsync(this.#sampler.nextSlices(bufferRows));
        const rows = totalRows(slices);
        isFull = rows === bufferRows;
        if (rows === 0) break;
        for (const { columns } of this.outputs) columns.refuseUnknownLengths();
        const entries = entriesFor(rows);
        await runAsync(this.#reader.read(slices, entries));
        if (!dropLast || rows >= batchSize) yield entries.map(({ matrix }) => matrix);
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
