// The log in which Spark's streaming writer commits files. A task that failed or ran twice leaves uncommitted files.

import { ParquetError } from "../../base/errors.ts";
import { warn } from "../../base/warnings.ts";
import { unescaped } from "../../io/remote/location.ts";
import { type CheckedSource, nameOf } from "../../io/source.ts";
import type { ExecContext } from "../../native/cooperative-yield.ts";
import type { Steps } from "../../native/job.ts";
import { mapConcurrent } from "../../native/map-concurrent.ts";
import type { Folder } from "./folder.ts";

export const SPARK_LOG = "_spark_metadata";

const ADVICE = `restore it, or remove ${SPARK_LOG} to read every file, committed or not`;

const lastName = (path: string): string => path.slice(path.lastIndexOf("/") + 1);

/** The latest compacted batch, which holds all before it, and the batches since. */
function* currentBatches(log: Folder): Steps<CheckedSource[]> {
  const batches = new Map<number, CheckedSource>();
  let first = 0;
  for (const { name, file } of yield* log.list()) {
    const [, number, compact] = /^(\d+)(\.compact)?$/.exec(name) ?? [];
    if (!file || !number) continue;
    if (compact) first = Math.max(first, Number(number));
    if (compact || !batches.has(Number(number))) batches.set(Number(number), file);
  }
  const current = [...batches].filter(([number]) => number >= first).sort(([a], [b]) => a - b);
  return current.map(([number, file], i) => {
    if (number === first + i) return file;
    throw new ParquetError("CORRUPT", `Spark's log lacks batch ${first + i}; ${ADVICE}`, { file: nameOf(file) });
  });
}

function entriesOf(text: string, file: string | undefined): { path: string; isDeleted: boolean }[] {
  const [version, ...lines] = text.trim().split(/\r?\n/);
  if (/^v\d+$/.test(version) && version !== "v1")
    throw new ParquetError("UNSUPPORTED", `Spark's log has version ${version}, and only v1 is known`, { file });
  const damaged = (): ParquetError => new ParquetError("CORRUPT", `Spark's log is damaged; ${ADVICE}`, { file });
  if (version !== "v1") throw damaged();
  try {
    return lines.map((line) => {
      const { path, action } = JSON.parse(line);
      return { path: `/${path.split("/").map(unescaped).join("/")}`, isDeleted: action === "delete" };
    });
  } catch {
    throw damaged();
  }
}

export class SparkLog {
  /** The committed paths, by their last names. */
  readonly #paths = new Map<string, Set<string>>();
  readonly #unseen = new Set<string>();

  static *read(folder: Folder, context: ExecContext): Steps<SparkLog> {
    const batches = yield* mapConcurrent(yield* currentBatches(folder), context, function* (file) {
      return entriesOf(yield* folder.readText(file), nameOf(file));
    });
    const log = new SparkLog();
    for (const { path, isDeleted } of batches.flat()) {
      const paths = log.#paths.get(lastName(path)) ?? new Set();
      log.#paths.set(lastName(path), paths);
      for (const set of [paths, log.#unseen]) set[isDeleted ? "delete" : "add"](path);
    }
    return log;
  }

  /**
   * `path` is relative to the log's parent. The logged paths are absolute, and the folder may have moved since, so only
   * their ends are compared.
   */
  commits(path: string): boolean {
    const found = [...(this.#paths.get(lastName(path)) ?? [])].filter((logged) => logged.endsWith(`/${path}`));
    for (const logged of found) this.#unseen.delete(logged);
    return found.length > 0;
  }

  /** Call it only after `commits` has been asked about every file of the folder. */
  warnOfMissing(): void {
    const [path] = this.#unseen;
    if (path === undefined) return;
    warn(
      "BUNQUET_MISSING_FILE",
      `${SPARK_LOG} commits ${this.#unseen.size} file(s) that the folder lacks, such as ${path.slice(1)}; restore them to read their rows`,
      path,
    );
  }
}
