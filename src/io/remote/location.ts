// Checks the sources that only JavaScript can read: URLs, Blobs, streams and `{ size, read }`.
import { isCount } from "../../base/arguments.ts";
import { invalid, ParquetError } from "../../base/errors.ts";
import { isBlob } from "../../base/realms.ts";
import { CALLERS_CODE, type Origin } from "../../native/permits.ts";
import type { CustomSource } from "./custom-sources.ts";
import type { Connection } from "./remote-file.ts";
import type { RemoteOptions } from "./remote-options.ts";
import type { S3Location } from "./s3-address.ts";
import type { ByteStream } from "./stream-file.ts";

type RemoteLocation =
  | { url: URL }
  | S3Location
  | { blob: Blob }
  | { stream: Response | ByteStream }
  | { custom: CustomSource; size: number };

export interface RemoteSource<Where extends RemoteLocation = RemoteLocation> {
  readonly kind: "remote";
  readonly location: Where;
  /** For errors, so with no user and no query. */
  readonly name: string | undefined;
  /** From an earlier opening in the same call. It holds later reads to the same version of the file. */
  readonly connection?: Connection | undefined;
  /** The options of the Dataset that it came from, for a call that gives none. */
  readonly defaults?: RemoteOptions;
}

export type S3Source = RemoteSource<S3Location> & { readonly name: string };

export function s3Source(bucket: string, key: string): S3Source {
  return { kind: "remote", location: { bucket, key }, name: `s3://${bucket}/${key}` };
}

/** What a read of the source waits for. */
export function originOf({ location, defaults }: RemoteSource, { s3 = defaults?.s3 }: RemoteOptions): Origin {
  if ("url" in location) return location.url.origin;
  return "bucket" in location ? `s3://${location.bucket} ${s3?.endpoint ?? ""}` : CALLERS_CODE;
}

/** No error shows the URL, which may hold credentials. */
export function checkUrl(location: string | URL, name: string): RemoteSource {
  const text = String(location);
  const scheme = text.split(":")[0].toLowerCase();
  if (scheme === "s3") {
    // As in Amazon's own tools, a string's key is taken as it is written.
    const [, bucket, key] = /^s3:\/\/(\w[\w.-]*)(?:\/(.*))?$/is.exec(text) ?? [];
    if (bucket === undefined)
      throw invalid(`${name} is not a valid s3: URL; write s3://bucket/key, and give credentials with \`s3\``);
    return s3Source(bucket, typeof location === "string" ? (key ?? "") : unescaped(key ?? ""));
  }
  if (scheme !== "http" && scheme !== "https") {
    throw new ParquetError(
      "UNSUPPORTED",
      `${scheme}: URLs cannot be read; use http:, https: or s3:, or pass \`{ size, read }\``,
    );
  }
  if (!URL.canParse(text)) throw invalid(`${name} is not a valid ${scheme}: URL`);
  const url = new URL(text);
  return { kind: "remote", location: { url }, name: url.origin + url.pathname };
}

export function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/**
 * Recognises a Response or a stream by its members and not by its class: other libraries have their own classes, and
 * naming `Response` makes Node load its HTTP client.
 */
function checkStream(source: unknown): RemoteSource | undefined {
  if (typeof source !== "object" || source === null) return undefined;
  const isNodeStream = "pipe" in source && "on" in source && Symbol.asyncIterator in source;
  if (!isNodeStream && !("getReader" in source) && !("bodyUsed" in source && "headers" in source)) return undefined;
  // An error with no listener ends the process, and it may come before the stream's turn. Reading it still reports it.
  if (isNodeStream) (source as NodeJS.ReadableStream).off("error", ignore).on("error", ignore);
  const { url } = source as Response;
  const address = /^https?:/.test(url) && URL.canParse(url) ? new URL(url) : undefined;
  const location = { stream: source as Response | ByteStream };
  return { kind: "remote", location, name: address && address.origin + address.pathname };
}

function ignore(): void {}

/** Undefined for anything but a Blob, a Response, a stream or `{ size, read }`. */
export function checkReader(source: unknown, name: string): RemoteSource | undefined {
  if (isBlob(source)) {
    const { name: own } = source as { name?: unknown };
    return { kind: "remote", location: { blob: source }, name: typeof own === "string" ? own : undefined };
  }
  const custom = source as CustomSource | null | undefined;
  if (typeof custom?.read !== "function" || !("size" in custom)) return checkStream(source);
  const { size } = custom;
  if (!isCount(size)) throw invalid(`the \`size\` of ${name} must be its number of bytes, as an integer`);
  return { kind: "remote", location: { custom, size }, name: undefined };
}
