import { checkOptions } from "../arguments.ts";
import { findNode } from "../metadata/names.ts";
import { Selected } from "../native/abi.ts";
import { perform, type Steps } from "../native/job.ts";
import { NO_REGION } from "../native/memory.ts";
import { runAsync, runSync } from "../native/run.ts";
import type { Source } from "../source/source.ts";
import { INTO_CHECKS, type ReadIntoOptions } from "./into.ts";
import { Reading, withSource } from "./reading.ts";
import { selectRows } from "./selection.ts";

function* prefetchSteps(source: Source, given: ReadIntoOptions | undefined, isSync: boolean): Steps<void> {
  const options = { ...checkOptions(given, INTO_CHECKS, "prefetch"), onProgress: undefined };
  yield* withSource(source, options, isSync, (opened) => {
    const { facts } = opened.file;
    const { footer } = facts;
    const leaves = options.columns?.flatMap((column) => footer.leavesOf(findNode(footer, column, facts.name))) ?? [
      ...footer.leaves.keys(),
    ];
    const reading = new Reading(opened, options, selectRows(facts, options), isSync);
    const selected = leaves.map(
      (leaf): Selected => ({ leaf, target: 0, dtype: "uint8", allowsNulls: true, fill: 0n, validity: NO_REGION }),
    );
    return perform(reading.job("prefetch", { selected: reading.request.array(Selected, selected) }), () => undefined);
  });
}

/**
 * Asks the kernel to load the selected column chunks into the page cache, and does not wait for them.
 * It takes the options of the read that is to follow, so that one object serves both.
 */
export function prefetch(source: Source, options?: ReadIntoOptions): Promise<void> {
  return runAsync(prefetchSteps(source, options, false));
}

export function prefetchSync(source: Source, options?: ReadIntoOptions): void {
  runSync(prefetchSteps(source, options, true));
}
