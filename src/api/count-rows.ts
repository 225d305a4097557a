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

/** How many rows `readRows` would give. It reads only the footers, and the columns of the `filter`. */
export function countRows(source: Source, options?: ReadTableOptions): Promise<number> {
  return runAsync(countSteps(source, options, false));
}

export function countRowsSync(source: Source, options?: ReadTableOptions): number {
  return runSync(countSteps(source, options, true));
}
