// `inspect` and `schema`, which read only footers.

import { isUint8Array } from "node:util/types";
import { openDataset, readMetadata } from "../api/open.ts";
import { ParquetError } from "../base/errors.ts";
import { isDate } from "../base/realms.ts";
import { ARROW_SCHEMA_KEY } from "../format/arrow-schema.ts";
import type { RowGroupMetadata } from "../format/chunks.ts";
import type { KeyValueMetadata } from "../format/key-values.ts";
import type { ColumnMetadata, Metadata } from "../format/metadata.ts";
import type { Schema } from "../format/public-schema.ts";
import { floatText } from "../print/numbers.ts";
import { cut } from "../print/width.ts";
import { arrowSchemaText, ListLengths } from "./arrow-summaries.ts";
import {
  alignedTable,
  bar,
  counted,
  countText,
  LONGEST_LIST,
  omissionText,
  paragraph,
  type Screen,
  SHORTENED_LIST,
  screenOf,
  sizeText,
} from "./display.ts";
import { escapeLines } from "./escape.ts";
import { geospatialSections } from "./geospatial-summaries.ts";
import { withProgress } from "./progress.ts";
import {
  type Access,
  accessOf,
  type Listing,
  type Location,
  labelOf,
  listEach,
  locateAll,
  openIfSingleFile,
  type RemoteFlags,
  sourceOf,
} from "./sources.ts";
import { isTerminal, print, STDOUT } from "./streams.ts";
import { sum, summariesOf } from "./summaries.ts";

export interface InspectFlags extends RemoteFlags {
  json?: boolean;
  chunks?: boolean;
  all?: boolean;
}

const [LONGEST_BOUND, LONGEST_METADATA] = [32, 200];

function valueText(value: unknown, longest: number): string {
  if (value === null) return "-";
  const isBytes = isUint8Array(value);
  const text = isBytes ? `0x${Buffer.from(value.subarray(0, longest)).toString("hex")}` : String(value);
  return text.length > longest ? `${text.slice(0, longest).toWellFormed()}…` : text;
}

function boundText(value: unknown, { logicalType, physicalType }: ColumnMetadata, screen: Screen | undefined): string {
  const isFloat = physicalType === "FLOAT" || physicalType === "DOUBLE" || logicalType === "FLOAT16";
  if (screen && isFloat && typeof value === "number") return floatText(value);
  if (isDate(value)) {
    const text = value.toISOString();
    return logicalType === "DATE" ? text.split("T")[0] : logicalType?.endsWith("false)") ? text.slice(0, -1) : text;
  }
  if (typeof value !== "string") return valueText(value, LONGEST_BOUND);
  if (logicalType?.startsWith("DECIMAL") || logicalType === "UUID") return value;
  return JSON.stringify(valueText(value, LONGEST_BOUND));
}

const SHARE_HEADINGS = ["column", ">bytes", ">share", ""];

function shareCells(path: string, bytes: number, total: number, screen: Screen | undefined): string[] {
  const share = total > 0 ? bytes / total : 0;
  return [path, sizeText(bytes), `${(100 * share).toFixed(1)}%`, bar(share, screen)];
}

function keyValueRows(owner: string, metadata: KeyValueMetadata): string[][] {
  return Array.from(metadata, ([key, value]) => [owner, key, valueText(value, LONGEST_METADATA)]);
}

function fileKeyValues(metadata: Metadata, screen: Screen | undefined): KeyValueMetadata {
  const encoded = metadata.keyValueMetadata.get(ARROW_SCHEMA_KEY);
  if (!screen || typeof encoded !== "string") return metadata.keyValueMetadata;
  return new Map(metadata.keyValueMetadata).set(ARROW_SCHEMA_KEY, arrowSchemaText(metadata, encoded));
}

function listSections({ rows }: ListLengths, screen: Screen): string[] {
  return rows.length > 0 ? [alignedTable(["list", "length"], rows, { screen, noun: "list" })] : [];
}

function schemaSection(schema: Schema, screen: Screen | undefined): string {
  if (!screen) return schemaText(schema);
  const lines = schemaText(schema).split("\n").slice(0, -1);
  const leavesIn = (some: string[]): number => some.filter((line) => line.endsWith(";")).length;
  const fitted = (some: string[]): string => some.map((line) => `${cut(line, screen.width)}\n`).join("");
  if (screen.showsAll || leavesIn(lines) <= LONGEST_LIST) return fitted(lines);
  const shown = 1 + SHORTENED_LIST;
  return fitted(lines.slice(0, shown)) + omissionText(leavesIn(lines.slice(shown)), "column", screen);
}

function chunksText({ rowGroups, columns }: Metadata, screen: Screen | undefined): string {
  return alignedTable(
    [">row group", "column", ">bytes", ">uncompressed", "codec", "encodings", ">values", ">nulls", "min", "max"],
    rowGroups.flatMap((rowGroup, index) =>
      rowGroup.columns.map((chunk, leaf) => [
        String(index),
        chunk.path,
        sizeText(chunk.totalCompressedSize),
        sizeText(chunk.totalUncompressedSize),
        chunk.codec ?? "-",
        chunk.encodings.join(","),
        countText(chunk.numValues),
        countText(chunk.nullCount),
        boundText(chunk.min, columns[leaf], screen),
        boundText(chunk.max, columns[leaf], screen),
      ]),
    ),
    {
      screen,
      parts: [
        [0, 1, 2, 3, 6, 7],
        [0, 1, 4, 5],
        [0, 1, 8, 9],
      ],
    },
  );
}

/** As in SQL's ORDER BY. */
function sortingText({ sortingColumns }: RowGroupMetadata): string {
  const keys = sortingColumns.map(
    ({ path, descending, nullsFirst }) =>
      `${path} ${descending ? "desc" : "asc"} nulls ${nullsFirst ? "first" : "last"}`,
  );
  return keys.join(", ") || "-";
}

/** No section where no chunk has size statistics. */
function sizeSections({ rowGroups }: Metadata, screen: Screen | undefined): string[] {
  const rows = rowGroups.flatMap(({ columns }, index) =>
    columns.flatMap(({ path, sizeStatistics: sizes }) => {
      if (!sizes) return [];
      const histograms = [sizes.repetitionLevelHistogram, sizes.definitionLevelHistogram];
      const counts = histograms.map((histogram) => histogram?.map(countText).join(" ") ?? "-");
      return [[String(index), path, sizeText(sizes.unencodedByteArrayDataBytes), ...counts]];
    }),
  );
  const headings = [">row group", "column", ">unencoded", "repetition levels", "definition levels"];
  return rows.length > 0 ? [alignedTable(headings, rows, { screen })] : [];
}

function fileText(label: string, metadata: Metadata, screen: Screen | undefined, withChunks = false): string {
  const { numRows, rowGroups, columns, createdBy } = metadata;
  const summaries = summariesOf(metadata);
  const total = sum(summaries, (summary) => summary.compressedSize);
  const keyValues = [
    ...keyValueRows("file", fileKeyValues(metadata, screen)),
    ...columns.flatMap((column) => keyValueRows(`field ${column.path}`, column.metadata)),
    ...(withChunks ? rowGroups : []).flatMap((rowGroup, index) =>
      rowGroup.columns.flatMap((chunk) => keyValueRows(`chunk ${index} of ${chunk.path}`, chunk.keyValueMetadata)),
    ),
  ];
  const hasSorting = rowGroups.some(({ sortingColumns }) => sortingColumns.length > 0);
  const counts = [counted(numRows, "row"), counted(rowGroups.length, "row group"), counted(columns.length, "column")];
  const sections = [
    paragraph(`${label}: ${counts.join(", ")}, ${sizeText(total)} of data`, screen) +
      (createdBy === null ? "" : paragraph(`created by ${createdBy}`, screen)),
    schemaSection(metadata.schema, screen),
    ...(screen ? listSections(new ListLengths().add(metadata, summaries), screen) : []),
    alignedTable(
      [...SHARE_HEADINGS, ">uncompressed", "codec", ">nulls", "min", "max"],
      summaries.map(({ column, compressedSize, uncompressedSize, codecs, nullCount, min, max }) => [
        ...shareCells(column.path, compressedSize, total, screen),
        sizeText(uncompressedSize),
        codecs.join(",") || "-",
        countText(nullCount),
        boundText(min, column, screen),
        boundText(max, column, screen),
      ]),
      {
        screen,
        noun: "column",
        parts: [
          [0, 1, 2, 3, 4, 5],
          [0, 6, 7, 8],
        ],
      },
    ),
    alignedTable(
      [">row group", ">rows", ">bytes", ">uncompressed", ...(hasSorting ? ["sorted by"] : [])],
      rowGroups.map((rowGroup, index) => [
        String(index),
        countText(rowGroup.numRows),
        sizeText(sum(rowGroup.columns, (chunk) => chunk.totalCompressedSize)),
        sizeText(sum(rowGroup.columns, (chunk) => chunk.totalUncompressedSize)),
        ...(hasSorting ? [sortingText(rowGroup)] : []),
      ]),
      { screen, noun: "row group" },
    ),
  ];
  sections.push(...geospatialSections(metadata, screen, withChunks));
  if (withChunks) sections.push(chunksText(metadata, screen), ...sizeSections(metadata, screen));
  if (keyValues.length > 0)
    sections.push(alignedTable(["metadata of", "key", "value"], keyValues, { screen, noun: "key" }));
  return sections.join("\n");
}

function fileJson(file: string, metadata: Metadata): string {
  const json = metadata.toJSON();
  const columns = summariesOf(metadata).map(({ compressedSize, uncompressedSize }, index) => ({
    ...(json.columns as object[])[index],
    totalCompressedSize: compressedSize,
    totalUncompressedSize: uncompressedSize,
  }));
  return escapeLines(JSON.stringify({ file, ...json, columns }, null, 2));
}

/** `String(schema)` quotes every name that has a control character, so escaped text parses to the same schema. */
function schemaText(schema: Schema): string {
  return `${escapeLines(String(schema))}\n`;
}

export async function schemaOf(locations: readonly Location[], access: Access, version?: number): Promise<Schema> {
  const file = version === undefined ? await openIfSingleFile(locations, access) : undefined;
  file?.close();
  return (file?.metadata ?? (await openDataset(sourceOf(locations), { ...access, version }))).schema;
}

/** One footer is held at a time. */
function eachFooter(
  files: readonly Location[],
  access: Access,
  showsProgress: boolean,
  visit: (label: string, metadata: Metadata, index: number) => unknown,
): Promise<void> {
  return withProgress("files", showsProgress, async (advance) => {
    for (const [index, file] of files.entries()) {
      await visit(labelOf(file), await readMetadata(file, access), index);
      advance?.(index + 1, files.length);
    }
  });
}

async function datasetText(
  locations: Location[],
  files: Location[],
  access: Access,
  screen: Screen | undefined,
): Promise<string> {
  const lists = new ListLengths();
  const sizes = new Map<string, number>();
  const rows: string[][] = [];
  let [numRows, total] = [0, 0];
  await eachFooter(files, access, true, (label, metadata) => {
    const summaries = summariesOf(metadata);
    if (screen) lists.add(metadata, summaries);
    for (const { column, compressedSize } of summaries)
      sizes.set(column.path, (sizes.get(column.path) ?? 0) + compressedSize);
    const bytes = sum(summaries, (summary) => summary.compressedSize);
    rows.push([label, countText(metadata.numRows), countText(metadata.rowGroups.length), sizeText(bytes)]);
    numRows += metadata.numRows;
    total += bytes;
  });
  const schema = await schemaOf(locations, access).then(
    (merged) => schemaSection(merged, screen),
    (error) => {
      if (!(error instanceof ParquetError) || error.code !== "SCHEMA_MISMATCH") throw error;
      return paragraph(`The schemas conflict: ${error.message}`, screen);
    },
  );
  return [
    paragraph(`${counted(files.length, "file")}: ${counted(numRows, "row")}, ${sizeText(total)} of data`, screen),
    schema,
    ...(screen ? listSections(lists, screen) : []),
    alignedTable(
      SHARE_HEADINGS,
      Array.from(sizes, ([path, bytes]) => shareCells(path, bytes, total, screen)),
      { screen, noun: "column" },
    ),
    alignedTable(["file", ">rows", ">row groups", ">bytes"], rows, { screen, noun: "file" }),
  ].join("\n");
}

function deltaText(listings: readonly Listing[], screen: Screen | undefined): string {
  const lines = listings.flatMap(({ delta }) => {
    if (!delta) return [];
    const what = delta.versions.length === 1 ? `A Delta table, version ${delta.versions[0]},` : "Delta tables";
    return paragraph(`${what} with ${counted(delta.rows, "row")}. The files' own counts include deleted rows.`, screen);
  });
  return lines.join("");
}

export async function inspect(sources: string[], flags: InspectFlags): Promise<void> {
  const access = accessOf(flags);
  const locations = await locateAll(sources);
  const listings = await listEach(locations, access);
  const files = listings.flatMap((listing) => listing.files);
  const isSingleFile = files.length === 1 && files[0] === locations[0];
  const showsProgress = !isTerminal(STDOUT);
  const screen = screenOf(Boolean(flags.all || flags.chunks));
  if (flags.json) {
    await eachFooter(files, access, showsProgress, (label, metadata, index) =>
      print(`${isSingleFile ? "" : index === 0 ? "[\n" : ",\n"}${fileJson(label, metadata)}`),
    );
    await print(isSingleFile ? "\n" : files.length === 0 ? "[]\n" : "\n]\n");
  } else if (isSingleFile || flags.chunks) {
    await eachFooter(files, access, showsProgress, (label, metadata, index) =>
      print(`${index === 0 ? "" : "\n"}${fileText(label, metadata, screen, flags.chunks)}`),
    );
  } else await print(deltaText(listings, screen) + (await datasetText(locations, files, access, screen)));
}

export async function schema(sources: string[], flags: RemoteFlags & { tableVersion?: number }): Promise<void> {
  const access = accessOf(flags);
  await print(schemaText(await schemaOf(await locateAll(sources), access, flags.tableVersion)));
}
