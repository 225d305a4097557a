// Checks a source that is one file, and describes it to native code.

import type { FileHandle } from "node:fs/promises";
import { expected, isCount } from "../base/arguments.ts";
import { builtin } from "../base/builtins.ts";
import { invalid, ParquetError } from "../base/errors.ts";
import { absolute, forSystem } from "../base/paths.ts";
import { isUrl } from "../base/realms.ts";
import type { OpenRequest, SourceSpec } from "../native/abi.ts";
import type { JobBuilder } from "../native/job.ts";
import { type Bytes, inspectBytes } from "../native/memory.ts";
import { NO_SPAN } from "../native/request.ts";
import { isMultiFile } from "./dataset-sources.ts";
import { type OpenFile, openFileOf } from "./file.ts";
import { checkReader, checkUrl, type RemoteSource, type S3Source } from "./remote/location.ts";

/** `path` is absolute, with only `/` between its names. `name` is the path as the caller gave it. */
export type PathSource = { kind: "path"; path: string; name: string };

export type CheckedSource =
  | PathSource
  | RemoteSource
  | { kind: "descriptor"; descriptor: number }
  | { kind: "bytes"; bytes: Bytes }
  | { kind: "file"; file: OpenFile };

export function checkSource(source: unknown, name = "the source"): CheckedSource {
  if (typeof source === "string" || isUrl(source)) return checkLocation(source, name);
  const bytes = inspectBytes(source, name);
  if (bytes) return { kind: "bytes", bytes };
  const file = openFileOf(source);
  if (file) return { kind: "file", file };
  const reader = checkReader(source, name);
  if (reader) return reader;
  const isHandle = typeof (source as FileHandle | null)?.stat === "function";
  const descriptor = isHandle ? (source as FileHandle).fd : source;
  if (isCount(descriptor) && descriptor < 2 ** 31) return { kind: "descriptor", descriptor };
  if (isHandle && descriptor === -1)
    throw new ParquetError("CLOSED", "the FileHandle has been closed; open the file again");
  if (isMultiFile(source))
    throw invalid(`${name} must be one file here, not several; \`openDataset\` gives their paths and their schema`);
  throw expected(
    name,
    "a path, a URL, a descriptor, a FileHandle, a Uint8Array, an ArrayBuffer, a Blob, a Response, a stream, { size, read }, a ParquetFile or a split",
    source,
  );
}

function checkLocation(location: string | URL, name: string): CheckedSource {
  let path = String(location);
  if (/^file:\//i.test(path)) {
    try {
      path = builtin("url").fileURLToPath(path);
    } catch (error) {
      throw invalid(`${name} is not the URL of a local file: ${(error as Error).message}`);
    }
  } else if (isUrl(location) || /^[a-z][a-z\d+.-]+:\/\//i.test(path)) {
    return checkUrl(location, name);
  }
  if (path === "" || path.includes("\0")) throw expected(name, "a path that is not empty and has no NUL", path);
  return { kind: "path", path: absolute(path), name: path };
}

export function nameOf(source: CheckedSource): string | undefined {
  return "name" in source ? source.name : source.kind === "file" ? source.file.info.name : undefined;
}

export function isRemote(source: CheckedSource): boolean {
  return source.kind === "remote" || (source.kind === "file" && source.file.info.remote !== undefined);
}

export function bytesOf(source: CheckedSource | undefined): Bytes | undefined {
  return source?.kind === "bytes" ? source.bytes : source?.kind === "file" ? source.file.info.sourceBytes : undefined;
}

export function specOf(source: CheckedSource | undefined, name: string, builder: JobBuilder<OpenRequest>): SourceSpec {
  return {
    kind: source?.kind ?? "absent",
    size: 0,
    bytes: builder.pins.add(bytesOf(source), name),
    path: source?.kind === "path" ? builder.text(forSystem(source.path)) : NO_SPAN,
    number: source?.kind === "descriptor" ? source.descriptor : source?.kind === "file" ? source.file.info.handle : 0,
  };
}

export function isS3(source: CheckedSource): source is S3Source {
  return source.kind === "remote" && "bucket" in source.location;
}

export function isPrefix({ location: { key } }: S3Source): boolean {
  return key === "" || key.endsWith("/");
}
