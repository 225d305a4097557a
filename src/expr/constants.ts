// Constant folding: evaluates the predicates of a filter that are on partition columns, whose values are known.

import { isUint8Array } from "node:util/types";
import { ParquetError } from "../base/errors.ts";
import { isDate } from "../base/realms.ts";
import {
  exactNumber,
  type FilterValue,
  floatOfKey,
  scaled,
  secondsOfDay,
  secondsSince1970,
} from "../format/literals.ts";
import type { Expression, Predicate } from "./expression.ts";
import { holds, type Key, type KeyRange } from "./key-sets.ts";
import { type KeyPredicate, testFor } from "./key-tests.ts";
import { BOOLEANS, BYTES, DATES, type Domain, floats, instants, integers } from "./keys.ts";
import { withTextRead } from "./typed-text.ts";

export type PartitionKeyType = "int32" | "int64" | "float64" | "date" | "boolean" | "string";

/** What all the values of a partition column of text spell, and so how they compare. */
export type TextOrder = "text" | "number" | "instant" | "time";

/** The value of a partition column. */
export interface Constant {
  readonly type: PartitionKeyType;
  /** As rows have it. */
  readonly value: number | bigint | string | boolean | Date | null;
  /** As the path has it. */
  readonly text: string | null;
  readonly order: TextOrder;
  /** Its type was inferred from only some of its values. */
  readonly mayBeText: boolean;
}

let domains: Record<PartitionKeyType | "instant" | "time", Domain> | undefined;

function domainFor(type: PartitionKeyType | "instant" | "time"): Domain {
  domains ??= {
    int32: integers("int64", "a number", 8, true, exactNumber),
    int64: integers("int64", "a number", 8, true, exactNumber),
    float64: floats("float64"),
    date: DATES,
    boolean: BOOLEANS,
    instant: instants(16, [1_000_000_000n, 1n]),
    time: integers("time of day", "a time", 8, true, (value) => scaled(secondsOfDay(value), [1_000_000_000n, 1n])),
    // One value that is text makes a whole partition column text, which should not stop `true` from finding
    // `done=true`.
    string: {
      ...BYTES,
      id: "text",
      rangeOf: (value) => BYTES.rangeOf(isUint8Array(value) ? value : textOf(value)),
    },
  };
  return domains[type];
}

function textOf(value: FilterValue): string {
  return isDate(value) ? value.toISOString() : String(value);
}

/** Text as a number, in a domain that holds it exactly. Undefined where it is no number. */
function asNumber(text: string): [Domain, FilterValue] | undefined {
  const [digits, unit] = exactNumber(text) ?? [];
  if (digits === undefined || unit === undefined) {
    const value = floatOfKey(text);
    return value === undefined ? undefined : [domainFor("float64"), value];
  }
  const width = [16, 160].find((bytes) => BigInt.asIntN(8 * bytes, digits) === digits);
  const exact = (value: FilterValue) =>
    scaled(exactNumber(typeof value === "string" && !exactNumber(value) ? Number(value) : value), [unit, 1n]);
  return width ? [integers(`decimal key ${unit}`, "a number", width, true, exact), text] : undefined;
}

/**
 * The type in which a partition value is compared. Text such as "07" counts as a number when the predicate has numbers,
 * and likewise as a time when it has Dates. In a column of nothing but decimals or times, the predicate may have text.
 */
function comparedAs(predicate: KeyPredicate, { type, value, text, order, mayBeText }: Constant): [Domain, FilterValue] {
  if (predicate.operator === "contains" || predicate.operator === "starts with") return [BYTES, text];
  const asked = ([predicate.value].flat() as FilterValue[]).filter((each) => each !== null);
  if (type !== "string") {
    const isText = mayBeText && asked.some((each) => typeof each === "string" && !domainFor(type).rangeOf(each));
    return isText ? [domainFor("string"), text] : [domainFor(type), value];
  }
  const isNumber = (each: FilterValue): boolean => typeof each === "number" || typeof each === "bigint";
  const spellsNumber = (each: FilterValue): boolean =>
    isNumber(each) || domainFor("float64").rangeOf(each) !== undefined;
  const wantsNumber = (order === "number" || asked.some(isNumber)) && asked.every(spellsNumber);
  const number = wantsNumber && asNumber(text as string);
  if (number) return number;
  const wantsInstant = order === "instant" || asked.some(isDate);
  if (wantsInstant && [text, ...asked].every(secondsSince1970)) return [domainFor("instant"), text];
  if (order === "time" && [text, ...asked].every(secondsOfDay)) return [domainFor("time"), text];
  return [domainFor("string"), text];
}

function int64As(value: bigint, form: string | undefined): bigint | number | string {
  return form === "number" ? Number(value) : form === "string" ? String(value) : value;
}

function answer(predicate: Predicate, constant: Constant, int64: string | undefined): boolean | null {
  const { value } = constant;
  if (predicate.operator === "is null") return (value === null) !== predicate.isInverted;
  if (value === null) return null;
  if (predicate.operator === "matches") return Boolean(predicate.value(constant.text));
  if (predicate.operator === "where")
    return Boolean(predicate.value(typeof value === "bigint" ? int64As(value, int64) : value));
  const [domain, compared] = comparedAs(predicate as KeyPredicate, constant);
  const key = Number.isNaN(compared) ? domain.least : ((domain.rangeOf(compared) as KeyRange)[0] as Key);
  const passes = (truth: boolean): boolean => {
    const { kind, keys } = testFor(predicate as KeyPredicate, domain, truth, { column: String(predicate.path) });
    return kind === "ranges" ? holds(keys, key) : (key as string).includes(keys[0] as string) === (kind === "contains");
  };
  return passes(true) || (passes(false) ? false : null);
}

/** Reads the command's text as the key's type. A key that holds times or decimals has the type of text. */
function readFor(predicate: Predicate, { type, text }: Constant): Predicate {
  if (!predicate.readText || predicate.operator === "contains" || predicate.operator === "starts with")
    return predicate;
  const column = String(predicate.path);
  if (type === "date" || type === "boolean") return withTextRead(predicate, type, column);
  if (type !== "string" || /^-?\d+\.\d+$/.test(text ?? "")) return withTextRead(predicate, "number", column);
  if (/^\d\d:\d\d/.test(text ?? "")) return withTextRead(predicate, "time", column);
  return secondsSince1970(text) ? withTextRead(predicate, "timestamp", column) : predicate;
}

/** The filter with each of its predicates and `some`s replaced. */
export function rewrite(
  filter: Expression,
  replace: (part: Extract<Expression, { path: unknown }>) => Expression,
): Expression {
  if ("path" in filter) return replace(filter);
  if ("parts" in filter) return { kind: filter.kind, parts: filter.parts.map((part) => rewrite(part, replace)) };
  return filter.kind === "not" ? { kind: "not", part: rewrite(filter.part, replace) } : filter;
}

/** The filter's predicates and `some`s, in order. */
export function partsOf(filter: Expression | undefined): Extract<Expression, { path: unknown }>[] {
  const parts: Extract<Expression, { path: unknown }>[] = [];
  if (filter) rewrite(filter, (part) => parts[parts.push(part) - 1]);
  return parts;
}

/** The filter with a constant in place of each predicate whose path `lookUp` knows. `int64` is the read's option. */
export function assume(filter: Expression, lookUp: (path: string) => Constant | undefined, int64?: string): Expression {
  return rewrite(filter, (part) => {
    const constant = typeof part.path === "string" ? lookUp(part.path) : undefined;
    if (!constant) return part;
    if (part.kind === "predicate") return { kind: "constant", truth: answer(readFor(part, constant), constant, int64) };
    throw new ParquetError("TYPE_MISMATCH", "`some` needs a list or a map", { column: String(part.path) });
  });
}

/** Whether the filter's constants make its answer `truth`, where every other part is taken to give `others`. */
function gives(filter: Expression, truth: boolean, others: boolean): boolean {
  switch (filter.kind) {
    case "constant":
      return filter.truth === truth;
    case "not":
      return gives(filter.part, !truth, others);
    case "and":
    case "or":
      return filter.parts[(filter.kind === "and") === truth ? "every" : "some"]((part) => gives(part, truth, others));
    default:
      return others;
  }
}

/** False where the filter's constants already rule out that its answer is `truth` for any row. */
export function canBe(filter: Expression, truth: boolean): boolean {
  return gives(filter, truth, true);
}

/** True where the filter's constants already make its answer `truth` for every row. */
export function mustBe(filter: Expression, truth: boolean): boolean {
  return gives(filter, truth, false);
}
