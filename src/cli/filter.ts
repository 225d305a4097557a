// `--filter`: comparisons as people type them. Text that starts with a bracket or a brace goes to json-filter.ts.
import { show } from "../base/errors.ts";
import { type Filter, TEXT_READER } from "../expr/expression.ts";
import { UsageError } from "./failure.ts";
import { parseJsonFilter } from "./json-filter.ts";
import { COMMA_ADVICE, readPattern, readTypedValue } from "./typed-values.ts";

export type TextOperator = "=" | "contains" | "starts with" | "is not null";

/** What the meaning of a filter's text depends on. */
export interface SourceFacts {
  /** Whole numbers that are compared with a partition key become bigints. */
  isKey(column: string): boolean;
  /** Whether some row passes this comparison. Asked only about text that has two readings. */
  holds(column: string, operator: TextOperator, text?: string): boolean;
  warn(message: string): void;
}

/** In a comparison a value stays text, until typed-values.ts reads it as its column's type. */
export function parseFilter(typed: string, source: SourceFacts): Filter {
  // Windows' cmd.exe passes single quotes on, and no shell removes curly ones.
  const [, single, curly] = /^\s*(?:'([^']+)'|[‘“]([^‘’“”]+)[’”])\s*$/.exec(typed) ?? [];
  const text = (single ?? curly ?? typed).trim();
  return (/^[[{]/.test(text) ? parseJsonFilter(text) : new Parser(text, source).whole()) as Filter;
}

const QUOTED = /'(?:[^']|'')*'|"(?:[^"]|"")*"|`(?:[^`]|``)*`/y;
/** What word processors and chat programs make of quotes. An apostrophe within a word does not close one. */
const CURLY_QUOTED = /(?:[“„”].*?[”“]|[‘’‚].*?[’‘]|«.*?»)(?=[\s,)\]}&|=!<>]|$)/y;
const BARE_COLUMN = /[^\s=!<>(),'"`]+/y;
const SIGN = /[=!]==|[=!<>]=|<>|[=<>≤≥≠]/;
const WORD =
  /(?:is\s+(?:not\s+)?(?:null|none|true|false)|(?:not\s+)?(?:in|between|contains|starts[\s_]*with|matches|i?like))\b/;
const OPERATOR = new RegExp(`${SIGN.source}|${WORD.source}`, "iy");
const SYNONYMS: Record<string, string> = {
  ...{ "===": "=", "!==": "!=", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">=" },
  ...{ "is none": "is null", "is not none": "is not null" },
};

const NAME = `\\s*(?:not\\s+)?(?:${QUOTED.source}|${CURLY_QUOTED.source}|${BARE_COLUMN.source})`;
/** `&&`, `||`, `&` or `|` before another comparison. Elsewhere they are part of a value, as in R&D. */
const JOINER = `[&|]{1,2}(?:\\s*(?:!|not)?\\s*\\(|${NAME}\\s*(?:${SIGN.source}))|(?:&&|\\|\\|)${NAME}\\s+${WORD.source}`;

/** Words, up to a comma, a parenthesis, another operator, `and`, `or` or one of `ends`. */
function bareValue(ends = ""): RegExp {
  const letter = `(?:(?!${JOINER})[^\\s=<>(),${ends}])`;
  return new RegExp(`(?![!'"\`])${letter}+(?:\\s+(?!(?:and|or)(?:[\\s(]|$))${letter}+)*`, "iy");
}

const [BARE_VALUE, BARE_ITEM] = [bareValue(), bareValue("\\]}")];
const [AND, OR, NOT] = [/and(?=[\s(]|$)|&&?/iy, /or(?=[\s(]|$)|\|\|?/iy, /not(?=[\s(])|!|~(?=\()/iy];
const [OPENING, CLOSING, COMMA] = [/\(/y, /\)/y, /,/y];
/** A list in brackets or braces, which ends its comparison. */
const BRACKETED = new RegExp(
  `[[{](?:${QUOTED.source}|[^\\]}'"\`]|(?<=\\w)')*[\\]}](?=\\s*(?:$|[)&|]|(?:and|or)\\b))`,
  "iy",
);
/** Bare values that are a slip unless the column holds them, and what to write instead. */
const SUSPECTS: readonly [RegExp, string][] = [
  [/&&|\|\||\s\|\s/, "write a whole comparison on each side, or 'in'"],
  [/^(?:none|nil|undefined)$/i, "for nulls write 'is null'"],
  [/^[[{“”‘’„«]|[\]}“”‘’»'";]$/, "check its brackets, quotes and punctuation"],
  [/^[*%].|\D[*%]$/, "for a pattern write 'like', with % for any text"],
];

function likePattern(text: string, ignoresCase: boolean): RegExp {
  const source = text.replace(/%+|[_\\^$.*+?()[\]{}|]/g, (mark) =>
    mark[0] === "%" ? ".*" : mark === "_" ? "." : `\\${mark}`,
  );
  return new RegExp(`^${source}$`, ignoresCase ? "isu" : "su");
}

/** A comparison whose text is read as its column's type. */
export function comparison(column: string, operator: string, value?: unknown): Filter {
  return Object.assign([column, operator, value], { [TEXT_READER]: readTypedValue }) as unknown as Filter;
}

class Parser {
  #at = 0;

  constructor(
    private readonly text: string,
    private readonly source: SourceFacts,
  ) {}

  whole(): unknown {
    const filter = this.#any();
    this.#need(/$/y, "and, or, or the end");
    return filter;
  }

  #peek(token: RegExp): string | undefined {
    while (/\s/.test(this.text[this.#at] ?? "")) this.#at++;
    token.lastIndex = this.#at;
    return token.exec(this.text)?.[0];
  }

  #take(token: RegExp): string | undefined {
    const found = this.#peek(token);
    this.#at += found?.length ?? 0;
    return found;
  }

  #need(token: RegExp, what: string): string {
    const found = this.#take(token);
    if (found !== undefined) return found;
    const remainder = this.#at < this.text.length ? show(this.text.slice(this.#at)) : "its end";
    const advice = /^\d,\d/.test(this.text.slice(Math.max(0, this.#at - 1)))
      ? `${COMMA_ADVICE}; several values need 'in'`
      : "write 'year >= 2024' or 'region in US,EU', and quote a name or value that has punctuation";
    throw new UsageError(`--filter ${show(this.text)}: expected ${what} at ${remainder}; ${advice}`);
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
    const parts = this.#several(OR, () => ({ and: this.#several(AND, () => this.#one()) }));
    return parts.length === 1 ? parts[0] : { or: parts };
  }

  #one(): unknown {
    if (this.#take(NOT)) return { not: this.#one() };
    if (!this.#take(OPENING)) return this.#comparison();
    const filter = this.#any();
    this.#need(CLOSING, ")");
    return filter;
  }

  #column(): string {
    const curly = this.#take(CURLY_QUOTED);
    // A name that came from a document may have the quotes in it.
    if (curly) return this.source.holds(curly, "is not null") ? curly : curly.slice(1, -1);
    return this.#quoted() ?? this.#need(BARE_COLUMN, "a column");
  }

  #comparison(): unknown {
    const column = this.#column();
    const typed = this.#need(OPERATOR, "an operator")
      .toLowerCase()
      .replace(/\s+/g, " ")
      .replace(/starts[ _]*with/, "starts with");
    const operator = SYNONYMS[typed] ?? typed;
    if (operator.endsWith("null")) return [column, operator];
    if (operator.startsWith("is ")) {
      const truth = operator.endsWith("true");
      // As in SQL, a null "is not true".
      return operator.includes("not")
        ? {
            or: [
              [column, "!=", truth],
              [column, "is null"],
            ],
          }
        : [column, "=", truth];
    }
    if (operator.endsWith("in")) return comparison(column, operator, this.#list(column));
    return operator.startsWith("not ")
      ? { not: this.#operand(column, operator.slice(4)) }
      : this.#operand(column, operator);
  }

  #operand(column: string, operator: string): unknown {
    if (operator === "matches")
      return [column, operator, readPattern(this.#quoted() ?? this.#need(/\S+/y, "a pattern"))];
    if (operator.endsWith("like"))
      return [
        column,
        "matches",
        likePattern(
          this.#quoted() ?? this.#take(CURLY_QUOTED)?.slice(1, -1) ?? this.#need(BARE_VALUE, "a pattern"),
          operator === "ilike",
        ),
      ];
    if (operator === "contains" || operator === "starts with")
      return comparison(column, operator, this.#text(column, operator));
    if (operator !== "between") return comparison(column, operator, this.#value(column));
    const bounds = this.#peek(OPENING) || this.#peek(BRACKETED) ? this.#list(column) : [this.#value(column)];
    if (bounds.length === 1) {
      if (!this.#take(COMMA)) this.#need(AND, "and");
      bounds.push(this.#value(column));
    }
    if (bounds.length !== 2) throw new UsageError(`--filter ${show(this.text)}: 'between' takes two values`);
    return comparison(column, operator, bounds);
  }

  #list(column: string): (string | bigint)[] {
    const items = this.#peek(BRACKETED)?.split(",");
    // Text may begin or end with a bracket too.
    const isBracketed = items && !this.#isHeld(column, "=", [items[0].trim(), items[items.length - 1].trim()]);
    const closing = isBracketed && this.#take(/[[{]/y) ? /[\]}]/y : this.#take(OPENING) && CLOSING;
    const start = this.#at;
    const values = [];
    do {
      if (closing && this.#peek(closing)) break;
      values.push(this.#value(column, isBracketed ? BARE_ITEM : BARE_VALUE));
    } while (this.#take(COMMA));
    const typed = this.text.slice(start, this.#at).trim();
    if (/^\d+,\d+(?:, +\d+,\d+)+$|^[1-9]\d{0,2}(?:,000)+$/.test(typed))
      this.source.warn(`${show(typed)} is read as ${values.length} values; ${COMMA_ADVICE}`);
    else if (values.length === 1 && /^[^'"`].*[\s;|]/.test(typed) && !this.source.holds(column, "=", String(values[0])))
      this.source.warn(`${show(typed)} is read as one value; separate several with commas`);
    if (closing) this.#need(closing, isBracketed ? "]" : ")");
    return values;
  }

  /** Whether the column holds all these texts, marks and all. Then the marks are not punctuation. */
  #isHeld(column: string, operator: TextOperator, texts: string[]): boolean {
    const isHeld = texts.map((text) => this.source.holds(column, operator, text)).every(Boolean);
    if (isHeld) {
      const held = [...new Set(texts)].map((text) => show(text)).join(" and ");
      this.source.warn(
        `column ${show(column)} holds ${held}, so the marks are read as text; put each value in straight quotes, and a list in parentheses`,
      );
    }
    return isHeld;
  }

  #text(column: string, operator: TextOperator, token = BARE_VALUE): string {
    const quoted = this.#quoted();
    if (quoted !== undefined) return quoted;
    const curly = this.#peek(CURLY_QUOTED);
    if (
      curly &&
      !(this.#peek(token)?.startsWith(curly) && this.#isHeld(column, operator, [this.#peek(token) as string]))
    ) {
      // Where more words follow, the quotes are within the text.
      const start = this.#at;
      this.#at += curly.length;
      if (this.#peek(/$|[,)\]}&|]|(?:and|or)\b/iy) !== undefined) return curly.slice(1, -1);
      this.#at = start;
    }
    const bare = this.#need(token, "a value");
    if (/^null$/i.test(bare))
      throw new UsageError("--filter: nothing compares with null; write 'is null', or quote the word to mean text");
    const advice = SUSPECTS.find(([suspect]) => suspect.test(bare))?.[1];
    if (advice && !this.source.holds(column, operator, bare))
      this.source.warn(`${show(bare)} is read as text, which column ${show(column)} does not hold; ${advice}`);
    return bare;
  }

  #value(column: string, token = BARE_VALUE): string | bigint {
    const isBare = this.#peek(/[-\d]/y) !== undefined;
    const text = this.#text(column, "=", token);
    return isBare && /^-?(0|[1-9]\d*)$/.test(text) && this.source.isKey(column) ? BigInt(text) : text;
  }
}
