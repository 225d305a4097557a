// The rows of a JSON Lines file, with numbers that have lost no digit.
import { type Batch, errorAt, type TextFlags } from "./batch.ts";

/**
 * A number that `JSON.parse` might round, or turn from 1.0 into 1, is parsed as a string of this mark and its digits.
 * The mark is half a surrogate pair, which no valid text starts with.
 */
const NUMBER_MARK = "\udfff";
const MAY_CHANGE = /[:,[]\s*-?(?:[\d.]{16}|\d+\.0+(?!\d)|[\d.]+[eE]|NaN|Infinity)/;
/** Python writes NaN and Infinity bare, although JSON has neither. */
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|NaN|-?Infinity/g;

/** The digits of a JSON number. Undefined for any other value. */
export function digitsOf(value: unknown): string | undefined {
  if (typeof value === "number") return Object.is(value, -0) ? "-0" : String(value);
  return typeof value === "string" && value[0] === NUMBER_MARK ? value.slice(1) : undefined;
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function parseJson(text: string): unknown {
  if (/"\\udfff/i.test(text)) throw new SyntaxError("a string starts with half a surrogate pair");
  if (!MAY_CHANGE.test(text)) return JSON.parse(text);
  return JSON.parse(text.replace(STRING_OR_NUMBER, (token) => (token[0] === '"' ? token : `"${NUMBER_MARK}${token}"`)));
}

/** The inverse of `parseJson`. */
export function jsonText(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(jsonText).join()}]`;
  if (!isObject(value)) return digitsOf(value) ?? JSON.stringify(value);
  return `{${Object.entries(value).map(([key, item]) => `${JSON.stringify(key)}:${jsonText(item)}`)}}`;
}

function parseRow(text: string, file: string, line: number): Record<string, unknown> {
  let row: unknown;
  try {
    // Files that were joined may each have begun with a byte-order mark, which `trim` removes.
    row = parseJson(text.trim());
  } catch (error) {
    throw errorAt(file, line, `JSON Lines has one whole object on each line: ${(error as Error).message}`);
  }
  if (isObject(row)) return row;
  throw errorAt(file, line, "JSON Lines has an object on each line; `jq -c '.[]'` makes those of an array");
}

export async function* jsonBatches(
  pieces: AsyncIterable<string>,
  file: string,
  flags: TextFlags,
): AsyncGenerator<Batch> {
  let line = flags.skipLines ?? 0;
  const nulls = flags.null && new Set<unknown>(flags.null);
  for await (const piece of pieces) {
    const columns = new Map<string, unknown[]>();
    const lines: number[] = [];
    for (const text of piece.split(piece.includes("\r") ? /\r\n?|\n/ : "\n").slice(0, -1)) {
      line++;
      if (text.trim() === "") continue;
      const row = parseRow(text, file, line);
      for (const name in row) {
        const values = columns.get(name) ?? [];
        if (values.length === 0) columns.set(name, values);
        while (values.length < lines.length) values.push(null);
        values.push(nulls?.has(row[name]) ? null : row[name]);
      }
      lines.push(line);
    }
    for (const values of columns.values()) while (values.length < lines.length) values.push(null);
    yield { columns, length: lines.length, lineOf: (row) => lines[row] };
  }
}
