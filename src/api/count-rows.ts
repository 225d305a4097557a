// `countRows`.

import { checkOptions } from "../base/arguments.ts";
import type { Steps } from "../native/job.ts";
import { runAsync, runSync } from "../native/run.ts";
import { withPlan } from "./open-plan.ts";
import { type ReadTableOptions, TABLE_CHECKS } from "./read-options.ts";
import type { Source } from "./source-type.ts";

function* countSteps(source: Source, given: ReadTableOptions | undefined, isSync: boolean): Steps<number> {
  const options = checkOptions(given, TABLE_CHECKS, "countRows");
  return yield* withPlan(source, options, { isSync, keeps: "summary" }, function* (plan, taken) {
    if (options.columns || options.schema) plan.selectedLeaves();
    if (taken) return taken.rows.length;
    const filtered = plan.tasks.filter(({ filter, selection }) => filter && !selection);
    const failed = yield* plan.each(filtered, function* (task) {
      return task.count - (yield* plan.within(task, (context) => plan.select(task, context))).rows;
    });
    return plan.tasks.reduce((sum, { count }) => sum + count, 0) - failed.reduce((sum, rows) => sum + rows, 0);
  });
}

/**
 * Counts the rows that `readRows` would give. It reads only the footers, and the columns of the `filter`.
 *
 * @example
 * import { countRows } from "bunquet";
 *
 * console.log(await countRows("features.parquet", { filter: ["x", "<", 100] }));
 */
export function countRows(source: Source, options?: ReadTableOptions): Promise<number> {
  return runAsync(countSteps(source, options, false));
}

/**
 * Counts the rows that `readRowsSync` would give, and blocks until it is done.
 *
 * @example
 * import { countRowsSync } from "bunquet";
 *
 * console.log(countRowsSync("features.parquet"));
 */
export function countRowsSync(source: Source, options?: ReadTableOptions): number {
  return runSync(countSteps(source, options, true));
}
