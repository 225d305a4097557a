// `rewrite`: the same rows with other codecs, row groups or partitions.

import { readdirSync } from "node:fs";
import { readMetadata } from "../api/open.ts";
import { write } from "../api/write.ts";
import { ARROW_SCHEMA_KEY } from "../format/arrow-schema.ts";
import type { KeyValueMetadata } from "../format/key-values.ts";
import type { Metadata } from "../format/metadata.ts";
import { type Field, Schema } from "../format/public-schema.ts";
import type { Column, Table } from "../table/table.ts";
import type { WriteOptions } from "../write/write-options.ts";
import { UsageError } from "./failure.ts";
import { withProgress } from "./progress.ts";
import { openInput, type SelectionFlags, tablesOf } from "./read-flags.ts";
import { guardReplacing, interruptibly, isSameFile, refuseTerminal } from "./saving.ts";
import { accessOf, filesOf, statOf } from "./sources.ts";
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

/** Readers believe these over the file's own schema, so they must not outlive a change of columns. */
const SCHEMA_COPIES = [
  ARROW_SCHEMA_KEY,
  "org.apache.spark.sql.parquet.row.metadata",
  "parquet.avro.schema",
  "avro.schema",
];

function codecOf({ rowGroups }: Metadata): WriteOptions["compression"] {
  const codec = rowGroups[0]?.columns[0]?.codec ?? "";
  const isKept = /^(UNCOMPRESSED|GZIP|BROTLI|ZSTD|LZ4|LZ4_RAW)$/.test(codec);
  return isKept ? (codec as WriteOptions["compression"]) : "snappy";
}

/** As the writer names them: it gives lists and maps their standard inner levels. */
function leafPaths({ type, children }: Column, path: string): string[] {
  if (type === "list") return leafPaths(children[0], `${path}.list.element`);
  if (type === "map")
    return children[0].children.flatMap((child, i) =>
      leafPaths(child, `${path}.key_value.${i === 0 ? "key" : "value"}`),
    );
  return type === "struct" ? children.flatMap((child) => leafPaths(child, `${path}.${child.name}`)) : [path];
}

/** The row groups will differ, so only metadata that all of a column's chunks have in common is kept. */
function chunkMetadataOf(
  { rowGroups, columns }: Metadata,
  table: Table,
  isWhole: boolean,
): Map<string, KeyValueMetadata> {
  const paths = table.columns.flatMap((column) => leafPaths(column, column.name));
  const written = new Set(paths);
  const kept = new Map<string, KeyValueMetadata>();
  for (const { index, path } of columns) {
    const pairs = [...(rowGroups[0]?.columns[index].keyValueMetadata ?? [])].filter(([key, value]) =>
      rowGroups.every((rowGroup) => String(rowGroup.columns[index].keyValueMetadata.get(key)) === String(value)),
    );
    if (pairs.length > 0 && (isWhole || written.has(path))) kept.set(isWhole ? paths[index] : path, new Map(pairs));
  }
  return kept;
}

function withoutMetadata(field: Field): Field {
  return { ...field, metadata: new Map(), children: field.children.map(withoutMetadata) };
}

function optionsFor(original: Metadata, table: Table, flags: RewriteFlags): WriteOptions {
  const { compressionLevel, rowGroupSize, pageSize, checksums, bloomFilters, partitionBy } = flags;
  const isWhole = String(table.schema) === String(original.schema);
  const keyValueMetadata = new Map(original.keyValueMetadata);
  if (!isWhole || partitionBy) for (const key of SCHEMA_COPIES) keyValueMetadata.delete(key);
  const columnMetadata = chunkMetadataOf(original, table, isWhole);
  // The source's Arrow schema says more than the writer's would. The writer would replace it if a field had metadata.
  const keepsArrowSchema = keyValueMetadata.has(ARROW_SCHEMA_KEY) && columnMetadata.size === 0;
  const { name, fields } = table.schema;
  return {
    schema: keepsArrowSchema ? new Schema(name, fields.map(withoutMetadata)) : undefined,
    ...{ compressionLevel, rowGroupSize, pageSize, checksums, bloomFilters, partitionBy, keyValueMetadata },
    compression: flags.compression ?? codecOf(original),
    dictionary: flags.dictionary ? undefined : false,
    columnMetadata,
    ...(flags.direct && DIRECT),
  };
}

async function* startingWith(first: Table, rest: AsyncIterable<Table>): AsyncGenerator<Table> {
  yield first;
  yield* rest;
}

export async function rewrite(source: string, destination: string, flags: RewriteFlags): Promise<void> {
  const { existing, partitionBy } = flags;
  if (destination === "-") refuseTerminal();
  // Files that stayed beside the new ones would give their rows twice.
  else if (partitionBy && !existing && statOf(destination)?.isDirectory() && readdirSync(destination).length > 0)
    throw new UsageError(`${destination} is not empty; --partition-by needs a new or empty folder, or --existing`);
  const input = await openInput([source], flags);
  const { file, locations } = input;
  const access = accessOf(flags);
  const original = file?.metadata ?? (await readMetadata((await filesOf(locations.slice(0, 1), access))[0], access));

  const copy = (to: string | WritableStream<Uint8Array>, signal?: AbortSignal): Promise<unknown> =>
    withProgress("rows", true, async (advance) => {
      const tables = tablesOf(input, { advance, signal });
      try {
        const first = (await tables.next()).value as Table;
        return await write(to, startingWith(first, tables), {
          ...optionsFor(original, first, { ...flags, ...input.writerNames }),
          existing,
          signal,
        });
      } finally {
        await tables.return(undefined);
      }
    });
  if (destination === "-") {
    await copy(new WritableStream({ write: print }));
    return;
  }
  const isGuarded = !partitionBy && !existing && !isSameFile(locations[0], destination);
  const report = isGuarded ? await guardReplacing(destination, flags) : undefined;
  await interruptibly((signal) => copy(destination, signal));
  await report?.();
}
