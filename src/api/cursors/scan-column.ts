// `scanColumn`, and the cursor behind it.
import { checkColumn, checkOptions, checkText, expected } from "../../base/arguments.ts";
import { invalid } from "../../base/errors.ts";
import type { ReadStats } from "../../base/stats.ts";
import { type Comparison, checkFilter, type Expression } from "../../expr/expression.ts";
import { OPEN_CHECKS, type Opened, type OpenOptions, openSource, releaseOpened } from "../../io/open.ts";
import { checkSource } from "../../io/source.ts";
import type { JobChain, Steps } from "../../native/job.ts";
import type { CheckedReadOptions } from "../../scan/checked-options.ts";
import { ScanMetrics } from "../../scan/metrics.ts";
import { VALUE_CHECKS, type ValueOptions } from "../../table/column-data.ts";
import { READ_CHECKS, type ReadOptions } from "../read-options.ts";
import type { Source } from "../source-type.ts";
import type { ColumnBatch } from "./column-batch.ts";
import { Cursor, type PendingRead, type Values } from "./cursor.ts";
import { ScanIterator, SyncScanIterator } from "./iterator.ts";
import { ScannedColumn } from "./scanned-column.ts";

type WithoutColumn<Each> = Each extends readonly [unknown, ...infer Rest] ? readonly [...Rest] : never;

/** A filter's comparison without its column, or a function of the value, which is never given a null. */
// biome-ignore lint/suspicious/noExplicitAny: the caller knows the column's type, and need not say it
export type ScanPredicate = WithoutColumn<Comparison> | ((value: any) => unknown);

export interface ScanOptions
  extends OpenOptions,
    ValueOptions,
    Pick<ReadOptions, "rows" | "pushdown" | "threads" | "verifyChecksums"> {
  /** Which values to yield. Default: all, nulls included. */
  predicate?: ScanPredicate;
  /** The name of its values in a group. Default: the column, as it was given. */
  as?: string;
  /** Ascending indices. Default: all. */
  rowGroups?: readonly number[];
}

function checkPredicate(value: unknown, name: string): Expression {
  if (typeof value === "function") return checkFilter(["", "where", value], name);
  if (Array.isArray(value) && typeof value[0] === "string" && value.length <= 2)
    return checkFilter(["", ...value], name);
  throw expected(name, 'a function, or a comparison without its column such as [">", 5] or ["in", [1, 2]]', value);
}

const { rows, pushdown, threads, verifyChecksums } = READ_CHECKS;

const CHECKS = {
  predicate: checkPredicate,
  as: checkText,
  rowGroups(value: unknown, name: string): number[] {
    const indices = READ_CHECKS.rowGroups(value, name);
    if (indices.every((index, i) => i === 0 || index > indices[i - 1])) return indices;
    throw invalid(`a scan goes through the file in order, so ${name} must ascend, without repeats`);
  },
  rows,
  pushdown,
  threads,
  verifyChecksums,
  ...VALUE_CHECKS,
  ...OPEN_CHECKS,
};

function cursorFor(source: Source, column: unknown, given: unknown, isSync: boolean): ColumnCursor {
  checkSource(source);
  const path = checkColumn(column, "the column");
  const { predicate, as, ...options } = checkOptions(given, CHECKS, isSync ? "scanColumnSync" : "scanColumn");
  return new ColumnCursor(source, path, as ?? String(path), { ...options, filter: predicate }, isSync);
}

/**
 * Yields a column's values, or the elements of its lists, each with its row number. The first `next()` opens the file,
 * and `T` is not checked against it.
 *
 * @example
 * import { scanColumn } from "bunquet/pages";
 *
 * for await (const { rowNumber, value } of scanColumn("features.parquet", "x", { predicate: ["<", 1] })) {
 *   console.log(rowNumber, value);
 * }
 */
export function scanColumn<T = unknown>(
  source: Source,
  column: string | number,
  options?: ScanOptions,
): ScanIterator<ScanEntry<T>> {
  return new ScanIterator(cursorFor(source, column, options, false)) as ScanIterator<ScanEntry<T>>;
}

/**
 * Yields a column's values, or the elements of its lists, each with its row number. Each `next()` blocks.
 *
 * @example
 * import { scanColumnSync } from "bunquet/pages";
 *
 * for (const { rowNumber, value } of scanColumnSync("features.parquet", "x", { predicate: ["<", 1] })) {
 *   console.log(rowNumber, value);
 * }
 */
export function scanColumnSync<T = unknown>(
  source: Source,
  column: string | number,
  options?: ScanOptions,
): SyncScanIterator<ScanEntry<T>> {
  return new SyncScanIterator(cursorFor(source, column, options, true)) as SyncScanIterator<ScanEntry<T>>;
}

export interface ScanEntry<T = unknown> {
  /** The file's row, then the index within each list on the way to the value. */
  rowNumber: number[];
  value: T;
}

/** Decoding this many unwanted rows costs about as much as one more read. */
const LONG_SKIP = 8192;

/** Separate from the cursor, so that they can be released after the cursor is garbage-collected. */
class NativeResources {
  opened: Opened | undefined;
  chains: JobChain[] = [];

  release(): void {
    for (const chain of this.chains) chain.release();
    if (this.opened) releaseOpened(this.opened);
    this.opened = undefined;
    this.chains = [];
  }
}

const abandoned = new FinalizationRegistry<NativeResources>((resources) => resources.release());

class ColumnCursor extends Cursor<ScanEntry> implements PendingRead {
  readonly names: readonly [string];
  readonly joinDepth = 0;
  readonly #resources = new NativeResources();
  readonly #metrics: ScanMetrics;
  #column: ScannedColumn | undefined;
  #batch: ColumnBatch | undefined;

  constructor(
    private readonly source: Source,
    private readonly column: string | number,
    name: string,
    private readonly options: CheckedReadOptions,
    private readonly isSync: boolean,
  ) {
    super();
    this.names = [name];
    this.#metrics = new ScanMetrics(options);
    this.#metrics.totals.files = 1;
  }

  get stats(): ReadStats {
    return this.#metrics.stats;
  }

  *open(): Steps<void> {
    if (this.level >= 0) return;
    const { options, isSync } = this;
    const opened = yield* openSource(checkSource(this.source), options, { isSync, keeps: "summary" });
    this.#resources.opened = opened;
    abandoned.register(this, this.#resources);
    const { file } = opened;
    const metrics = this.#metrics;
    metrics.totals.rowGroups = file.info.footer.rowGroupCount;
    metrics.addFile(file);
    metrics.addIo(opened, opened.counters);
    this.#column = new ScannedColumn(this.column, { file, opened, options, isSync, metrics });
    this.#resources.chains = this.#column.readers.map(({ chain }) => chain);
    this.setLevel(this.#column.level);
  }

  locate(): PendingRead | undefined {
    if (this.isLocated) return undefined;
    this.options.signal?.throwIfAborted();
    const { position } = this;
    const batch = this.#batch;
    if (batch && position[0] < batch.end && batch.find(position)) {
      this.isLocated = true;
      return undefined;
    }
    const column = this.#column as ScannedColumn;
    const end = batch?.end ?? 0;
    if (position[0] - end > LONG_SKIP) for (const reader of column.readers) reader.resetBatchRows();
    this.seek([column.prunedRows.moveTo(Math.max(position[0], end))]);
    this.isLocated = this.isAtEnd;
    return this.isAtEnd ? undefined : this;
  }

  load(): PendingRead | undefined {
    return (this.#batch as ColumnBatch).hasValue ? undefined : this;
  }

  get isPruning(): boolean {
    return !this.isLocated && (this.#column as ScannedColumn).prunedRows.needsPruning;
  }

  *read(): Steps<void> {
    const column = this.#column as ScannedColumn;
    if (this.isLocated) yield* column.readValues(this.#batch as ColumnBatch, this.position[0]);
    else if (this.isPruning) yield* column.prunedRows.pruneNext();
    else this.#batch = yield* column.readBatch(this.position[0]);
  }

  result(): ScanEntry {
    const { position } = this;
    // A literal is much quicker to make than a copy.
    const rowNumber =
      position.length === 1 ? [position[0]] : position.length === 2 ? [position[0], position[1]] : position.slice();
    return { rowNumber, value: (this.#batch as ColumnBatch).value() };
  }

  addTo(values: Values): void {
    values[this.names[0]].push((this.#batch as ColumnBatch).value());
  }

  cancel(): void {
    for (const chain of this.#resources.chains) chain.cancel();
  }

  release(): void {
    this.#resources.release();
    this.#column = this.#batch = undefined;
  }
}
