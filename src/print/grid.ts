// Rows drawn as a table that fits a width. `console.log` and the command both use it.
import { counted } from "./numbers.ts";
import { plainText, valueText } from "./value-text.ts";
import { cut, narrowed, pad, widthOf } from "./width.ts";

export interface GridColumn {
  readonly name: string;
  /** Shown below the name. */
  readonly type?: string;
  readonly alignsRight?: boolean;
  /** For numbers and times: the column is left out before its values are cut. */
  readonly staysWhole?: boolean;
}

export interface Grid {
  readonly columns: readonly GridColumn[];
  readonly numRows: number;
  /** Any JavaScript value. It is asked only for the columns that may fit. */
  readonly cell: (row: number, column: number) => unknown;
}

/** Text is cut down to this width before a column is left out. */
const NARROWEST_CUT = 14;
/** The width of a cell where lines may be of any length. */
const WIDEST_UNBOUNDED = 100;
/** A rule, and a space on each side of the cell. */
const FRAME = 3;
/** Stands for the rows that are left out. */
const GAP = Symbol();

interface Measured {
  readonly column: GridColumn;
  readonly values: readonly unknown[];
  readonly texts: readonly string[];
  readonly width: number;
  readonly least: number;
}

function cellText(value: unknown, width: number): string {
  return value === GAP ? "…" : valueText(value, width);
}

function headingsOf({ name, type }: GridColumn, width: number): string[] {
  return (type === undefined ? [name] : [name, type]).map((text) => plainText(text, width));
}

function measure(column: GridColumn, values: readonly unknown[], widest: number): Measured {
  const texts = values.map((value) => cellText(value, widest));
  const widthOfAll = (all: readonly string[]): number => all.reduce((most, text) => Math.max(most, widthOf(text)), 1);
  const content = widthOfAll(texts);
  const width = Math.max(content, widthOfAll(headingsOf(column, widest)));
  return {
    column,
    values,
    texts,
    width,
    least: Math.min(width, Math.max(NARROWEST_CUT, column.staysWhole ? content : 0)),
  };
}

/** As many of the names as fit after `prefix`. */
export function namesText(prefix: string, names: readonly string[], width: number): string {
  const shown = names.slice(0, width).map((name) => plainText(name, width));
  const whole = (): string => prefix + [...shown, ...(shown.length < names.length ? ["…"] : [])].join(", ");
  let used = widthOf(prefix);
  const fitting = shown.findIndex((name) => {
    used += widthOf(name) + 2;
    return used > width + 2;
  });
  if (fitting >= 0) shown.length = Math.max(1, fitting);
  while (shown.length > 1 && widthOf(whole()) > width) shown.pop();
  return cut(whole(), width);
}

/**
 * The lines of the table. Columns that do not fit are named below it. Of more than `mostRows` rows, it shows the first
 * and the last. `width` may be Infinity.
 */
export function gridLines({ columns, numRows, cell }: Grid, width: number, mostRows = Infinity): string[] {
  if (columns.length === 0) return [];
  const half = mostRows >> 1;
  const rows =
    numRows > mostRows + 1
      ? Array.from({ length: 2 * half + 1 }, (_, i) => (i < half ? i : i === half ? -1 : numRows - 2 * half - 1 + i))
      : Array.from({ length: numRows }, (_, i) => i);
  const widest = Number.isFinite(width) ? width - FRAME - 1 : WIDEST_UNBOUNDED;
  const shown: Measured[] = [];
  let used = 1;
  for (const [index, column] of columns.entries()) {
    const values = rows.map((row) => (row < 0 ? GAP : cell(row, index)));
    const measured = measure(column, values, widest);
    used += measured.least + FRAME;
    if (used > width) break;
    shown.push(measured);
  }
  const limits = narrowed(
    shown.map((measured) => measured.width),
    shown.map((measured) => measured.least),
    width - 1 - FRAME * shown.length,
  );
  const cells = shown.map(({ column, values, texts }, i) => [
    ...headingsOf(column, limits[i]),
    ...texts.map((text, row) => (widthOf(text) <= limits[i] ? text : cellText(values[row], limits[i]))),
  ]);
  // A list is cut between its items, so it may need less than it was given.
  const widths = cells.map((texts) => texts.reduce((most, text) => Math.max(most, widthOf(text)), 1));
  const rule = ([left, middle, right]: string): string =>
    left + widths.map((each) => "─".repeat(each + 2)).join(middle) + right;
  const lines = cells[0].map(
    (_, line) =>
      `│ ${cells.map((texts, i) => pad(texts[line], widths[i], shown[i].column.alignsRight === true)).join(" │ ")} │`,
  );
  if (rows.length > 0) lines.splice(lines.length - rows.length, 0, rule("├┼┤"));
  const hidden = columns.slice(shown.length).map(({ name }) => name);
  const note = hidden.length > 0 ? [namesText(`${counted(hidden.length, "more column")}: `, hidden, width)] : [];
  return [rule("┌┬┐"), ...lines, rule("└┴┘"), ...note];
}
