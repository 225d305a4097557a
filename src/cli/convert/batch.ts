// What the readers of CSV and JSON Lines give, and the flags that they take.
import type { WarningCode } from "../../base/warnings.ts";

export type DecimalMark = "point" | "comma";
export type DateOrder = "dmy" | "mdy" | "ymd";

export interface TextFlags {
  schema?: string;
  from?: "csv" | "tsv" | "jsonl" | "parquet";
  delimiter?: string;
  encoding?: string;
  skipLines?: number;
  names?: string[];
  decimal?: DecimalMark;
  dateOrder?: DateOrder;
  null?: string[];
  keepEmptyRows?: boolean;
  stripFormulaGuard?: boolean;
}

/** Some rows, by column. A value of CSV is a string or null; one of JSON Lines is as json-lines.ts parses it. */
export interface Batch {
  readonly columns: ReadonlyMap<string, readonly unknown[]>;
  readonly length: number;
  /** Undefined for JSON Lines. */
  readonly delimiter?: string;
  /** The columns that have no name in the header, and none after them. They are left out if they hold nothing. */
  readonly unnamed?: ReadonlySet<string>;
  /** Counted from 1. It is slow, and meant for messages. */
  lineOf(row: number): number;
}

/** The warning for a guess about a file's layout, and for a column that stays text. */
export const GUESSED: WarningCode = "BUNQUET_CONVERT_GUESS";

export function errorAt(file: string, line: number, message: string): Error {
  return new Error(`${file}, line ${line}: ${message}`);
}

export function countLineFeeds(text: string, end = text.length): number {
  let count = 0;
  for (let at = text.indexOf("\n"); at >= 0 && at < end; at = text.indexOf("\n", at + 1)) count++;
  return count;
}
