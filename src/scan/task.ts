// A file scan task, which is the unit of every read, and what the code that runs one is given.
import type { Range } from "../base/arguments.ts";
import type { Expression } from "../expr/expression.ts";
import type { Footer } from "../format/footer.ts";
import type { Opened } from "../io/open.ts";
import type { CheckedReadOptions } from "./checked-options.ts";
import type { ScanMetrics } from "./metrics.ts";
import { rowsOf, type Selection } from "./selection.ts";

/** The rows that a call reads from one file. */
export interface FileScanTask {
  /** The same object for all the tasks of one file. */
  readonly file: object;
  /** For errors: its path, or its position in a list. */
  readonly name: string | undefined;
  /** The rows in each of the file's row groups. */
  readonly groupRows: readonly number[];
  /** Both are left out for the whole file, and `rows` for whole row groups. */
  readonly rowGroups?: number[];
  readonly rows?: Range[];
  /** How many rows those are, before the filter. */
  readonly count: number;
  /** The residual filter: what the file's partition values have not decided, in the file's own column names. */
  readonly filter: Expression | undefined;
  /** Set where deleted rows may have cut `rows` into very many ranges, which are then read as masks. */
  readonly hasDeletions?: boolean;
  /** The rows to read, where the filter has already been run to apply `offset` or `limit`. `count` then counts these. */
  readonly selection?: Selection;
}

/** One of the row groups that the option `rowGroups` counts. */
export interface SourceGroup {
  readonly file: FileScanTask["file"];
  /** Its index in the file. */
  readonly rowGroup: number;
  /** As stored. */
  readonly rows: number;
  /** Set where some rows may be deleted: the others. The options `rows` and `take` count only these. */
  readonly liveRanges?: readonly Range[] | undefined;
}

export function liveRowsOf({ rows, liveRanges }: Omit<SourceGroup, "file">): number {
  return liveRanges ? rowsOf({ ranges: liveRanges }) : rows;
}

/** A task whose file is open. */
export interface TaskContext {
  readonly file: FileScanTask["file"];
  readonly opened: Opened;
  /** The call's, with the task's own rows and filter. */
  readonly options: CheckedReadOptions;
  readonly hasDeletions?: boolean | undefined;
  /** In a dataset, one footer for all the files that have this file's schema. */
  readonly sharedSchema?: Footer | undefined;
  readonly isSync: boolean;
  readonly metrics: ScanMetrics;
}

/** Whether ranges of rows are read as masks. For a remote file, the offset index then says which pages to fetch. */
export function masksRanges({ opened, options, hasDeletions }: TaskContext): boolean {
  return options.rows !== undefined && (opened.file.info.remote !== undefined || hasDeletions === true);
}

export function totalRows(items: readonly { rows: number }[]): number {
  return items.reduce((sum, { rows }) => sum + rows, 0);
}
