// A filter as the caller writes it, and its checked copy.

import { isDate, isPromise, isRegExp, isUint8Array } from "node:util/types";
import { checkColumn, expected, oneOf } from "../base/arguments.ts";
import { invalid, ParquetError, show } from "../base/errors.ts";
import type { FilterValue } from "../format/literals.ts";
import type { TextKind } from "../native/abi.ts";
import type { ColumnData } from "../table/column-data.ts";
import { warnOfNestedArrays, warnOfNullAndNan } from "./slips.ts";

type Path = string | number;

export type Comparison =
  | readonly [Path, "=" | "==" | "!=" | "<" | "<=" | ">" | ">=" | "contains" | "starts with", FilterValue]
  | readonly [Path, "in" | "not in", Iterable<FilterValue>]
  | readonly [Path, "between", readonly [FilterValue, FilterValue]]
  | readonly [Path, "is null" | "is not null"]
  | readonly [Path, "matches", RegExp]
  // biome-ignore lint/suspicious/noExplicitAny: the caller knows the column's type, and need not say it
  | readonly [Path, "where", (value: any) => unknown];

/**
 * All the filters of an array must hold. With `some`, one element must satisfy the whole of `where`.
 *
 * The operators `matches` and `where` run in JavaScript, after the other parts of an `and` have narrowed the rows. A
 * function gets the value as rows have it, and what it throws ends the read. `contains`, `starts with` and `matches`
 * see the text of a partition key of any type.
 */
export type Filter =
  | Comparison
  | readonly Filter[]
  | { readonly and: readonly Filter[] }
  | { readonly or: readonly Filter[] }
  | { readonly not: Filter }
  | { readonly some: Path; readonly where: Filter };

export type UserFunction = (value: unknown) => unknown;

/** Gives the value that a person's text means in a column of this kind. */
export type TextReader = (text: string, kind: TextKind | "float16" | "float32", column: string) => FilterValue;

/** The command puts a TextReader on a comparison under this key, since it does not know the column's type. */
export const TEXT_READER = Symbol.for("bunquet.textReader");

export type Predicate = { readonly kind: "predicate"; readonly path: Path } & (
  | { readonly operator: "=" | "<" | "<=" | ">" | ">=" | "contains" | "starts with"; readonly value: FilterValue }
  | { readonly operator: "in"; readonly value: readonly FilterValue[] }
  | { readonly operator: "between"; readonly value: readonly [FilterValue, FilterValue] }
  | { readonly operator: "is null" }
  | { readonly operator: "matches" | "where"; readonly value: UserFunction }
) & {
    /** Negates the test of each value, as `!=` does. That differs from `not` where the path leads through a list. */
    readonly isInverted: boolean;
    readonly readText?: TextReader;
    /** Its values were checked against the column's type in a dataset, so the type in one file gives no warning. */
    readonly isReviewed?: boolean;
    readonly annotate?: Annotate | undefined;
  };

/** Gives one file's column the annotations that it has in the dataset, before a callback's values are made of it. */
export type Annotate = (data: ColumnData) => ColumnData;

export type Expression =
  | Predicate
  | { readonly kind: "and" | "or"; readonly parts: readonly Expression[] }
  | { readonly kind: "not"; readonly part: Expression }
  | { readonly kind: "some"; readonly path: Path; readonly where: Expression }
  /** Null is SQL's unknown. */
  | { readonly kind: "constant"; readonly truth: boolean | null };

const checkOperator = oneOf([
  ...(["=", "==", "!=", "<", "<=", ">", ">=", "in", "not in", "between", "is null", "is not null"] as const),
  ...(["contains", "starts with", "matches", "where"] as const),
]);

/** Filters are walked by recursion. This also stops one that holds itself. */
const DEEPEST = 200;

export function checkFilter(filter: unknown, name: string, depth = 0): Expression {
  if (depth > DEEPEST) {
    throw new ParquetError("LIMIT_EXCEEDED", `the filter is nested more than ${DEEPEST} levels deep; flatten it`);
  }
  const all = (kind: "and" | "or", parts: unknown, label: string): Expression => {
    if (!Array.isArray(parts)) throw expected(label, "an array of filters", parts);
    return { kind, parts: Array.from(parts, (part, i) => checkFilter(part, `${label}[${i}]`, depth + 1)) };
  };
  if (Array.isArray(filter)) {
    const isComparison = typeof filter[0] === "string" || typeof filter[0] === "number";
    if (!isComparison) {
      const expression = all("and", filter, name);
      warnOfNestedArrays(filter);
      return expression;
    }
    const predicate = checkComparison(filter, name);
    // An empty path names no column, so `bind` warns for it.
    if (predicate.path !== "") warnOfNullAndNan(predicate, predicate.path);
    return TEXT_READER in filter ? { ...predicate, readText: filter[TEXT_READER] as TextReader } : predicate;
  }
  const fields = (typeof filter === "object" && filter) || {};
  const { and, or, not, some, where } = fields as Record<string, unknown>;
  switch (Object.keys(fields).sort().join()) {
    case "and":
      return all("and", and, `${name}.and`);
    case "or":
      return all("or", or, `${name}.or`);
    case "not":
      return { kind: "not", part: checkFilter(not, `${name}.not`, depth + 1) };
    case "some,where":
      return {
        kind: "some",
        path: checkColumn(some, `${name}.some`),
        where: checkFilter(where, `${name}.where`, depth + 1),
      };
    default:
      throw expected(
        name,
        "[column, operator, value], an array of filters, { and }, { or }, { not } or { some, where }",
        filter,
      );
  }
}

function checkComparison(parts: unknown[], name: string): Predicate {
  const operator = checkOperator(parts[1], `the operator of ${name}`);
  const isInverted = operator === "!=" || operator === "not in" || operator === "is not null";
  const common = { kind: "predicate", path: checkColumn(parts[0], `the column of ${name}`), isInverted } as const;
  const value = parts[2];
  const label = `the value of ${name}`;
  if (operator === "is null" || operator === "is not null") {
    if (parts.length > 3 || (value ?? null) !== null) throw invalid(`"${operator}" takes no value, in ${name}`);
    return { ...common, operator: "is null" };
  }
  if (parts.length > 3) {
    throw invalid(
      `${name} has ${parts.length} parts; write [column, "${operator}", value], with several values in an array`,
    );
  }
  switch (operator) {
    case "in":
    case "not in":
      if (typeof value !== "object" || value === null || !(Symbol.iterator in value)) {
        throw expected(label, "an array or Set of values", value);
      }
      return { ...common, operator: "in", value: Array.from(value as unknown[], (item) => checkValue(item, label)) };
    case "between":
      if (!Array.isArray(value) || value.length !== 2) throw expected(label, "[least, greatest]", value);
      return { ...common, operator, value: [checkValue(value[0], label), checkValue(value[1], label)] };
    case "matches": {
      if (!isRegExp(value)) throw expected(label, "a RegExp", value);
      const pattern = new RegExp(value);
      // `search` starts at the beginning each time, whatever the flags.
      return { ...common, operator, value: (text) => (text as string).search(pattern) >= 0 };
    }
    case "where":
      if (typeof value !== "function") throw expected(label, "a function", value);
      return { ...common, operator, value: (item) => refusePromise(value(item), name) };
    case "==":
    case "!=":
      return { ...common, operator: "=", value: checkValue(value, label) };
    default:
      return { ...common, operator, value: checkValue(value, label) };
  }
}

/** A promise would count as true. */
function refusePromise(result: unknown, name: string): unknown {
  if (typeof result !== "object" || !isPromise(result)) return result;
  result.catch(() => {});
  throw invalid(`the function of ${name} returned a promise; it must answer at once`);
}

function checkValue(value: unknown, name: string): FilterValue {
  if (value === null || typeof value === "number" || typeof value === "bigint" || typeof value === "boolean")
    return value;
  if (typeof value === "string") {
    if (/\p{Surrogate}/u.test(value))
      throw invalid(`${name}, ${show(value)}, holds half a surrogate pair, which UTF-8 cannot`);
    return value;
  }
  if (isUint8Array(value)) return new Uint8Array(value);
  if (isDate(value) && !Number.isNaN(value.getTime())) return new Date(value);
  throw expected(name, "a number, bigint, string, boolean, valid Date, Uint8Array or null", value);
}
