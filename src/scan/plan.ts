// What every source becomes before it is read: a list of file scan tasks, and a way to open their files and to find the
// result's columns in them. The sinks in this folder run any plan. `FilePlan` is the plan of one file, and
// dataset/dataset-plan.ts that of several.
import type { Dtype } from "../base/dtype.ts";
import type { Footer, NamedFooter } from "../format/footer.ts";
import type { MemoryReservation } from "../format/limits.ts";
import type { Annotations } from "../format/public-schema.ts";
import { type Opened, releaseOpened } from "../io/open.ts";
import type { ExecContext } from "../native/cooperative-yield.ts";
import type { Steps } from "../native/job.ts";
import type { Bytes } from "../native/memory.ts";
import type { ColumnData } from "../table/column-data.ts";
import type { Copier } from "../table/concat-copies.ts";
import type { Projection } from "../table/projection.ts";
import type { CheckedCategories, CheckedReadOptions, Padding } from "./checked-options.ts";
import { ScanMetrics } from "./metrics.ts";
import type { NumericLeaves } from "./numeric-leaves.ts";
import { type CreateRowFilter, RowSelector } from "./row-selector.ts";
import type { Selection } from "./selection.ts";
import type { FileScanTask, SourceGroup, TaskContext } from "./task.ts";

export interface PlanContext extends ExecContext {
  /** Passed in, so that the code for filters is loaded on first use. */
  readonly createRowFilter: CreateRowFilter;
}

/** Some rows of a table. Without `task`, they are already in the result's columns and types. */
export interface TablePart {
  readonly task?: FileScanTask | undefined;
  readonly rows: number;
  /** Which of the task's rows they are. */
  readonly selection?: Selection;
  /** A column that is selected twice appears once. */
  readonly columns: readonly ColumnData[];
}

/** How the files supply the columns of a table or of rows. */
export interface TableMapping {
  /** Of the result. */
  readonly projection: Projection;
  readonly annotations: Annotations;
  /** What to read from a task's file. */
  projectionOf(task: FileScanTask): Projection;
  /** The node of the result's schema that a leaf of a task's file supplies. */
  nodeOf(task: FileScanTask, leaf: number): number | undefined;
  /** The result's distinct columns. They are complete once `copy` has made its copies. */
  concat(parts: readonly TablePart[], copy?: Copier): Iterable<ColumnData>;
}

/** How the files supply the columns of a matrix. */
export interface MatrixMapping extends NumericLeaves {
  /** What `leaves` belong to. */
  readonly schema: NamedFooter;
  /** The dtype of a column that holds only nulls and has no type, where that is not its physical type's. */
  readonly untypedDtype?: Dtype;
  /** For each column, its entry in the option `categories`, and in `pad`. */
  readonly categories?: readonly (CheckedCategories | undefined)[];
  readonly paddings?: readonly (Padding | undefined)[];
  /** For each column, the leaf in a task's file. Undefined where the file stores no values for it. */
  leavesOf(task: FileScanTask): readonly (number | undefined)[];
  /** What every row of a task has in a column that its file does not store: a partition value, or null. */
  constantOf?: (task: FileScanTask, column: number) => { value: number | bigint | null; column: string };
  /** In place of `constantOf`, where the values differ from row to row, as those of a pandas index do. */
  valuesOf?: (task: FileScanTask, column: number, selection: Selection) => BigInt64Array | undefined;
  /** In place of `constantOf`, where the file stores the values, but not as the matrix needs them. */
  convertedOf?: (
    plan: ScanPlan,
    task: FileScanTask,
    column: number,
    selection: () => Selection,
  ) => Steps<ConvertedValues | undefined>;
}

export interface ConvertedValues {
  readonly values: BigInt64Array;
  /** Null where there are no nulls. */
  readonly validity: Uint8Array | null;
}

export abstract class ScanPlan {
  readonly metrics: ScanMetrics;
  abstract tasks: readonly FileScanTask[];
  /** The caller's memory that holds some of the files. */
  abstract readonly sourceBytes: readonly Bytes[];

  constructor(
    readonly options: CheckedReadOptions,
    readonly context: PlanContext,
  ) {
    this.metrics = new ScanMetrics(options);
  }

  /** The caller releases the file. */
  abstract open(task: FileScanTask): Steps<Opened>;
  /** These three check the selected columns against every file. */
  abstract tableMapping(purpose: "table" | "rows"): TableMapping;
  abstract matrixMapping(): MatrixMapping;
  abstract selectedLeaves(): (task: FileScanTask) => readonly number[];
  /** What one result may take of `limits.decodedSize`. */
  abstract reservation(): MemoryReservation;
  abstract release(): void;
  /** All the row groups, selected or not. */
  abstract sourceGroups(): SourceGroup[];

  /** Replaces the tasks with copies of them that have other rows. */
  narrow(tasks: readonly FileScanTask[]): void {
    this.tasks = tasks;
    this.metrics.progress.totalRows = tasks.reduce((sum, { count }) => sum + count, 0);
  }

  /**
   * Runs `work` on each item, which stands for a file. A plan of several files runs some at once, and fewer if their
   * columns are read side by side, as for a row-major target.
   */
  *each<Item, Result>(
    items: readonly Item[],
    work: (item: Item, index: number) => Steps<Result>,
    _isSideBySide = false,
  ): Steps<Result[]> {
    const results: Result[] = [];
    for (const item of items) results.push(yield* work(item, results.length));
    return results;
  }

  /** Runs one file's steps outside `each`. A plan of many small files runs them on the calling thread. */
  run<T>(steps: Steps<T>): Steps<T> {
    return steps;
  }

  protected threadsFor(_task: FileScanTask): number | undefined {
    return this.options.threads;
  }

  protected pushdownFor(_task: FileScanTask): boolean | undefined {
    return this.options.pushdown;
  }

  protected sharedSchemaOf(_task: FileScanTask): Footer | undefined {
    return undefined;
  }

  /** What the code that runs a task needs. It also adds the task's file to the metrics. */
  contextFor(task: FileScanTask, opened: Opened): TaskContext {
    const { file, rowGroups, rows, filter, hasDeletions } = task;
    const { metrics } = this;
    metrics.addFile(file);
    // An object that starts with a spread and adds keys would get a new hidden class from V8 for each file.
    const own = { rowGroups, rows, filter, threads: this.threadsFor(task), pushdown: this.pushdownFor(task) };
    const options = Object.assign({}, this.options, own);
    const sharedSchema = this.sharedSchemaOf(task);
    return { file, opened, options, hasDeletions, sharedSchema, isSync: this.context.isSync, metrics };
  }

  /** Opens the task's file for the duration of `body`. */
  *within<T>(task: FileScanTask, body: (context: TaskContext) => Steps<T>): Steps<T> {
    const opened = yield* this.open(task);
    try {
      return yield* body(this.contextFor(task, opened));
    } finally {
      releaseOpened(opened);
    }
  }

  selector(context: TaskContext): RowSelector {
    return new RowSelector(context, this.context.createRowFilter);
  }

  /** The task's rows that pass its filter. */
  *select(task: FileScanTask, context: TaskContext): Steps<Selection> {
    if (task.selection) return task.selection;
    const selector = this.selector(context);
    const selection = selector.filter ? yield* selector.next(Infinity) : selector.unfiltered;
    this.metrics.progress.totalRows -= task.count - selection.rows;
    return selection;
  }
}
