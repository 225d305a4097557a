import { checkOptions, checkPositive } from "../base/arguments.ts";
import type { RowFor, WithSchema } from "../format/row-types.ts";
import { runAsync } from "../native/run.ts";
import { ChildSignal } from "../native/signals.ts";
import { BatchSink } from "../scan/batch-sink.ts";
import type { ScanPlan } from "../scan/plan.ts";
import type { ColumnsFor } from "../table/column-types.ts";
import type { Table } from "../table/table.ts";
import { datasets } from "./deferred.ts";
import { openPlan } from "./open-plan.ts";
import { type ReadTableOptions, TABLE_CHECKS } from "./read-options.ts";
import type { Source } from "./source-type.ts";

export interface ReadBatchesOptions extends ReadTableOptions {
  /**
   * The rows in each batch but the last, across row groups and files. By default a batch is one row group. Memory is
   * bounded by the batch, plus a page and a dictionary for each column.
   */
  batchSize?: number;
}

export const BATCH_CHECKS = { ...TABLE_CHECKS, batchSize: checkPositive };

/** What a stream of batches holds, apart from the stream so that it can be released after the stream is collected. */
class StreamResources {
  plan?: ScanPlan;
  batches?: BatchSink;
  /** The batch being read ahead. */
  next?: Promise<Table | undefined>;
  /** Ends whatever the batch ahead is waiting for, which may be a silent server. */
  ending?: ChildSignal;

  async release(): Promise<void> {
    this.ending?.end();
    const { plan, batches, next } = this;
    this.plan = this.batches = this.next = undefined;
    batches?.stop();
    await next?.catch(() => {});
    batches?.release();
    plan?.release();
  }
}

const abandoned = new FinalizationRegistry<StreamResources>((resources) => resources.release());

async function* batches(
  source: Source,
  given: ReadBatchesOptions | undefined,
  owner: string,
  defaultSize: number | undefined,
  resources: StreamResources,
): AsyncGenerator<Table, void, undefined> {
  const checked = checkOptions(given, BATCH_CHECKS, owner);
  checked.signal?.throwIfAborted();
  resources.ending = new ChildSignal(checked.signal);
  const { signal } = resources.ending;
  const options = { ...checked, signal };
  try {
    resources.plan = await runAsync(openPlan(source, options, { isSync: false, keeps: "key_values" }));
    const taken = options.take && (await runAsync(datasets().TakenRows.select(resources.plan, options.take)));
    const sink = new BatchSink(resources.plan, taken);
    resources.batches = sink;
    const readAhead = (): void => {
      resources.next = runAsync(sink.next(options.batchSize ?? defaultSize));
      // A failure is reported only if the loop asks for that batch.
      resources.next.catch(() => {});
    };
    readAhead();
    for (let table = await resources.next; table; table = await resources.next) {
      signal.throwIfAborted();
      readAhead();
      yield table;
    }
  } finally {
    await resources.release();
  }
}

function openBatches(
  source: Source,
  options: ReadBatchesOptions | undefined,
  owner: string,
  defaultSize?: number,
): AsyncGenerator<Table, void, undefined> {
  const resources = new StreamResources();
  const stream = batches(source, options, owner, defaultSize, resources);
  abandoned.register(stream, resources);
  return stream;
}

/**
 * Reads tables one after another. The `schema` selects their columns, checks the file and gives them their types.
 *
 * @example
 * import { readBatches } from "bunquet";
 * import { defineSchema, t } from "bunquet/schema";
 *
 * const schema = defineSchema({ x: t.float32().optional() });
 * for await (const batch of readBatches("features.parquet", { schema, batchSize: 1000 })) {
 *   console.log(batch.column("x").values); // a Float32Array
 * }
 */
export function readBatches<Model extends object, const Options extends ReadBatchesOptions>(
  source: Source,
  options: WithSchema<Model, Options, ReadBatchesOptions>,
): AsyncGenerator<Table<RowFor<Model, Options>, ColumnsFor<Model, Options>>, void, undefined>;
/**
 * Reads tables one after another, so that a file need not fit in memory. Leaving the loop early closes the file, and
 * `T` is not checked against it.
 *
 * @example
 * import { readBatches } from "bunquet";
 *
 * for await (const batch of readBatches("features.parquet", { batchSize: 1000 })) {
 *   console.log(batch.numRows, batch.column("x").get(0));
 * }
 */
export function readBatches<T = Record<string, unknown>>(
  source: Source,
  options?: ReadBatchesOptions,
): AsyncGenerator<Table<T>, void, undefined>;
export function readBatches(source: Source, options?: ReadBatchesOptions): AsyncGenerator<Table, void, undefined> {
  return openBatches(source, options, "readBatches");
}

/** A row group can be of any size, so `iterateRows` reads this many rows at a time. */
const ITERATED_BATCH_ROWS = 8192;

/**
 * Gives rows as plain objects, one after another. The `schema` selects their fields, checks the file and gives them
 * their types.
 *
 * @example
 * import { iterateRows } from "bunquet";
 * import { defineSchema, t } from "bunquet/schema";
 *
 * const schema = defineSchema({ x: t.float32().optional() });
 * let sum = 0;
 * for await (const { x } of iterateRows("features.parquet", { schema })) sum += x ?? 0;
 * console.log(sum);
 */
export function iterateRows<Model extends object, const Options extends ReadBatchesOptions>(
  source: Source,
  options: WithSchema<Model, Options, ReadBatchesOptions>,
): AsyncGenerator<RowFor<Model, Options>, void, undefined>;
/**
 * Gives rows as plain objects, one after another, so that a file need not fit in memory. `T` is not checked against the
 * file.
 *
 * @example
 * import { iterateRows } from "bunquet";
 *
 * for await (const row of iterateRows("features.parquet", { filter: ["x", "<", 1] })) console.log(row);
 */
export function iterateRows<T = Record<string, unknown>>(
  source: Source,
  options?: ReadBatchesOptions,
): AsyncGenerator<T, void, undefined>;
export async function* iterateRows(
  source: Source,
  options?: ReadBatchesOptions,
): AsyncGenerator<unknown, void, undefined> {
  for await (const table of openBatches(source, options, "iterateRows", ITERATED_BATCH_ROWS)) {
    for (const row of table) {
      options?.signal?.throwIfAborted();
      yield row;
    }
  }
}
