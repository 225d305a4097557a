// The writer that `createWriter` returns. It queues its calls, and runs them on one `Output`.

import { ParquetError } from "../base/errors.ts";
import { isMap } from "../base/realms.ts";
import { warn } from "../base/warnings.ts";
import type { Steps } from "../native/job.ts";
import { drive } from "../native/run.ts";
import { onAbort } from "../native/signals.ts";
import { dataOf, type Table } from "../table/table.ts";
import type { WriteStats } from "./file-writer.ts";
import type { Output } from "./output.ts";
import type { RowBuilder } from "./row-builder.ts";
import { snapshot } from "./waiting-rows.ts";
import { checkData, type WriteData } from "./write-data.ts";

/** Rows and tables, taken one at a time. */
export type WriteStream<Row> = Iterable<Row | Table> | AsyncIterable<Row | Table>;

export function isStream(data: unknown): data is WriteStream<unknown> {
  if (typeof data !== "object" || data === null || ArrayBuffer.isView(data) || isMap(data)) return false;
  if (Array.isArray(data)) return dataOf(data[0]) !== undefined;
  // A table is iterable too, but is written column by column, with its own schema.
  if (dataOf(data)) return false;
  return Symbol.iterator in data || Symbol.asyncIterator in data;
}

/** Queued rows share a builder until it has this many bytes. */
const BACKLOG_BYTES = 16 << 20;

const DONE = Promise.resolve();
const forgotten = new FinalizationRegistry<Output>((output) => {
  drive(output.abandon(new Error("the writer was never closed"))).catch(() => {});
});

/** Its calls take effect in the order in which they were made, whether or not each is awaited. */
export class Writer<Row = object> {
  readonly #output: Output;
  /** Settles when the calls so far have ended. */
  #latest: Promise<unknown> = DONE;
  #pending = 0;
  /** The rows of the latest calls, if those are all `add` and have not had their turn. */
  #backlog?: { rows: RowBuilder; added: Promise<void> } | undefined;
  #ending?: Promise<WriteStats>;
  #aborting?: Promise<void>;
  readonly #stopListening: () => void;

  /** @internal */
  constructor(output: Output) {
    this.#output = output;
    const { signal } = output.options;
    this.#stopListening = onAbort(signal, () => this.#abort(signal?.reason));
    if (signal?.aborted) this.#abort(signal.reason);
    forgotten.register(this, output, this);
  }

  /** The rows that have been accepted, and not yet written out. */
  get buffered(): number {
    return this.#output.accepted - this.#output.stats.rows;
  }

  get stats(): WriteStats {
    return { ...this.#output.stats };
  }

  /**
   * Adds a row, and resolves when there is room for more. A row that does not fit the schema is refused, and the writer
   * goes on.
   *
   * @example
   * import { createWriter } from "bunquet";
   *
   * const writer = createWriter("pets.parquet");
   * await writer.add({ name: "Rex", age: 3 });
   * await writer.close();
   */
  add(row: Row): Promise<void> {
    const output = this.#output;
    let isFull: boolean;
    try {
      if (this.#ending || output.hasFailed || (this.#pending > 0 && !output.hasSchema)) {
        const copy = this.#ending || output.hasFailed ? row : snapshot(row);
        return this.#enqueue(() => output.add(copy));
      }
      if (this.#pending > 0) return this.#addLater(row);
      // A call from one of the row's getters must wait.
      this.#pending++;
      try {
        isFull = output.addAtOnce(row);
      } finally {
        this.#pending--;
      }
    } catch (error) {
      return Promise.reject(error);
    }
    return isFull ? this.#enqueue(() => output.spill()) : DONE;
  }

  /** The row's values are taken now, since the caller may use the object again. */
  #addLater(row: Row): Promise<void> {
    const output = this.#output;
    const backlog = this.#backlog ?? this.#openBacklog();
    this.#backlog = undefined;
    const latest = this.#latest;
    const refusal = backlog.rows.tryAdd(row);
    if (refusal) {
      // No caller has the promise of an empty backlog.
      if (backlog.rows.length === 0) backlog.added.catch(() => {});
      // The row's position is known only when the calls before it have ended.
      return this.#enqueue(() => {
        throw refusal(output.accepted);
      });
    }
    if (backlog.rows.bytes < BACKLOG_BYTES && latest === this.#latest) this.#backlog = backlog;
    return backlog.added;
  }

  #openBacklog(): { rows: RowBuilder; added: Promise<void> } {
    const rows = this.#output.newBuilder();
    const added = this.#enqueue(() => {
      if (this.#backlog?.rows === rows) this.#backlog = undefined;
      return this.#output.addBuilt(rows);
    });
    return { rows, added };
  }

  /**
   * Adds all of an array, of columns or of a table, or none of it. Leave the data alone until the promise settles.
   *
   * @example
   * import { createWriter, readBatches } from "bunquet";
   *
   * const writer = createWriter("copy.parquet");
   * for await (const batch of readBatches("features.parquet")) await writer.addAll(batch);
   * await writer.close();
   */
  async addAll(data: WriteData<Row> | WriteStream<Row>): Promise<void> {
    if (isStream(data)) return this.#enqueue(() => this.#output.addEach(data));
    const checked = checkData(data);
    return this.#enqueue(() => this.#output.addAll(checked, false));
  }

  /**
   * Writes the buffered rows as a row group. The file still appears only with `close`.
   *
   * @example
   * import { createWriter } from "bunquet";
   *
   * const writer = createWriter("days.parquet");
   * for (const day of [1, 2]) {
   *   await writer.addAll([{ day, kind: "open" }, { day, kind: "close" }]);
   *   await writer.flush(); // one row group for each day
   * }
   * await writer.close();
   */
  flush(): Promise<void> {
    return this.#enqueue(() => this.#output.flush());
  }

  /**
   * Completes the file, syncs it and gives it its name. Closing twice is harmless.
   *
   * @example
   * import { createWriter } from "bunquet";
   *
   * const writer = createWriter("pets.parquet");
   * await writer.add({ name: "Rex", age: 3 });
   * const { rows, bytes } = await writer.close();
   * console.log(rows, bytes);
   */
  close(): Promise<WriteStats> {
    this.#ending ??= this.#enqueue(() => this.#output.close()).finally(() => this.#detach());
    return this.#ending;
  }

  /**
   * Stops, and leaves the destination as it was. After `close` has finished, it does nothing.
   *
   * @example
   * import { createWriter } from "bunquet";
   *
   * const writer = createWriter("pets.parquet");
   * try {
   *   await writer.add({ name: "Rex", age: 3 });
   *   await writer.close();
   * } finally {
   *   await writer.abort(); // If anything above threw, no file is left behind.
   * }
   */
  abort(): Promise<void> {
    return this.#abort(new ParquetError("CLOSED", "the writer was aborted", { file: this.#output.name }));
  }

  /** Does what `onDispose` says, unless `close` was called, or the writer was aborted or has failed. */
  async [Symbol.asyncDispose](): Promise<void> {
    const output = this.#output;
    const { onDispose } = output.options;
    const wasClosed = this.#ending !== undefined;
    if (output.hasFailed || (onDispose === "abort" && !wasClosed)) return this.abort();
    await this.close();
    if (!wasClosed && !onDispose && output.hasReplaced)
      warn(
        "BUNQUET_CLOSED_ON_DISPOSE",
        `\`await using\` replaced ${output.name}, as it also does when its block throws halfway; give \`onDispose: "abort"\` and call close()`,
      );
  }

  #abort(reason: unknown): Promise<void> {
    this.#output.interrupt(reason);
    this.#aborting ??= this.#latest.then(() => drive(this.#output.abandon(reason))).finally(() => this.#detach());
    return this.#aborting;
  }

  #detach(): void {
    this.#stopListening();
    forgotten.unregister(this);
  }

  /** A writer may wait long for a stream, so its calls do not count among the active reads. */
  #enqueue<T>(steps: () => Steps<T>): Promise<T> {
    if (this.#ending)
      return Promise.reject(new ParquetError("CLOSED", "the writer has been closed", { file: this.#output.name }));
    this.#backlog = undefined;
    const earlier = this.#pending++ > 0 && this.#latest;
    // Set before the steps begin, because an iterable's code may make further calls.
    let onEnded: () => void;
    this.#latest = new Promise<void>((resolve) => {
      onEnded = resolve;
    });
    const run = async (): Promise<T> => drive(steps());
    return (earlier ? earlier.then(run) : run()).finally(() => {
      this.#pending--;
      onEnded();
    });
  }
}
