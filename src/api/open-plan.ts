// Turns whatever a reading function is given into a plan: that of one file, or that of a dataset.

import { invalid, ParquetError } from "../base/errors.ts";
import type { DatasetContext } from "../dataset/dataset-plan.ts";
import { isMultiFile } from "../io/dataset-sources.ts";
import { type Opened, openSource, type Purpose, releaseOpened } from "../io/open.ts";
import { checkSource, isPrefix, isS3, nameOf } from "../io/source.ts";
import type { Steps } from "../native/job.ts";
import type { CheckedReadOptions } from "../scan/checked-options.ts";
import { FilePlan } from "../scan/file-plan.ts";
import { applyOffsetAndLimit, hasOffsetOrLimit } from "../scan/offset-limit.ts";
import type { ScanPlan } from "../scan/plan.ts";
import type { TakenRows } from "../scan/taken-rows.ts";
import { datasets, delta, filters } from "./deferred.ts";

export function planContext(isSync: boolean, signal: AbortSignal | undefined): DatasetContext {
  return {
    isSync,
    signal,
    loadDelta: delta,
    createRowFilter: (context, rows) => filters().createRowFilter(context, rows),
  };
}

/**
 * Whether pandas' metadata seems to have a named RangeIndex, which only a dataset's plan can give as a column. It
 * searches the bytes, because parsing the metadata would slow every read of a file from pandas.
 */
function mayHaveRangeIndex({ file }: Opened): boolean {
  const { buffer, byteOffset, length } = file.info.footer.keyValues;
  if (length === 0) return false;
  const bytes = Buffer.from(buffer, byteOffset, length);
  const at = bytes.indexOf('"index_columns"');
  return at >= 0 && /^[^\]]*"range", ?"name": ?"/.test(bytes.toString("latin1", at, at + 200));
}

/** The plan selects each taken row once, in stored order. */
function withTakenRanges(options: CheckedReadOptions, take: Float64Array): CheckedReadOptions {
  const { rows, shard, rowGroups } = options;
  if (rows) throw invalid("`take` and `rows` both choose source rows; give one of them");
  if (shard && rowGroups && new Set(rowGroups).size < rowGroups.length)
    throw invalid("with `take` and `shard`, `rowGroups` must not repeat a row group; repeat its rows in `take`");
  return { ...options, rows: datasets().rangesOfRows(take) };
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
  if (options.take) options = withTakenRanges(options, options.take);
  const purpose = { ...planContext(isSync, options.signal), keeps };
  if (isMultiFile(given)) return yield* datasets().planOfSeveral(given, options, purpose);
  const source = checkSource(given);
  if (isS3(source) && isPrefix(source)) return yield* datasets().planOfFolder(source, options, purpose);
  // These options map a file's columns or divide its rows, as is done for several files.
  const isMapped =
    isConcurrent ||
    options.missingColumns === "null" ||
    options.shard ||
    options.version !== undefined ||
    options.partitionTimeZone ||
    options.schema ||
    options.ignoreCase ||
    options.categories ||
    options.pad;
  const hasNames = options.columns !== undefined || options.filter !== undefined;
  if (isMapped && hasNames && keeps === "summary" && !options.index) keeps = "key_values";
  let opened: Opened;
  try {
    // Sharding needs every row group's size, so the whole footer is read even with a PalletJack index.
    if (options.shard && options.index) keeps = "footer";
    opened = yield* openSource(source, options, { isSync, keeps, preload: options.filter && filters });
  } catch (error) {
    return yield* datasets().planIfSeveral(error, source, options, purpose);
  }
  if (isMapped || (hasNames && mayHaveRangeIndex(opened)))
    return yield* datasets().planOfOpenFile(opened, nameOf(source), options, purpose);
  try {
    return new FilePlan(opened, options, purpose);
  } finally {
    releaseOpened(opened);
  }
}

/** `taken` has the rows of the option `take`. */
type PlanBody<T> = (plan: ScanPlan, taken?: TakenRows) => Steps<T>;

function* runNarrowed<T>(plan: ScanPlan, body: PlanBody<T>): Steps<T> {
  const { take } = plan.options;
  if (take) return yield* body(plan, yield* datasets().TakenRows.select(plan, take));
  yield* applyOffsetAndLimit(plan);
  return yield* body(plan);
}

/** Opens the source for the duration of `body`, whose plan `take`, `offset` and `limit` have narrowed. */
export function* withPlan<T>(
  source: unknown,
  options: CheckedReadOptions,
  purpose: Purpose,
  body: PlanBody<T>,
): Steps<T> {
  const run = options.take || hasOffsetOrLimit(options) ? (plan: ScanPlan): Steps<T> => runNarrowed(plan, body) : body;
  const plan = yield* openPlan(source, options, purpose);
  try {
    return yield* run(plan);
  } catch (error) {
    // The name may be that of a pandas index, which only the key-value metadata shows.
    const isUnknownName = error instanceof ParquetError && error.code === "COLUMN_NOT_FOUND";
    if (!isUnknownName || !(plan instanceof FilePlan) || purpose.keeps !== "summary" || options.index) throw error;
    const mapped = yield* openPlan(source, options, { ...purpose, keeps: "key_values" });
    try {
      if (mapped instanceof FilePlan) throw error;
      return yield* run(mapped);
    } finally {
      mapped.release();
    }
  } finally {
    plan.release();
  }
}
