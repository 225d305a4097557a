// The rows of one file that a task reads: `rowGroups`, then `rows`, then `filter`.
import type { Steps } from "../native/job.ts";
import type { createRowFilter, RowFilter } from "./filter/row-filter.ts";
import {
  knownRanges,
  rangesByRowGroup,
  type Segment,
  type Selection,
  SelectionBuilder,
  selectFileRows,
} from "./selection.ts";
import { masksRanges, type TaskContext } from "./task.ts";

export type CreateRowFilter = typeof createRowFilter;

export class RowSelector {
  /** The rows found so far. */
  #foundRows = 0;
  /** Found and not yet handed out, last first. */
  #found: { segment: Omit<Segment, "targetRow">; startsGroup: boolean }[] = [];
  #unfiltered?: Selection;
  /** Undefined where all of those rows are read. */
  readonly filter: RowFilter | undefined;
  #isStopped = false;

  /** Checks the options against the file. */
  constructor(
    private readonly context: TaskContext,
    createRowFilter: CreateRowFilter,
  ) {
    const { opened, options } = context;
    // Asked here first, so that a read without masks does not load the code for filters.
    if (options.filter || masksRanges(context)) {
      const { groupRows } = opened.file.info.footer;
      this.filter = createRowFilter(context, knownRanges(options) ?? rangesByRowGroup(this.unfiltered, groupRows));
    }
    if (!this.filter) this.#queue(this.unfiltered);
  }

  /** What `rowGroups` and `rows` select. */
  get unfiltered(): Selection {
    this.#unfiltered ??= selectFileRows(this.context.opened.file.info, this.context.options);
    return this.#unfiltered;
  }

  /** The rows found so far, and those still to be tested. */
  get maxRows(): number {
    return this.#foundRows + (this.filter?.rowsLeft ?? 0);
  }

  /** Stops filtering after the current batch of row groups. */
  stop(): void {
    this.#isStopped = true;
  }

  #queue({ segments, groupStarts, rows }: Selection, continuesGroup = false): void {
    this.#foundRows += rows;
    this.#found = segments
      .map((segment, i) => ({ segment, startsGroup: !continuesGroup && (groupStarts?.has(i) ?? false) }))
      .reverse();
  }

  /**
   * The next `size` rows, or without it those of the next row group that has any. Empty after the last. `wanted` is the
   * most that this call and all later ones will take together.
   */
  *next(size?: number, wanted = Infinity): Steps<Selection> {
    const most = Math.min(size ?? Infinity, wanted);
    const part = new SelectionBuilder();
    while (part.rows < most && !this.#isStopped) {
      const head = this.#found.at(-1);
      const continuesGroup = head ? !head.startsGroup : this.filter?.isWithinRowGroup;
      if (size === undefined && part.rows > 0 && !continuesGroup) break;
      if (!head) {
        if (!this.filter?.rowsLeft) break;
        this.#queue(yield* this.filter.next(size === Infinity, wanted - part.rows), continuesGroup);
        continue;
      }
      const { segment } = head;
      const rows = Math.min(segment.rows, most - part.rows);
      part.add({ ...segment, rows }, head.startsGroup);
      head.segment = { ...segment, firstRow: segment.firstRow + rows, rows: segment.rows - rows };
      head.startsGroup = false;
      if (rows === segment.rows) this.#found.pop();
    }
    return this.#isStopped ? new SelectionBuilder() : part;
  }
}
