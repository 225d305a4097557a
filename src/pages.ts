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
