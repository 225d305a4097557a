import { checkOptions } from "../base/arguments.ts";
import { perform, type Steps } from "../native/job.ts";
import { U32 } from "../native/request.ts";
import { runAsync, runSync } from "../native/run.ts";
import type { ScanPlan } from "../scan/plan.ts";
import { ReadJobBuilder } from "../scan/read-job.ts";
import type { TaskContext } from "../scan/task.ts";
import { datasets } from "./deferred.ts";
import { withPlan } from "./open-plan.ts";
import { BATCH_CHECKS, type ReadBatchesOptions } from "./read-batches.ts";
import { MATRIX_CHECKS, type ReadMatrixOptions } from "./read-into.ts";
import type { Source } from "./source-type.ts";

/** The options of the read that is to follow, so that one object serves both. */
export type PrefetchOptions = ReadMatrixOptions & ReadBatchesOptions;

function* prefetchSteps(source: Source, given: PrefetchOptions | undefined, isSync: boolean): Steps<void> {
  const options = { ...checkOptions(given, { ...MATRIX_CHECKS, ...BATCH_CHECKS }, "prefetch"), onProgress: undefined };
  // Under a filter, only decoding would show which rows `offset` and `limit` leave.
  if (options.filter) {
    options.offset = options.limit = undefined;
    if (options.take) [options.rows, options.take] = [options.rows ?? datasets().rangesOfRows(options.take), undefined];
  }
  yield* withPlan(source, options, { isSync, keeps: "summary" }, (plan) => {
    const leavesOf = plan.selectedLeaves();
    return plan.each(plan.tasks, (task) => plan.within(task, (context) => advise(plan, context, leavesOf(task))));
  });
}

function* advise(plan: ScanPlan, context: TaskContext, leaves: readonly number[]): Steps<void> {
  const { filter, unfiltered } = plan.selector(context);
  const jobBuilder = new ReadJobBuilder(context, filter ? yield* filter.pruneByFooter() : unfiltered, "metadata");
  const allLeaves = jobBuilder.array(U32, [...leaves, ...(filter?.leaves ?? [])]);
  yield* perform(jobBuilder.job("prefetch", { leaves: allLeaves }), () => undefined);
}

/**
 * Asks the operating system to load the selected columns into its page cache, and does not wait for them. Call it for
 * the next file while you work on this one.
 *
 * A filter consults only the statistics, and the bytes of `rows` are estimated from their positions. Of a remote file,
 * only the footer is fetched.
 *
 * @example
 * import { prefetch, readMatrix } from "bunquet";
 *
 * const options = { columns: ["x", "y"] };
 * await prefetch("features.parquet", options);
 * // Do other work here, while the file loads.
 * console.log((await readMatrix("features.parquet", options)).shape);
 */
export function prefetch(source: Source, options?: PrefetchOptions): Promise<void> {
  return runAsync(prefetchSteps(source, options, false));
}

/**
 * Asks the operating system to load the selected columns into its page cache. It blocks to read the footer, and does
 * not wait for the columns.
 *
 * @example
 * import { prefetchSync, readMatrixSync } from "bunquet";
 *
 * const options = { columns: ["x", "y"] };
 * prefetchSync("features.parquet", options);
 * // Do other work here, while the file loads.
 * console.log(readMatrixSync("features.parquet", options).shape);
 */
export function prefetchSync(source: Source, options?: PrefetchOptions): void {
  runSync(prefetchSteps(source, options, true));
}
