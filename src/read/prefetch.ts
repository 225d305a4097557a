import { checkOptions } from "../arguments.ts";
import { findNode } from "../metadata/names.ts";
import { perform, type Steps } from "../native/job.ts";
import { U32 } from "../native/request.ts";
import { runAsync, runSync } from "../native/run.ts";
import { withSource } from "../source/open.ts";
import type { Source } from "../source/source.ts";
import { BATCH_CHECKS, type ReadBatchesOptions } from "./batches.ts";
import { RowChoice } from "./choice.ts";
import { MATRIX_CHECKS, type ReadMatrixOptions } from "./into.ts";
import { Reading } from "./reading.ts";

/** The options of the read that is to follow, so that one object serves both. */
export type PrefetchOptions = ReadMatrixOptions & ReadBatchesOptions;

function* prefetchSteps(source: Source, given: PrefetchOptions | undefined, isSync: boolean): Steps<void> {
  const options = { ...checkOptions(given, { ...MATRIX_CHECKS, ...BATCH_CHECKS }, "prefetch"), onProgress: undefined };
  yield* withSource(source, options, { isSync, keeps: "summary" }, function* (opened) {
    const { facts } = opened.file;
    const { footer } = facts;
    const leaves = options.columns?.flatMap((column) => footer.leavesOf(findNode(footer, column, facts.name))) ?? [
      ...footer.leaves.keys(),
    ];
    const choice = new RowChoice(opened, options, isSync);
    const reading = new Reading(opened, options, yield* choice.likely(), isSync);
    const selected = reading.request.array(U32, [...leaves, ...choice.filterLeaves]);
    yield* perform(reading.job("prefetch", { selected }), () => undefined);
  });
}

/** Asks the kernel to load the selected column chunks into the page cache, and does not wait for them. */
export function prefetch(source: Source, options?: PrefetchOptions): Promise<void> {
  return runAsync(prefetchSteps(source, options, false));
}

export function prefetchSync(source: Source, options?: PrefetchOptions): void {
  runSync(prefetchSteps(source, options, true));
}
