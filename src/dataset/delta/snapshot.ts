// Replays a log into a snapshot: the table's schema and its files at one version.

import { show } from "../../base/errors.ts";
import type { Steps } from "../../native/job.ts";
import { mapConcurrent } from "../../native/map-concurrent.ts";
import { DELTA_LOG, type DeltaTable } from "../listing/delta-log.ts";
import type { Folder } from "../listing/folder.ts";
import { type Fields, isFields, memberOf, readActions } from "./actions.ts";
import { logSegmentOf } from "./log-segment.ts";
import { checkMetadata, checkProtocol } from "./protocol.ts";
import { below, type Call, damaged, isPlainPath, locationOf, resolve, type Stored } from "./storage.ts";

export interface AddedFile {
  /** The same for every way in which a log may spell the file's path. */
  readonly key: string;
  readonly add: Fields;
  /** Of the commit that added it. A checkpoint or a log compaction file does not say. */
  readonly writer: "delta-rs" | "other" | "unknown";
}

export interface Snapshot {
  readonly root: Stored;
  readonly table: DeltaTable;
  /** In no order. */
  readonly files: readonly AddedFile[];
}

/** Commits are read this many at a time, so that the actions which later ones cancel do not pile up. */
const COMMITS_AT_ONCE = 256;

/** The specification's `uniqueId`. A `remove` takes a file out only if it names the file's current deletion vector. */
function deletionVectorId({ deletionVector }: Fields): string {
  if (!isFields(deletionVector)) return "";
  const { storageType, pathOrInlineDv, offset } = deletionVector;
  return [storageType, pathOrInlineDv, offset].map((part) => (typeof part === "object" ? "" : part)).join(" ");
}

function fieldsOf(action: unknown, kind: string, log: Stored): Fields | undefined {
  if (action === undefined || action === null || isFields(action)) return action ?? undefined;
  throw damaged(`it has ${show(action)} as its \`${kind}\` action`, log.name);
}

function writerOf(actions: readonly Fields[], log: Stored): AddedFile["writer"] {
  if (!/[/\\]\d{20}\.json$/.test(log.name)) return "unknown";
  const info = actions.find(({ commitInfo }) => commitInfo)?.commitInfo;
  const names = [memberOf(info, "engineInfo"), memberOf(info, "clientVersion")];
  return names.some((name) => typeof name === "string" && name.startsWith("delta-rs")) ? "delta-rs" : "other";
}

class Replay {
  protocol: Fields | undefined;
  metadata: Fields | undefined;
  /** By their decoded paths, which are relative wherever they can be. */
  readonly files = new Map<string, AddedFile>();

  constructor(private readonly root: Stored) {}

  /** A file may be named by a relative URI and by an absolute one. One that cannot be reached may yet be removed. */
  #keyOf({ path }: Fields, log: Stored): string {
    if (typeof path !== "string" || path === "") throw damaged("an action has no path", log.name);
    if (isPlainPath(path)) return path;
    try {
      const [location, root] = [locationOf(resolve(this.root, path)), locationOf(this.root)];
      return location.startsWith(root) ? location.slice(root.length) : location;
    } catch {
      return path;
    }
  }

  /** The actions of one commit have no order, so its removals cannot cancel its own additions. */
  apply(actions: readonly Fields[], log: Stored): void {
    const adds: Fields[] = [];
    for (const { protocol, metaData, remove, add } of actions) {
      this.protocol = fieldsOf(protocol, "protocol", log) ?? this.protocol;
      this.metadata = fieldsOf(metaData, "metaData", log) ?? this.metadata;
      if (fieldsOf(add, "add", log)) adds.push(add as Fields);
      if (fieldsOf(remove, "remove", log)) this.#remove(remove as Fields, log);
    }
    const writer = writerOf(actions, log);
    for (const add of adds) {
      const key = this.#keyOf(add, log);
      this.files.set(key, { key, add, writer });
    }
  }

  #remove(remove: Fields, log: Stored): void {
    const key = this.#keyOf(remove, log);
    const add = this.files.get(key)?.add;
    if (add && deletionVectorId(add) === deletionVectorId(remove)) this.files.delete(key);
  }
}

function sidecarsOf(actions: readonly Fields[], root: Stored, checkpoint: Stored): Stored[] {
  return actions.flatMap(({ sidecar }) => {
    if (sidecar === undefined || sidecar === null) return [];
    const path = memberOf(sidecar, "path");
    if (typeof path !== "string") throw damaged("a sidecar has no path", checkpoint.name);
    // Sidecars always lie in this folder, so an absolute path that dates from before a move still finds its file.
    return resolve(below(root, `${DELTA_LOG}/_sidecars/`), path.slice(path.lastIndexOf("/") + 1));
  });
}

/** The order must not depend on which checkpoints exist, because the workers of a job each divide the files by it. */
export function oldestFirst(files: readonly AddedFile[]): AddedFile[] {
  const timeOf = ({ add: { modificationTime: time } }: AddedFile): number =>
    typeof time === "number" || typeof time === "bigint" ? Number(time) : 0;
  return files.toSorted((a, b) => timeOf(a) - timeOf(b) || (a.key < b.key ? -1 : 1));
}

/** `name` is the table's, for errors. */
export function* readSnapshot(log: Folder, name: string, wantsStats: boolean, call: Call): Steps<Snapshot> {
  const { root, version, checkpoint, commits } = logSegmentOf(yield* log.list(), call.options.version, name);
  const replay = new Replay(root);
  const readAll = (files: readonly Stored[]): Steps<Fields[][]> =>
    mapConcurrent(files, call.context, (file) => readActions(file, wantsStats, call));
  for (const [i, actions] of (yield* readAll(checkpoint)).entries()) {
    replay.apply(actions, checkpoint[i]);
    const sidecars = sidecarsOf(actions, root, checkpoint[i]);
    for (const [j, inner] of (yield* readAll(sidecars)).entries()) replay.apply(inner, sidecars[j]);
  }
  for (let first = 0; first < commits.length; first += COMMITS_AT_ONCE) {
    const some = commits.slice(first, first + COMMITS_AT_ONCE);
    for (const [i, actions] of (yield* readAll(some)).entries()) replay.apply(actions, some[i]);
  }
  if (!replay.protocol) throw damaged("it has no `protocol` action", name);
  const features = checkProtocol(replay.protocol, name);
  if (!replay.metadata) throw damaged("it has no `metaData` action", name);
  const { partitionTimeZone } = call.options;
  const table = {
    location: locationOf(root),
    version,
    ...checkMetadata(replay.metadata, features, name),
    ...(partitionTimeZone && { partitionTimeZone }),
  };
  return { root, table, files: [...replay.files.values()] };
}
