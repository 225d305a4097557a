// Opens what a reading function is given: one file, or a scan of several.
import { invalid, ParquetError } from "../errors.ts";
import type { Steps } from "../native/job.ts";
import type { CheckedTableOptions } from "../read/table-reader.ts";
import { type Opened, openSource, type Purpose } from "../source/open.ts";
import { type CheckedSource, checkSource, isSeveral, nameOf } from "../source/source.ts";
import { contentsOf, type DatasetContents } from "./dataset.ts";
import { contentAt } from "./folder.ts";
import { isGlob } from "./glob.ts";
import { type Origin, originsOf } from "./listing.ts";
import { NO_PARTITION } from "./partitions.ts";
import { isMissingObject, isPrefix, isS3 } from "./prefix.ts";
import { Scan } from "./scan.ts";

export type Input = Opened | Scan;

export function release(input: Input): void {
  (input instanceof Scan ? input : input.file).release();
}

function loneOrigin(source: CheckedSource): Origin[] {
  return [{ member: { source, partition: NO_PARTITION }, hasKeysInPath: false }];
}

function* prepared(scan: Scan): Steps<Scan> {
  try {
    yield* scan.prepare();
    return scan;
  } catch (error) {
    scan.release();
    throw error;
  }
}

export function scanOf(
  origins: readonly Origin[],
  options: CheckedTableOptions,
  purpose: Purpose,
  name?: string,
): Steps<Scan> {
  if (options.metadata || options.index) {
    throw invalid(
      "`metadata` and `index` describe one file; for several, `open` each with its own, and give a list of those",
      { file: name },
    );
  }
  return prepared(new Scan(origins, options, purpose, name));
}

/** The options that a Dataset was opened with, or that all of some splits agree on. */
export function defaultsOf(source: unknown, origins: readonly Origin[]): DatasetContents["defaults"] {
  const allowsMissing = origins.every(({ member }) => member.excerpt?.missingColumns === "null");
  return contentsOf(source)?.defaults ?? (allowsMissing ? { missingColumns: "null" } : {});
}

/** The caller releases it. A path is first opened as a file, so that one file costs nothing more. */
export function* openInput(given: unknown, options: CheckedTableOptions, purpose: Purpose): Steps<Input> {
  if (isSeveral(given)) {
    const origins = originsOf(given);
    const defaults = defaultsOf(given, origins);
    const limits = defaults.limits ? { ...defaults.limits, ...options.limits } : options.limits;
    return yield* scanOf(origins, { ...defaults, ...options, limits }, purpose);
  }
  const source = checkSource(given);
  if (isS3(source) && isPrefix(source)) return yield* scanOf(loneOrigin(source), options, purpose, source.name);
  // Short of its whole footer, an index does not give the sizes that the other workers divide the file by.
  const keeps = options.shard && options.index ? "footer" : purpose.keeps;
  let opened: Opened;
  try {
    opened = yield* openSource(source, options, { ...purpose, keeps });
  } catch (error) {
    if (isS3(source) && !purpose.isSync && (yield* isMissingObject(error)))
      return yield* scanOf(loneOrigin(source), options, purpose, source.name);
    if (source.kind !== "path" || !(error instanceof ParquetError) || error.code !== "IO") throw error;
    const content = yield* contentAt(source, purpose.isSync);
    if (content ? content.file : !isGlob(source.name)) throw error;
    return yield* scanOf(loneOrigin(source), options, purpose, source.name);
  }
  if (options.missingColumns !== "null" && !options.shard && !options.schema) return opened;
  const { file } = opened;
  const scan = new Scan(loneOrigin({ kind: "file", file }), options, purpose, nameOf(source));
  file.release();
  scan.ledger.addOpening(opened.counters, opened);
  return yield* prepared(scan);
}

/** Opens the source for the duration of whichever function suits it. */
export function* withInput<T>(
  source: unknown,
  options: CheckedTableOptions,
  purpose: Purpose,
  ofFile: (opened: Opened, options: CheckedTableOptions, isSync: boolean) => Steps<T>,
  ofDataset: (scan: Scan) => Steps<T>,
): Steps<T> {
  const input = yield* openInput(source, options, purpose);
  try {
    return yield* input instanceof Scan ? ofDataset(input) : ofFile(input, options, purpose.isSync);
  } finally {
    release(input);
  }
}
