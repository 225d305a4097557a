// Makes a task of each file's selected rows, with what remains of the filter once the file's partition is known.

import { canBe, mustBe } from "../../expr/constants.ts";
import type { Expression } from "../../expr/expression.ts";
import type { FileSummary, Fragment } from "../listing/fragment.ts";
import type { Partition } from "../listing/partitions.ts";
import type { PhysicalSchema } from "../schema/merge.ts";
import type { WantedIndex } from "../schema/range-index.ts";
import type { DatasetSchemas, DatasetTask } from "./dataset-task.ts";
import { FileFilter } from "./file-filter.ts";
import type { FileRange } from "./file-ranges.ts";
import { cutByIndex, type IndexRun } from "./index-rows.ts";

/** What the plan has found out about its files. A file's number is its position in `fragments`. */
interface PlannedFiles {
  readonly fragments: readonly Fragment[];
  readonly schemaOfFile: readonly PhysicalSchema[];
  readonly rangeIndexes: ReadonlyMap<Fragment, WantedIndex>;
  readonly nameOfFile: (file: number) => string | undefined;
}

export function tasksOf(
  ranges: readonly FileRange[],
  { fragments, schemaOfFile, rangeIndexes, nameOfFile }: PlannedFiles,
  plan: DatasetSchemas,
): DatasetTask[] {
  const { options, keys } = plan;
  const mayMatch = keys.pruner(options.filter, options.int64);
  const filters = new Map<PhysicalSchema, { translated: Expression; assumed: Map<Partition, Expression> }>();
  const runs = ranges.flatMap((range): IndexRun[] => {
    const fragment = fragments[range.file];
    const index = rangeIndexes.get(fragment);
    return index ? cutByIndex(range, (fragment.summary as FileSummary).groupRows, index, options) : [range];
  });
  return runs.flatMap(({ file, rowGroups, rows, count, filter: residual }): DatasetTask[] => {
    const [fragment, physicalSchema, name] = [fragments[file], schemaOfFile[file], nameOfFile(file)];
    const { groupRows } = fragment.summary as FileSummary;
    const rangeIndex = rangeIndexes.get(fragment);
    const task = {
      file: fragment,
      physicalSchema,
      rangeIndex,
      name,
      groupRows,
      rowGroups,
      rows,
      count,
      hasDeletions: fragment.liveRanges !== undefined,
      filter: undefined,
    };
    if (!options.filter) return [task];
    if (!mayMatch(fragment.partition)) return [];
    const { translated, assumed } = (residual ? undefined : filters.get(physicalSchema)) ?? {
      translated: new FileFilter(plan.schema, physicalSchema, name, options).translate(residual ?? options.filter),
      assumed: new Map<Partition, Expression>(),
    };
    const filter = assumed.get(fragment.partition) ?? keys.assume(translated, fragment.partition, options.int64);
    if (!residual) filters.set(physicalSchema, { translated, assumed: assumed.set(fragment.partition, filter) });
    return canBe(filter, true) ? [mustBe(filter, true) ? task : { ...task, filter }] : [];
  });
}
