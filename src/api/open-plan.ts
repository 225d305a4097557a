// Turns whatever a reading function is given into a plan: that of one file, or that of a dataset.

import { isMultiFile } from "../io/dataset-sources.ts";
import { type Opened, openSource, type Purpose } from "../io/open.ts";
import { checkSource, isPrefix, isS3, nameOf } from "../io/source.ts";
import type { Steps } from "../native/job.ts";
import type { CheckedReadOptions } from "../scan/checked-options.ts";
import { FilePlan } from "../scan/file-plan.ts";
import type { PlanContext, ScanPlan } from "../scan/plan.ts";
import { datasets, filters } from "./deferred.ts";

export function planContext(isSync: boolean, signal: AbortSignal | undefined): PlanContext {
  return { isSync, signal, createRowFilter: (context, rows) => filters().createRowFilter(context, rows) };
}

/**
 * The caller releases the plan. A path is first tried as a file, so that reading one file needs no listing.
 * `isConcurrent` says that the caller reads several parts of a file at once, which only a dataset's plan schedules.
 */
export function* openPlan(
  given: unknown,
  options: CheckedReadOptions,
  { isSync, keeps }: Purpose,
  isConcurrent = false,
): Steps<ScanPlan> {
  const purpose = { ...planContext(isSync, options.signal), keeps };
  if (isMultiFile(given)) return yield* datasets().planOfSeveral(given, options, purpose);
  const source = checkSource(given);
  if (isS3(source) && isPrefix(source)) return yield* datasets().planOfFolder(source, options, purpose);
  let opened: Opened;
  try {
    // Sharding needs every row group's size, so the whole footer is read even with a PalletJack index.
    opened = yield* openSource(source, options, { isSync, keeps: options.shard && options.index ? "footer" : keeps });
  } catch (error) {
    return yield* datasets().planIfSeveral(error, source, options, purpose);
  }
  // These options map a file's columns or divide its rows, as is done for several files.
  if (isConcurrent || options.missingColumns === "null" || options.shard || options.schema)
    return yield* datasets().planOfOpenFile(opened, nameOf(source), options, purpose);
  try {
    return new FilePlan(opened, options, purpose);
  } finally {
    opened.file.release();
  }
}

/** Opens the source for the duration of `body`. */
export function* withPlan<T>(
  source: unknown,
  options: CheckedReadOptions,
  purpose: Purpose,
  body: (plan: ScanPlan) => Steps<T>,
): Steps<T> {
  const plan = yield* openPlan(source, options, purpose);
  try {
    return yield* body(plan);
  } finally {
    plan.release();
  }
}
