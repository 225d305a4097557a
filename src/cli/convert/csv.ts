// The rows of a CSV or TSV file, as batches of text.
import { show } from "../../base/errors.ts";
import { warn } from "../../base/warnings.ts";
import { type Batch, countLineFeeds, errorAt, GUESSED, type TextFlags } from "./batch.ts";
import { detectDelimiter, extentOf, headerIndex, looksLikeValue } from "./csv-layout.ts";
import { csvParser, isBlank, type ParsedRows, QUOTED_EMPTY, quoted } from "./csv-parser.ts";
import { LONGEST_ROW } from "./decoding.ts";

/** The apostrophe that `bunquet cat` puts before text that a spreadsheet would run. */
export const FORMULA_GUARD = /^'+[=+\-@\t\r]/;
const SAMPLE_LENGTH = 1 << 16;
/** Years and months are common as the names of columns. */
const YEAR = /^\s*\d{4}(?:[-/]\d\d)?\s*$/;
const TOTAL = /^\s*(?:(?:grand |sub)?total[es]?|sum|summe|gesamt|totaal):?\s*$/i;

function withoutGuard(cell: string): string {
  return FORMULA_GUARD.test(cell) ? cell.slice(1) : cell;
}

class CsvReader {
  readonly #parse: (text: string) => ParsedRows;
  readonly #nulls: Set<string> | undefined;
  #names: string[] | undefined;
  #unnamed = new Set<string>();
  /** Whether spaces follow the delimiters, to align or to space out the cells. */
  #isPadded = false;
  /** What `""` stands for. */
  #quotedEmpty: "" | null = "";
  /** The line of the latest row, if that looks like a total. */
  #totalLine: number | undefined;
  readonly #warned = new Set<string>();
  /** The start of a row that the next piece goes on with. */
  rest = "";

  constructor(
    private readonly file: string,
    private readonly delimiter: string,
    private readonly flags: TextFlags,
    /** The line on which `rest` begins. */
    public line: number,
  ) {
    this.#parse = csvParser(delimiter);
    this.#nulls = flags.null && new Set(flags.null);
    this.#names = flags.names && this.#distinct(flags.names);
  }

  /** Warns once for each `kind` of problem, at the first line that has it. */
  #warn(kind: string, line: () => number, message: string): void {
    if (!this.#warned.has(kind)) warn(GUESSED, `${this.file}, line ${line()}: ${message}`);
    this.#warned.add(kind);
  }

  #distinct(given: readonly string[]): string[] {
    const [all, taken] = [new Set(given), new Set<string>()];
    return given.map((name, i) => {
      const base = name || `column_${i}`;
      let free = base;
      for (let n = 2; taken.has(free) || (free !== name && all.has(free)); n++) free = `${base}_${n}`;
      if (name && free !== name)
        warn(GUESSED, `${this.file}: a second column is named ${show(name)}, and becomes ${show(free)}`);
      taken.add(free);
      return free;
    });
  }

  /** Returns the index of the first row of data. */
  #readHeader({ rows, text }: ParsedRows, lineOf: (row: number) => number): number {
    const first = rows.findIndex((row) => extentOf(row) > 0);
    if (first < 0) return rows.length;
    const index = this.flags.skipLines === undefined ? headerIndex(rows) : first;
    const header = rows[index];
    const line = (): number => lineOf(index);
    if (index > first)
      this.#warn("title", line, "this is taken as the header, and what is above it is left out; --skip-lines decides");
    if (header.every(looksLikeValue) || header.some((cell) => looksLikeValue(cell) && !YEAR.test(cell)))
      this.#warn("header", line, "this is taken as the header, but looks like data; if it is, give --names");
    if (header.slice(1, extentOf(header)).some(isBlank))
      this.#warn("gaps", line, "this is taken as the header, but lacks names; if they are below it, give --skip-lines");
    const cells = header.map((cell) => (isBlank(cell) ? "" : cell.trim()));
    this.#names = this.#distinct(this.flags.stripFormulaGuard ? cells.map(withoutGuard) : cells);
    this.#unnamed = new Set(this.#names.slice(extentOf(header)));
    const isSpaced = (cell: string, i: number): boolean => i === 0 || cell[0] === " " || header[i - 1].endsWith(" ");
    this.#isPadded = header.length > 1 && header.every(isSpaced);
    // A program that quotes every cell has no other way to write a null.
    const isQuoted = (row: string[]): boolean => text.includes(row.map(quoted).join(this.delimiter));
    const quotesAll = rows.slice(index, index + 20).every((row) => extentOf(row) === 0 || isQuoted(row));
    if (quotesAll) this.#quotedEmpty = null;
    return index + 1;
  }

  /** The indices of the rows that hold data. */
  #dataRows(rows: string[][], start: number, width: number, lineOf: (row: number) => number): number[] {
    const kept: number[] = [];
    for (let i = start; i < rows.length; i++) {
      const row = rows[i];
      if (isBlank(row[0]) && extentOf(row) === 0 && !(width === 1 && row[0] && this.#quotedEmpty === "")) {
        if (row.length < width) continue;
        if (!this.flags.keepEmptyRows) {
          this.#warn("empty", () => lineOf(i), "empty rows are left out; --keep-empty-rows makes them rows of nulls");
          continue;
        }
      } else if (row.length < width - this.#unnamed.size) {
        const message = `the row has ${row.length} of ${width} cells; the cells that rows lack at their end are null`;
        this.#warn("short", () => lineOf(i), message);
      } else if (row.length > width && extentOf(row) > width) {
        const advice = `quote a cell that holds ${show(this.delimiter)}, or give --delimiter or --skip-lines`;
        throw errorAt(this.file, lineOf(i), `the row has ${row.length} cells, and the header has ${width}; ${advice}`);
      }
      kept.push(i);
    }
    return kept;
  }

  /** Points out rows that are kept, but may not be what they seem. */
  #checkRows({ rows, text }: ParsedRows, kept: number[], names: string[], lineOf: (row: number) => number): void {
    const isHeader = (row: string[]): boolean =>
      names.every((name, i) => row[i]?.trim() === name || this.#unnamed.has(name));
    const repeated = names.length > 1 ? kept.find((i) => isHeader(rows[i])) : undefined;
    if (repeated !== undefined)
      this.#warn("again", () => lineOf(repeated), "this repeats the header, and is kept; give joined files one by one");
    const holdsRows = (cell: string): boolean => cell.includes("\n") && cell.includes("\t");
    const joined =
      this.delimiter === "\t" && text.includes('"') ? kept.find((i) => rows[i].some(holdsRows)) : undefined;
    if (joined !== undefined)
      this.#warn("joined", () => lineOf(joined), "a quoted cell holds tabs and line ends; a stray quote may join rows");
    const last = kept.at(-1);
    if (last === undefined) return;
    this.#totalLine = TOTAL.test(rows[last].find((cell) => !isBlank(cell)) ?? "") ? lineOf(last) : undefined;
  }

  end(): void {
    if (this.rest) throw errorAt(this.file, this.line, "a quote in this row is never closed");
    const line = this.#totalLine;
    if (line) this.#warn("total", () => line, "the last row looks like a total, and is kept; remove it if it is one");
  }

  #column({ rows, wasQuoted }: ParsedRows, kept: number[], index: number): (string | null)[] {
    const values = new Array<string | null>(kept.length);
    for (let i = 0; i < kept.length; i++) {
      let cell = rows[kept[i]][index] ?? "";
      if (this.#isPadded && !wasQuoted(kept[i], index)) cell = cell.trim();
      if (cell === "" || this.#nulls?.has(cell)) values[i] = null;
      else if (cell === QUOTED_EMPTY) values[i] = this.#quotedEmpty;
      else values[i] = this.flags.stripFormulaGuard ? withoutGuard(cell) : cell;
    }
    return values;
  }

  read(piece: string): Batch | undefined {
    const parsed = this.#parse(this.rest + piece);
    const { rows, text, end, badQuote } = parsed;
    const { line, delimiter } = this;
    const lineOf = (row: number): number => line + row + countLineFeeds(rows.slice(0, row).join());
    if (badQuote !== undefined) {
      const message = 'a quoted cell goes on after its closing quote; write a quote within a cell as ""';
      throw errorAt(this.file, line + countLineFeeds(text, badQuote), message);
    }
    this.rest = text.slice(end);
    this.line += countLineFeeds(text, end);
    const start = this.#names ? 0 : this.#readHeader(parsed, lineOf);
    if (!this.#names) return undefined;
    const kept = this.#dataRows(rows, start, this.#names.length, lineOf);
    this.#checkRows(parsed, kept, this.#names, lineOf);
    const columns = new Map(this.#names.map((name, i) => [name, this.#column(parsed, kept, i)]));
    return { columns, length: kept.length, delimiter, unnamed: this.#unnamed, lineOf: (row) => lineOf(kept[row]) };
  }
}

function readerFor(sample: string, file: string, flags: TextFlags, expected?: string): [CsvReader, string] {
  // Excel takes the delimiter from such a first line.
  const [hint = "", hinted] = /^"?sep=(.)"?(?:\r\n?|\n)/i.exec(sample) ?? [];
  const text = sample.slice(hint.length);
  const delimiter = flags.delimiter ?? hinted ?? detectDelimiter(text, expected);
  return [new CsvReader(file, delimiter, flags, 1 + (flags.skipLines ?? 0) + (hint ? 1 : 0)), text];
}

export async function* csvBatches(
  pieces: AsyncIterable<string>,
  file: string,
  flags: TextFlags,
  expectedDelimiter?: string,
): AsyncGenerator<Batch> {
  let reader: CsvReader | undefined;
  let text = "";
  const read = (): Batch[] => {
    if (!reader) [reader, text] = readerFor(text, file, flags, expectedDelimiter);
    const batch = reader.read(text);
    text = "";
    return batch ? [batch] : [];
  };
  for await (const piece of pieces) {
    text += piece;
    // An unfinished row is parsed again with what follows. Waiting until its text has doubled keeps the time linear.
    if (text.length >= (reader?.rest.length ?? SAMPLE_LENGTH)) yield* read();
    if (reader && reader.rest.length > LONGEST_ROW) break;
  }
  yield* read();
  reader?.end();
}
