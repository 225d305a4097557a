// The second stage of an epoch. A take job (Arrow's `take`) copies rows of a row buffer, in order or shuffled, into a
// batch group: one or more dense batches, end to end.
import { allocate, widthOf } from "../../base/dtype.ts";
import { guardingMemory } from "../../base/errors.ts";
import { TakeRequest } from "../../native/abi.ts";
import { finishInline } from "../../native/background.ts";
import { type Job, JobBuilder, perform } from "../../native/job.ts";
import { runAsync, runSync } from "../../native/run.ts";
import type { Matrix } from "../../table/matrix.ts";
import type { LoadOptions } from "./load-options.ts";
import { Lookahead } from "./lookahead.ts";
import { Random } from "./random.ts";
import { type MatrixFormat, Ring, type RingEntry } from "./ring.ts";
import { RowBuffers } from "./row-buffers.ts";

export interface BatchGroup {
  /** With `batches`, only its `data` and its row count apply, since each batch has its own layout. */
  readonly matrix: Matrix;
  /** The ring that its batches are copied into, or undefined where `matrix` is itself the batch. */
  readonly batches?: Ring | undefined;
}

/** The caller may use the batch that was last asked for, and the one before it. */
const BATCHES_IN_USE = 2;
/** A group of this size is filled in a millisecond or two. */
const QUICK_GROUP_BYTES = 8 << 20;
const SMALLER_BATCH = "lower `batchSize`";

/** The state of a shuffle: scratch for the row indices of a row buffer, and the seed for the next group. */
interface Permutation {
  readonly order: Uint32Array;
  readonly seed: bigint;
}

/**
 * Runs the take jobs: on the pool, or inline while the caller's loop is waiting for a group anyway. On the pool the job
 * would queue behind the reads of the next row buffer, and the reads after those would then wait for it.
 */
export class TakeRunner {
  #isCallerWaiting = false;
  #job: Job | undefined;

  /** Only a quick job may run inline, since that blocks the event loop. */
  async run(job: Job, isQuick: boolean): Promise<void> {
    const steps = perform(job, () => undefined);
    if (isQuick && this.#isCallerWaiting) return runSync(steps);
    this.#job = isQuick ? job : undefined;
    await runAsync(steps);
  }

  /** Awaits a group for the caller. Until it comes, quick jobs run inline, including the one that is under way. */
  async waitFor<T>(group: Promise<T>): Promise<T> {
    this.#isCallerWaiting = true;
    if (this.#job) finishInline(this.#job);
    try {
      return await group;
    } finally {
      this.#isCallerWaiting = false;
    }
  }
}

function takeJob(
  rowBuffer: Matrix,
  firstRow: number,
  { matrix, isFresh }: RingEntry,
  { dtype, columns, order }: MatrixFormat,
  { batchSize, threads, signal }: LoadOptions,
  permutation: Permutation | undefined,
): Job {
  const builder = new JobBuilder(TakeRequest, false);
  const head: TakeRequest = {
    source: builder.pins.add(rowBuffer.data, "a batch"),
    batches: builder.pins.add(matrix.data, "a batch"),
    order: builder.pins.add(permutation?.order, "a batch"),
    seed: permutation?.seed ?? 0n,
    sourceRows: rowBuffer.shape[0],
    sourceStride: rowBuffer.stride[0] * widthOf(dtype),
    firstRow,
    rows: matrix.shape[0],
    columns,
    batchRows: batchSize,
    threads: Math.min(threads ?? 0, 2 ** 31),
    dtype,
    isRowMajor: order === "row",
    areBatchesFresh: isFresh,
  };
  return builder.build("take", head, { signal });
}

async function* takeGroups(
  rowBuffers: RowBuffers,
  options: LoadOptions,
  random: Random | undefined,
  takeRunner: TakeRunner,
): AsyncGenerator<BatchGroup, void, undefined> {
  const { format, sizes } = rowBuffers;
  const { dropLast, prefetchDepth, batchSize } = options;
  const advice = random ? "lower `shuffle.windowSize` or `batchSize`" : SMALLER_BATCH;
  const ahead = Math.min(prefetchDepth, 1);
  const bufferRing = new Ring(ahead + 1, format, advice);
  const filled = new Lookahead(
    rowBuffers.read((rows) => (random ? bufferRing.nextForShuffle(rows) : bufferRing.nextAligned(rows))),
    ahead,
  );
  const batches = sizes.batchGroupRows > batchSize ? new Ring(BATCHES_IN_USE, format, SMALLER_BATCH) : undefined;
  const groups = new Ring(prefetchDepth + (batches ? 1 : BATCHES_IN_USE), format, SMALLER_BATCH);
  let order: Uint32Array | undefined;
  try {
    for (let rowBuffer = await filled.next(); rowBuffer; rowBuffer = await filled.next()) {
      const [rows] = rowBuffer.shape;
      const end = dropLast ? rows - (rows % batchSize) : rows;
      // No row buffer is larger than the first.
      order ??= random && allocate("uint32", rows, advice);
      for (let first = 0; first < end; first += sizes.batchGroupRows) {
        const count = Math.min(sizes.batchGroupRows, end - first);
        const entry = batches ? groups.nextAligned(count) : groups.next(count);
        const permutation = random && order && { order, seed: random.next() };
        const job = guardingMemory(() => takeJob(rowBuffer, first, entry, format, options, permutation));
        const isQuick = entry.matrix.data.byteLength <= QUICK_GROUP_BYTES && !entry.isFresh;
        await takeRunner.run(job, isQuick);
        yield { matrix: entry.matrix, batches };
      }
    }
  } finally {
    await filled.close();
    bufferRing.recycle();
  }
}

export async function* batchGroupsOf(
  source: unknown,
  options: LoadOptions,
  takeRunner: TakeRunner,
): AsyncGenerator<BatchGroup, void, undefined> {
  const random = options.shuffle && new Random(options.shuffle.seed);
  const rowBuffers = await runAsync(RowBuffers.open(source, options, random));
  try {
    if (random || rowBuffers.sizes.bufferRows > options.batchSize)
      return yield* takeGroups(rowBuffers, options, random, takeRunner);
    // Each row buffer is one batch, already in order, so it needs no copy.
    const ring = new Ring(options.prefetchDepth + BATCHES_IN_USE, rowBuffers.format, SMALLER_BATCH);
    for await (const matrix of rowBuffers.read((rows) => ring.next(rows))) yield { matrix };
  } finally {
    rowBuffers.release();
  }
}
