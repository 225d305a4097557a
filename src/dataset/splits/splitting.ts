// `Dataset.splits`: divides a dataset's row groups, and describes each part.

import { checkBoolean, checkOptions, checkPositive } from "../../base/arguments.ts";
import { invalid } from "../../base/errors.ts";
import { nameOf } from "../../io/source.ts";
import { liveRowsOf } from "../../scan/task.ts";
import type { DeltaTable } from "../listing/delta-log.ts";
import { type FileSummary, type Fragment, groupsOf, sumOf } from "../listing/fragment.ts";
import { evenCuts } from "./balance.ts";
import { describeDeltaFile } from "./delta-split.ts";
import { completeSplits, type Split, type SplitFile } from "./split.ts";

/** Without `count` or `maxBytes`, each row group is a split. */
export interface SplitOptions {
  /** This many splits of about one size, or fewer where there are fewer row groups. */
  count?: number;
  /** Each split takes row groups up to this many bytes, and at least one. */
  maxBytes?: number;
  /** Lets a URL's query, user and password into the splits, which are then as secret as those. Default false. */
  keepUrlSecrets?: boolean;
}

const SPLIT_CHECKS = { count: checkPositive, maxBytes: checkPositive, keepUrlSecrets: checkBoolean };

function locationOf({ source }: Fragment, position: number, keepsSecrets: boolean): string {
  const file = nameOf(source) ?? `source[${position}]`;
  if (source.kind === "path") return source.path;
  if (source.kind === "remote" && "bucket" in source.location) return file;
  if (source.kind !== "remote" || !("url" in source.location)) {
    const message =
      "another process cannot find bytes, a descriptor, an open file, a Blob or `{ size, read }`; open the dataset from paths or URLs, or use `shard`";
    throw invalid(message, { file });
  }
  const { url } = source.location;
  if (keepsSecrets) return url.href;
  if (!url.search && !url.username && !url.password) return file;
  const message =
    "the URL has a query or a user, which may be a credential, and splits get stored and logged; give credentials to each read with `http` or `s3`, or pass `keepUrlSecrets: true`";
  throw invalid(message, { file });
}

function cutsWithin(sizes: readonly number[], maxBytes: number): number[] {
  const cuts: number[] = [];
  let bytes = Infinity;
  for (const [at, size] of sizes.entries()) {
    bytes += size;
    if (bytes <= maxBytes) continue;
    cuts.push(at);
    bytes = size;
  }
  return [...cuts, sizes.length];
}

export function splitsOf(
  fragments: readonly Fragment[],
  columns: Record<string, unknown>,
  deltaTables: readonly DeltaTable[] | undefined,
  { missingColumns = "error", ignoreCase }: Partial<Pick<Split, "missingColumns" | "ignoreCase">>,
  given: SplitOptions | undefined,
): Split[] {
  const { count, maxBytes, keepUrlSecrets = false } = checkOptions(given, SPLIT_CHECKS, "splits");
  if (count && maxBytes) throw invalid("give either `count` or `maxBytes`, not both");
  const locations = fragments.map((fragment, position) => locationOf(fragment, position, keepUrlSecrets));
  const describe = (file: number, start: number, end: number): SplitFile => ({
    location: locations[file],
    rowGroups: [start, end],
    partition: [...fragments[file].partition],
    footer: (fragments[file].summary as FileSummary).digest as string,
    ...(deltaTables && { delta: describeDeltaFile(fragments[file], deltaTables) }),
  });
  // A copy, so that a caller who changes a split does not change the Dataset.
  const schema = deltaTables ? { ...columns, deltaTables: structuredClone(deltaTables) } : columns;

  const defaults = { missingColumns, ...(ignoreCase && { ignoreCase }) };
  const groups = groupsOf(fragments)
    .map((group) => ({ ...group, rows: liveRowsOf(group) }))
    .filter(({ rows }) => rows > 0);
  // A dataset without rows still has columns.
  if (groups.length === 0)
    return completeSplits([{ rows: 0, bytes: 0, files: deltaTables ? [] : [describe(0, 0, 0)], ...defaults }], schema);
  const sizes = groups.map(({ file, rowGroup }) => (fragments[file].summary as FileSummary).groupSizes[rowGroup]);
  const cuts = maxBytes ? cutsWithin(sizes, maxBytes) : evenCuts(sizes, count ?? groups.length);
  const contents = cuts.slice(1).map((end, i) => {
    const own = groups.slice(cuts[i], end);
    const ranges = new Map<number, [number, number]>();
    for (const { file, rowGroup } of own) ranges.set(file, [ranges.get(file)?.[0] ?? rowGroup, rowGroup + 1]);
    return {
      rows: sumOf(own.map(({ rows }) => rows)),
      bytes: sumOf(sizes.slice(cuts[i], end)),
      files: Array.from(ranges, ([file, range]) => describe(file, ...range)),
      ...defaults,
    };
  });
  return completeSplits(contents, schema);
}
