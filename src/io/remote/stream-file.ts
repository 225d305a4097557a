// A Response or a stream as a file. A Parquet file is read from its end, so all of it is first taken into memory.
import { Readable } from "node:stream";
import { isAnyArrayBuffer } from "node:util/types";
import { allocate } from "../../base/dtype.ts";
import { invalid, ParquetError, show } from "../../base/errors.ts";
import { isError } from "../../base/realms.ts";
import { setImmediate } from "../../base/timers.ts";
import type { RemoteFile, RequestContext } from "./remote-file.ts";

export type ByteStream = ReadableStream<Uint8Array> | NodeJS.ReadableStream;

const BLOCK_SIZE = 256 << 10;

/** A stream gives its bytes once, and a call may open its source several times. */
const files = new WeakMap<object, Promise<RemoteFile>>();

export async function streamFile(
  source: Response | ByteStream,
  name: string | undefined,
  limit: number,
  { signal }: RequestContext,
): Promise<RemoteFile> {
  // Another call's failure may be its own abort, so this call finds its own error.
  const known = files.has(source) && (await files.get(source)?.catch(() => undefined));
  if (known) {
    if (known.size > limit) throw tooLarge(limit, name);
    return known;
  }
  const file = collect("bodyUsed" in source ? bodyOf(source, name, limit) : source, name, limit, signal);
  files.set(source, file);
  return file;
}

function tooLarge(limit: number, file: string | undefined): ParquetError {
  return new ParquetError(
    "LIMIT_EXCEEDED",
    `a stream is held in memory, and this one has more than the ${limit} bytes of \`limits.streamSize\`; give its URL or path, or raise that`,
    { file },
  );
}

function alreadyRead(what: string, file: string | undefined): ParquetError {
  return invalid(`the ${what} has already been read, or is being read; give a new one, or its bytes`, { file });
}

function bodyOf(response: Response, file: string | undefined, limit: number): ByteStream {
  const { status, headers } = response;
  if (response.ok === false)
    throw new ParquetError("IO", `the Response has the status ${status}, so its body is not the file`, { file });
  if (response.bodyUsed) throw alreadyRead("Response's body", file);
  const [, last, size] = /^bytes 0-(\d+)\/(\d+)$/.exec(headers.get("content-range") ?? "") ?? [];
  // A part that holds the file's end would have a valid footer, but its offsets would lead to the wrong bytes.
  if (status === 206 && Number(last) + 1 !== Number(size))
    throw invalid("the Response holds only a part of the file (206); fetch it with no Range, or give its URL", {
      file,
    });
  if (Number(headers.get("content-length")) > limit) throw tooLarge(limit, file);
  return response.body ?? new Blob([]).stream();
}

interface ChunkReader {
  read(): Promise<{ done?: boolean; value?: unknown }>;
  cancel(): void;
}

function readerOf(stream: ByteStream, file: string | undefined): ChunkReader {
  if ("getReader" in stream) {
    if (stream.locked || Readable.isDisturbed(stream as never)) throw alreadyRead("stream", file);
    const reader = stream.getReader();
    return { read: () => reader.read(), cancel: () => void reader.cancel().catch(() => {}) };
  }
  const readable = stream as Readable;
  if (readable.readableDidRead || readable.readableEnded) throw alreadyRead("stream", file);
  const chunks = readable[Symbol.asyncIterator]();
  return { read: () => chunks.next(), cancel: () => void readable.destroy() };
}

function bytesIn(chunk: unknown, file: string | undefined): Uint8Array {
  if (ArrayBuffer.isView(chunk)) return new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.byteLength);
  if (isAnyArrayBuffer(chunk)) return new Uint8Array(chunk);
  throw invalid(
    typeof chunk === "string"
      ? "the stream gives text, and a Parquet file is binary; open it with no encoding"
      : `the stream must give bytes, and gave ${show(chunk)}`,
    { file },
  );
}

async function collect(
  stream: ByteStream,
  file: string | undefined,
  limit: number,
  signal: AbortSignal,
): Promise<RemoteFile> {
  signal.throwIfAborted();
  const reader = readerOf(stream, file);
  const fail = (cause: unknown): never => {
    const reason = isError(cause) ? cause.message : show(cause);
    throw Object.assign(new ParquetError("IO", `the stream failed before its end: ${reason}`, { file }), { cause });
  };
  const blocks: Uint8Array[] = [];
  let size = 0;
  signal.addEventListener("abort", reader.cancel);
  try {
    for (let count = 1; ; count++) {
      const { done, value } = await reader.read().catch(fail);
      // A cancelled stream ends as a complete one does.
      signal.throwIfAborted();
      if (done) return fileOver(blocks, size);
      let bytes = bytesIn(value, file);
      if (size + bytes.length > limit) throw tooLarge(limit, file);
      // The bytes are copied, since a stream may use one buffer for all its chunks.
      while (bytes.length > 0) {
        const at = size % BLOCK_SIZE;
        if (at === 0) blocks.push(allocate("uint8", BLOCK_SIZE, "give the file's URL or path in place of a stream"));
        const part = bytes.subarray(0, BLOCK_SIZE - at);
        blocks[blocks.length - 1].set(part, at);
        size += part.length;
        bytes = bytes.subarray(part.length);
      }
      // A stream that is always ready would keep timers, and so a time-out's signal, from ever firing.
      if (count % 64 === 0) await new Promise((resolve) => setImmediate(resolve));
    }
  } catch (error) {
    reader.cancel();
    throw error;
  } finally {
    signal.removeEventListener("abort", reader.cancel);
  }
}

function fileOver(blocks: Uint8Array[], size: number): RemoteFile {
  if (size % BLOCK_SIZE > 0) blocks.push((blocks.pop() as Uint8Array).slice(0, size % BLOCK_SIZE));
  const file: RemoteFile = {
    size,
    withoutDownload: () => file,
    async read(offset: number, out: Uint8Array, { ioCounters }: RequestContext): Promise<void> {
      for (let done = 0; done < out.length; ) {
        const at = (offset + done) % BLOCK_SIZE;
        const count = Math.min(BLOCK_SIZE - at, out.length - done);
        out.set(blocks[Math.floor((offset + done) / BLOCK_SIZE)].subarray(at, at + count), done);
        done += count;
      }
      ioCounters.requests++;
      ioCounters.bytesRead += out.length;
    },
  };
  return file;
}
