// Bars, and the tables of `inspect` and `pages`.
import { escapeControls } from "../print/escape.ts";
import { counted } from "../print/numbers.ts";
import { cut, narrowed, pad, screenWidth, widthOf, wrap } from "../print/width.ts";
import { isTerminal, STDOUT } from "./streams.ts";

export { counted, countText, sizeText } from "../print/numbers.ts";

const BAR_WIDTH = 20;
/** One long cell must not push all the other rows apart. */
const WIDEST_PADDING = 60;
/** A table is divided before its text is cut to less than this. */
const NARROWEST_CUT = 26;
/** A list that is longer than `LONGEST_LIST` is shortened to `SHORTENED_LIST`. */
export const [LONGEST_LIST, SHORTENED_LIST] = [100, 12];

/** The terminal that the output must fit. Output to a pipe or a file has none, and is neither fitted nor shortened. */
export interface Screen {
  readonly width: number;
  readonly showsAll: boolean;
}

export function screenOf(showsAll: boolean): Screen | undefined {
  return isTerminal(STDOUT) ? { width: screenWidth(process.stdout.columns), showsAll } : undefined;
}

/** `fraction` goes from 0 to 1. */
export function bar(fraction: number, screen?: Screen): string {
  const width = screen ? BAR_WIDTH / 2 : BAR_WIDTH;
  const eighths = fraction > 0 ? Math.max(1, Math.round(8 * width * Math.min(fraction, 1))) : 0;
  return "█".repeat(eighths >> 3) + ["", ..."▏▎▍▌▋▊▉"][eighths & 7];
}

/** Escapes the text, and ends its line. */
export function paragraph(text: string, screen: Screen | undefined): string {
  return `${screen ? wrap(escapeControls(text), screen.width).join("\n") : escapeControls(text)}\n`;
}

export function omissionText(count: number, noun: string, screen: Screen): string {
  return paragraph(`… ${counted(count, `more ${noun}`)}; --all shows them`, screen);
}

export interface TableLayout {
  readonly screen: Screen | undefined;
  /** What a row stands for, to say how many are left out. Without it, none is. */
  readonly noun?: string;
  /** The columns of the tables that it is divided into where it is too wide. */
  readonly parts?: readonly (readonly number[])[];
}

type Rows = readonly (readonly string[])[];

function fittedTable(headings: readonly string[], lines: Rows, width: number, parts?: TableLayout["parts"]): string {
  const natural = headings.map((_, i) => lines.reduce((most, line) => Math.max(most, widthOf(line[i])), 0));
  const room = width - 2 * (headings.length - 1);
  const narrow = (text: number): number[] =>
    narrowed(
      natural.map((each) => Math.min(each, width)),
      natural.map((each, i) => (headings[i][0] === ">" || headings[i] === "" ? each : text)),
      room,
    );
  if (parts && narrow(NARROWEST_CUT).reduce((sum, each) => sum + each) > room) {
    const tables = parts.map((part) => {
      const pick = (line: readonly string[]): string[] => part.map((i) => line[i]);
      return fittedTable(pick(headings), lines.map(pick), width);
    });
    return tables.join("\n");
  }
  const widths = narrow(6);
  // The end of a path tells files apart.
  const fit = (cell: string, i: number): string =>
    pad(cut(cell, widths[i], headings[i] === "file" ? "start" : "end"), widths[i], headings[i][0] === ">");
  return lines.map((line) => `${cut(line.map(fit).join("  ").trimEnd(), width)}\n`).join("");
}

/** A heading that starts with `>` aligns its column to the right. Every cell is escaped. */
export function alignedTable(headings: readonly string[], rows: Rows, { screen, noun, parts }: TableLayout): string {
  const isShortened = screen && noun && !screen.showsAll && rows.length > LONGEST_LIST;
  const shown = isShortened ? rows.slice(0, SHORTENED_LIST) : rows;
  const lines = [headings.map((heading) => heading.replace(/^>/, "")), ...shown.map((row) => row.map(escapeControls))];
  if (screen) {
    const omission = isShortened ? omissionText(rows.length - shown.length, noun, screen) : "";
    return fittedTable(headings, lines, screen.width, parts) + omission;
  }
  const widths = headings.map((_, i) =>
    lines.reduce((width, line) => Math.max(width, Math.min(line[i].length, WIDEST_PADDING)), 0),
  );
  const fill = (cell: string, i: number): string => cell[headings[i][0] === ">" ? "padStart" : "padEnd"](widths[i]);
  return lines.map((line) => `${line.map(fill).join("  ").trimEnd()}\n`).join("");
}
