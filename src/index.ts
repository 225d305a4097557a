export type { Range } from "./arguments.ts";
export type { Dtype, TypedArray } from "./dtype.ts";
export { type ErrorCode, ParquetError } from "./errors.ts";
export { type Matrix, type MatrixLike, type MatrixOptions, matrix, type Order, view } from "./matrix.ts";
export type { ColumnMetadata, Metadata, RowGroupMetadata } from "./metadata/metadata.ts";
export type { Field, PhysicalType, Schema } from "./metadata/schema.ts";
export {
  type ReadIntoOptions,
  type ReadMatrixOptions,
  type ReadResult,
  readInto,
  readIntoSync,
  readMatrix,
  readMatrixSync,
} from "./read/into.ts";
export type { CacheOptions, Progress, ReadOptions } from "./read/options.ts";
export { prefetch, prefetchSync } from "./read/prefetch.ts";
export type { ReadStats } from "./read/reading.ts";
export type { Target } from "./read/target.ts";
export type { Backend } from "./source/backend.ts";
export type { ParquetFile } from "./source/file.ts";
export { buildIndex, type OpenOptions, open, openSync, readMetadata, readMetadataSync } from "./source/open.ts";
export type { Source } from "./source/source.ts";
export { copyToRowMajor } from "./transpose.ts";
