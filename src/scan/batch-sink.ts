// Runs a plan's tasks into batches, which run on from one file into the next.
import { type Opened, releaseOpened } from "../io/open.ts";
import { JobChain, type Steps } from "../native/job.ts";
import type { Table } from "../table/table.ts";
import { hasOffsetOrLimit, OffsetLimit } from "./offset-limit.ts";
import type { ScanPlan, TablePart } from "./plan.ts";
import type { RowSelector } from "./row-selector.ts";
import type { TableReader } from "./table-reader.ts";
import { NO_ROWS, TableSink } from "./table-sink.ts";
import type { TakenRows } from "./taken-rows.ts";
import type { FileScanTask } from "./task.ts";

/** The rows of `take` follow no row groups, so a batch has this many by default. */
const TAKEN_BATCH_ROWS = 1 << 16;

/** A task that batches take part by part. Its file stays open between them. */
interface OpenTask {
  readonly task: FileScanTask;
  readonly opened: Opened;
  readonly selector: RowSelector;
  readonly reader: TableReader;
  readonly chain: JobChain;
  /** As `onProgress` was last told. */
  maxRows: number;
}

export class BatchSink {
  readonly #tables: TableSink;
  /** Of the next task. */
  #position = 0;
  #current?: OpenTask | undefined;
  #isStopped = false;

  /** Under a filter, `offset` and `limit` are applied batch by batch, so that the first does not wait for the rest. */
  readonly #offsetLimit?: OffsetLimit;
  /** With `#offsetLimit`: the most rows that can pass the filter. */
  #maxRows: number;
  /** With `taken`: the rows handed out so far. */
  #rowsTaken = 0;

  constructor(
    private readonly plan: ScanPlan,
    private readonly taken?: TakenRows,
  ) {
    this.#tables = new TableSink(plan);
    this.#maxRows = plan.metrics.progress.totalRows;
    if (taken || !hasOffsetOrLimit(plan.options)) return;
    const offsetLimit = new OffsetLimit(plan.options);
    if (plan.tasks.some(({ filter }) => filter)) this.#offsetLimit = offsetLimit;
    else plan.narrow(plan.tasks.map((task) => offsetLimit.slice(task)));
  }

  /** `size` rows, or without it one row group. Undefined after the last. */
  *next(size: number | undefined): Steps<Table | undefined> {
    const { plan, taken } = this;
    if (taken) return yield* this.#nextTaken(taken, size ?? TAKEN_BATCH_ROWS);
    const parts: TablePart[] = [];
    let rows = 0;
    while (!this.#isStopped && (size === undefined ? rows === 0 : rows < size)) {
      if (!this.#current && this.#position === plan.tasks.length) break;
      if (this.#offsetLimit?.toRead === 0 && this.#position > 0) break;
      const room = size && size - rows;
      const whole = this.#current || this.#offsetLimit ? [] : this.#takeFitting(room);
      for (const part of whole.length > 0 ? yield* this.#readWhole(whole) : [yield* plan.run(this.#readOn(room))]) {
        parts.push(part);
        rows += part.rows;
      }
    }
    if (this.#isStopped) return undefined;
    plan.metrics.report();
    return rows === 0 ? undefined : yield* this.#tables.tableOf(parts);
  }

  *#nextTaken(taken: TakenRows, size: number): Steps<Table | undefined> {
    const start = this.#rowsTaken;
    if (this.#isStopped || start >= taken.rows.length) return undefined;
    this.#rowsTaken += size;
    return yield* taken.readTable(this.#tables, start, start + size);
  }

  /** For `onProgress`: so many more rows have failed the filter. */
  #discount(rows: number): void {
    const { metrics, options } = this.plan;
    if (this.#offsetLimit) {
      this.#maxRows -= rows;
      const afterOffset = Math.max(0, this.#maxRows - (options.offset ?? 0));
      metrics.progress.totalRows = Math.min(afterOffset, options.limit ?? Infinity);
    } else metrics.progress.totalRows -= rows;
  }

  /** Takes the next tasks, as far as all their rows are sure to fit the batch. */
  #takeFitting(room = 0): FileScanTask[] {
    const { tasks } = this.plan;
    const first = this.#position;
    for (let left = room; tasks[this.#position]?.count <= left; ) left -= tasks[this.#position++].count;
    return tasks.slice(first, this.#position);
  }

  #readWhole(tasks: readonly FileScanTask[]): Steps<TablePart[]> {
    const sink = this;
    return this.plan.each(tasks, function* (task) {
      return sink.#isStopped ? NO_ROWS : yield* sink.#tables.readTask(task);
    });
  }

  *#readOn(room: number | undefined): Steps<TablePart> {
    this.#current ??= yield* this.#begin(this.plan.tasks[this.#position++]);
    if (this.#isStopped) return NO_ROWS;
    const current = this.#current;
    const { task, selector, reader, chain } = current;
    const selection = yield* this.#offsetLimit?.next(selector, room) ?? selector.next(room);
    this.#discount(current.maxRows - selector.maxRows);
    current.maxRows = selector.maxRows;
    if (selection.rows > 0)
      return {
        task,
        rows: selection.rows,
        selection,
        columns: yield* reader.read(selection, chain, room !== undefined),
      };
    this.release();
    return NO_ROWS;
  }

  *#begin(task: FileScanTask): Steps<OpenTask> {
    const opened = yield* this.plan.open(task);
    try {
      const context = this.plan.contextFor(task, opened);
      const [reader, selector] = [this.#tables.reader(task, context), this.plan.selector(context)];
      return { task, opened, selector, reader, chain: new JobChain(), maxRows: task.count };
    } catch (error) {
      releaseOpened(opened);
      throw error;
    }
  }

  /** Makes a `next` that is under way end soon. */
  stop(): void {
    this.#isStopped = true;
    this.#current?.selector.stop();
    this.#current?.chain.cancel();
  }

  /** Closes the file that is being read. No job may be under way. */
  release(): void {
    this.#current?.chain.release();
    if (this.#current) releaseOpened(this.#current.opened);
    this.#current = undefined;
  }
}
