// From the command's arguments to the library's sources.

import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { open } from "../api/open.ts";
import { openPlan } from "../api/open-plan.ts";
import { TABLE_CHECKS } from "../api/read-options.ts";
import { checkOptions } from "../base/arguments.ts";
import { ParquetError } from "../base/errors.ts";
import { DatasetPlan } from "../dataset/dataset-plan.ts";
import { mayBeMissingObject } from "../dataset/listing/prefix.ts";
import type { Filter } from "../expr/expression.ts";
import type { ParquetFile } from "../io/file.ts";
import type { OpenOptions } from "../io/open.ts";
import type { S3Options } from "../io/remote/remote-options.ts";
import { checkSource, isPrefix, isS3, nameOf } from "../io/source.ts";
import { openNameless } from "../io/temporary-file.ts";
import { runAsync } from "../native/run.ts";
import { fileError } from "../write/destination.ts";
import { UsageError } from "./failure.ts";
import { isTerminal, STDIN } from "./streams.ts";

export interface RemoteFlags {
  header?: string[];
  s3Endpoint?: string;
  s3Region?: string;
  s3Anonymous?: boolean;
  s3Addressing?: S3Options["addressing"];
}

export type Access = Pick<OpenOptions, "http" | "s3" | "signal">;

/** A path or URL, or the descriptor of what came through standard input or a pipe. */
export type Location = string | number;

/** No error here shows a header, which may be a secret. */
export function accessOf({ header = [], s3Endpoint, s3Region, s3Anonymous, s3Addressing }: RemoteFlags): Access {
  const headers = header.map((line): [string, string] => {
    const [, name, value] = /^([\w!#$%&'*+.^`|~-]+):\s*(\S.*)$/.exec(line) ?? [];
    if (!name) throw new UsageError("--header takes 'Name: value', in quotes");
    return [name, value];
  });
  // Checking even an empty list makes Node load its HTTP client, which takes longer than a small read.
  const http = headers.length > 0 ? { headers } : {};
  return { http, s3: { endpoint: s3Endpoint, region: s3Region, anonymous: s3Anonymous, addressing: s3Addressing } };
}

/** A Parquet file is read from its end, so a stream is first stored, in a file that has no name to leave behind. */
export async function spool(stream: AsyncIterable<Uint8Array>): Promise<number> {
  try {
    const descriptor = openNameless(tmpdir());
    for await (const chunk of stream) fs.writeFileSync(descriptor, chunk);
    return descriptor;
  } catch (error) {
    throw fileError("store the piped input", error, tmpdir());
  }
}

export function statOf(location: Location): fs.Stats | undefined {
  try {
    return typeof location === "number" ? fs.fstatSync(location) : fs.statSync(location);
  } catch {
    // Opening it will report what is wrong.
    return undefined;
  }
}

export async function locate(argument: string): Promise<Location> {
  if (argument !== "-") return statOf(argument)?.isFIFO() ? spool(fs.createReadStream(argument)) : argument;
  if (isTerminal(STDIN)) throw new UsageError("- stands for standard input, which is a terminal; pipe a file into it");
  return statOf(STDIN)?.isFile() ? STDIN : spool(process.stdin);
}

export async function locateAll(args: readonly Location[]): Promise<Location[]> {
  if (args.indexOf("-") !== args.lastIndexOf("-")) throw new UsageError("standard input can be read only once");
  const locations = [];
  for (const argument of args) locations.push(typeof argument === "number" ? argument : await locate(argument));
  return locations;
}

/** A list would take partition keys from the whole of a path, so one location is given as it is. */
export function sourceOf(locations: readonly Location[]): Location | readonly Location[] {
  return locations.length === 1 ? locations[0] : locations;
}

/** Without a URL's user and query. */
export function labelOf(location: Location): string {
  return nameOf(checkSource(location)) ?? "-";
}

/** Undefined if the source may be several files. If the path is simply wrong, reading it as a dataset says so. */
export async function openIfSingleFile(
  locations: readonly Location[],
  access: Access,
): Promise<ParquetFile | undefined> {
  if (locations.length > 1) return undefined;
  const source = checkSource(locations[0]);
  if (isS3(source) && isPrefix(source)) return undefined;
  try {
    return await open(locations[0], access);
  } catch (error) {
    if (source.kind === "path" && error instanceof ParquetError && error.code === "IO") return undefined;
    if (isS3(source) && (await runAsync(mayBeMissingObject(error)))) return undefined;
    throw error;
  }
}

interface DeltaSummary {
  readonly versions: number[];
  /** Without those that are deleted. */
  readonly rows: number;
}

export interface Listing {
  readonly files: Location[];
  readonly delta?: DeltaSummary | undefined;
}

/**
 * Unlike `openDataset`, this takes a filter, and files whose schemas conflict. Undefined for one plain file. `keys` are
 * those whose types are only inferred, and so none of a Delta table's.
 */
export async function listDataset(
  source: Location | readonly Location[],
  options: Access & { filter?: Filter; version?: number },
): Promise<{ files: string[]; keys: string[]; delta?: DeltaSummary } | undefined> {
  const checked = checkOptions(options, TABLE_CHECKS, "bunquet");
  const plan = await runAsync(openPlan(source, checked, { isSync: false, keeps: "summary" }));
  plan.release();
  if (!(plan instanceof DatasetPlan)) return undefined;
  const files = plan.fragments.map((fragment) => nameOf(fragment.source) ?? "-");
  const versions = plan.delta?.tables.map(({ version }) => version);
  if (!versions) return { files, keys: plan.keys.names };
  return { files, keys: [], delta: { versions, rows: plan.metrics.progress.totalRows } };
}

/** What each location stands for. */
export async function listEach(
  locations: readonly Location[],
  options: Access & { version?: number },
): Promise<Listing[]> {
  const listings = [];
  for (const location of locations) {
    const source = checkSource(location);
    const isSingleFile = source.kind === "remote" ? !isS3(source) : statOf(location)?.isFile();
    listings.push((!isSingleFile && (await listDataset(location, options))) || { files: [location] });
  }
  return listings;
}

/** Each file that the locations stand for. */
export async function filesOf(locations: readonly Location[], access: Access): Promise<Location[]> {
  return (await listEach(locations, access)).flatMap(({ files }) => files);
}

/** The files whose footers describe the rows that a read gives. A Delta table has none: its log does that. */
export async function describingFilesOf(
  locations: readonly Location[],
  access: Access,
  version: number | undefined,
): Promise<Location[]> {
  return (await listEach(locations, { ...access, version })).flatMap(({ files, delta }) => (delta ? [] : files));
}
