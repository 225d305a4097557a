// Answers the parts of a filter that ask about a value known beforehand: a partition's, or a missing column's null.
import { ParquetError } from "../errors.ts";
import type { Expression, FilterValue, Question } from "./expression.ts";
import { holds, type Key, type KeyRange } from "./key-sets.ts";
import { BOOLEANS, BYTES, DATES, type Domain, floats, instants, integers } from "./keys.ts";
import { exactNumber } from "./literals.ts";
import { type KeyQuestion, testFor } from "./tests.ts";

export interface Constant {
  readonly type: "integer" | "float" | "boolean" | "date" | "timestamp" | "string";
  /** A Date for a date or timestamp. */
  readonly value: FilterValue;
  /** What a `where` function is given, if not `value`. */
  readonly inRows?: unknown;
}

const DOMAINS: Record<Constant["type"], Domain> = {
  integer: integers("int64", "a number", 8, true, exactNumber),
  float: floats("float64"),
  boolean: BOOLEANS,
  date: DATES,
  timestamp: instants(8, [1_000_000n, 1n]),
  // A key is text wherever one of its values is, which should not stop `2024` from finding `year=2024`.
  string: { ...BYTES, id: "text", place: (value) => BYTES.place(typeof value === "object" ? value : String(value)) },
};

function answer(question: Question, { type, value, inRows = value }: Constant): boolean | null {
  const place = { column: String(question.path) };
  if (question.operator === "is null") return (value === null) !== question.isInverted;
  if (value === null) return null;
  const isTextual = ["matches", "contains", "starts with"].includes(question.operator);
  if (isTextual && type !== "string") {
    throw new ParquetError("TYPE_MISMATCH", `"${question.operator}" needs a column of strings or binary`, place);
  }
  if (question.operator === "matches" || question.operator === "where") return Boolean(question.value(inRows));
  const domain = isTextual ? BYTES : DOMAINS[type];
  const key = Number.isNaN(value) ? domain.least : ((domain.place(value) as KeyRange)[0] as Key);
  const passes = (truth: boolean): boolean => {
    const { kind, keys } = testFor(question as KeyQuestion, domain, truth, place);
    return kind === "ranges" ? holds(keys, key) : (key as string).includes(keys[0] as string) === (kind === "contains");
  };
  return passes(true) || (passes(false) ? false : null);
}

/**
 * The filter with an answer in place of each question whose path `lookUp` knows. Within `some` it is asked for the
 * list's path and the inner one, joined with a dot.
 */
export function assume(filter: Expression, lookUp: (path: string) => Constant | undefined, prefix = ""): Expression {
  switch (filter.kind) {
    case "constant":
      return filter;
    case "and":
    case "or":
      return { kind: filter.kind, parts: filter.parts.map((part) => assume(part, lookUp, prefix)) };
    case "not":
      return { kind: "not", part: assume(filter.part, lookUp, prefix) };
    default:
  }
  const { path } = filter as Question;
  if (typeof path === "number" || path === "" || path === ".") return filter;
  const constant = lookUp(prefix + path);
  if (filter.kind === "question") return constant ? { kind: "constant", truth: answer(filter, constant) } : filter;
  if (filter.kind === "some" && !constant)
    return { ...filter, where: assume(filter.where, lookUp, `${prefix}${path}.`) };
  if (constant?.value === null) return { kind: "constant", truth: null };
  throw new ParquetError("TYPE_MISMATCH", "`some` needs a list or a map", { column: path });
}

/** False where the filter's constants already rule out that its answer is `truth` for any row. */
export function canBe(filter: Expression, truth: boolean): boolean {
  switch (filter.kind) {
    case "constant":
      return filter.truth === truth;
    case "not":
      return canBe(filter.part, !truth);
    case "and":
    case "or":
      return filter.parts[(filter.kind === "and") === truth ? "every" : "some"]((part) => canBe(part, truth));
    default:
      return true;
  }
}
