// Finds a CSV file's delimiter and header from its first lines.
import { csvParser, isBlank } from "./csv-parser.ts";
import { NOT_FINITE } from "./numbers.ts";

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

export const NULL_WORDS = /^(?:#?n\/?a|null|none|nil|\\N|[-–?.])$/i;

function isName(cell: string): boolean {
  return /\p{L}/u.test(cell) && !looksLikeValue(cell) && !NULL_WORDS.test(cell.trim()) && !NOT_FINITE.test(cell);
}

/**
 * Whether the row is a header below a title of several cells, such as `Sales, 2024` or `Account:;123`. Such a title
 * looks much like a header itself, so the row must hold only words, one of them above a column of numbers or dates.
 */
function isBelowWideTitle(rows: readonly string[][], extents: readonly number[], index: number): boolean {
  const [header, width] = [rows[index], extents[index]];
  if (width < 2 || !header.slice(0, width).every(isName)) return false;
  const below = rows.filter((_, i) => i > index && extents[i] > 0);
  const isFilled = 2 * below.filter((row) => extentOf(row) === width).length > below.length;
  const isProse = (row: string[]): boolean => row[0].endsWith(":") || (row[1]?.[0] === " " && header[1][0] !== " ");
  const isSetOff = (row: string[]): boolean => row[0].startsWith("# ") || extents[index - 1] === 0;
  const isTitle = (row: string[], i: number): boolean =>
    extents[i] === 0 || (extents[i] < width ? isFilled : isProse(row) && isSetOff(row));
  const holdsValues = (column: number): boolean => {
    const cells = below.map((row) => row[column] ?? "").filter((cell) => !isBlank(cell));
    return cells.length > 0 && cells.every(looksLikeValue);
  };
  return rows.slice(0, index).every(isTitle) && header.some((_, column) => column < width && holdsValues(column));
}

/** The index of the header: the first row that is not empty, nor a title or a comment above a wider table. */
export function headerIndex(allRows: readonly string[][]): number {
  const start = allRows.findIndex((row) => extentOf(row) > 0);
  return start < 0 ? 0 : start + titleLength(allRows.slice(start, start + SAMPLE_ROWS));
}

/** How many rows are above the header. The first is not empty. */
function titleLength(rows: readonly string[][]): number {
  const extents = rows.map(extentOf);
  for (let index = 1; index < Math.min(rows.length, MOST_TITLE_ROWS); index++)
    if (isBelowWideTitle(rows, extents, index)) return index;
  const width = commonest(extents.filter((extent) => extent > 1));
  const isTitle = (row: string[], i: number): boolean => {
    if (extents[i] === 0) return true;
    if (/^#(?: \S|#)/.test(row[0]) && row.length !== width) return true;
    if (extents[i] >= width) return false;
    return extents[i] === 1 || extents[i + 1] === 0 || (2 * extents[i] <= width && !rows[i + 1]?.some(looksLikeValue));
  };
  const found = rows.findIndex((row, i) => !isTitle(row, i));
  if (found <= 0 || found > MOST_TITLE_ROWS) return 0;
  const below = rows.slice(found + 1).filter((row) => extentOf(row) > 0);
  const isTable = 2 * below.filter((row) => row.length > 1).length > below.length;
  // Years may be names, but a row that starts with a number or a date is data.
  const isData =
    looksLikeValue(rows[found][0]) ||
    (extents[found - 1] > 0 && rows[found].some((cell) => looksLikeValue(cell) && !/^\d{4}\b/.test(cell)));
  return isTable && !isData ? found : 0;
}

/** How many rows have as many cells as the header. It is 0 where the delimiter does not divide the header. */
function scoreOf(sample: string, delimiter: string): number {
  const { rows, badQuote } = csvParser(delimiter)(sample);
  const index = headerIndex(rows);
  const width = rows[index]?.length ?? 0;
  if (width < 2) return 0;
  const fitting = rows
    .slice(index, index + SAMPLE_ROWS)
    .filter((row) => row.length === width || extentOf(row) === width);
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
