// Warns of two loaders that are probably meant to give the same rows, one the features and one the labels. A seed alone
// does not make them agree, because the order also follows from the size of a row.

import { resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { isUrl } from "../../base/realms.ts";
import { warn } from "../../base/warnings.ts";
import type { FileScanTask } from "../../scan/task.ts";
import type { LoadOptions } from "./load-options.ts";

export interface ShuffledEpoch {
  readonly source: unknown;
  /** Of the source, for the warning. */
  readonly name: string | undefined;
  readonly tasks: readonly FileScanTask[];
  readonly options: LoadOptions;
  /** Equal for two epochs that put the same rows in the same order, given one seed. */
  describeOrder(): string;
}

const liveBySeed = new Map<bigint, Set<ShuffledEpoch>>();

function isSameSource(a: unknown, b: unknown): boolean {
  if (Array.isArray(a) && Array.isArray(b)) return a.length === b.length && a.every((x, i) => isSameSource(x, b[i]));
  const isLocation = (source: unknown): boolean => typeof source === "string" || isUrl(source);
  return isLocation(a) && isLocation(b) ? resolve(String(a)) === resolve(String(b)) : a === b;
}

/** A folder, a glob and a Dataset may stand for the same files. Bytes in a list are named only by their position. */
function hasSameFiles(a: ShuffledEpoch, b: ShuffledEpoch): boolean {
  if (a.tasks.length !== b.tasks.length || (Array.isArray(a.source) && Array.isArray(b.source))) return false;
  return a.tasks.every(({ name }, i) => name !== undefined && isSameSource(name, b.tasks[i].name));
}

function disagree(a: ShuffledEpoch, b: ShuffledEpoch): boolean {
  if (!isSameSource(a.source, b.source) && !hasSameFiles(a, b)) return false;
  const areAlike = (option: keyof LoadOptions): boolean => isDeepStrictEqual(a.options[option], b.options[option]);
  // Other rows of the same columns are another shard or a validation set, which nobody pairs up.
  if (!(["filter", "rows", "rowGroups", "shard"] as const).every(areAlike)) {
    if (areAlike("columns")) return false;
    if (!areAlike("filter")) return true;
  }
  return a.describeOrder() !== b.describeOrder();
}

/** The epoch is live until `ended` aborts. */
export function watchOrder(epoch: ShuffledEpoch, givenSeed: bigint, ended: AbortSignal): void {
  if (ended.aborted || epoch.tasks.length === 0) return;
  const seed = BigInt.asUintN(64, givenSeed);
  const live = liveBySeed.get(seed) ?? new Set();
  if ([...live].some((other) => disagree(epoch, other))) {
    warn(
      "BUNQUET_LOADER_ORDER",
      `two loaders read ${epoch.name ?? "one source"} with the same seed, but give its rows in different orders, so ` +
        "their batches do not belong together. For features and labels, use one loader with " +
        "`outputs: { x: { columns }, y: { columns } }`. If they are unrelated, give each its own seed",
    );
  }
  liveBySeed.set(seed, live.add(epoch));
  ended.addEventListener("abort", () => {
    live.delete(epoch);
    if (live.size === 0) liveBySeed.delete(seed);
  });
}
