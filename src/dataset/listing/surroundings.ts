// What the folders above a source say about its files: they may belong to Spark's streaming writer, to Iceberg or
// to a Delta table.

import type { S3Source } from "../../io/remote/location.ts";
import type { RemoteOptions } from "../../io/remote/remote-options.ts";
import type { PathSource } from "../../io/source.ts";
import type { ExecContext } from "../../native/cooperative-yield.ts";
import type { Steps } from "../../native/job.ts";
import { DELTA_LOG, hasUuid, possibleRoots, warnOfDeltaFiles } from "./delta-log.ts";
import { contentAt, type Folder, LocalFolder, listIfPossible } from "./folder.ts";
import { isIcebergMetadata, warnOfIcebergData } from "./iceberg.ts";
import { warnOfSkipped } from "./leftovers.ts";
import { Prefix } from "./prefix.ts";
import { SPARK_LOG, SparkLog } from "./spark-log.ts";

export interface Committed {
  readonly log: SparkLog;
  /** From the log's parent to the folder in question, with a closing slash. */
  readonly path: string;
}

/** The logs in a folder of a bucket. Listing the names that start with `_` shows them all in one request. */
function* logsIn(bucket: string, root: string, options: RemoteOptions & ExecContext): Steps<string[]> {
  const children = yield* listIfPossible(new Prefix(bucket, `${root}_`, options));
  return children.flatMap(({ name, folder }) => (folder ? `_${name}` : []));
}

/** `root` is a folder on the same disk or in the same bucket as `source`. */
function* hasDeltaLog(
  source: PathSource | S3Source,
  root: string,
  options: RemoteOptions & ExecContext,
): Steps<boolean> {
  if (source.kind !== "path") return (yield* logsIn(source.location.bucket, root, options)).includes(DELTA_LOG);
  return (yield* contentAt({ ...source, path: root + DELTA_LOG }, options.isSync))?.folder !== undefined;
}

/** The Delta table in whose folders a file lies, if any. `asked` collects the folders that need no second look. */
export function* deltaTableAbove(
  file: PathSource | S3Source,
  options: RemoteOptions & ExecContext,
  asked = new Set<string>(),
): Steps<string | undefined> {
  const [store, path] = file.kind === "path" ? ["", file.path] : [`s3://${file.location.bucket}/`, file.location.key];
  const folder = path.slice(0, path.lastIndexOf("/") + 1);
  if (asked.has(`in ${store}${folder}`) || (store && !hasUuid(path))) return undefined;
  asked.add(`in ${store}${folder}`);
  for (const root of possibleRoots(folder)) {
    if (asked.has(store + root)) continue;
    asked.add(store + root);
    if (yield* hasDeltaLog(file, root, options)) return store + root;
  }
  return undefined;
}

export class Surroundings {
  /** By the folder above the partitions, which the entries of a list often share. */
  readonly #logs = new Map<string, SparkLog | undefined>();

  readonly #askedForDelta = new Set<string>();

  constructor(private readonly options: RemoteOptions & ExecContext) {}

  /** For a file of a list. */
  *warnIfInDeltaTable(file: PathSource | S3Source): Steps<void> {
    const table = yield* deltaTableAbove(file, this.options, this.#askedForDelta);
    if (table !== undefined) warnOfDeltaFiles(table);
  }

  /** For a file of a list, which is often a glob that a shell has expanded. It warns if the file is uncommitted. */
  *isUncommitted(file: PathSource): Steps<boolean> {
    const name = file.path.slice(file.path.lastIndexOf("/") + 1);
    const committed = yield* this.inspect(file, name, false);
    if (!committed || committed.log.commits(committed.path + name)) return false;
    warnOfSkipped(file.name, `is left out, since ${SPARK_LOG} does not commit it; to read it, give it alone`);
    return true;
  }

  /** `pattern` is what follows the folder in `source`. `isListed` says that the caller will list that folder. */
  *inspect(source: PathSource | S3Source, pattern: string, isListed = true): Steps<Committed | undefined> {
    const { options } = this;
    const whole = source.kind === "path" ? source.path : source.location.key;
    const names = whole.slice(0, whole.length - pattern.length).split("/");
    const rootEnd = names.findLastIndex((name) => name !== "" && name !== "." && !name.includes("=")) + 1;
    const partitions = names.slice(rootEnd).filter((name) => name.includes("="));
    const pathTo = (end: number): string => names.slice(0, end).reduce((path, name) => `${path}${name}/`, "");
    const folderAt = (path: string): Folder =>
      source.kind === "path"
        ? new LocalFolder({ kind: "path", path, name: path }, options.isSync)
        : new Prefix(source.location.bucket, path, options);
    const store = source.kind === "path" ? "" : `s3://${source.location.bucket}/`;
    const root = pathTo(rootEnd);
    if (!this.#logs.has(store + root)) {
      const table = pathTo(rootEnd - 1);
      // A bucket's own `data` prefix is common, and seldom a table's, so it is not worth a request.
      if (names[rootEnd - 1] === "data" && table !== "" && (yield* isIcebergMetadata(folderAt(`${table}metadata/`))))
        warnOfIcebergData(store + table);
      // Listing the root itself shows the log.
      if (isListed && partitions.length === 0) return undefined;
      const folder = folderAt(`${root}${SPARK_LOG}/`);
      const logs = source.kind === "path" ? undefined : yield* logsIn(source.location.bucket, root, options);
      const hasLog = logs?.includes(SPARK_LOG) ?? (yield* listIfPossible(folder)).length > 0;
      if (isListed && (logs?.includes(DELTA_LOG) ?? (yield* hasDeltaLog(source, root, options))))
        warnOfDeltaFiles(store + root);
      this.#logs.set(store + root, hasLog ? yield* SparkLog.read(folder, options) : undefined);
    }
    const log = this.#logs.get(store + root);
    return log && { log, path: partitions.map((name) => `${name}/`).join("") };
  }
}
