// Chooses the files of a log that make up one version: the latest whole checkpoint, and the commits after it.
// The whole log is listed, so `_last_checkpoint`, which is only a hint and may be stale, is never read.

import { invalid, ParquetError } from "../../base/errors.ts";
import { DELTA_LOG } from "../listing/delta-log.ts";
import type { Child } from "../listing/folder.ts";
import { damaged, type Stored, without } from "./storage.ts";

export interface LogSegment {
  /** The table's folder, with a closing slash. */
  readonly root: Stored;
  readonly version: number;
  /** Its parts. Empty where the commits start at version 0. */
  readonly checkpoint: readonly Stored[];
  /** In order. A log compaction file stands in for those that it covers. */
  readonly commits: readonly Stored[];
}

const COMMIT = /^(\d{20})\.(?:(\d{20})\.compacted\.)?json$/;
const CHECKPOINT = /^(\d{20})\.checkpoint\.(?:parquet|(\d{10})\.(\d{10})\.parquet|[\w-]+\.(?:json|parquet))$/;

class LogFiles {
  root: Stored | undefined;
  latest = -1;
  /** By their first version. */
  readonly commits = new Map<number, { last: number; file: Stored }[]>();
  /** Only the whole ones. */
  readonly checkpoints = new Map<number, Stored[]>();
  readonly #parts = new Map<string, Stored[]>();

  add(name: string, file: Stored): void {
    const [, first, last = first] = COMMIT.exec(name) ?? [];
    const [, checkpoint, part, parts] = (!first && CHECKPOINT.exec(name)) || [];
    if (!first && !checkpoint) return;
    const version = Number(last ?? checkpoint);
    if (!Number.isSafeInteger(version + 1)) throw damaged("no table has such a version", file.name);
    this.root ??= without(file, `${DELTA_LOG}/${name}`);
    // Even a part of a checkpoint shows that its version was committed.
    this.latest = Math.max(this.latest, version);
    if (checkpoint && !part) this.checkpoints.set(version, [file]);
    else if (checkpoint) this.#addPart(version, Number(part), Number(parts), file);
    else if (Number(first) <= version)
      this.commits.set(Number(first), [...(this.commits.get(Number(first)) ?? []), { last: version, file }]);
  }

  #addPart(version: number, part: number, count: number, file: Stored): void {
    if (part < 1 || part > count) return;
    const parts = this.#parts.get(`${version} ${count}`) ?? [];
    this.#parts.set(`${version} ${count}`, parts);
    if (parts.push(file) === count) this.checkpoints.set(version, parts);
  }

  /** The fewest files that lead from `first` to `last`, or else the version that none of them reaches. */
  commitsFrom(first: number, last: number): Stored[] | number {
    const paths = new Map<number, { file?: Stored; from: number; length: number }>([[first, { from: -1, length: 0 }]]);
    let reached = first;
    for (const from of [...this.commits.keys()].sort((a, b) => a - b)) {
      const length = (paths.get(from)?.length ?? Infinity) + 1;
      for (const { last: own, file } of this.commits.get(from) ?? []) {
        if (own > last || length >= (paths.get(own + 1)?.length ?? Infinity)) continue;
        paths.set(own + 1, { file, from, length });
        reached = Math.max(reached, own + 1);
      }
    }
    if (reached <= last) return reached;
    const files: Stored[] = [];
    for (let step = paths.get(reached); step?.file; step = paths.get(step.from)) files.push(step.file);
    return files.reverse();
  }
}

/** `name` is the table's, for errors. Without `wanted`, the version is the latest. */
export function logSegmentOf(children: readonly Child[], wanted: number | undefined, name: string): LogSegment {
  const files = new LogFiles();
  for (const child of children.toSorted((a, b) => (a.name < b.name ? -1 : 1)))
    if (child.file) files.add(child.name, child.file as Stored);
  const { root, latest, checkpoints } = files;
  if (!root) {
    const message = `the Delta table has no commit in ${DELTA_LOG}; restore the log, or remove it to read every file`;
    throw new ParquetError("CORRUPT", message, { file: name });
  }
  const version = wanted ?? latest;
  if (version > latest)
    throw invalid(`the Delta table has no version ${version}; its latest is ${latest}`, { file: name });
  const versions = [...checkpoints.keys()].sort((a, b) => a - b);
  const start = versions.findLast((each) => each <= version) ?? -1;
  const commits = files.commitsFrom(start + 1, version);
  if (typeof commits !== "number") return { root, version, checkpoint: checkpoints.get(start) ?? [], commits };
  // Cleaning up removes the log's front, as far as a checkpoint.
  if (commits === 0 && versions.length > 0)
    throw invalid(`version ${version} is no longer in the Delta log; the oldest that can be read is ${versions[0]}`, {
      file: name,
    });
  throw damaged(`it lacks the commit of version ${commits}; restore that file`, name);
}
