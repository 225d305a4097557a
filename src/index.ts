import "./api/console.ts";

export { countRows, countRowsSync } from "./api/count-rows.ts";
export { buildIndex, canRead, type InspectOptions, type Readability } from "./api/inspect.ts";
export {
  type LoadBatchesOptions,
  loadBatches,
  type OutputOptions,
  type ShuffleOptions,
} from "./api/loader/load-batches.ts";
export {
  type DatasetOptions,
  type MetadataOptions,
  open,
  openDataset,
  openSync,
  readMetadata,
  readMetadataSync,
} from "./api/open.ts";
export { type PrefetchOptions, prefetch, prefetchSync } from "./api/prefetch.ts";
export { iterateRows, type ReadBatchesOptions, readBatches } from "./api/read-batches.ts";
export { readColumns, readColumnsSync, readRows, readRowsSync } from "./api/read-columns.ts";
export {
  type ReadIntoOptions,
  type ReadMatrixOptions,
  type ReadResult,
  readInto,
  readIntoSync,
  readMatrix,
  readMatrixSync,
} from "./api/read-into.ts";
export type { ReadOptions, ReadTableOptions } from "./api/read-options.ts";
export type { Source } from "./api/source-type.ts";
export { copyToRowMajor } from "./api/transpose.ts";
export { createWriter, type WriteDestination, write, writeBuffer, writeBufferSync, writeSync } from "./api/write.ts";
export type { Range } from "./base/arguments.ts";
export type { Dtype, TypedArray } from "./base/dtype.ts";
export { type ErrorCode, type ErrorPlace, ParquetError } from "./base/errors.ts";
export type { Backend, Progress, ReadStats, Tally } from "./base/stats.ts";
export type { Dataset } from "./dataset/dataset.ts";
export type { Split, SplitFile } from "./dataset/splits/split.ts";
export type { SplitOptions } from "./dataset/splits/splitting.ts";
export type { Filter } from "./expr/expression.ts";
export type { ChunkMetadata, RowGroupMetadata, SizeStatistics, SortingColumn } from "./format/chunks.ts";
export type { Geometry } from "./format/geojson.ts";
export type { KeyValueMetadata } from "./format/key-values.ts";
export type { Limits } from "./format/limits.ts";
export type { FilterValue } from "./format/literals.ts";
export type { ColumnMetadata, Metadata } from "./format/metadata.ts";
export type { Field, PhysicalType, Schema } from "./format/public-schema.ts";
export type { Interval, VariantValue } from "./format/row-types.ts";
export type { ParquetFile } from "./io/file.ts";
export type { OpenOptions } from "./io/open.ts";
export type { CustomSource } from "./io/remote/custom-sources.ts";
export type { CacheOptions, HttpOptions, S3Credentials, S3Options } from "./io/remote/remote-options.ts";
export type { Shard } from "./scan/checked-options.ts";
export type { Target } from "./scan/target.ts";
export type { ValueOptions } from "./table/column-data.ts";
export { type Matrix, type MatrixLike, type MatrixOptions, matrix, type Order, view } from "./table/matrix.ts";
export type { Column, Table } from "./table/table.ts";
export type { WriteStats } from "./write/file-writer.ts";
export type { WriteData } from "./write/write-data.ts";
export type { Compression, Encoding, WriteOptions } from "./write/write-options.ts";
export type { Writer, WriteStream } from "./write/writer.ts";
