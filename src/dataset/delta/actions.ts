// Reads the actions of a commit or a checkpoint. Those of JSON and of Parquet have the same shape, but for their maps.

import { isUtf8 } from "node:buffer";
import { isMap } from "../../base/realms.ts";
import { lookUpNode } from "../../format/names.ts";
import { openSource, releaseOpened } from "../../io/open.ts";
import type { Steps } from "../../native/job.ts";
import { FilePlan } from "../../scan/file-plan.ts";
import { readObjects } from "../../scan/row-sink.ts";
import { type Call, damaged, readBytes, type Stored } from "./storage.ts";

/** Nothing in a log is trusted to have its type. */
export type Fields = Readonly<Record<string, unknown>>;

export function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Looks in a JSON object, or in a checkpoint's struct or Map. */
export function memberOf(value: unknown, name: string): unknown {
  // The Maps are our own, and asking the runtime about each value would be slow.
  if (isMap(value)) return value.get(name);
  return isFields(value) && Object.hasOwn(value, name) ? value[name] : undefined;
}

/** A checkpoint's `remove` actions are left out: they only tell VACUUM what it may delete. */
const CHECKPOINT_COLUMNS = [
  "protocol.minReaderVersion",
  "protocol.readerFeatures",
  "metaData.format.provider",
  "metaData.schemaString",
  "metaData.partitionColumns",
  "metaData.configuration",
  "sidecar.path",
  "add.path",
  "add.partitionValues",
  "add.size",
  "add.modificationTime",
  "add.deletionVector",
];

function* readParquet(source: Stored, wantsStats: boolean, { options, context }: Call): Steps<Fields[]> {
  const { backend, signal, http, s3, limits, threads, verifyChecksums } = options;
  const own = { backend, signal, http, s3, limits, threads, verifyChecksums };
  const opened = yield* openSource(source, own, { isSync: context.isSync, keeps: "summary" });
  const read = function* (wanted: readonly string[]): Steps<Fields[]> {
    const columns = wanted.filter((path) => lookUpNode(opened.file.info.footer, path) !== undefined);
    if (columns.length === 0) return [];
    const plan = new FilePlan(opened, { ...own, columns }, context);
    try {
      return yield* readObjects<Fields>(plan);
    } finally {
      plan.release();
    }
  };
  try {
    const { footer } = opened.file.info;
    if (!footer.children(0).some((node) => /^(add|remove|protocol|metaData|sidecar)$/.test(footer.name(node))))
      throw damaged("the checkpoint has no actions", source.name);
    const actions = yield* read(wantsStats ? [...CHECKPOINT_COLUMNS, "add.stats"] : CHECKPOINT_COLUMNS);
    if (wantsStats && actions.some(({ add }) => isFields(add) && !add.stats)) {
      for (const [i, { add }] of (yield* read(["add.stats_parsed"])).entries()) {
        const file = actions[i].add as Record<string, unknown> | null;
        if (file) file.stats ||= memberOf(add, "stats_parsed");
      }
    }
    return actions;
  } finally {
    releaseOpened(opened);
  }
}

function parseLines(bytes: Buffer, name: string): Fields[] {
  if (!isUtf8(bytes)) throw damaged("the file is not UTF-8", name);
  const actions: Fields[] = [];
  // Line by line, because a large commit may be longer than a string can be.
  for (let [start, number] = [0, 1]; start < bytes.length; number++) {
    const end = bytes.indexOf(10, start) + 1 || bytes.length;
    let action: unknown;
    try {
      const line = bytes.toString("utf8", start, end).trim();
      action = line ? JSON.parse(line) : undefined;
    } catch {
      action = null;
    }
    if (isFields(action)) actions.push(action);
    else if (action !== undefined) throw damaged(`line ${number} is not a JSON object`, name);
    start = end;
  }
  if (actions.length === 0) throw damaged("the file is empty", name);
  return actions;
}

export function* readActions(source: Stored, wantsStats: boolean, call: Call): Steps<Fields[]> {
  if (!source.name.endsWith(".json")) return yield* readParquet(source, wantsStats, call);
  return parseLines(yield* readBytes(source, call), source.name);
}
