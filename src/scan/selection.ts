// Turns `rowGroups`, `rows` and `targetRows` into segments: consecutive rows of one row group, and where they go.
import type { Range } from "../base/arguments.ts";
import { invalid } from "../base/errors.ts";
import { type Bitmap, findBit } from "../expr/bitmap.ts";
import type { NamedFooter } from "../format/footer.ts";
import type { CheckedReadOptions } from "./checked-options.ts";

export interface Segment {
  readonly rowGroup: number;
  readonly firstRow: number;
  readonly rows: number;
  readonly targetRow: number;
  /** A bit for each of the row group's rows. With it, `firstRow` and `rows` count only rows whose bit is set. */
  readonly mask?: Bitmap | undefined;
}

export interface Selection {
  readonly segments: readonly Segment[];
  readonly rows: number;
  /** One more than the last target row. */
  readonly targetEnd: number;
  /** The segments that begin a row group, or begin it again where it is listed twice. */
  readonly groupStarts?: ReadonlySet<number>;
}

/** Some rows of a row group, as ascending ranges. */
export interface RowGroupRanges {
  readonly rowGroup: number;
  readonly groupRows: number;
  readonly ranges: readonly Range[];
}

export type RowOptions = Pick<CheckedReadOptions, "rowGroups" | "rows">;

export function selectFileRows({ footer, name }: NamedFooter, options: RowOptions): Selection {
  for (const index of options.rowGroups ?? []) footer.checkRowGroup(index, name);
  return selectRows(footer.groupRows, options, name);
}

/** `groupRows` has the rows of each row group that `options.rowGroups` may name. */
export function selectRows(
  groupRows: readonly number[],
  options: RowOptions & Pick<CheckedReadOptions, "take">,
  file: string | undefined,
): Selection {
  const rowGroups = options.rowGroups ?? [...groupRows.keys()];
  const sizes = rowGroups.map((index) => groupRows[index]);
  const available = sizes.reduce((sum, size) => sum + size, 0);

  const selection = new SelectionBuilder();
  let [position, previousPosition, groupStart, previousEnd] = [0, -1, 0, 0];
  for (const [start, end] of options.rows ?? [[0, available]]) {
    if (start < previousEnd)
      throw invalid(
        `\`rows\` must ascend and not overlap, but [${start}, ${end}] follows a range that ends at ${previousEnd}`,
      );
    if (end > available) {
      const asked = options.take ? `\`take\` has row ${end - 1}, counted from 0` : `\`rows\` reaches row ${end}`;
      throw invalid(`${asked}, and the selected row groups have ${available}`, { file });
    }
    previousEnd = end;
    for (let row = start; row < end; ) {
      while (row >= groupStart + sizes[position]) groupStart += sizes[position++];
      const rows = Math.min(end, groupStart + sizes[position]) - row;
      selection.add({ rowGroup: rowGroups[position], firstRow: row - groupStart, rows }, position !== previousPosition);
      previousPosition = position;
      row += rows;
    }
  }
  return selection;
}

/** What `selectRows` gave, by row group. */
export function rangesByRowGroup({ segments, groupStarts }: Selection, groupRows: readonly number[]): RowGroupRanges[] {
  const groups: (RowGroupRanges & { ranges: Range[] })[] = [];
  for (const [i, { rowGroup, firstRow, rows }] of segments.entries()) {
    if (groupStarts?.has(i)) groups.push({ rowGroup, groupRows: groupRows[rowGroup], ranges: [] });
    groups[groups.length - 1].ranges.push([firstRow, firstRow + rows]);
  }
  return groups;
}

/** What `rowOptionsFor` made each `rows` of. Deletions can leave so many ranges that dividing them again is slow. */
const origins = new WeakMap<readonly Range[], { rowGroups: number[]; groups: readonly RowGroupRanges[] }>();

/** The ranges that the options select in each row group, if `rowOptionsFor` made both of them. */
export function knownRanges({ rowGroups, rows }: RowOptions): readonly RowGroupRanges[] | undefined {
  const origin = rows && origins.get(rows);
  return origin && origin.rowGroups === rowGroups ? origin.groups.filter(({ ranges }) => ranges.length > 0) : undefined;
}

/** The `rowGroups` and `rows` that select these rows, and how many they are. */
export function rowOptionsFor(groups: readonly RowGroupRanges[]): Required<RowOptions> & { count: number } {
  const rows: Range[] = [];
  let groupStart = 0;
  for (const { groupRows, ranges } of groups) {
    for (const range of ranges) rows.push(groupStart === 0 ? range : [groupStart + range[0], groupStart + range[1]]);
    groupStart += groupRows;
  }
  const rowGroups = groups.map(({ rowGroup }) => rowGroup);
  origins.set(rows, { rowGroups, groups });
  return { rowGroups, rows, count: rowsOf({ ranges: rows }) };
}

export function rowsOf({ ranges }: Pick<RowGroupRanges, "ranges">): number {
  let rows = 0;
  for (let i = 0; i < ranges.length; i++) rows += ranges[i][1] - ranges[i][0];
  return rows;
}

/** The rows from `start` to `end`, counted among those in the ranges. Either may lie outside them. */
export function sliceRanges(ranges: readonly Range[], start: number, end: number): Range[] {
  const slice: Range[] = [];
  let before = 0;
  for (const [first, last] of ranges) {
    const [from, to] = [first + Math.max(0, start - before), Math.min(last, first + (end - before))];
    if (from < to) slice.push([from, to]);
    before += last - first;
  }
  return slice;
}

/** As `sliceRanges` for each of `wanted`, which ascend, in one pass. */
export function rangesWithin(ranges: readonly Range[], wanted: readonly Range[]): readonly Range[] {
  if (wanted.length === 1 && wanted[0][1] - wanted[0][0] === rowsOf({ ranges })) return ranges;
  const found: Range[] = [];
  let [at, before] = [0, 0];
  for (const [start, end] of wanted) {
    for (let row = start; row < end; ) {
      const [first, last] = ranges[at];
      const stop = Math.min(end, before + last - first);
      if (row < stop) found.push([first + row - before, first + stop - before]);
      row = Math.max(row, stop);
      if (row < end) [at, before] = [at + 1, before + last - first];
    }
  }
  return found;
}

/** Spreads a selection over ranges of target rows, which are filled in order. */
export function assignTargetRows({ segments, rows }: Selection, targetRows: readonly Range[]): Selection {
  const ranges = targetRows.filter(([start, end]) => end > start);
  const sorted = ranges.toSorted((a, b) => a[0] - b[0]);
  for (let i = 1; i < sorted.length; i++) {
    if (sorted[i][0] < sorted[i - 1][1])
      throw invalid(`the \`targetRows\` [${sorted[i - 1]}] and [${sorted[i]}] overlap`);
  }
  const room = rowsOf({ ranges });
  if (room !== rows)
    throw invalid(`the lengths of \`targetRows\` add up to ${room}, and ${rows} rows are read; they must be equal`);

  const assigned: Segment[] = [];
  let [position, filled] = [0, 0];
  for (const segment of segments) {
    for (let done = 0; done < segment.rows; ) {
      const [start, end] = ranges[position];
      const count = Math.min(segment.rows - done, end - start - filled);
      assigned.push({
        ...segment,
        firstRow: segment.firstRow + done,
        rows: count,
        targetRow: start + filled,
      });
      done += count;
      filled += count;
      if (start + filled === end) [position, filled] = [position + 1, 0];
    }
  }
  return { segments: assigned, rows, targetEnd: sorted.at(-1)?.[1] ?? 0 };
}

/** Collects segments into a selection of their own, whose target rows start at 0. */
export class SelectionBuilder implements Selection {
  readonly segments: Segment[] = [];
  readonly groupStarts = new Set<number>();
  rows = 0;

  get targetEnd(): number {
    return this.rows;
  }

  add({ rowGroup, firstRow, rows, mask }: Omit<Segment, "targetRow">, startsGroup: boolean): void {
    if (startsGroup) this.groupStarts.add(this.segments.length);
    this.segments.push({ rowGroup, firstRow, rows, mask, targetRow: this.rows });
    this.rows += rows;
  }
}

/** Parts that end where a row group does, once they have at least `least` rows. */
export function* splitByRowGroup({ segments, groupStarts }: Selection, least: number): Generator<Selection, void> {
  let part = new SelectionBuilder();
  for (const [i, segment] of segments.entries()) {
    part.add(segment, groupStarts?.has(i) ?? false);
    if (i + 1 < segments.length && (part.rows < least || !groupStarts?.has(i + 1))) continue;
    yield part;
    part = new SelectionBuilder();
  }
}

/** Converts an index among the set bits of the segment's mask, if it has one, to a row number in the row group. */
export function groupRow({ mask }: Segment, row: number): number {
  return mask ? findBit(mask, row) : row;
}
