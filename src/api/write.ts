// `createWriter`, `write`, `writeBuffer` and their Sync twins.

import type { FileHandle } from "node:fs/promises";
import type { InputFor } from "../format/row-types.ts";
import { drive, runSync } from "../native/run.ts";
import { onAbort } from "../native/signals.ts";
import type { WriteStats } from "../write/file-writer.ts";
import type { WriteData } from "../write/write-data.ts";
import type { WriteOptions } from "../write/write-options.ts";
import type { Writer, WriteStream } from "../write/writer.ts";
import { writing } from "./deferred.ts";

/** A path, a `file:` URL, a `Bun.file`, or a FileHandle, which stays open. */
type LocalDestination = string | URL | FileHandle | (Blob & { writer(): unknown });

/** A path; a `file:` or `s3:` URL; a `Bun.file`; a FileHandle, which stays open; or a stream, which is closed at the end. */
export type WriteDestination = LocalDestination | WritableStream<Uint8Array> | NodeJS.WritableStream;

/** What a typed schema takes, or else `Row`. */
type RowIn<Model, Row> = NoInfer<InputFor<Model, Row>>;

/**
 * Begins a file that takes its rows a few at a time. Nothing appears under its name before `close`.
 *
 * @example
 * import { createWriter } from "bunquet";
 *
 * const writer = createWriter("squares.parquet");
 * for (let n = 0; n < 100; n++) await writer.add({ n, square: n * n });
 * await writer.close();
 */
export function createWriter<Row = object, Model = unknown>(
  destination: WriteDestination,
  options?: WriteOptions<Model>,
): Writer<InputFor<Model, Row>> {
  const { Writer, outputFor } = writing();
  return new Writer(outputFor(destination, options, "createWriter"));
}

/**
 * Writes a whole file from rows, columns, a table, a matrix or an iterable. Leave the data alone until the promise
 * settles.
 *
 * @example
 * import { write } from "bunquet";
 *
 * await write("pets.parquet", [{ name: "Rex", age: 3 }, { name: "Tom", age: 5 }], { compression: "zstd" });
 */
export function write<Row extends object, Model = unknown>(
  destination: WriteDestination,
  data: WriteData<RowIn<Model, Row>> | WriteStream<RowIn<Model, Row>>,
  options?: WriteOptions<Model>,
): Promise<WriteStats> {
  return writeTo(destination, data, options, "write");
}

/**
 * Gives a whole file as bytes. Leave the data alone until the promise settles.
 *
 * @example
 * import { readRows, writeBuffer } from "bunquet";
 *
 * const bytes = await writeBuffer([{ name: "Rex", age: 3 }]);
 * console.log(await readRows(bytes));
 */
export async function writeBuffer<Row extends object, Model = unknown>(
  data: WriteData<RowIn<Model, Row>> | WriteStream<RowIn<Model, Row>>,
  options?: Omit<WriteOptions<Model>, "partitionBy">,
): Promise<Uint8Array<ArrayBuffer>> {
  const memory = new (writing().MemoryDestination)();
  await writeTo(memory, data, options, "writeBuffer");
  return memory.take();
}

async function writeTo<Row>(
  destination: unknown,
  data: WriteData<Row> | WriteStream<Row>,
  options: unknown,
  owner: string,
): Promise<WriteStats> {
  const { Writer, checkData, isStream, outputFor } = writing();
  const checked = isStream(data) ? undefined : checkData(data);
  const output = outputFor(destination, options, owner);
  if (checked) {
    const { signal } = output.options;
    const stopListening = onAbort(signal, () => output.interrupt(signal?.reason));
    return drive(output.writeWhole(checked)).finally(stopListening);
  }
  const writer = new Writer<Row>(output);
  try {
    await writer.addAll(data);
    return await writer.close();
  } catch (error) {
    await writer.abort();
    throw error;
  }
}

/**
 * Writes a whole file, and blocks until it is done.
 *
 * @example
 * import { writeSync } from "bunquet";
 *
 * writeSync("points.parquet", { x: Float32Array.of(1, 2), label: ["a", "b"] });
 */
export function writeSync<Row extends object, Model = unknown>(
  destination: LocalDestination,
  data: WriteData<RowIn<Model, Row>>,
  options?: WriteOptions<Model>,
): WriteStats {
  const checked = writing().checkData(data);
  return runSync(writing().outputFor(destination, options, "writeSync").writeWhole(checked));
}

/**
 * Gives a whole file as bytes, and blocks until it is done.
 *
 * @example
 * import { readRowsSync, writeBufferSync } from "bunquet";
 *
 * const bytes = writeBufferSync([{ name: "Rex", age: 3 }]);
 * console.log(readRowsSync(bytes));
 */
export function writeBufferSync<Row extends object, Model = unknown>(
  data: WriteData<RowIn<Model, Row>>,
  options?: Omit<WriteOptions<Model>, "partitionBy">,
): Uint8Array<ArrayBuffer> {
  const { MemoryDestination, checkData, outputFor } = writing();
  const [checked, memory] = [checkData(data), new MemoryDestination()];
  runSync(outputFor(memory, options, "writeBufferSync").writeWhole(checked));
  return memory.take();
}
