// Reads the body of an HTTP response.

import { ParquetError } from "../../base/errors.ts";
import type { IoCounters } from "../../native/range-requests.ts";
import { free, noteGarbage } from "./garbage.ts";
import type { HttpResponse } from "./http-messages.ts";

/** Settles as the read does, unless the request times out or is aborted first. */
export type AwaitRead = <T>(read: Promise<T>) => Promise<T>;

/** Each part is valid only until the next is asked for. */
export async function* partsOf(
  response: HttpResponse,
  awaitRead: AwaitRead,
  ioCounters: IoCounters,
): AsyncGenerator<Uint8Array> {
  const reader = response.body?.getReader();
  while (reader) {
    const { done, value } = await awaitRead(reader.read());
    if (done || !value) break;
    ioCounters.bytesRead += value.length;
    yield value;
    if (!response.isOurs) noteGarbage(value);
    else if (value.length === value.buffer.byteLength) free(value.buffer);
  }
}

/** Copies the parts to `out`, and returns their size. `advance` is told of bytes that need not be asked for again. */
export async function copyParts(
  parts: AsyncIterable<Uint8Array>,
  out: Uint8Array,
  file: string,
  advance?: (count: number) => void,
): Promise<number> {
  let filled = 0;
  try {
    for await (const part of parts) {
      if (filled + part.length > out.length)
        throw new ParquetError("IO", "the server sent more bytes than it announced", { file });
      out.set(part, filled);
      filled += part.length;
    }
  } catch (error) {
    // The last byte is not counted, so that the retry of this broken reply has a range to ask for.
    if (filled > 0) advance?.(filled - 1);
    throw error;
  }
  advance?.(filled);
  return filled;
}

export async function wholeBody(
  reply: { body(): AsyncIterable<Uint8Array> },
  file: string,
  limit: number,
): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  let size = 0;
  for await (const part of reply.body()) {
    size += part.length;
    if (size > limit) {
      throw new ParquetError(
        "LIMIT_EXCEEDED",
        `the server sends more than ${limit} bytes in one reply; download the file`,
        { file },
      );
    }
    parts.push(new Uint8Array(part));
  }
  return Buffer.concat(parts);
}
