// `cat` and `head`.
import type { Table } from "../index.ts";
import { dataOf, type TableData } from "../table/table.ts";
import type { Printer, Style } from "./leaf-printers.ts";
import { withProgress } from "./progress.ts";
import { headerOf, rowPrinter } from "./row-printers.ts";
import { type SelectionFlags, select, tablesOf } from "./selection.ts";
import { isTerminal, print, STDOUT } from "./streams.ts";
import { TextBuffer } from "./text-buffer.ts";

export interface CatFlags extends SelectionFlags, Omit<Style, "isTerminal"> {
  rows?: number;
}

const CHUNK_BYTES = 1 << 19;

/** Returns the next row. A row that fails leaves no part of itself behind. */
function printChunk(out: TextBuffer, printRow: Printer, start: number, end: number): number {
  let [row, complete] = [start, out.length];
  try {
    for (; row < end && complete < CHUNK_BYTES; complete = out.length) printRow(row++);
  } finally {
    out.length = complete;
  }
  return row;
}

async function printTables(tables: AsyncIterable<Table>, style: Style, limit = Infinity): Promise<void> {
  const out = new TextBuffer();
  let writing = Promise.resolve();
  // One chunk is written while the next is printed.
  async function send(): Promise<void> {
    await writing;
    writing = print(out.take());
    writing.catch(() => {});
  }
  let [left, isFirst] = [limit, true];
  try {
    for await (const table of tables) {
      const { columns, numRows } = dataOf(table) as TableData;
      if (isFirst) out.text(headerOf(columns, style));
      isFirst = false;
      const printRow = rowPrinter(columns, out, style);
      const end = Math.min(numRows, left);
      for (let row = 0; row < end; await send()) row = printChunk(out, printRow, row, end);
      left -= end;
      if (left === 0) break;
    }
  } finally {
    await send();
    await writing;
  }
}

export async function cat(sources: string[], flags: CatFlags): Promise<void> {
  const { format, int64, formulaGuard, rows: limit } = flags;
  const style = { format, int64, formulaGuard, isTerminal: isTerminal(STDOUT) };
  const selection = await select(sources, flags);
  // Rows on the terminal show their own progress.
  await withProgress("rows", !style.isTerminal, (advance) =>
    printTables(tablesOf(selection, { limit, advance }), style, limit),
  );
}
