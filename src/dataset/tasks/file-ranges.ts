// The options `rowGroups` and `rows` count across the whole dataset. This divides them among its files.
// It is also where deleted rows are left out: a task never selects one, so nothing that runs tasks knows of them.

import { invalid } from "../../base/errors.ts";
import { type RowOptions, rangesByRowGroup, rangesWithin, rowOptionsFor, selectRows } from "../../scan/selection.ts";
import { type FileScanTask, liveRowsOf } from "../../scan/task.ts";
import { type Fragment, groupsOf } from "../listing/fragment.ts";

/** Row groups of one file that are read one after another. */
export interface FileRange extends Pick<FileScanTask, "rowGroups" | "rows" | "count"> {
  /** The file's position. */
  readonly file: number;
}

/** Cuts the items wherever their key changes. */
export function runsOf<T>(items: readonly T[], keyOf: (item: T) => unknown): T[][] {
  const runs: T[][] = [];
  for (const [i, item] of items.entries()) {
    if (i === 0 || keyOf(item) !== keyOf(items[i - 1])) runs.push([]);
    runs[runs.length - 1].push(item);
  }
  return runs;
}

/** In the order of reading. None is empty. */
export function fileRangesOf(
  fragments: readonly Fragment[],
  options: RowOptions,
  name: string | undefined,
): FileRange[] {
  if (!options.rowGroups && !options.rows && !fragments.some(({ splitRange, liveRanges }) => splitRange || liveRanges))
    return fragments.flatMap(({ summary }, file) => (summary?.rows ? [{ file, count: summary.rows }] : []));
  const groups = groupsOf(fragments);
  const beyond = options.rowGroups?.find((group) => group >= groups.length);
  if (beyond !== undefined)
    throw invalid(`there is no row group ${beyond}: the files have ${groups.length}, counted from 0`, { file: name });
  const sizes = groups.map(liveRowsOf);
  const selected = rangesByRowGroup(selectRows(sizes, options, name), sizes).map(({ rowGroup, ranges }) => {
    const { file, rowGroup: inFile, rows: groupRows, liveRanges } = groups[rowGroup];
    return { file, rowGroup: inFile, groupRows, ranges: liveRanges ? rangesWithin(liveRanges, ranges) : ranges };
  });
  return runsOf(selected, ({ file }) => file).map((own) => {
    const { rowGroups, rows, count } = rowOptionsFor(own);
    // `rows` is left out where it can be, so that a remote file's page index is not fetched.
    const { file } = own[0];
    return { file, rowGroups, rows: (options.rows || fragments[file].liveRanges) && rows, count };
  });
}
