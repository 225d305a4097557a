// What the reading functions take.

import type { FileHandle } from "node:fs/promises";
import type { Dataset } from "../dataset/dataset.ts";
import type { Split } from "../dataset/splits/split.ts";
import type { ParquetFile } from "../io/file.ts";
import type { CustomSource } from "../io/remote/custom-sources.ts";

/**
 * One file: a path; a `file:`, `http(s):` or `s3:` URL; a descriptor or `FileHandle` (never closed for the caller); bytes;
 * a Blob; a Response or a stream; `{ size, read }`; or an open file. Or several: a folder's path, an S3 prefix, a glob, a list, a `Dataset`
 * or one of its splits.
 */
export type Source =
  | string
  | URL
  | number
  | FileHandle
  | Uint8Array
  | ArrayBufferLike
  | Blob
  | Response
  | ReadableStream<Uint8Array>
  | NodeJS.ReadableStream
  | CustomSource
  | ParquetFile
  | Dataset
  | Split
  | readonly Source[];
