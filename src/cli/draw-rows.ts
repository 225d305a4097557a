// `--format table`.
import { ParquetError } from "../base/errors.ts";
import { cellOf, gridColumnOf } from "../print/cells.ts";
import { gridLines } from "../print/grid.ts";
import { screenWidth } from "../print/width.ts";
import type { ColumnData } from "../table/column-data.ts";
import { dataOf, type Table, type TableData } from "../table/table.ts";
import { screenOf } from "./display.ts";
import { print } from "./streams.ts";

/** Widths are known only once all of a table's rows are, so a long output is drawn as several tables. */
const MOST_ROWS = 1000;

/**
 * Files that shred a Variant differently are decoded as they are read, so one damaged value fails its whole batch. From
 * that batch on, this gives those of `stored`, the same read without decoding. It is not started before then.
 */
export async function* withFallback(
  decoded: AsyncIterable<Table>,
  stored: AsyncIterable<Table>,
): AsyncGenerator<Table> {
  let given = 0;
  try {
    for await (const table of decoded) {
      given++;
      yield table;
    }
  } catch (error) {
    if (!(error instanceof ParquetError && /\bVariant\b/.test(error.message))) throw error;
    try {
      for await (const table of stored) if (given-- <= 0) yield table;
    } catch {
      throw error;
    }
  }
}

export async function drawRows(tables: AsyncIterable<Table>, limit = Infinity): Promise<void> {
  const width = screenOf(true)?.width ?? screenWidth(undefined, Infinity);
  const rows: { columns: readonly ColumnData[]; slot: number }[] = [];
  let columns: readonly ColumnData[] = [];
  let count = 0;
  async function draw(): Promise<void> {
    const cell = (row: number, column: number): unknown => cellOf(rows[row].columns[column], rows[row].slot);
    const lines = gridLines({ columns: columns.map(gridColumnOf), numRows: rows.length, cell }, width);
    rows.length = 0;
    await print(lines.map((line) => `${line}\n`).join(""));
  }
  for await (const table of tables) {
    ({ columns } = dataOf(table) as TableData);
    for (let slot = 0; slot < table.numRows && count < limit; slot++, count++) {
      if (rows.length === MOST_ROWS) await draw();
      rows.push({ columns, slot });
    }
    if (count === limit) break;
  }
  await draw();
}
