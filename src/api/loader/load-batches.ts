// `loadBatches`. The rest of this folder is loaded on first use.
import type { Dtype } from "../../base/dtype.ts";
import type { Matrix } from "../../table/matrix.ts";
import type { ReadMatrixOptions } from "../read-into.ts";
import type { Source } from "../source-type.ts";
import type { Epoch } from "./epoch.ts";

export interface ShuffleOptions {
  /** An integer. The same seed, data and options give the same order; use another for each epoch. */
  seed: number | bigint;
  /** The bytes of rows that are mixed with each other. Default 64 MiB. */
  windowSize?: number;
}

export interface LoadBatchesOptions<D extends Dtype = Dtype>
  extends Omit<ReadMatrixOptions<D>, "targetColumns" | "targetRows" | "validity" | "take" | "offset" | "limit"> {
  /** The rows in each batch but the last. */
  batchSize: number;
  /** Default: the rows keep their order. */
  shuffle?: ShuffleOptions | false;
  /** Leave out a last batch that has fewer rows. */
  dropLast?: boolean;
  /** How many batches are made ahead of the loop. Default 2. With 0, nothing is read until it is asked for. */
  prefetchDepth?: number;
}

/** Separate from the generator, so that the epoch can be closed after the generator is garbage-collected. */
interface EpochRef {
  epoch?: Epoch;
}

const abandoned = new FinalizationRegistry<EpochRef>(({ epoch }) => epoch?.close());

async function* batches(source: Source, options: unknown, ref: EpochRef): AsyncGenerator<Matrix, void, undefined> {
  const { Epoch } = await import("./epoch.ts");
  const epoch = new Epoch(source, options);
  ref.epoch = epoch;
  try {
    for (let batch = await epoch.next(); batch; batch = epoch.nextIfReady() ?? (await epoch.next())) yield batch;
  } finally {
    ref.epoch = undefined;
    await epoch.close();
  }
}

/**
 * One epoch of batches, in a ring of reused matrices. A batch is left alone until you ask for the second one after it.
 * Nothing happens before the first is asked for. Leaving the loop early stops the work and closes the files.
 */
export function loadBatches<D extends Dtype = Dtype>(
  source: Source,
  options: LoadBatchesOptions<D>,
): AsyncGenerator<Matrix<D>, void, undefined> {
  const ref: EpochRef = {};
  const generator = batches(source, options, ref);
  abandoned.register(generator, ref);
  return generator as AsyncGenerator<Matrix<D>, void, undefined>;
}
