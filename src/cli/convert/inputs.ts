// What kind of file each input is, and the batches of those that are text.
import { setImmediate } from "node:timers/promises";
import { checkOptions } from "../../base/arguments.ts";
import { globTextOf, isGlob } from "../../dataset/listing/glob.ts";
import { download } from "../../io/remote/connect.ts";
import { REMOTE_CHECKS } from "../../io/remote/remote-options.ts";
import { checkSource } from "../../io/source.ts";
import { type Access, type Location, labelOf, spool, statOf } from "../sources.ts";
import type { Batch, TextFlags } from "./batch.ts";
import { csvBatches } from "./csv.ts";
import { bytesOf, piecesOf, type TextFile } from "./decoding.ts";
import { jsonBatches } from "./json-lines.ts";

export const TEXT_NAME = /\.(csv|tsv|tab|txt|jsonl|ndjson|json)(?:\.gz)?$/i;

/** Undefined for Parquet, which anything but a local file is taken to be unless its name says otherwise. */
export async function textFilesAt(
  location: Location,
  { from }: TextFlags,
  access: Access,
): Promise<TextFile[] | undefined> {
  if (from === "parquet") return undefined;
  const name = typeof location === "number" ? "standard input" : labelOf(location);
  if (!statOf(location)?.isFile()) {
    if (!from && !TEXT_NAME.test(name)) return undefined;
    const source = checkSource(location);
    if (source.kind === "path" && !statOf(location) && isGlob(globTextOf(source)))
      throw new Error(`${name}: no files match`);
    if (source.kind !== "remote") return [{ location, name }];
    return [{ location: await spool(download(source, checkOptions(access, REMOTE_CHECKS, "convert"))), name }];
  }
  const [start] = bytesOf({ location, name });
  // A header may start with PAR1 too, but goes on as text.
  const isParquet = /^PAR[1E][^\n]*[^\t-\r -\xff]/.test(start?.toString("latin1", 0, 16) ?? "");
  return !from && (isParquet || /\.parquet$/i.test(name)) ? undefined : [{ location, name }];
}

/** Leaves out the first lines, and lets a signal end the work between pieces. */
async function* after(lines: number, pieces: AsyncIterable<string>, signal?: AbortSignal): AsyncGenerator<string> {
  let left = lines;
  for await (const piece of pieces) {
    await setImmediate();
    signal?.throwIfAborted();
    const lineEnd = /\r\n?|\n/g;
    while (left > 0 && lineEnd.test(piece)) left--;
    if (left === 0 && lineEnd.lastIndex < piece.length) yield piece.slice(lineEnd.lastIndex);
  }
}

async function formatOf(file: TextFile, flags: TextFlags): Promise<string> {
  const extension = TEXT_NAME.exec(file.name)?.[1].toLowerCase();
  if (flags.from) return flags.from;
  if (extension?.includes("json")) return "jsonl";
  for await (const piece of after(flags.skipLines ?? 0, piecesOf(file, flags.encoding))) {
    if (/^\s*(?:\[\s*)?\{\s*["}]/.test(piece)) return "jsonl";
    if (piece.trim()) break;
  }
  return extension === "tsv" || extension === "tab" ? "tsv" : "csv";
}

export async function* batchesOf(
  file: TextFile,
  flags: TextFlags,
  onRead: (bytes: number) => void,
  signal?: AbortSignal,
): AsyncGenerator<Batch> {
  const format = await formatOf(file, flags);
  const pieces = after(flags.skipLines ?? 0, piecesOf(file, flags.encoding, onRead), signal);
  if (format === "jsonl") yield* jsonBatches(pieces, file.name, flags);
  else if (flags.from === "tsv") yield* csvBatches(pieces, file.name, { delimiter: "\t", ...flags });
  else yield* csvBatches(pieces, file.name, flags, format === "tsv" ? "\t" : undefined);
}
