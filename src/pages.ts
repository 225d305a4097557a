// `bunquet/pages`: the low level.
export {
  type ColumnChunkOptions,
  type ColumnChunkReader,
  type LevelArrays,
  openColumnChunk,
  openColumnChunkSync,
  type PageHeader,
  type PageReadResult,
} from "./read/column-chunk.ts";
export type { ScanEntry } from "./scan/column-cursor.ts";
export type { Group } from "./scan/group-cursor.ts";
export type { ScanIterator, SyncScanIterator } from "./scan/iterator.ts";
export { type JoinOptions, join, leftJoin, union } from "./scan/joins.ts";
export { type ScanOptions, type ScanPredicate, scanColumn, scanColumnSync } from "./scan/scan.ts";
