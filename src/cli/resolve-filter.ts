// Asks the source what the text of `--filter` leaves open.
import { readBatches } from "../api/read-batches.ts";
import type { Source } from "../api/source-type.ts";
import { ParquetError } from "../base/errors.ts";
import { warn } from "../base/warnings.ts";
import type { Filter } from "../expr/expression.ts";
import { foldCase } from "../format/names.ts";
import type { ParquetFile } from "../io/file.ts";
import { comparison, parseFilter, type SourceFacts, type TextOperator } from "./filter.ts";
import { type Access, type Location, listDataset, sourceOf } from "./sources.ts";

type TextComparison = [column: string, operator: TextOperator, text?: string];

const UNKNOWN: SourceFacts = { isKey: () => false, holds: () => false, warn() {} };

/** Not an array, because an array of arrays of comparisons gives a warning. */
function parseAll(texts: readonly string[], facts: Partial<SourceFacts>): Filter {
  return { and: texts.map((text) => parseFilter(text, { ...UNKNOWN, ...facts })) };
}

/** Throws if a filter is malformed. */
export function checkFilterTexts(texts: readonly string[]): void {
  parseAll(texts, {});
}

async function hasRow(source: Source, asked: TextComparison, access: Access): Promise<boolean> {
  // A wrong checksum is for the real read to report, or to let pass.
  const lenient = { ...access, verifyChecksums: false };
  const options = { ...lenient, filter: comparison(...asked), columns: [asked[0]], missingColumns: "null" } as const;
  try {
    for await (const table of readBatches(source, options)) if (table.numRows > 0) return true;
  } catch (error) {
    // The column is not text. Any other fault that concerns the real read is reported by that.
    if (!(error instanceof ParquetError)) throw error;
  }
  return false;
}

/**
 * Which of the columns that are compared with whole numbers are partition keys. Those need numbers, or `month > 9`
 * would compare "10" as text. Each listing stops at the first such key's folders, since the filter passes none.
 */
async function keysAmong(
  locations: readonly Location[],
  texts: readonly string[],
  holds: SourceFacts["holds"],
  access: Access & { ignoreCase?: boolean },
): Promise<Set<string>> {
  const spelling = access.ignoreCase ? foldCase : (name: string): string => name;
  const [keys, unknown] = [new Set<string>(), new Set<string>()];
  parseAll(texts, { holds, isKey: (column) => unknown.add(column).size === 0 });
  for (let found = -1; unknown.size > 0 && found < keys.size; ) {
    found = keys.size;
    const filter = [
      parseAll(texts, { holds, isKey: (column) => keys.has(column) }),
      ...Array.from(unknown, (column): Filter => [column, "where", () => false]),
    ];
    const listed = ((await listDataset(sourceOf(locations), { ...access, filter }))?.keys ?? []).map(spelling);
    for (const column of unknown) if (listed.includes(spelling(column)) && unknown.delete(column)) keys.add(column);
  }
  return keys;
}

export async function resolveFilter(
  texts: readonly string[],
  locations: readonly Location[],
  file: ParquetFile | undefined,
  access: Access,
): Promise<Filter> {
  const asked = new Map<string, TextComparison>();
  parseAll(texts, { holds: (...parts) => asked.set(JSON.stringify(parts), parts).size === 0 });
  const held = new Set<string>();
  for (const [id, parts] of asked) if (await hasRow(file ?? sourceOf(locations), parts, access)) held.add(id);
  const holds = (...parts: TextComparison): boolean => held.has(JSON.stringify(parts));
  const keys = file ? new Set() : await keysAmong(locations, texts, holds, access);
  return parseAll(texts, {
    holds,
    isKey: (column) => keys.has(column),
    warn: (message) => warn("BUNQUET_FILTER_SPELLING", `--filter: ${message}`),
  });
}
