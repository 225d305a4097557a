// Applies a filter to the row groups of one file, a batch at a time: first prune.ts, then evaluate.ts on what is left.
import { ALWAYS, atomsOf, bind, type Condition, NEVER } from "../../expr/bind.ts";
import type { Expression } from "../../expr/expression.ts";
import type { Footer } from "../../format/footer.ts";
import { reservationFor } from "../../io/open.ts";
import type { Steps } from "../../native/job.ts";
import { type RowGroupRanges, rowsOf, type Selection, sliceRanges } from "../selection.ts";
import { masksRanges, type TaskContext } from "../task.ts";
import { candidatesOf, maskLengthOf, selectionOf } from "./candidates.ts";
import { satisfying } from "./evaluate.ts";
import { prune } from "./prune.ts";
import { withSortedTestFirst } from "./test-order.ts";

/** Row groups are tested together up to about so many rows, because lists and functions take memory for each row. */
const BATCH_ROWS = 1 << 20;
/** A test on a flat column takes only a bit for each row. */
const FLAT_BATCH_ROWS = 1 << 26;
/** Masks up to this size count as scratch memory, so that a small `limits.decodedSize` still allows a small result. */
const UNCHARGED_MASK_BYTES = 16 << 20;
/** Under a limit, the first test takes at least so many rows, which is about a page. */
const FIRST_TEST_ROWS = 1 << 14;
/** Each further test takes so many times more, because it reads the row group's dictionary and indexes again. */
const TEST_GROWTH = 8;

export class RowFilter {
  /** The rows that are still to be tested. */
  rowsLeft: number;
  /** Still to be tested, last first. */
  readonly #rowGroups: RowGroupRanges[];
  /** Whether the latest test took only the front of a row group. The next one then takes rows of that group alone. */
  isWithinRowGroup = false;
  #testRows = FIRST_TEST_ROWS;

  constructor(
    private readonly condition: Condition,
    private readonly context: TaskContext,
    rowGroups: readonly RowGroupRanges[],
  ) {
    this.#rowGroups = condition === NEVER ? [] : rowGroups.toReversed();
    this.rowsLeft = this.#rowGroups.reduce((sum, group) => sum + rowsOf(group), 0);
  }

  /** The leaves that the filter reads. */
  get leaves(): number[] {
    return atomsOf(this.condition).flatMap(({ logicalField }) =>
      this.context.opened.file.info.footer.leavesOf(logicalField.node),
    );
  }

  /**
   * Tests the next row groups, or part of a large one. The caller needs at most `wanted` more rows, so it stops adding
   * row groups once they have that many. `isWhole` says that the caller wants the rows all at once, which allows a
   * larger batch.
   */
  *next(isWhole: boolean, wanted = Infinity): Steps<Selection> {
    const { condition, context } = this;
    const footer = context.sharedSchema ?? context.opened.file.info.footer;
    const isFlat = atomsOf(condition).every(
      ({ kind, logicalField }) => kind !== "udf" && footer.node(logicalField.node).maxRepetitionLevel === 0,
    );
    const batch: RowGroupRanges[] = [];
    let rows = 0;
    const most = Math.min(wanted, isWhole && isFlat ? FLAT_BATCH_ROWS : BATCH_ROWS);
    while (rows < most && this.#rowGroups.length > 0) {
      const size = Math.max(wanted - rows, this.#testRows);
      const isTooLarge = rowsOf(this.#rowGroups[this.#rowGroups.length - 1]) > 2 * size;
      const isPart = isTooLarge || this.isWithinRowGroup;
      if (isPart && batch.length > 0) break;
      batch.push(isTooLarge ? this.#popFront(size) : (this.#rowGroups.pop() as RowGroupRanges));
      this.isWithinRowGroup = isTooLarge;
      rows += rowsOf(batch[batch.length - 1]);
      if (isPart) break;
    }
    const kept = yield* this.#prune(batch, false);
    const usesSorting = footer.summary.sortingColumns.count > 0 && context.options.pushdown !== false;
    const ordered = usesSorting ? yield* withSortedTestFirst(condition, kept, context) : condition;
    const passed = yield* satisfying(ordered, kept.map(candidatesOf), context);
    this.rowsLeft -= rows;
    return selectionOf(passed);
  }

  /** The first `rows` of the next row group. */
  #popFront(rows: number): RowGroupRanges {
    const group = this.#rowGroups.pop() as RowGroupRanges;
    this.#testRows = rows * TEST_GROWTH;
    this.#rowGroups.push({ ...group, ranges: sliceRanges(group.ranges, rows, Infinity) });
    return { ...group, ranges: sliceRanges(group.ranges, 0, rows) };
  }

  /** The rows that the footer alone does not rule out, for a caller that will not call `next`. */
  *pruneByFooter(): Steps<Selection> {
    return selectionOf((yield* this.#prune(this.#rowGroups.toReversed(), true)).map(candidatesOf));
  }

  *#prune(rowGroups: readonly RowGroupRanges[], usesOnlyFooter: boolean): Steps<readonly RowGroupRanges[]> {
    const { condition, context } = this;
    const prunes = context.options.pushdown !== false;
    const kept = prunes ? yield* prune(condition, rowGroups, context, usesOnlyFooter) : rowGroups;
    // A mask's size comes from the footer's row counts, which no page has confirmed yet.
    const maskBytes = kept.reduce((sum, group) => sum + Math.ceil(maskLengthOf(group) / 8), 0);
    if (maskBytes > UNCHARGED_MASK_BYTES) reservationFor(context.opened).spend(maskBytes);
    return kept;
  }
}

/** Binding takes about as long as testing a small file, so the files of a dataset that have one schema share it. */
const conditions = new WeakMap<Expression, Map<Footer, Condition>>();

function conditionOf(filter: Expression, { opened, sharedSchema }: TaskContext): Condition {
  const { info } = opened.file;
  if (!sharedSchema) return bind(filter, info);
  const bySchema = conditions.get(filter) ?? new Map<Footer, Condition>();
  const condition = bySchema.get(sharedSchema) ?? bind(filter, { footer: sharedSchema, name: info.name });
  conditions.set(filter, bySchema.set(sharedSchema, condition));
  return condition;
}

/** Undefined where every row passes, and can be read without a mask. */
export function createRowFilter(context: TaskContext, rows: readonly RowGroupRanges[]): RowFilter | undefined {
  const { filter } = context.options;
  const condition = filter ? conditionOf(filter, context) : ALWAYS;
  return condition === ALWAYS && !masksRanges(context) ? undefined : new RowFilter(condition, context, rows);
}
