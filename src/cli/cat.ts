// `cat` and `head`.

import { allocate } from "../base/dtype.ts";
import type { TextFormat, TextResult, TextStyle } from "../native/abi.ts";
import type { ValueOptions } from "../table/column-data.ts";
import { dataOf, type Table, type TableData } from "../table/table.ts";
import { withProgress } from "./progress.ts";
import { openInput, type SelectionFlags, tablesOf } from "./read-flags.ts";
import { isTerminal, print, STDOUT } from "./streams.ts";
import { nameColumn, TablePrinter } from "./table-printer.ts";

export interface CatFlags extends SelectionFlags, ValueOptions {
  format?: TextFormat | "table";
  int64: "number" | "string";
  formulaGuard: boolean;
  /** Only `head` has it. */
  rows?: number;
  limit?: number;
}

/** What the table format does unless a flag says otherwise. */
const DECODED: ValueOptions = { variant: "value", geometry: "geojson", interval: "object" };

/** The parts that may be under way. Printing more at once would only wait for the one thread that writes. */
const MOST_PARTS = 6;
const PART_BYTES = 1 << 20;
/** Rows differ, so a part is planned to fill only some of its buffer. */
const BUFFER_BYTES = 2 * PART_BYTES;
/** Until the size of a row is known. */
const FIRST_PART_ROWS = 256;

interface Part {
  buffer: Uint8Array;
  written: Promise<void>;
}

function bufferOf(size: number): Uint8Array {
  return allocate("uint8", size, "a row is too long to print");
}

/** Rows on their way to standard output. The pool prints several parts at once, and they are written in order. */
class RowOutput {
  /** Resolves when all rows added so far are written, and rejects with the first failure. Nothing is written after that. */
  written: Promise<void> = Promise.resolve();
  /** The oldest first. */
  readonly #parts: Part[] = [];
  #partRows = FIRST_PART_ROWS;

  /** Resolves once the last of the first `count` rows are being printed. */
  async add(printer: TablePrinter, count: number): Promise<void> {
    for (let row = 0; row < count; ) {
      const oldest = this.#parts.length === MOST_PARTS ? this.#parts.shift() : undefined;
      await oldest?.written;
      const part = oldest ?? { buffer: bufferOf(BUFFER_BYTES), written: this.written };
      // Equal parts, so that the table does not end with a small one.
      const end = row + Math.ceil((count - row) / Math.ceil((count - row) / this.#partRows));
      this.written = part.written = this.#send(part, printer, row, end, this.written);
      // Whoever waits for it later sees the failure.
      this.written.catch(() => {});
      this.#parts.push(part);
      row = end;
    }
  }

  async #send(part: Part, printer: TablePrinter, start: number, end: number, previous: Promise<void>): Promise<void> {
    for (let row = start; row < end; ) {
      // An earlier part's failure comes before this one's.
      const { rows, bytes } = await this.#print(part, printer, row, end).finally(() => previous);
      await print(part.buffer.subarray(0, bytes));
      row += rows;
    }
  }

  /** Prints at least one row, and grows the buffer if that needs it. */
  async #print(part: Part, printer: TablePrinter, start: number, end: number): Promise<TextResult> {
    for (; ; part.buffer = bufferOf(2 * part.buffer.length)) {
      const result = await printer.print(part.buffer, start, end - start);
      if (result.rows === 0) continue;
      this.#partRows = Math.ceil((PART_BYTES * result.rows) / result.bytes);
      return result;
    }
  }
}

async function printTables(tables: AsyncIterable<Table>, style: TextStyle, limit = Infinity): Promise<void> {
  const output = new RowOutput();
  let [left, needsHeader] = [limit, style.format === "csv"];
  try {
    for await (const table of tables) {
      const { columns, numRows } = dataOf(table) as TableData;
      const earlierTables = output.written;
      if (needsHeader) await output.add(new TablePrinter(columns.map(nameColumn), 1, style), 1);
      needsHeader = false;
      const count = Math.min(numRows, left);
      await output.add(new TablePrinter(columns, count, style), count);
      // A failure is reported below.
      output.written.then(() => table.dispose()).catch(() => {});
      left -= count;
      if (left === 0) break;
      // So that large tables with little text do not accumulate in memory.
      await earlierTables;
    }
  } finally {
    await output.written;
  }
}

export async function cat(sources: string[], flags: CatFlags): Promise<void> {
  const format = flags.format ?? (flags.rows !== undefined && isTerminal(STDOUT) ? "table" : "jsonl");
  const style: Omit<TextStyle, "format"> = {
    quotesInt64: flags.int64 === "string",
    guardsFormulas: flags.formulaGuard,
    escapesControls: isTerminal(STDOUT),
  };
  const limit = flags.limit ?? flags.rows;
  // The printer applies `--int64`, so the read keeps its bigints.
  const { binary, decimal, temporal, variant, geometry, interval } =
    format === "table" ? { ...DECODED, ...flags } : flags;
  const input = await openInput(sources, flags, { binary, decimal, temporal, variant, geometry, interval });
  // Rows on the terminal show their own progress.
  await withProgress("rows", !isTerminal(STDOUT), async (advance) => {
    const tables = tablesOf(input, { limit, advance });
    if (format !== "table") return printTables(tables, { ...style, format }, limit);
    const { drawRows, withFallback } = await import("./draw-rows.ts");
    const stored = tablesOf({ ...input, options: { ...input.options, variant: "raw" } }, { limit, advance });
    await drawRows(input.file || flags.variant ? tables : withFallback(tables, stored), limit);
  });
}
