import { checkOptions, checkPositive } from "../arguments.ts";
import { JobChain, type Steps } from "../native/job.ts";
import { runAsync } from "../native/run.ts";
import type { OpenFile } from "../source/file.ts";
import { openSource } from "../source/open.ts";
import { checkSource, type Source } from "../source/source.ts";
import { Table, type TableData } from "../table/table.ts";
import { RowChoice } from "./choice.ts";
import { type ReadTableOptions, TABLE_CHECKS, TableReader } from "./table-reader.ts";

export interface ReadBatchesOptions extends ReadTableOptions {
  /** The rows in each batch but the last. By default a batch is one row group. */
  batchSize?: number;
}

export const BATCH_CHECKS = { ...TABLE_CHECKS, batchSize: checkPositive };

/** What a stream of batches holds, apart from the stream so that it can be released after the stream is collected. */
class Holdings {
  readonly chain = new JobChain();
  file?: OpenFile;
  choice?: RowChoice;
  /** The batch being read ahead. */
  next?: Promise<TableData | undefined>;

  async release(): Promise<void> {
    this.choice?.stop();
    this.chain.cancel();
    await this.next?.catch(() => {});
    this.chain.release();
    this.file?.release();
    this.file = this.next = undefined;
  }
}

const abandoned = new FinalizationRegistry<Holdings>((holdings) => holdings.release());

async function* batches(
  source: Source,
  given: ReadBatchesOptions | undefined,
  holdings: Holdings,
): AsyncGenerator<Table, void, undefined> {
  const options = checkOptions(given, BATCH_CHECKS, "readBatches");
  const { batchSize, signal } = options;
  try {
    const opened = await runAsync(openSource(checkSource(source), options, { isSync: false, keeps: "key_values" }));
    holdings.file = opened.file;
    const reader = new TableReader(opened, options, false, "table");
    const choice = new RowChoice(opened, options, false);
    holdings.choice = choice;
    function* nextBatch(): Steps<TableData | undefined> {
      const part = yield* choice.next(batchSize);
      reader.totalRows = choice.mostRows;
      return part && (yield* reader.read(part, holdings.chain, batchSize !== undefined));
    }
    const readAhead = (): void => {
      holdings.next = runAsync(nextBatch());
      // Its failure is reported when its turn comes, if it does.
      holdings.next.catch(() => {});
    };
    readAhead();
    for (let data = await holdings.next; data; data = await holdings.next) {
      signal?.throwIfAborted();
      readAhead();
      yield new Table(data);
    }
  } finally {
    await holdings.release();
  }
}

/**
 * Reads tables one after another, one batch ahead of the loop. Nothing happens before the first is asked for.
 * Leaving the loop early stops the work and closes the file.
 */
export function readBatches(source: Source, options?: ReadBatchesOptions): AsyncGenerator<Table, void, undefined> {
  const holdings = new Holdings();
  const stream = batches(source, options, holdings);
  abandoned.register(stream, holdings);
  return stream;
}
