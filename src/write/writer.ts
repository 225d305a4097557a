// `createWriter`, `write` and `writeSync`.
import { checkOptions } from "../arguments.ts";
import { invalid, ParquetError } from "../errors.ts";
import type { Steps } from "../native/job.ts";
import { drive, runSync } from "../native/run.ts";
import { onAbort } from "../native/signals.ts";
import type { InputFor } from "../schema/model.ts";
import { dataOf, type Table } from "../table/table.ts";
import { checkData, type WriteData } from "./data.ts";
import { checkDestination } from "./destination.ts";
import type { WriteStats } from "./file-sink.ts";
import { compressionOf, WRITE_CHECKS, type WriteOptions } from "./options.ts";
import { Output } from "./output.ts";

/** A path, a `file:` URL, or a stream, which is closed at the end. */
export type WriteDestination = string | URL | WritableStream<Uint8Array>;

/** Rows and tables, taken one at a time. */
export type WriteStream<Row> = Iterable<Row | Table> | AsyncIterable<Row | Table>;

/** What a typed schema takes, or else `Row`. */
type RowIn<Model, Row> = NoInfer<InputFor<Model, Row>>;

function outputFor(destination: unknown, given: unknown, owner: string): Output {
  const options = checkOptions(given, WRITE_CHECKS, owner);
  const isSync = owner === "writeSync";
  const checked = checkDestination(destination, isSync);
  compressionOf(options);
  if (options.partitionBy?.length && "getWriter" in checked)
    throw invalid("`partitionBy` needs a folder's path, not a stream");
  return new Output(checked, options, isSync);
}

function isStream(data: unknown): data is WriteStream<unknown> {
  if (
    typeof data !== "object" ||
    data === null ||
    Array.isArray(data) ||
    ArrayBuffer.isView(data) ||
    data instanceof Map
  )
    return false;
  return Symbol.iterator in data || Symbol.asyncIterator in data;
}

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

  /** Resolves when there is room for more. A row that does not fit the schema is refused, and the writer goes on. */
  add(row: Row): Promise<void> {
    const output = this.#output;
    if (this.#pending > 0 || this.#ending || !output.isReady) return this.#enqueue(() => output.add(row));
    try {
      return output.addAtOnce(row) ? this.#enqueue(() => output.spill()) : DONE;
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Takes all of an array, of columns or of a table, or none of it. Leave the data alone until the promise settles. */
  async addAll(data: WriteData<Row> | WriteStream<Row>): Promise<void> {
    if (!isStream(data)) {
      const checked = checkData(data);
      return this.#enqueue(() => this.#output.addAll(checked, false));
    }
    if (Symbol.asyncIterator in data) for await (const item of data) await this.#addItem(item);
    else for (const item of data) await this.#addItem(item);
  }

  #addItem(item: unknown): Promise<void> {
    return dataOf(item) ? this.addAll(item as Table) : this.add(item as Row);
  }

  /** Writes the buffered rows as a row group. The file still appears only with `close`. */
  flush(): Promise<void> {
    return this.#enqueue(() => this.#output.flush());
  }

  /** Completes the file, syncs it and gives it its name. Closing twice is harmless. */
  close(): Promise<WriteStats> {
    this.#ending ??= this.#enqueue(() => this.#output.close()).finally(() => this.#detach());
    return this.#ending;
  }

  /** Stops, and leaves the destination as it was. After `close` has finished, it does nothing. */
  abort(): Promise<void> {
    return this.#abort(new ParquetError("CLOSED", "the writer was aborted", { file: this.#output.name }));
  }

  /** Closes the writer, unless it was aborted or has failed. */
  async [Symbol.asyncDispose](): Promise<void> {
    await (this.#output.hasFailed ? this.abort() : this.close());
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

  /** A writer may wait long for a stream, so its calls take no place among the active reads. */
  #enqueue<T>(steps: () => Steps<T>): Promise<T> {
    if (this.#ending)
      return Promise.reject(new ParquetError("CLOSED", "the writer has been closed", { file: this.#output.name }));
    const run = (): Promise<T> => drive(steps());
    const result = (this.#pending++ === 0 ? run() : this.#latest.then(run)).finally(() => this.#pending--);
    this.#latest = result.catch(() => {});
    return result.then((value) => value);
  }
}

/** Begins a file that takes its rows bit by bit. Nothing appears under its name before `close`. */
export function createWriter<Row = object, Model = unknown>(
  destination: WriteDestination,
  options?: WriteOptions<Model>,
): Writer<InputFor<Model, Row>> {
  return new Writer(outputFor(destination, options, "createWriter"));
}

/** Writes a whole file. Leave the data alone until the promise settles. */
export async function write<Row extends object, Model = unknown>(
  destination: WriteDestination,
  data: WriteData<RowIn<Model, Row>> | WriteStream<RowIn<Model, Row>>,
  options?: WriteOptions<Model>,
): Promise<WriteStats> {
  const checked = isStream(data) ? undefined : checkData(data);
  const output = outputFor(destination, options, "write");
  if (checked) {
    const { signal } = output.options;
    const stopListening = onAbort(signal, () => output.interrupt(signal?.reason));
    return drive(output.writeWhole(checked)).finally(stopListening);
  }
  const writer = new Writer<RowIn<Model, Row>>(output);
  try {
    await writer.addAll(data);
    return await writer.close();
  } catch (error) {
    await writer.abort();
    throw error;
  }
}

export function writeSync<Row extends object, Model = unknown>(
  destination: string | URL,
  data: WriteData<RowIn<Model, Row>>,
  options?: WriteOptions<Model>,
): WriteStats {
  const checked = checkData(data);
  return runSync(outputFor(destination, options, "writeSync").writeWhole(checked));
}
