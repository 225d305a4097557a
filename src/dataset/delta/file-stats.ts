// Looks values up in one file's statistics, which are JSON text or a checkpoint's struct. Damaged ones say nothing.

import { memberOf } from "./actions.ts";

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
/** A number, or a string without escapes, and the sign that shows it to be whole. */
const PLAIN_VALUE = /(?:(-?\d[\d.eE+-]*)|"([^"\\]*)")[,}]/y;

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}

/** Where a value is: a statistic, such as `minValues`, and then the physical names down to a column. */
export class StatsPath {
  /** For a top-level column, how compact JSON spells the start of the statistic and of the column within it. */
  readonly spelled: readonly [string, string] | undefined;

  constructor(readonly names: readonly string[]) {
    this.spelled = names.length === 2 ? [`"${names[0]}":{`, `${JSON.stringify(names[1])}:`] : undefined;
  }
}

/**
 * Finds a plain value without parsing the rest, which for most reads would take longer than the rest of the log.
 * Undefined wherever the text could be meant otherwise, as with a brace before the column or a name that comes twice.
 */
function search(text: string, [statistic, column]: readonly [string, string]): RegExpExecArray | undefined {
  const first = text.indexOf(statistic);
  const start = first + statistic.length;
  const at = text.indexOf(column, start);
  if (first < 0 || at < 0 || (at > start && text[at - 1] !== ",") || text.indexOf("}", start) < at) return undefined;
  const brace = text.indexOf("{", start);
  if ((brace >= 0 && brace < at) || text[first - 1] === "\\" || text.includes(statistic, start)) return undefined;
  PLAIN_VALUE.lastIndex = at + column.length;
  return PLAIN_VALUE.exec(text) ?? undefined;
}

export class FileStats {
  #parsed: unknown;

  constructor(private readonly given: unknown) {}

  get(path: StatsPath): unknown {
    const { given } = this;
    const found = typeof given === "string" && path.spelled && search(given, path.spelled);
    if (found) return found[2] ?? Number(found[1]);
    this.#parsed ??= typeof given === "string" ? parse(given) : given;
    return path.names.reduce(memberOf, this.#parsed);
  }

  /** As `get`, but a number that is no safe integer comes as its text, since it may have been rounded. */
  getExact(path: StatsPath): unknown {
    const value = this.get(path);
    if (typeof value !== "number" || Number.isSafeInteger(value) || typeof this.given !== "string") return value;
    const quoted = (token: string): string => (token[0] === '"' ? token : `"${token}"`);
    return new FileStats(this.given.replace(STRING_OR_NUMBER, quoted)).get(path);
  }
}
