// `--filter` in the library's own form, written as JSON.
import { show } from "../base/errors.ts";
import { TEXT_READER, type TextReader } from "../expr/expression.ts";
import { UsageError } from "./failure.ts";
import { readPattern, readTypedValue } from "./typed-values.ts";

export function parseJsonFilter(text: string): unknown {
  return withPatterns(parseExactJson(text));
}

const STRING_OR_NUMBER = /"(?:[^"\\]|\\.)*"|-?\d+(?:\.\d+)?(?:e[+-]?\d+)?/gis;
const SAFE_DIGITS = 15;

/** Numbers with more digits than a double keeps become bigints, or text where they have a fraction. */
function parseExactJson(text: string): unknown {
  const marked = text.replace(STRING_OR_NUMBER, (token) => {
    if (token[0] === '"' || token.length <= SAFE_DIGITS) return token;
    if (/^-?\d+$/.test(token)) return `{"bigint":"${token}"}`;
    return String(Number(token)) === token ? token : `"${token}"`;
  });
  try {
    return JSON.parse(marked, (_, value) => (typeof value?.bigint === "string" ? BigInt(value.bigint) : value));
  } catch (error) {
    throw new UsageError(`--filter ${show(text)} is not valid JSON: ${(error as Error).message}`);
  }
}

/** Dates may be spelled as in a comparison. Numbers keep the library's meaning. */
const readJsonText: TextReader = (text, kind, column) =>
  kind === "date" || kind === "timestamp" || kind === "time" ? readTypedValue(text, kind, column) : text;

/** JSON has no RegExp, so `matches` takes its text. */
function withPatterns(filter: unknown): unknown {
  if (typeof filter !== "object" || filter === null) return filter;
  if (!Array.isArray(filter))
    return Object.fromEntries(Object.entries(filter).map(([key, part]) => [key, withPatterns(part)]));
  if (typeof filter[0] === "object") return filter.map(withPatterns);
  if (filter[1] === "matches" && typeof filter[2] === "string") return filter.with(2, readPattern(filter[2]));
  return Object.assign(filter, { [TEXT_READER]: readJsonText });
}
