// Recognises what the caller wants to write to.

import type { FileHandle } from "node:fs/promises";
import type { Writable } from "node:stream";
import { expected } from "../base/arguments.ts";
import { invalid, ParquetError } from "../base/errors.ts";
import { isBlob, isFile, isUrl } from "../base/realms.ts";
import { checkSource, isPrefix, isS3 } from "../io/source.ts";
import { type Destination, FileDestination, StreamDestination, warnOfOtherFormat } from "./destination.ts";
import { LocalOutputFolder, type OutputFolder } from "./folder.ts";
import { HandleDestination } from "./handle-destination.ts";
import { MemoryDestination, writerOfNodeStream } from "./other-destinations.ts";
import { S3Destination, S3Folder, S3Store } from "./s3-destination.ts";
import type { CheckedWriteOptions } from "./write-options.ts";

export interface CheckedDestination {
  /** It locks a stream, so it comes after all checks. */
  open(): Destination;
  /** Only where there is `partitionBy`. */
  folder?(): OutputFolder;
}

export function checkDestination(given: unknown, options: CheckedWriteOptions, isSync: boolean): CheckedDestination {
  const location = isBlob(given) ? pathOfBlob(given) : given;
  if (typeof location === "string" || isUrl(location)) return checkLocation(location, options, isSync);
  const open = checkObject(given, options, isSync);
  if (options.partitionBy?.length) {
    const what = given instanceof MemoryDestination ? "one buffer" : "a stream";
    throw invalid(`\`partitionBy\` needs a folder's path, not ${what}`);
  }
  return { open };
}

/** Of a `Bun.file`. A `File` and a `Bun.s3` file have names too, which are no paths. */
function pathOfBlob(blob: Blob & { name?: unknown }): string {
  if ("presign" in blob) throw new ParquetError("UNSUPPORTED", "a Bun.s3 file cannot be written to; give its s3: URL");
  if (typeof blob.name === "string" && "writer" in blob && !isFile(blob)) return blob.name;
  throw invalid("a Blob can be written to only if it is a Bun.file with a path; give a stream, or use writeBuffer");
}

function checkLocation(location: string | URL, options: CheckedWriteOptions, isSync: boolean): CheckedDestination {
  const { existing = "replace", partitionBy } = options;
  const source = checkSource(location, "the destination");
  if (source.kind === "path") {
    if (!partitionBy?.length) warnOfOtherFormat(source.name);
    return {
      open: () => new FileDestination(source, isSync, { isExclusive: existing === "error" }),
      folder: () => new LocalOutputFolder(source, existing !== "replace", isSync),
    };
  }
  if (!isS3(source))
    throw new ParquetError(
      "UNSUPPORTED",
      "an http(s): URL cannot be written to; write to a path, an s3: URL, or a WritableStream that uploads",
    );
  const file = source.name;
  if (isSync) throw new ParquetError("UNSUPPORTED", "writeSync cannot write to an s3: URL; use write", { file });
  if (!partitionBy?.length) {
    if (isPrefix(source)) throw invalid("this is a prefix; name an object, or give `partitionBy`", { file });
    warnOfOtherFormat(file);
  }
  return { open: () => new S3Destination(source, new S3Store(options)), folder: () => new S3Folder(source, options) };
}

function checkObject(given: unknown, options: CheckedWriteOptions, isSync: boolean): () => Destination {
  if (given instanceof MemoryDestination) return () => given;
  const has = (method: string): boolean => typeof (given as Record<string, unknown> | null)?.[method] === "function";
  if (has("stat") && has("write"))
    return () => new HandleDestination(given as FileHandle, isSync, options.existing === "error");
  if (!has("getWriter") && !(has("write") && has("end") && has("on")))
    throw expected("the destination", "a path, an s3: URL, a WritableStream, a Writable or a FileHandle", given);
  if (isSync) throw invalid("writeSync cannot write to a stream; use write");
  if (has("getWriter")) {
    const stream = given as WritableStream<Uint8Array>;
    if (stream.locked) throw invalid("the stream already has a writer; release that first");
    return () => {
      const writer = stream.getWriter();
      writer.closed.catch(() => {});
      return new StreamDestination(writer);
    };
  }
  const writable = given as Writable;
  if (writable.writableEnded || writable.destroyed)
    throw new ParquetError("CLOSED", "the stream has been ended or destroyed; give a new one");
  return () => new StreamDestination(writerOfNodeStream(writable));
}
