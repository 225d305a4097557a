// Finds a CSV file's delimiter and header from its first lines.
import { csvParser, isBlank } from "./csv-parser.ts";

/** The earlier wins a tie. A comma is common within the cells of files that have a tab or a semicolon. */
const DELIMITERS = ["\t", ";", ",", "|"];
const SAMPLE_ROWS = 200;
const MOST_TITLE_ROWS = 30;

/** The cells up to the last one that holds something. */
export function extentOf(row: readonly string[]): number {
  return row.findLastIndex((cell) => !isBlank(cell)) + 1;
}

/** A number or a date, which is rarely a column's name. */
export function looksLikeValue(cell: string): boolean {
  return /^\s*-?\d[\d.,:/ TZ-]*$/.test(cell);
}

/** The greater wins a tie. */
function commonest(numbers: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const number of numbers) counts.set(number, (counts.get(number) ?? 0) + 1);
  return [...counts].sort(([a, ofA], [b, ofB]) => ofB - ofA || b - a)[0]?.[0] ?? 0;
}

/** The index of the header: the first row that is not empty, nor a title or a comment above a wider table. */
export function headerIndex(allRows: readonly string[][]): number {
  const rows = allRows.slice(0, SAMPLE_ROWS);
  const extents = rows.map(extentOf);
  const first = extents.findIndex((extent) => extent > 0);
  const width = commonest(extents.filter((extent) => extent > 1));
  const isTitle = (row: string[], i: number): boolean => {
    if (extents[i] === 0) return true;
    if (/^#(?: \S|#)/.test(row[0]) && row.length !== width) return true;
    if (extents[i] >= width) return false;
    return extents[i] === 1 || extents[i + 1] === 0 || (2 * extents[i] <= width && !rows[i + 1]?.some(looksLikeValue));
  };
  const found = rows.findIndex((row, i) => !isTitle(row, i));
  if (found <= first || found > MOST_TITLE_ROWS) return first;
  const below = rows.slice(found + 1).filter((row) => extentOf(row) > 0);
  const isTable = 2 * below.filter((row) => row.length > 1).length > below.length;
  // Years may be names, but a row that starts with a number or a date is data.
  const isData =
    looksLikeValue(rows[found][0]) ||
    (extents[found - 1] > 0 && rows[found].some((cell) => looksLikeValue(cell) && !/^\d{4}\b/.test(cell)));
  return isTable && !isData ? found : first;
}

/** How many rows have as many cells as the header. It is 0 where the delimiter does not divide the header. */
function scoreOf(sample: string, delimiter: string): number {
  const { rows, badQuote } = csvParser(delimiter)(sample);
  const index = headerIndex(rows);
  const width = rows[index]?.length ?? 0;
  if (width < 2) return 0;
  const fitting = rows.slice(index, SAMPLE_ROWS).filter((row) => row.length === width || extentOf(row) === width);
  return badQuote === undefined ? fitting.length : fitting.length / 2;
}

/** `expected` is what the file's name suggests. It wins a tie, and is taken for a file of one column. */
export function detectDelimiter(sample: string, expected?: string): string {
  const candidates = expected ? [expected, ...DELIMITERS] : DELIMITERS;
  const scores = candidates.map((delimiter) => scoreOf(sample, delimiter));
  const best = Math.max(...scores);
  if (best > 0) return candidates[scores.indexOf(best)];
  // One column of numbers with decimal commas.
  return expected ?? (/^-?[\d.]+,\d+\r?$/m.test(sample) && !sample.includes(";") ? ";" : ",");
}
