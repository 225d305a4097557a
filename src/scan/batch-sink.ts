// Runs a plan's tasks into batches, which run on from one file into the next.
import type { Opened } from "../io/open.ts";
import { JobChain, type Steps } from "../native/job.ts";
import type { Table } from "../table/table.ts";
import type { ScanPlan, TablePart } from "./plan.ts";
import type { RowSelector } from "./row-selector.ts";
import type { TableReader } from "./table-reader.ts";
import { NO_ROWS, TableSink } from "./table-sink.ts";
import type { FileScanTask } from "./task.ts";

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

  constructor(private readonly plan: ScanPlan) {
    this.#tables = new TableSink(plan);
  }

  /** `size` rows, or without it one row group. Undefined after the last. */
  *next(size: number | undefined): Steps<Table | undefined> {
    const { plan } = this;
    const parts: TablePart[] = [];
    let rows = 0;
    while (!this.#isStopped && (size === undefined ? rows === 0 : rows < size)) {
      if (!this.#current && this.#position === plan.tasks.length) break;
      const room = size && size - rows;
      const whole = this.#current ? [] : this.#takeFitting(room);
      for (const part of whole.length > 0 ? yield* this.#readWhole(whole) : [yield* plan.run(this.#readOn(room))]) {
        parts.push(part);
        rows += part.rows;
      }
    }
    if (this.#isStopped) return undefined;
    plan.metrics.report();
    return rows === 0 ? undefined : yield* this.#tables.tableOf(parts);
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
    const selection = yield* selector.next(room);
    this.plan.metrics.progress.totalRows -= current.maxRows - selector.maxRows;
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
      opened.file.release();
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
    this.#current?.opened.file.release();
    this.#current = undefined;
  }
}
