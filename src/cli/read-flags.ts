// The rows that `head`, `cat` and `rewrite` read.

import { type ReadBatchesOptions, readBatches } from "../api/read-batches.ts";
import { readColumns } from "../api/read-columns.ts";
import type { Source } from "../api/source-type.ts";
import { ParquetError } from "../base/errors.ts";
import type { Metadata } from "../format/metadata.ts";
import type { ParquetFile } from "../io/file.ts";
import type { ValueOptions } from "../table/column-data.ts";
import type { Table } from "../table/table.ts";
import { withIndices } from "./column-indices.ts";
import type { Advance } from "./progress.ts";
import { checkFilterTexts, resolveFilter } from "./resolve-filter.ts";
import { accessOf, type Location, locateAll, openIfSingleFile, type RemoteFlags, sourceOf } from "./sources.ts";
import { resolveNameLists } from "./typed-names.ts";

export interface SelectionFlags extends RemoteFlags {
  columns?: string[];
  filter?: string[];
  rowGroups?: number[];
  missingColumns?: "error" | "null";
  ignoreCase?: boolean;
  tableVersion?: number;
  partitionTimeZone?: string;
  verifyChecksums?: boolean;
}

/** The flags of `rewrite` that name columns. */
interface WriterNames {
  bloomFilters?: string[];
  partitionBy?: string[];
}

export interface ReadInput {
  /** As the source spells them. */
  readonly writerNames: WriterNames;
  readonly locations: readonly Location[];
  /** Where the source is one file. */
  readonly file: ParquetFile | undefined;
  readonly source: Source;
  readonly options: ReadBatchesOptions;
}

const [BATCH_ROWS, BATCH_BYTES] = [32_768, 16 << 20];

function batchSizeOf({ rowGroups, columns }: Metadata): number {
  const rowBytes = rowGroups.reduce(
    (most, { totalByteSize, numRows }) => Math.max(most, numRows && totalByteSize / numRows),
    8 * columns.length,
  );
  return Math.max(1, Math.min(BATCH_ROWS, Math.floor(BATCH_BYTES / rowBytes)));
}

export async function openInput(
  args: readonly Location[],
  flags: SelectionFlags & WriterNames,
  values: ValueOptions = {},
): Promise<ReadInput> {
  const { rowGroups, missingColumns, verifyChecksums, filter: texts, ignoreCase, partitionTimeZone } = flags;
  const access = { ...accessOf(flags), ignoreCase, version: flags.tableVersion, partitionTimeZone };
  // Wrong usage is reported before any input is touched.
  checkFilterTexts(texts ?? []);
  const locations = await locateAll(args);
  const file = await openIfSingleFile(locations, accessOf(flags));
  const source = file ?? sourceOf(locations);
  const filter = texts && (await resolveFilter(texts, locations, file, access));
  const lists = [flags.columns, flags.bloomFilters, flags.partitionBy];
  const [names, bloomFilters, partitionBy] = await resolveNameLists(lists, source, { ...access, filter });
  const columns = await withIndices(names, file, locations, accessOf(flags), flags.tableVersion);
  // Several files come a row group at a time, because the width of their rows is not known here.
  const batchSize = file && batchSizeOf(file.metadata);
  const options = { ...access, ...values, columns, rowGroups, missingColumns, verifyChecksums, filter, batchSize };
  return { locations, file, source, options, writerNames: { bloomFilters, partitionBy } };
}

async function* batchesUpTo({ source, options }: ReadInput, limit: number | undefined): AsyncGenerator<Table> {
  if (limit === undefined) return yield* readBatches(source, options);
  if (limit === 0) return;
  if (options.filter)
    return yield* readBatches(source, { ...options, batchSize: Math.min(limit, options.batchSize ?? BATCH_ROWS) });
  let hasBegun = false;
  try {
    for await (const table of readBatches(source, { ...options, rows: [[0, limit]] })) {
      hasBegun = true;
      yield table;
    }
  } catch (error) {
    if (hasBegun || !(error instanceof ParquetError) || error.code !== "INVALID_ARGUMENT") throw error;
    // There are fewer rows than that. Any other bad argument fails again.
    yield* readBatches(source, options);
  }
}

/** At least one table, so that the columns are known. With a filter, there may be rows beyond `limit`. */
export async function* tablesOf(
  input: ReadInput,
  { limit, advance, signal }: { limit?: number; advance?: Advance; signal?: AbortSignal },
): AsyncGenerator<Table> {
  const options: ReadBatchesOptions = {
    ...input.options,
    signal,
    onProgress: advance && (({ rows, totalRows }) => advance(rows, totalRows)),
  };
  let isEmpty = true;
  for await (const table of batchesUpTo({ ...input, options }, limit)) {
    isEmpty = false;
    yield table;
  }
  const { batchSize: _, ...whole } = options;
  if (isEmpty) yield await readColumns(input.source, limit === 0 ? { ...whole, rows: [] } : whole);
}
