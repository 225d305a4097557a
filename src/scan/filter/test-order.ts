// Uses sorting columns to choose the first test of an `and`. The rows that pass a test on the first sorting column are
// neighbours, so the later tests skip most pages. Every test still runs, so a false claim can cost time but no row.
import type { Condition } from "../../expr/bind.ts";
import { complement, rangesOf } from "../../expr/key-sets.ts";
import type { Steps } from "../../native/job.ts";
import { type RowGroupRanges, rowsOf } from "../selection.ts";
import type { TaskContext } from "../task.ts";
import { prune } from "./prune.ts";

/** Whether it is a test such as `=` or `in`, which few rows are likely to pass. A float's zero is two keys. */
function isEquality(condition: Condition): boolean {
  if (condition.kind !== "test" || condition.test.kind !== "ranges") return false;
  return rangesOf(condition.test.keys).every(([start, end]) =>
    typeof start === "string" ? end === `${start}\0` : end !== undefined && (end as bigint) - (start as bigint) <= 2n,
  );
}

function rowsIn(rowGroups: readonly RowGroupRanges[]): number {
  return rowGroups.reduce((sum, group) => sum + rowsOf(group), 0);
}

/** The same condition, with its parts in the order that suits these row groups. */
export function* withSortedTestFirst(
  condition: Condition,
  rowGroups: readonly RowGroupRanges[],
  context: TaskContext,
): Steps<Condition> {
  if (condition.kind !== "and" || rowGroups.length === 0) return condition;
  const { footer } = context.opened.file.info;
  const [key] = footer.sortingColumns(rowGroups[0].rowGroup);
  const { parts } = condition;
  const sorted =
    key && parts.find((part) => part.kind === "test" && part.logicalField.node === footer.leaves[key.leaf]);
  if (sorted?.kind !== "test" || sorted.test.kind !== "ranges" || sorted === parts[0]) return condition;
  if (isEquality(parts[0]) && !isEquality(sorted)) return condition;
  // Nothing is gained in a row group whose statistics say that every value passes.
  const keys = complement(sorted.test.keys, sorted.test.domain.least);
  if (keys.length === 0) return condition;
  const narrowed = yield* prune({ ...sorted, test: { ...sorted.test, keys } }, rowGroups, context, true);
  if (2 * rowsIn(narrowed) < rowsIn(rowGroups)) return condition;
  return { kind: "and", parts: [sorted, ...parts.filter((part) => part !== sorted)] };
}
