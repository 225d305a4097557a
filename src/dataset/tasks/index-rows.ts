// The values of a pandas range index for the rows that are read, and the rows that a filter on it keeps.

import type { Range } from "../../base/arguments.ts";
import { allocate } from "../../base/dtype.ts";
import { assume, canBe, partsOf } from "../../expr/constants.ts";
import type { Expression } from "../../expr/expression.ts";
import { exactNumber, type FilterValue } from "../../format/literals.ts";
import { foldCase } from "../../format/names.ts";
import type { CheckedReadOptions } from "../../scan/checked-options.ts";
import { groupRow, rangesByRowGroup, rowOptionsFor, type Selection, selectRows } from "../../scan/selection.ts";
import { ADVICE } from "../../table/assemble.ts";
import type { RangeIndex } from "../schema/range-index.ts";
import type { FileRange } from "./file-ranges.ts";

function firstRowsOf(groupRows: readonly number[]): number[] {
  const firstRows = [0];
  for (const [group, rows] of groupRows.entries()) firstRows.push(firstRows[group] + rows);
  return firstRows;
}

export function indexValues(
  { start, step }: RangeIndex,
  groupRows: readonly number[],
  selection: Selection,
): BigInt64Array {
  const firstRows = firstRowsOf(groupRows);
  const values = allocate("int64", selection.rows, ADVICE);
  let at = 0;
  for (const segment of selection.segments) {
    const { mask, rowGroup } = segment;
    const end = at + segment.rows;
    for (let row = groupRow(segment, segment.firstRow); at < end; row++) {
      const isKept = !mask || (mask[Math.floor(row / 32)] >>> (row % 32)) & 1;
      if (isKept) values[at++] = BigInt(start + step * (firstRows[rowGroup] + row));
    }
  }
  return values;
}

/** The rows, in order, before which a comparison may change its answer. Undefined where that may be any row. */
function turningRows(parts: ReturnType<typeof partsOf>, { start, step }: RangeIndex): number[] | undefined {
  const rows = new Set<number>();
  for (const part of parts) {
    if (part.kind === "some" || part.operator === "is null") continue;
    if (["where", "matches", "contains", "starts with"].includes(part.operator)) return undefined;
    for (const value of [part.value].flat() as FilterValue[]) {
      const number = exactNumber(value);
      // Rounding towards zero matters only before row 0.
      const row = number && Number((number[0] - BigInt(start) * number[1]) / (BigInt(step) * number[1]));
      if (row !== undefined) rows.add(row).add(row + 1);
    }
  }
  return [...rows].sort((a, b) => a - b);
}

/** `filter` is what remains of the read's, if that asks about the index. */
export type IndexRun = FileRange & { readonly filter?: Expression };

/**
 * Cuts a file's rows into runs within which each comparison on the index has one answer. A run's filter has those answers
 * in place of the comparisons.
 */
export function cutByIndex(
  range: FileRange,
  groupRows: readonly number[],
  index: RangeIndex,
  { filter, int64, ignoreCase }: CheckedReadOptions,
): IndexRun[] {
  const isIndex = (path: string | number): boolean =>
    ignoreCase ? foldCase(String(path)) === foldCase(index.name) : path === index.name;
  const parts = partsOf(filter).filter(({ path }) => isIndex(path));
  if (!filter || parts.length === 0) return [range];
  const [turns, firstRows] = [turningRows(parts, index), firstRowsOf(groupRows)];
  type Group = { rowGroup: number; groupRows: number; ranges: Range[] };
  const runs: { answers: string; filter: Expression; groups: Group[]; source?: object }[] = [];
  for (const group of rangesByRowGroup(selectRows(groupRows, range, undefined), groupRows)) {
    const first = firstRows[group.rowGroup];
    let turn = 0;
    for (const [start, stop] of group.ranges) {
      for (let row = start, end = start; row < stop; row = end) {
        while (turns && turns[turn] <= first + row) turn++;
        end = turns ? Math.min(stop, (turns[turn] ?? Infinity) - first) : row + 1;
        const value = BigInt(index.start + index.step * (first + row));
        const constant = { type: "int64", value, text: String(value), order: "text", mayBeText: false } as const;
        const residual = assume(filter, (path) => (isIndex(path) ? constant : undefined), int64);
        if (!canBe(residual, true)) continue;
        const answers = answersIn(residual);
        if (runs.at(-1)?.answers !== answers) runs.push({ answers, filter: residual, groups: [] });
        const run = runs[runs.length - 1];
        if (run.source !== group) run.groups.push({ ...group, ranges: [] });
        run.source = group;
        const { ranges } = run.groups[run.groups.length - 1];
        ranges.push([ranges.at(-1)?.[1] === row ? (ranges.pop() as Range)[0] : row, end]);
      }
    }
  }
  return runs.map(({ filter, groups }) => ({ file: range.file, ...rowOptionsFor(groups), filter }));
}

function answersIn(filter: Expression): string {
  if (filter.kind === "constant") return String(filter.truth);
  if ("parts" in filter) return filter.parts.map(answersIn).join();
  return filter.kind === "not" ? answersIn(filter.part) : "";
}
