// `loadBatches`. The rest of this folder is loaded on first use.
import type { Dtype } from "../../base/dtype.ts";
import type { Matrix } from "../../table/matrix.ts";
import type { ReadMatrixOptions } from "../read-into.ts";
import type { Source } from "../source-type.ts";
import type { Batch, Epoch } from "./epoch.ts";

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
  /** Default: the rows keep their order. `true` picks a seed at random. */
  shuffle?: ShuffleOptions | boolean;
  /** Leave out a last batch that has fewer rows. Default false. */
  dropLast?: boolean;
  /** How many batches are made ahead of the loop. Default 2. With 0, nothing is read until it is asked for. */
  prefetchDepth?: number;
}

/** One matrix of a batch. What it leaves out is taken from the options of the call. */
export interface OutputOptions<D extends Dtype = Dtype>
  extends Pick<ReadMatrixOptions<D>, "dtype" | "order" | "nulls" | "cast"> {
  /** The names or leaf indices of this matrix's columns. Required. */
  columns: readonly (string | number)[];
}

/** Separate from the generator, so that the epoch can be closed after the generator is garbage-collected. */
interface EpochRef {
  epoch?: Epoch;
}

const abandoned = new FinalizationRegistry<EpochRef>(({ epoch }) => epoch?.close());

async function* batches(source: Source, options: unknown, ref: EpochRef): AsyncGenerator<Batch, void, undefined> {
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
 * Loads one epoch of training batches. A batch has a matrix for each of the `outputs`, all of the same rows, and its
 * memory is reused when you ask for the second batch after it.
 *
 * @example
 * import { loadBatches } from "bunquet";
 *
 * const batches = loadBatches("features.parquet", {
 *   batchSize: 1024,
 *   shuffle: { seed: 1 },
 *   outputs: { inputs: { columns: ["x", "y"], order: "row" }, labels: { columns: ["z"] } },
 * });
 * for await (const { inputs, labels } of batches) console.log(inputs.shape, labels.shape);
 */
export function loadBatches<const Outputs extends Record<string, OutputOptions>, D extends Dtype = Dtype>(
  source: Source,
  options: Omit<LoadBatchesOptions<D>, "columns"> & { outputs: Outputs },
): AsyncGenerator<
  {
    -readonly [Name in keyof Outputs]: Matrix<
      Outputs[Name] extends { dtype: infer Own extends Dtype } ? Own : "dtype" extends keyof Outputs[Name] ? Dtype : D
    >;
  },
  void,
  undefined
>;
/**
 * Loads one epoch of training batches, each a matrix. A batch's memory is reused when you ask for the second batch
 * after it, and leaving the loop early closes the files.
 *
 * @example
 * import { loadBatches } from "bunquet";
 *
 * for await (const batch of loadBatches("features.parquet", { batchSize: 1024, order: "row", shuffle: true })) {
 *   console.log(batch.shape, batch.data[0]);
 * }
 */
export function loadBatches<D extends Dtype = Dtype>(
  source: Source,
  options: LoadBatchesOptions<D>,
): AsyncGenerator<Matrix<D>, void, undefined>;
export function loadBatches(source: Source, options: unknown): AsyncGenerator<Batch, void, undefined> {
  const ref: EpochRef = {};
  const generator = batches(source, options, ref);
  abandoned.register(generator, ref);
  return generator;
}
