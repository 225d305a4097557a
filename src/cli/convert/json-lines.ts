// The rows of a JSON Lines file, with numbers that have lost no digit.
import { show } from "../../base/errors.ts";
import { isErrorNamed } from "../../base/realms.ts";
import { type Batch, errorAt, type TextFlags } from "./batch.ts";

/**
 * A number that `JSON.parse` might round, or turn from 1.0 into 1, is parsed as a string of this mark and its digits.
 * The mark is half a surrogate pair, which no valid text starts with.
 */
const NUMBER_MARK = "\udfff";
const MAY_CHANGE = /[:,[]\s*-?(?:[\d.]{16}|\d+\.0+(?!\d)|[\d.]+[eE]|NaN|Infinity)/;
/** Python writes NaN and Infinity bare, although JSON has neither. */
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|NaN|-?Infinity/g;
const STRING_OR_BRACE = /("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|[{}]/g;

/** The digits of a JSON number. Undefined for any other value. */
export function digitsOf(value: unknown): string | undefined {
  if (typeof value === "number") return Object.is(value, -0) ? "-0" : String(value);
  return typeof value === "string" && value[0] === NUMBER_MARK ? value.slice(1) : undefined;
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function countKeys(value: unknown): number {
  let count = 0;
  const pending = [value];
  while (pending.length > 0) {
    const next = pending.pop();
    if (typeof next !== "object" || next === null) continue;
    const items = Array.isArray(next) ? next : Object.values(next);
    if (items !== next) count += items.length;
    for (const item of items) if (typeof item === "object") pending.push(item);
  }
  return count;
}

/** `JSON.parse` keeps only the last value of a key that an object has twice. */
function refuseRepeatedKey(text: string, value: unknown): void {
  // Every key ends so. Text within a string rarely does, so most rows are spared the closer look.
  if ((text.match(/"\s*:/g)?.length ?? 0) === countKeys(value)) return;
  const open: Set<string>[] = [];
  for (const [token, string, colon] of text.matchAll(STRING_OR_BRACE)) {
    if (token === "{") open.push(new Set());
    else if (token === "}") open.pop();
    else if (colon) {
      const [key, keys] = [JSON.parse(string), open[open.length - 1]];
      if (keys.has(key)) throw new Error(`an object has the key ${show(key)} twice; rename or remove one`);
      keys.add(key);
    }
  }
}

export function parseJson(text: string): unknown {
  if (/"\\udfff/i.test(text)) throw new SyntaxError("a string starts with half a surrogate pair");
  const marked = (token: string): string => (token[0] === '"' ? token : `"${NUMBER_MARK}${token}"`);
  const value = JSON.parse(MAY_CHANGE.test(text) ? text.replace(STRING_OR_NUMBER, marked) : text);
  refuseRepeatedKey(text, value);
  return value;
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
    const rule = isErrorNamed(error, "SyntaxError") ? "JSON Lines has one whole object on each line: " : "";
    throw errorAt(file, line, rule + (error as Error).message);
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
