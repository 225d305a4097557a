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
import { type MatrixFormat, Ring, type RingEntry, recycle } from "./ring.ts";
import { RowBuffers } from "./row-buffers.ts";

export interface BatchGroup {
  /** One for each output. With `batches`, only `data` and the row count apply, since each batch has its own layout. */
  readonly matrices: readonly Matrix[];
  /** The rings that its batches are copied into, or undefined where `matrices` are themselves the batch. */
  readonly batches?: readonly Ring[] | undefined;
  /** With `batches`, the rings that `matrices` come from. The caller never sees those, so they can be recycled. */
  readonly groups?: readonly Ring[] | undefined;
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
  isOrderDrawn: boolean,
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
    isOrderDrawn,
    areBatchesFresh: isFresh,
  };
  return builder.build("take", head, { signal });
}

/** A ring for each output. */
function ringsFor({ outputs }: RowBuffers, size: number, advice = SMALLER_BATCH): Ring[] {
  return outputs.map(({ format }) => new Ring(size, format, advice));
}

async function* takeGroups(
  rowBuffers: RowBuffers,
  options: LoadOptions,
  random: Random | undefined,
  takeRunner: TakeRunner,
): AsyncGenerator<BatchGroup, void, undefined> {
  const { outputs, sizes } = rowBuffers;
  const { dropLast, prefetchDepth, batchSize } = options;
  const advice = random ? "lower `shuffle.windowSize` or `batchSize`" : SMALLER_BATCH;
  const ahead = Math.min(prefetchDepth, 1);
  const bufferRings = ringsFor(rowBuffers, ahead + 1, advice);
  const filled = new Lookahead(
    rowBuffers.read((rows) => bufferRings.map((ring) => (random ? ring.nextForShuffle(rows) : ring.nextAligned(rows)))),
    ahead,
  );
  const batches = sizes.batchGroupRows > batchSize ? ringsFor(rowBuffers, BATCHES_IN_USE) : undefined;
  const groups = ringsFor(rowBuffers, prefetchDepth + (batches ? 1 : BATCHES_IN_USE));
  let order: Uint32Array | undefined;
  try {
    for (let rowBuffer = await filled.next(); rowBuffer; rowBuffer = await filled.next()) {
      const [rows] = rowBuffer[0].shape;
      const end = dropLast ? rows - (rows % batchSize) : rows;
      // No row buffer is larger than the first.
      order ??= random && allocate("uint32", rows, advice);
      for (let first = 0; first < end; first += sizes.batchGroupRows) {
        const count = Math.min(sizes.batchGroupRows, end - first);
        const entries = groups.map((ring) => (batches ? ring.nextAligned(count) : ring.next(count)));
        const permutation = random && order && { order, seed: random.next() };
        for (const [i, entry] of entries.entries()) {
          // The first output's job draws the rows, and the others copy the same ones.
          const job = guardingMemory(() =>
            takeJob(rowBuffer[i], first, entry, outputs[i].format, options, permutation, i > 0),
          );
          const isQuick = entry.matrix.data.byteLength <= QUICK_GROUP_BYTES && !entry.isFresh;
          await takeRunner.run(job, isQuick);
        }
        yield { matrices: entries.map(({ matrix }) => matrix), batches, groups: batches && groups };
      }
    }
  } finally {
    await filled.close();
    recycle("rowBuffers", bufferRings);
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
    const rings = ringsFor(rowBuffers, options.prefetchDepth + BATCHES_IN_USE);
    for await (const matrices of rowBuffers.read((rows) => rings.map((ring) => ring.next(rows)))) yield { matrices };
  } finally {
    rowBuffers.release();
  }
}
