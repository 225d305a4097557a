// Rules rows out without decoding them: by statistics, then Bloom filters, dictionaries and the page index.
import type { Range } from "../../base/arguments.ts";
import { type Atom, atomsOf, type Condition } from "../../expr/bind.ts";
import { complement, intersection, type KeySet, rangesOf, setOf, union } from "../../expr/key-sets.ts";
import { addTest } from "../../expr/key-tests.ts";
import { PrunedRows, PruningSource, Test } from "../../native/abi.ts";
import type { Steps } from "../../native/job.ts";
import { ReadJobBuilder } from "../read-job.ts";
import type { RowGroupRanges } from "../selection.ts";
import type { TaskContext } from "../task.ts";
import { candidatesOf, selectionOf } from "./candidates.ts";

/** For each test, the rows of one row group in which no value passes. */
type RuledOut = Map<Atom, Range[]>;

/** A `KeySet` has union and intersection for ranges of integers, so it serves for row numbers too. */
function rowSet(ranges: readonly Range[]): KeySet {
  return setOf(ranges.map(([start, end]) => [BigInt(start), BigInt(end)]));
}

function possibleRows(condition: Condition, ruledOut: RuledOut): KeySet {
  switch (condition.kind) {
    case "and":
    case "or": {
      const sets = condition.parts.map((part) => possibleRows(part, ruledOut));
      return condition.kind === "and" ? intersection(sets, 0n) : union(sets);
    }
    case "some":
      return possibleRows(condition.inner, ruledOut);
    default:
      return complement(rowSet(ruledOut.get(condition as Atom) ?? []), 0n);
  }
}

/** The rows that may still pass. With `usesOnlyFooter`, nothing more is read from the file. */
export function* prune(
  condition: Condition,
  rowGroups: readonly RowGroupRanges[],
  context: TaskContext,
  usesOnlyFooter = false,
): Steps<readonly RowGroupRanges[]> {
  const { opened } = context;
  const { footer } = opened.file.info;
  const atoms = atomsOf(condition).filter((atom) => atom.kind === "test");
  const ruledOut = new Map<number, RuledOut>();
  let left = rowGroups;
  // A bit for each stage that the file has data for. The job of the first stage, statistics, reports the other bits.
  let available = atoms.length > 0 ? 1 : 0;
  for (const [stage, pruningSource] of PruningSource.entries()) {
    if (left.length === 0 || ((available >> stage) & 1) === 0) continue;
    const groups = new Map(left.map(({ rowGroup, groupRows }) => [rowGroup, groupRows]));
    const whole = [...groups].map(([rowGroup, groupRows]) =>
      candidatesOf({ rowGroup, groupRows, ranges: [[0, groupRows]] }),
    );
    const jobBuilder = new ReadJobBuilder(context, selectionOf(whole), "metadata");
    const tests = atoms.map(({ logicalField, test }) =>
      addTest(jobBuilder, footer.leavesBefore(logicalField.node), test),
    );
    const job = jobBuilder.job("prune", { leaves: jobBuilder.array(Test, tests), pruningSource });
    const exclusions = yield* jobBuilder.perform(job, () => {
      if (pruningSource === "statistics" && !usesOnlyFooter) available = job.output("summary")[0];
      return job.structs(PrunedRows);
    });
    for (const { rowGroup, testIndex, firstRow, rows } of exclusions) {
      const found: RuledOut = ruledOut.get(rowGroup) ?? new Map();
      if (!found.has(atoms[testIndex])) ruledOut.set(rowGroup, found.set(atoms[testIndex], []));
      found.get(atoms[testIndex])?.push([firstRow, firstRow + rows]);
    }
    const changed = new Set(exclusions.map(({ rowGroup }) => rowGroup));
    left = left.flatMap((group) => {
      if (!changed.has(group.rowGroup)) return group;
      const possible = possibleRows(condition, ruledOut.get(group.rowGroup) as RuledOut);
      const kept = rangesOf(intersection([possible, rowSet(group.ranges)], 0n));
      return kept.length === 0
        ? []
        : { ...group, ranges: kept.map(([start, end]): Range => [Number(start), Number(end)]) };
    });
  }
  return left;
}
