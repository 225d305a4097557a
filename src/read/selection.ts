// Turns `rowGroups`, `rows` and `targetRows` into segments: consecutive rows of one row group, and where they go.
import type { Range } from "../arguments.ts";
import { invalid } from "../errors.ts";
import type { Segment } from "../native/abi.ts";
import type { FileFacts } from "../source/file.ts";
import type { CheckedReadOptions } from "./options.ts";

export interface Selection {
  readonly segments: readonly Segment[];
  readonly rows: number;
  /** One more than the last target row. */
  readonly targetEnd: number;
  /** The segments that begin a row group, or begin it again where it is listed twice. */
  readonly groupStarts?: ReadonlySet<number>;
}

export function selectRows({ footer, name: file }: FileFacts, options: CheckedReadOptions): Selection {
  const rowGroups = options.rowGroups ?? Array.from({ length: footer.rowGroupCount }, (_, index) => index);
  const sizes = rowGroups.map((index) => footer.rowGroup(footer.checkRowGroup(index, file)).rows);
  const available = sizes.reduce((sum, size) => sum + size, 0);

  const segments: Segment[] = [];
  const groupStarts = new Set<number>();
  let previousPosition = -1;
  let [position, groupStart, previousEnd, rows] = [0, 0, 0, 0];
  for (const [start, end] of options.rows ?? [[0, available]]) {
    if (start < previousEnd)
      throw invalid(
        `\`rows\` must ascend and not overlap, but [${start}, ${end}] follows a range that ends at ${previousEnd}`,
      );
    if (end > available)
      throw invalid(`\`rows\` reaches row ${end}, and the selected row groups have ${available}`, { file });
    previousEnd = end;
    for (let row = start; row < end; ) {
      while (row >= groupStart + sizes[position]) groupStart += sizes[position++];
      if (position !== previousPosition) groupStarts.add(segments.length);
      previousPosition = position;
      const count = Math.min(end, groupStart + sizes[position]) - row;
      segments.push({ rowGroup: rowGroups[position], firstRow: row - groupStart, rows: count, targetRow: rows });
      row += count;
      rows += count;
    }
  }
  return { segments, rows, targetEnd: rows, groupStarts };
}

/** Spreads a selection over ranges of target rows, which are filled in order. */
export function placeRows({ segments, rows }: Selection, targetRows: readonly Range[]): Selection {
  const ranges = targetRows.filter(([start, end]) => end > start);
  const sorted = ranges.toSorted((a, b) => a[0] - b[0]);
  for (let i = 1; i < sorted.length; i++) {
    if (sorted[i][0] < sorted[i - 1][1])
      throw invalid(`the \`targetRows\` [${sorted[i - 1]}] and [${sorted[i]}] overlap`);
  }
  const room = ranges.reduce((sum, [start, end]) => sum + end - start, 0);
  if (room !== rows)
    throw invalid(`the lengths of \`targetRows\` add up to ${room}, and ${rows} rows are read; they must be equal`);

  const placed: Segment[] = [];
  let [position, filled] = [0, 0];
  for (const segment of segments) {
    for (let done = 0; done < segment.rows; ) {
      const [start, end] = ranges[position];
      const count = Math.min(segment.rows - done, end - start - filled);
      placed.push({
        rowGroup: segment.rowGroup,
        firstRow: segment.firstRow + done,
        rows: count,
        targetRow: start + filled,
      });
      done += count;
      filled += count;
      if (start + filled === end) [position, filled] = [position + 1, 0];
    }
  }
  return { segments: placed, rows, targetEnd: sorted.at(-1)?.[1] ?? 0 };
}

/** Collects segments into a selection of their own, whose target rows start at 0. */
class Part implements Selection {
  readonly segments: Segment[] = [];
  rows = 0;

  get targetEnd(): number {
    return this.rows;
  }

  add(rowGroup: number, firstRow: number, rows: number): void {
    this.segments.push({ rowGroup, firstRow, rows, targetRow: this.rows });
    this.rows += rows;
  }
}

/** Parts of `size` rows, and a last one with the rest. */
export function* splitBySize({ segments }: Selection, size: number): Generator<Selection, void> {
  let part = new Part();
  for (const { rowGroup, firstRow, rows } of segments) {
    for (let done = 0; done < rows; ) {
      const count = Math.min(rows - done, size - part.rows);
      part.add(rowGroup, firstRow + done, count);
      done += count;
      if (part.rows < size) continue;
      yield part;
      part = new Part();
    }
  }
  if (part.rows > 0) yield part;
}

/** Parts that end where a row group does, once they have at least `least` rows. */
export function* splitByRowGroup({ segments, groupStarts }: Selection, least: number): Generator<Selection, void> {
  let part = new Part();
  for (const [i, { rowGroup, firstRow, rows }] of segments.entries()) {
    part.add(rowGroup, firstRow, rows);
    if (i + 1 < segments.length && (part.rows < least || !groupStarts?.has(i + 1))) continue;
    yield part;
    part = new Part();
  }
}
