// `rewrite`: the same rows with other codecs, row groups or partitions.

import { write } from "../api/write.ts";
import { ARROW_SCHEMA_KEY } from "../format/arrow-schema.ts";
import type { Metadata } from "../format/metadata.ts";
import type { Schema } from "../format/public-schema.ts";
import type { Table } from "../table/table.ts";
import type { WriteOptions } from "../write/write-options.ts";
import { carriedOver, originalsOf, withRangeIndex } from "./carried/carried.ts";
import { checkOutput, type OutputFlags, writeOutput } from "./output-guards.ts";
import { withProgress } from "./progress.ts";
import { openInput, type ReadInput, type SelectionFlags, tablesOf } from "./read-flags.ts";
import { isSameFile } from "./saving.ts";
import { accessOf, type Location } from "./sources.ts";

export interface RewriteFlags
  extends SelectionFlags,
    OutputFlags,
    Pick<WriteOptions, "compression" | "compressionLevel" | "rowGroupSize" | "pageSize" | "checksums"> {
  dictionary: boolean;
  bloomFilters?: string[];
  direct?: boolean;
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
  const opened = await openInput(sources, flags);
  // No value is made. The option joins Variants that the files shred differently.
  const input: ReadInput = { ...opened, options: { ...opened.options, variant: "value" } };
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
