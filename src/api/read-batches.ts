import { checkOptions, checkPositive } from "../base/arguments.ts";
import type { RowFor, WithSchema } from "../format/row-types.ts";
import { runAsync } from "../native/run.ts";
import { ChildSignal } from "../native/signals.ts";
import { BatchSink } from "../scan/batch-sink.ts";
import type { ScanPlan } from "../scan/plan.ts";
import type { Table } from "../table/table.ts";
import { openPlan } from "./open-plan.ts";
import { type ReadTableOptions, TABLE_CHECKS } from "./read-options.ts";
import type { Source } from "./source-type.ts";

export interface ReadBatchesOptions extends ReadTableOptions {
  /** The rows in each batch but the last. By default a batch is one row group. */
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
  resources: StreamResources,
): AsyncGenerator<Table, void, undefined> {
  const checked = checkOptions(given, BATCH_CHECKS, "readBatches");
  checked.signal?.throwIfAborted();
  resources.ending = new ChildSignal(checked.signal);
  const { signal } = resources.ending;
  const options = { ...checked, signal };
  try {
    resources.plan = await runAsync(openPlan(source, options, { isSync: false, keeps: "key_values" }));
    const sink = new BatchSink(resources.plan);
    resources.batches = sink;
    const readAhead = (): void => {
      resources.next = runAsync(sink.next(options.batchSize));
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

/** Reads tables of the schema's columns one after another. */
export function readBatches<Model extends object, const Options extends ReadBatchesOptions>(
  source: Source,
  options: WithSchema<Model, Options, ReadBatchesOptions>,
): AsyncGenerator<Table<RowFor<Model, Options>>, void, undefined>;
/**
 * Reads tables one after another, one batch ahead of the loop. Nothing happens before the first is asked for.
 * Leaving the loop early stops the work and closes the file.
 */
export function readBatches(source: Source, options?: ReadBatchesOptions): AsyncGenerator<Table, void, undefined>;
export function readBatches(source: Source, options?: ReadBatchesOptions): AsyncGenerator<Table, void, undefined> {
  const resources = new StreamResources();
  const stream = batches(source, options, resources);
  abandoned.register(stream, resources);
  return stream;
}
