// `pages`: the header of every page, with none decoded.

import { openColumnChunk, type PageHeader } from "../api/column-chunk.ts";
import { open } from "../api/open.ts";
import type { ColumnMetadata } from "../format/metadata.ts";
import type { ParquetFile } from "../io/file.ts";
import { alignedTable, counted, countText, paragraph, type Screen, screenOf } from "./display.ts";
import { escapeControls } from "./escape.ts";
import { UsageError } from "./failure.ts";
import { withProgress } from "./progress.ts";
import { accessOf, filesOf, labelOf, locateAll, type RemoteFlags } from "./sources.ts";
import { isTerminal, print, STDOUT } from "./streams.ts";
import { resolveNames } from "./typed-names.ts";

export interface PagesFlags extends RemoteFlags {
  columns?: string[];
  rowGroups?: number[];
  json?: boolean;
}

async function headersOf(file: ParquetFile, rowGroup: number, column: number): Promise<PageHeader[]> {
  // A damaged page is worth listing too.
  const reader = await openColumnChunk(file, { column, rowGroup, verifyChecksums: false });
  try {
    const headers = reader.dictionaryPage ? [reader.dictionaryPage] : [];
    for (let page = reader.page; page; page = await reader.skipPage()) headers.push(page);
    return headers;
  } finally {
    reader.close();
  }
}

/** A group's name stands for its leaves. */
function leavesOf({ metadata }: ParquetFile, names: readonly string[] | undefined): readonly ColumnMetadata[] {
  if (!names) return metadata.columns;
  const leavesAt = (name: string): ColumnMetadata[] =>
    metadata.columns.filter(({ path }) => path === name || path.startsWith(`${name}.`));
  return resolveNames(names, (name) => leavesAt(name).length > 0).flatMap((name) => {
    const below = leavesAt(name);
    return below.length > 0 ? below : metadata.column(name);
  });
}

function headersText(headers: readonly PageHeader[], screen: Screen | undefined): string {
  return alignedTable(
    [">offset", "type", "encoding", ">values", ">nulls", ">rows", ">bytes", ">uncompressed", "crc"],
    headers.map((page) => [
      String(page.offset),
      page.type,
      page.encoding,
      ...[page.numValues, page.numNulls, page.numRows, page.compressedSize, page.uncompressedSize].map(countText),
      page.crc === null ? "-" : (page.crc >>> 0).toString(16).padStart(8, "0"),
    ]),
    {
      screen,
      parts: [
        [0, 1, 2, 3, 4, 5],
        [0, 6, 7, 8],
      ],
    },
  );
}

async function printPages(label: string, file: ParquetFile, flags: PagesFlags): Promise<void> {
  const count = file.metadata.rowGroups.length;
  const rowGroups = flags.rowGroups ?? Array.from({ length: count }, (_, index) => index);
  const missing = rowGroups.find((index) => index >= count);
  if (missing !== undefined)
    throw new UsageError(`${label}: there is no row group ${missing}; the file has ${counted(count, "row group")}`);
  const leaves = leavesOf(file, flags.columns);
  const screen = screenOf(true);
  await withProgress("row groups", !isTerminal(STDOUT), async (advance) => {
    for (const [done, rowGroup] of rowGroups.entries()) {
      for (const { index, path: column } of leaves) {
        const headers = await headersOf(file, rowGroup, index);
        const lineOf = (page: PageHeader): string =>
          `${escapeControls(JSON.stringify({ file: label, rowGroup, column, ...page }))}\n`;
        const title = paragraph(`${label}, row group ${rowGroup}, column ${column}`, screen);
        await print(flags.json ? headers.map(lineOf).join("") : `${title}${headersText(headers, screen)}\n`);
        advance?.(done, rowGroups.length);
      }
    }
  });
}

export async function pages(sources: string[], flags: PagesFlags): Promise<void> {
  const access = accessOf(flags);
  for (const location of await filesOf(await locateAll(sources), access)) {
    const file = await open(location, access);
    await printPages(labelOf(location), file, flags).finally(() => file.close());
  }
}
