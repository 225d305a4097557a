// Connects to a remote source. This file and the HTTP and S3 code that it imports are loaded only when one is read.

import { allocate } from "../../base/dtype.ts";
import { type Limits, resolveLimits } from "../../format/limits.ts";
import { type IoCounters, RequestGroup } from "../../native/range-requests.ts";
import { blobFile, customFile } from "./custom-sources.ts";
import { plainEndpoint } from "./endpoint.ts";
import { Fetcher } from "./fetcher.ts";
import { HttpFile } from "./http-file.ts";
import type { RemoteSource, S3Source } from "./location.ts";
import { type Connection, type RemoteFile, type RequestContext, readTail } from "./remote-file.ts";
import type { RemoteOptions } from "./remote-options.ts";
import { s3Endpoint } from "./s3.ts";
import { listS3, type S3Entry } from "./s3-listing.ts";

export { HttpError } from "./fetch-with-retry.ts";

type CallOptions = RemoteOptions & { signal?: AbortSignal | undefined; limits?: Limits | undefined };

async function withRequestContext<T>(
  { http, s3, signal }: CallOptions,
  work: (context: RequestContext) => Promise<T>,
): Promise<T & { ioCounters: IoCounters }> {
  const requests = new RequestGroup(signal);
  try {
    const { ioCounters } = requests;
    return { ...(await requests.await(work({ http, s3, signal: requests.signal, ioCounters }))), ioCounters };
  } finally {
    requests.end();
  }
}

async function connectTo(
  { location, name, connection }: RemoteSource,
  context: RequestContext,
  limits?: Limits,
): Promise<Connection> {
  const withTail = async (file: RemoteFile): Promise<Connection> => ({ file, tail: await readTail(file, context) });
  if (connection) {
    const file = connection.file.withoutDownload();
    return connection.tail ? { file, tail: connection.tail } : withTail(file);
  }
  if ("url" in location) return HttpFile.connect(plainEndpoint(location.url, name as string), context);
  if ("bucket" in location) return HttpFile.connect(s3Endpoint(location, name as string), context);
  if ("custom" in location) return withTail(customFile(location.custom, location.size));
  if ("stream" in location) {
    const { streamFile } = await import("./stream-file.ts");
    return withTail(await streamFile(location.stream, name, resolveLimits(undefined, limits).streamSize, context));
  }
  const blob: Blob & { presign?: () => string } = location.blob;
  // `Bun.s3` does not know its size, and would ask with HEAD. A slice of one knows.
  if (blob.presign && !Number.isSafeInteger(blob.size)) {
    const url = new URL(blob.presign());
    return HttpFile.connect(plainEndpoint(url, name ?? url.origin + url.pathname), context);
  }
  return withTail(await blobFile(blob, name));
}

/** It carries the class of its fetchers, so that a later read of the open file need not wait for this module again. */
export type Connected = Connection & { readonly ioCounters: IoCounters; readonly Fetcher: typeof Fetcher };

export async function connect(source: RemoteSource, options: CallOptions): Promise<Connected> {
  const { http = source.defaults?.http, s3 = source.defaults?.s3, signal } = options;
  const connection = await withRequestContext({ http, s3, signal }, (context) =>
    connectTo(source, context, options.limits),
  );
  return { ...connection, Fetcher };
}

/** For the small files that describe a dataset. */
export function readWhole(source: S3Source, options: CallOptions): Promise<{ bytes: Uint8Array }> {
  return withRequestContext(options, async (context) => {
    const { file, tail } = await connectTo(source, context);
    if (tail?.bytes.length === file.size) return { bytes: tail.bytes };
    const bytes = allocate("uint8", file.size, "it is too large to describe a dataset");
    if (file.size > 0) await file.read(0, bytes, context);
    return { bytes };
  });
}

const DOWNLOAD_BYTES = 8 << 20;

/** A whole file, a part at a time. */
export async function* download(source: RemoteSource, options: CallOptions): AsyncGenerator<Uint8Array> {
  const { file, tail } = await connect(source, options);
  if (tail?.bytes.length === file.size) return yield tail.bytes;
  for (let offset = 0; offset < file.size; offset += DOWNLOAD_BYTES) {
    const bytes = new Uint8Array(Math.min(DOWNLOAD_BYTES, file.size - offset));
    await withRequestContext(options, (context) => file.read(offset, bytes, context));
    yield bytes;
  }
}

export function listPrefix({ location, name }: S3Source, options: CallOptions): Promise<{ entries: S3Entry[] }> {
  return withRequestContext(options, async (context) => ({ entries: await listS3(location, name, context) }));
}
