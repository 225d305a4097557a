// Files that several topics share.
import { sequence } from "./cells.js";
import { varint } from "./writer/bytes.js";
import { decimal, flatFile, writeParquet } from "./writer/index.js";

/** Tells each cell of a grid from every other, and is exact in float32 for up to 100,000 rows of 160 columns. */
export function gridValue(row, column) {
  return 100_000 * column + row + 1;
}

/** The columns of a grid, for these rows (a count, or their numbers) and columns (likewise). */
export function grid(rows, columns) {
  const listed = (items) => (typeof items === "number" ? sequence(items) : items);
  return listed(columns).map((column) => listed(rows).map((row) => gridValue(row, column)));
}

/** Float32 columns c0, c1… that hold `grid(rows, columns)`. The options are those of `flatFile`. */
export function gridFile(rows, columns, options) {
  const fields = sequence(columns, (column) => {
    const values = new Float32Array(rows);
    for (let row = 0; row < rows; row++) values[row] = gridValue(row, column);
    return { values };
  });
  return flatFile(fields, { type: "FLOAT", ...options });
}

export function rowsIn(...ranges) {
  return ranges.flatMap(([start, end]) => sequence(end - start, (i) => start + i));
}

const SLOW_GROUP_ROWS = 1 << 15;

/** A small file of sevens, in a type that is slow to convert. `longRead` makes it last long enough to interrupt. */
export function slowFile() {
  const values = Array(SLOW_GROUP_ROWS).fill(700);
  return flatFile([{ type: "INT32", logical: decimal(9, 2), values }], { pageRows: 4096 });
}

/** The target and options of a read that takes the one row group of `slowFile` many times over. */
export function longRead(repeats = 256) {
  return { target: new Uint8Array(repeats * SLOW_GROUP_ROWS), options: { rowGroups: Array(repeats).fill(0) } };
}

/** A tiny file of one required column, whose every row is the one entry of its dictionary. */
export function constantFile(field, value, rows) {
  const pageRows = Math.min(rows, 2 ** 30);
  const page = {
    values: [value],
    encoding: "RLE_DICTIONARY",
    // Indices of width 0, in one run.
    editValues: () => Buffer.concat([Buffer.of(0), varint(2 * pageRows)]),
    editHeader: (header) => Object.assign(header.data_page_header, { num_values: pageRows }),
  };
  const chunk = {
    pages: Array(rows / pageRows).fill(page),
    editMetadata: (metadata) => Object.assign(metadata, { num_values: rows }),
  };
  function editFooter(footer) {
    footer.num_rows = rows;
    footer.row_groups[0].num_rows = rows;
  }
  return writeParquet({ schema: [{ name: "value", ...field }], rowGroups: [[chunk]], editFooter });
}
