// Reads the body of an HTTP response.

import { ParquetError } from "../../base/errors.ts";
import type { HttpResponse } from "./http-messages.ts";

type Body = Pick<HttpResponse, "readBody">;

/** Copies the body to `out`, and returns its size. `advance` is told of bytes that need not be asked for again. */
export async function copyBody(
  body: Body,
  out: Uint8Array,
  file: string,
  advance?: (count: number) => void,
): Promise<number> {
  let filled = 0;
  try {
    await body.readBody((part) => {
      if (filled + part.length > out.length)
        throw new ParquetError("IO", "the server sent more bytes than it announced", { file });
      out.set(part, filled);
      filled += part.length;
    });
  } catch (error) {
    // The last byte is not counted, so that the retry of this broken reply has a range to ask for.
    if (filled > 0) advance?.(filled - 1);
    throw error;
  }
  advance?.(filled);
  return filled;
}

export async function wholeBody(body: Body, file: string, limit: number): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  let size = 0;
  await body.readBody((part) => {
    size += part.length;
    if (size > limit) {
      throw new ParquetError(
        "LIMIT_EXCEEDED",
        `the server sends more than ${limit} bytes in one reply; download the file`,
        { file },
      );
    }
    parts.push(new Uint8Array(part));
  });
  return Buffer.concat(parts);
}
