export type { Range } from "./arguments.ts";
export type { Dataset } from "./dataset/dataset.ts";
export type { Shard } from "./dataset/launcher.ts";
export { type DatasetOptions, openDataset } from "./dataset/open.ts";
export type { Split, SplitFile } from "./dataset/split.ts";
export type { SplitOptions } from "./dataset/splitting.ts";
export type { Dtype, TypedArray } from "./dtype.ts";
export { type ErrorCode, type ErrorPlace, ParquetError } from "./errors.ts";
export type { Filter, FilterValue } from "./filter/expression.ts";
export type { Limits } from "./limits.ts";
export { type LoadBatchesOptions, loadBatches, type ShuffleOptions } from "./load/batches.ts";
export { type Matrix, type MatrixLike, type MatrixOptions, matrix, type Order, view } from "./matrix.ts";
export type { ChunkMetadata, RowGroupMetadata } from "./metadata/chunks.ts";
export type { KeyValueMetadata } from "./metadata/key-values.ts";
export type { ColumnMetadata, Metadata } from "./metadata/metadata.ts";
export type { Field, PhysicalType, Schema } from "./metadata/schema.ts";
export { type ReadBatchesOptions, readBatches } from "./read/batches.ts";
export { readColumns, readColumnsSync, readRows, readRowsSync } from "./read/columns.ts";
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
export { type PrefetchOptions, prefetch, prefetchSync } from "./read/prefetch.ts";
export type { ReadStats, Tally } from "./read/reading.ts";
export type { ReadTableOptions } from "./read/table-reader.ts";
export type { Target } from "./read/target.ts";
export type { HttpOptions, S3Credentials, S3Options } from "./remote/options.ts";
export type { CustomSource } from "./remote/readers.ts";
export type { Backend } from "./source/backend.ts";
export type { ParquetFile } from "./source/file.ts";
export { buildIndex, canRead, type InspectOptions, type Readability } from "./source/inspect.ts";
export {
  type MetadataOptions,
  type OpenOptions,
  open,
  openSync,
  readMetadata,
  readMetadataSync,
} from "./source/open.ts";
export type { Source } from "./source/source.ts";
export type { ValueOptions } from "./table/data.ts";
export type { Column, Table } from "./table/table.ts";
export { copyToRowMajor } from "./transpose.ts";
export type { WriteData } from "./write/data.ts";
export type { WriteStats } from "./write/file-sink.ts";
export type { Compression, Encoding, WriteOptions } from "./write/options.ts";
export {
  createWriter,
  type WriteDestination,
  type Writer,
  type WriteStream,
  write,
  writeSync,
} from "./write/writer.ts";
