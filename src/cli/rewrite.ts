// `rewrite`: the same rows with other codecs, row groups or partitions.

import { readdirSync } from "node:fs";
import { write } from "../api/write.ts";
import { checkOptions } from "../base/arguments.ts";
import { ARROW_SCHEMA_KEY } from "../format/arrow-schema.ts";
import type { Metadata } from "../format/metadata.ts";
import type { Schema } from "../format/public-schema.ts";
import { REMOTE_CHECKS, type RemoteOptions } from "../io/remote/remote-options.ts";
import { checkSource, isPrefix, isS3 } from "../io/source.ts";
import { drive } from "../native/run.ts";
import type { Table } from "../table/table.ts";
import { S3Folder } from "../write/s3-destination.ts";
import type { WriteOptions } from "../write/write-options.ts";
import { carriedOver, originalsOf, withRangeIndex } from "./carried/carried.ts";
import { UsageError } from "./failure.ts";
import { withProgress } from "./progress.ts";
import { openInput, type ReadInput, type SelectionFlags, tablesOf } from "./read-flags.ts";
import { allowReplacing, guardReplacing, interruptibly, isSameFile, refuseTerminal } from "./saving.ts";
import { accessOf, type Location, statOf } from "./sources.ts";
import { print } from "./streams.ts";

export interface RewriteFlags
  extends SelectionFlags,
    Pick<WriteOptions, "compression" | "compressionLevel" | "rowGroupSize" | "pageSize" | "checksums"> {
  dictionary: boolean;
  bloomFilters?: string[];
  partitionBy?: string[];
  direct?: boolean;
  existing?: WriteOptions["existing"];
  force?: boolean;
}

const DIRECT: WriteOptions = { compression: "none", dictionary: false, pageSize: 256 << 20 };

function codecOf({ rowGroups }: Metadata): WriteOptions["compression"] {
  const codec = rowGroups[0]?.columns[0]?.codec ?? "";
  const isKept = /^(UNCOMPRESSED|GZIP|BROTLI|ZSTD|LZ4|LZ4_RAW)$/.test(codec);
  return isKept ? (codec as WriteOptions["compression"]) : "snappy";
}

export function optionsFor(original: Metadata | undefined, flags: RewriteFlags): WriteOptions {
  const { compressionLevel, rowGroupSize, pageSize, checksums, bloomFilters, partitionBy } = flags;
  return {
    ...{ compressionLevel, rowGroupSize, pageSize, checksums, bloomFilters, partitionBy },
    compression: flags.compression ?? (original && codecOf(original)),
    dictionary: flags.dictionary ? undefined : false,
    ...(flags.direct && DIRECT),
  };
}

async function* startingWith(first: Table, rest: AsyncIterable<Table>): AsyncGenerator<Table> {
  yield first;
  yield* rest;
}

/** `--header` is for sources, and may hold another server's secret. */
function storeOptions(flags: RewriteFlags): RemoteOptions {
  return checkOptions({ s3: accessOf(flags).s3 }, REMOTE_CHECKS, "bunquet");
}

async function guardOutput(destination: string, flags: RewriteFlags): ReturnType<typeof guardReplacing> {
  const target = checkSource(destination, "the destination");
  if (!isS3(target)) return guardReplacing(destination, flags);
  if (flags.force || isPrefix(target)) return undefined;
  const { UploadGroup } = await import("../io/upload/s3-upload.ts");
  return (await new UploadGroup(storeOptions(flags)).upload(target).exists()) ? allowReplacing(target.name) : undefined;
}

async function hasEntries(folder: string, flags: RewriteFlags): Promise<boolean> {
  const source = checkSource(folder, "the destination");
  if (!isS3(source)) return statOf(folder)?.isDirectory() === true && readdirSync(folder).length > 0;
  const { files, folders } = await drive(new S3Folder(source, storeOptions(flags)).entries(""));
  return files.length + folders.length > 0;
}

export async function checkOutput(destination: string, flags: RewriteFlags): Promise<void> {
  const { existing, partitionBy } = flags;
  if (destination === "-") refuseTerminal();
  // Files that stayed beside the new ones would give their rows twice.
  else if (partitionBy && !existing && (await hasEntries(destination, flags)))
    throw new UsageError(`${destination} is not empty; --partition-by needs a new or empty folder, or --existing`);
}

export async function rewrite(source: string, destination: string, flags: RewriteFlags): Promise<void> {
  await checkOutput(destination, flags);
  await rewriteAll([source], destination, flags);
}

/** `retype` changes the schema that would be written. */
export async function rewriteAll(
  sources: readonly Location[],
  destination: string,
  flags: RewriteFlags,
  retype?: (schema: Schema) => Schema,
): Promise<void> {
  const { existing, partitionBy } = flags;
  const input = await openInput(sources, flags);
  const originals = await originalsOf(input, accessOf(flags));

  const copy = (to: string | WritableStream<Uint8Array>, signal?: AbortSignal): Promise<unknown> =>
    withProgress("rows", true, async (advance) => {
      let tables = tablesOf(input, { advance, signal });
      try {
        let first = (await tables.next()).value as Table;
        const layout = {
          ...optionsFor(originals[0], { ...flags, ...input.writerNames }),
          existing,
          signal,
          s3: accessOf(flags).s3,
        };
        // Only a table shows whether the selected columns lack an index or have categories, so the read then starts again.
        const restart = async (changed: ReadInput): Promise<void> => {
          await tables.return(undefined);
          tables = tablesOf(changed, { advance, signal });
          first = (await tables.next()).value as Table;
        };
        const whole = withRangeIndex(input, originals, first, partitionBy) ?? input;
        if (whole !== input) await restart(whole);
        const { options, dictionaries } = await carriedOver(whole, originals, first, layout);
        if (dictionaries.length > 0) await restart({ ...whole, options: { ...whole.options, dictionaries } });
        const schema = retype ? retype(options.schema ?? first.schema) : options.schema;
        // The source's Arrow schema would name the old types.
        if (retype) (options.keyValueMetadata as Map<string, unknown>).delete(ARROW_SCHEMA_KEY);
        return await write(to, startingWith(first, tables), { ...layout, ...options, schema });
      } finally {
        await tables.return(undefined);
      }
    });
  const isInPlace = input.locations.length === 1 && isSameFile(input.locations[0], destination);
  await writeOutput(destination, flags, isInPlace, copy);
}

/** Runs `copy`, with care for a file that it would replace. */
export async function writeOutput(
  destination: string,
  flags: RewriteFlags,
  isInPlace: boolean,
  copy: (to: string | WritableStream<Uint8Array>, signal?: AbortSignal) => Promise<unknown>,
): Promise<void> {
  if (destination === "-") {
    await copy(new WritableStream({ write: print }));
    return;
  }
  const isGuarded = !flags.partitionBy && !flags.existing && !isInPlace;
  const report = isGuarded ? await guardOutput(destination, flags) : undefined;
  await interruptibly((signal) => copy(destination, signal));
  await report?.();
}
