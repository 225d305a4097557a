// What every kind of remote file provides.
import { ParquetError } from "../../base/errors.ts";
import type { FetchedRange, IoCounters } from "../../native/range-requests.ts";
import type { RemoteOptions } from "./remote-options.ts";

/** The options, abort signal and counters of the call that makes a request. */
export interface RequestContext extends RemoteOptions {
  readonly signal: AbortSignal;
  readonly ioCounters: IoCounters;
  /** Only a write has these. Default GET. */
  readonly method?: string;
  readonly body?: Uint8Array<ArrayBuffer> | undefined;
}

/** A file whose bytes only JavaScript can get. */
export interface RemoteFile {
  readonly size: number;
  /** Fills `out`, which lies within the file. */
  read(offset: number, out: Uint8Array, context: RequestContext): Promise<void>;
  /** The same version of the file, without the whole download that is kept where a server does not support ranges. */
  withoutDownload(): RemoteFile;
}

export interface Connection {
  readonly file: RemoteFile;
  /** The bytes that came with the first reply: the file's end, or all of it. */
  readonly tail?: FetchedRange | undefined;
}

/** Most footers fit this, so that one request brings the size and the whole footer. */
export const TAIL_SIZE = 64 << 10;

export async function readTail(file: RemoteFile, context: RequestContext): Promise<FetchedRange> {
  const bytes = new Uint8Array(Math.min(file.size, TAIL_SIZE));
  if (bytes.length > 0) await file.read(file.size - bytes.length, bytes, context);
  return { offset: file.size - bytes.length, bytes };
}

export function changed(file: string | undefined): ParquetError {
  return new ParquetError("IO", "the file has changed since it was opened; read it again", { file });
}
