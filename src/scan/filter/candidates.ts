// The rows that a filter has not ruled out yet.

import { allSet, type Bitmap, bitmapFor, countBits, setRange } from "../../expr/bitmap.ts";
import { type RowGroupRanges, rowsOf, type Selection, SelectionBuilder } from "../selection.ts";

/** Some rows of a row group, as a bit for each of its rows. */
export interface Candidates {
  readonly rowGroup: number;
  readonly groupRows: number;
  readonly count: number;
  /** Undefined for the whole row group. */
  readonly mask: Bitmap | undefined;
}

/** The number of bits in the mask of these rows. A whole row group needs no mask. */
export function maskLengthOf(group: RowGroupRanges): number {
  return rowsOf(group) === group.groupRows ? 0 : (group.ranges.at(-1)?.[1] ?? 0);
}

export function candidatesOf(group: RowGroupRanges): Candidates {
  const { rowGroup, groupRows, ranges } = group;
  const count = rowsOf(group);
  if (count === groupRows) return { rowGroup, groupRows, count, mask: undefined };
  const mask = bitmapFor(maskLengthOf(group));
  for (let i = 0; i < ranges.length; i++) setRange(mask, ranges[i][0], ranges[i][1]);
  return { rowGroup, groupRows, count, mask };
}

export function maskOf({ mask, groupRows }: Candidates): Bitmap {
  return mask ?? allSet(groupRows);
}

export function withMask({ rowGroup, groupRows }: Candidates, mask: Bitmap): Candidates {
  const count = countBits(mask);
  return { rowGroup, groupRows, count, mask: count === groupRows ? undefined : mask };
}

export function selectionOf(all: readonly Candidates[]): Selection {
  const part = new SelectionBuilder();
  for (const { rowGroup, count, mask } of all)
    if (count > 0) part.add({ rowGroup, firstRow: 0, rows: count, mask }, true);
  return part;
}
