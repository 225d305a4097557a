// The sizes of an epoch's row buffers and batch groups. The shuffled order follows from these, so they must depend on
// nothing but the data and the options.
import type { LoadOptions } from "./load-options.ts";
import { paddedRowBytes } from "./ring.ts";

/** Large enough to be worth a job, and small enough to stay in the CPU cache until its batches are copied out. */
const BATCH_GROUP_BYTES = 2 << 20;
/** Without a shuffle, a row buffer need only be so large that each column's read is worth its system call. */
const ORDERED_BYTES = { least: 4 << 20, most: 64 << 20, perColumn: 32 << 10 };
/** A shuffle keeps a 32-bit index for each row of the buffer. */
const INDEX_BYTES = 4;
const MOST_SHUFFLED_ROWS = 2 ** 32 - 1;
/** Each stream holds a page and a dictionary for each column, so there are fewer where there are many columns. */
const STREAMS = { least: 4, most: 16, columns: 128 };
/**
 * How many parts a row group may be split into. Each costs a read for every column and row buffer, and to reach one in
 * a list column, all the levels before it are decoded.
 */
const PARTS = { least: 2, most: 4, columns: 4096 };

export interface Sizes {
  /** Both are whole numbers of batches. */
  readonly bufferRows: number;
  readonly batchGroupRows: number;
  /** How many row groups or parts are interleaved in a row buffer, at least. */
  readonly streams: number;
  readonly partsPerRowGroup: number;
}

function clamp(value: number, least: number, most: number): number {
  return Math.max(least, Math.min(value, most));
}

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** `rows` are counted before any filter, `outputBytes` are a row's in each output, and `columns` count a list once. */
export function sizesFor(
  { batchSize, shuffle }: LoadOptions,
  rows: number,
  outputBytes: readonly number[],
  columns: number,
): Sizes {
  const rowBytes = sum(outputBytes);
  const { least, most, perColumn } = ORDERED_BYTES;
  const fitting = shuffle
    ? Math.min(shuffle.windowSize / (sum(outputBytes.map(paddedRowBytes)) + INDEX_BYTES), MOST_SHUFFLED_ROWS)
    : clamp(columns * perColumn, least, most) / Math.max(rowBytes, 1);
  const batches = Math.max(1, Math.ceil(rows / batchSize));
  // The buffers are made equal in size, since a small last one would mix its rows poorly.
  const buffers = Math.ceil(batches / clamp(Math.floor(fitting / batchSize), 1, batches));
  const bufferBatches = Math.ceil(batches / buffers);
  const groupBatches = clamp(Math.floor(BATCH_GROUP_BYTES / (batchSize * Math.max(rowBytes, 1))), 1, bufferBatches);
  return {
    bufferRows: bufferBatches * batchSize,
    batchGroupRows: groupBatches * batchSize,
    streams: shuffle ? clamp(Math.floor(STREAMS.columns / columns), STREAMS.least, STREAMS.most) : 1,
    partsPerRowGroup: clamp(Math.floor(PARTS.columns / columns), PARTS.least, PARTS.most),
  };
}
