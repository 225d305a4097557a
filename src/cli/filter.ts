// `--filter`: the library's JSON, or comparisons as people type them.
import { show } from "../base/errors.ts";
import type { Filter } from "../expr/expression.ts";
import { UsageError } from "./failure.ts";

/** In a comparison a value stays text, which every column type takes exactly. Where `isKey`, integers become bigints. */
export function parseFilter(text: string, isKey: (column: string) => boolean): Filter {
  return (/^\s*[[{]/.test(text) ? withPatterns(parseExactJson(text)) : new Parser(text, isKey).whole()) as Filter;
}

function pattern(source: string): RegExp {
  try {
    return new RegExp(source, "u");
  } catch (error) {
    throw new UsageError(`--filter: ${(error as Error).message}`);
  }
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

/** JSON has no RegExp, so `matches` takes its text. */
function withPatterns(filter: unknown): unknown {
  if (typeof filter !== "object" || filter === null) return filter;
  if (!Array.isArray(filter))
    return Object.fromEntries(Object.entries(filter).map(([key, part]) => [key, withPatterns(part)]));
  if (typeof filter[0] === "object") return filter.map(withPatterns);
  return filter[1] === "matches" && typeof filter[2] === "string" ? filter.with(2, pattern(filter[2])) : filter;
}

const QUOTED = /'(?:[^']|'')*'|"(?:[^"]|"")*"|`(?:[^`]|``)*`/y;
const BARE_COLUMN = /[^\s=!<>(),'"`]+/y;
const OPERATOR = /[=!<>]=|<>|[=<>]|(?:is\s+(?:not\s+)?null|(?:not\s+)?in|between|contains|starts\s+with|matches)\b/iy;
/** Words, up to a comma, a parenthesis, another operator, `and` or `or`. */
const BARE_VALUE = /[^\s=!<>(),'"`][^\s=<>(),]*(?:\s+(?!(?:and|or)(?:[\s(]|$))[^\s=<>(),]+)*/iy;
const [AND, OR, NOT] = [/and(?=[\s(]|$)/iy, /or(?=[\s(]|$)/iy, /not(?=[\s(])/iy];
const [OPENING, CLOSING, COMMA] = [/\(/y, /\)/y, /,/y];

class Parser {
  #at = 0;

  constructor(
    private readonly text: string,
    private readonly isKey: (column: string) => boolean,
  ) {}

  whole(): unknown {
    const filter = this.#any();
    this.#need(/$/y, "and, or, or the end");
    return filter;
  }

  #take(token: RegExp): string | undefined {
    while (/\s/.test(this.text[this.#at] ?? "")) this.#at++;
    token.lastIndex = this.#at;
    const found = token.exec(this.text)?.[0];
    this.#at += found?.length ?? 0;
    return found;
  }

  #need(token: RegExp, what: string): string {
    const found = this.#take(token);
    if (found !== undefined) return found;
    const remainder = this.#at < this.text.length ? show(this.text.slice(this.#at)) : "its end";
    throw new UsageError(
      `--filter ${show(this.text)}: expected ${what} at ${remainder}; write 'year >= 2024' or 'region in US,EU', and quote a name or value that has punctuation`,
    );
  }

  #quoted(): string | undefined {
    const found = this.#take(QUOTED);
    return found?.slice(1, -1).replaceAll(found[0] + found[0], found[0]);
  }

  #several<T>(separator: RegExp, next: () => T): T[] {
    const parts = [next()];
    while (this.#take(separator)) parts.push(next());
    return parts;
  }

  #any(): unknown {
    const parts = this.#several(OR, () => this.#several(AND, () => this.#one()));
    return parts.length === 1 ? parts[0] : { or: parts };
  }

  #one(): unknown {
    if (this.#take(NOT)) return { not: this.#one() };
    if (!this.#take(OPENING)) return this.#comparison();
    const filter = this.#any();
    this.#need(CLOSING, ")");
    return filter;
  }

  #comparison(): unknown {
    const column = this.#quoted() ?? this.#need(BARE_COLUMN, "a column");
    const operator = this.#need(OPERATOR, "an operator").toLowerCase().replace(/\s+/g, " ").replace("<>", "!=");
    if (operator.endsWith("null")) return [column, operator];
    if (operator === "matches") return [column, operator, pattern(this.#quoted() ?? this.#need(/\S+/y, "a pattern"))];
    if (operator === "between") {
      const least = this.#value(column);
      if (!this.#take(COMMA)) this.#need(AND, "and");
      return [column, operator, [least, this.#value(column)]];
    }
    if (operator === "contains" || operator === "starts with") return [column, operator, this.#value()];
    if (!operator.endsWith("in")) return [column, operator, this.#value(column)];
    const isEnclosed = this.#take(OPENING);
    const values = this.#several(COMMA, () => this.#value(column));
    if (isEnclosed) this.#need(CLOSING, ")");
    return [column, operator, values];
  }

  #value(column?: string): string | bigint {
    const quoted = this.#quoted();
    if (quoted !== undefined) return quoted;
    const bare = this.#need(BARE_VALUE, "a value");
    if (/^null$/i.test(bare))
      throw new UsageError("--filter: nothing compares with null; write 'is null', or quote the word to mean text");
    return column !== undefined && /^-?(0|[1-9]\d*)$/.test(bare) && this.isKey(column) ? BigInt(bare) : bare;
  }
}
