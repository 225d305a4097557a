// Warns about comparisons that are valid, but almost surely not what their author meant. No result depends on this.
import { show } from "../base/errors.ts";
import { isDate } from "../base/realms.ts";
import { warn } from "../base/warnings.ts";
import type { LeafType } from "../format/leaf-type.ts";
import type { FilterValue } from "../format/literals.ts";
import type { Domain } from "./keys.ts";

/** What the checks need of a predicate. */
interface Compared {
  readonly operator: string;
  readonly value?: unknown;
  readonly isInverted: boolean;
}

function valuesOf({ operator, value }: Compared): readonly FilterValue[] {
  if (operator === "is null" || typeof value === "function") return [];
  return Array.isArray(value) ? value : [value as FilterValue];
}

function shown(value: FilterValue): string {
  return isDate(value) ? value.toISOString() : show(value);
}

/** pandas and pyarrow read an array of arrays of comparisons as an `or` of `and`s. */
export function warnOfNestedArrays(parts: readonly unknown[]): void {
  const isComparison = (part: unknown): boolean => Array.isArray(part) && /^(string|number)$/.test(typeof part[0]);
  const isGroup = (part: unknown): boolean => Array.isArray(part) && part.length > 0 && part.every(isComparison);
  if (parts.length < 2 || !parts.every(isGroup)) return;
  const columns = new Set((parts as unknown[][][]).flat().map(([column]) => show(column)));
  warn(
    "BUNQUET_FILTER_NESTED_ARRAYS",
    `the filter on ${[...columns].slice(0, 5).join(", ")} is an array of arrays of comparisons, all of which must hold, though pandas and pyarrow mean "or" by it; write { or: [...] } or { and: [...] }`,
  );
}

export function warnOfNullAndNan(predicate: Compared, column: string | number): void {
  const values = valuesOf(predicate);
  if (values.includes(null)) {
    const operator = `${predicate.isInverted ? "not " : ""}${predicate.operator}`.replace("not =", "!=");
    warn(
      "BUNQUET_FILTER_NULL",
      `the filter gives "${operator}" a null for column ${show(column)}, but a comparison with null is never true; leave the null out, and ask with "is null" or "is not null"`,
    );
  }
  if (values.includes(Number.NaN)) {
    warn(
      "BUNQUET_FILTER_NAN",
      `the filter compares column ${show(column)} with NaN, which no value equals, not even NaN; to find NaN, write "where" with Number.isNaN`,
    );
  }
}

export function warnOfReversedBounds(predicate: Compared, domain: Domain, column: string | undefined): void {
  const values = valuesOf(predicate);
  if (predicate.operator !== "between" || values.includes(null) || values.includes(Number.NaN)) return;
  // A partition key is compared with numbers as text only in the folders where it is no number.
  if (domain.id === "text" && values.some((value) => typeof value !== "string")) return;
  const [first, second] = values.map((value) => domain.rangeOf(value));
  if (!first || second?.[0] === undefined) return;
  // An undefined key is beyond all others.
  if (first[0] !== undefined && first[0] <= second[0] && (first[0] !== second[1] || first[0] === first[1])) return;
  warn(
    "BUNQUET_FILTER_REVERSED",
    `nothing in column ${show(column)} is between ${shown(values[0])} and ${shown(values[1])}, because the first is the greater; give the least value first`,
    show(column),
  );
}

const UNITS = new Map([
  [1, "seconds"],
  [1e3, "milliseconds"],
  [1e6, "microseconds"],
  [1e9, "nanoseconds"],
]);
/** The years 1980 and 2100, in seconds. The units are so far apart that a number is between them in at most one. */
const [EARLIEST, LATEST] = [315_532_800, 4_102_444_800];
/** The end of the year 9999. */
const LAST_DAY = 2_932_896;

export function warnOfTimeUnit(predicate: Compared, { perSecond }: Domain, column: string | undefined): void {
  if (!perSecond) return;
  const stored = UNITS.get(perSecond) ?? "days";
  for (const value of valuesOf(predicate)) {
    if (typeof value !== "number" && typeof value !== "bigint") continue;
    const size = Math.abs(Number(value));
    // The ends of int32 stand for "no limit".
    if (size === 2 ** 31 || size === 2 ** 31 - 1) continue;
    const likely = [...UNITS].find(([count]) => size >= EARLIEST * count && size < LATEST * count)?.[1];
    const isSlip = likely ? likely !== stored : stored === "days" && size > LAST_DAY && size < 1e3 * LATEST;
    if (!isSlip) continue;
    // The number is left out, or a program that passes `Date.now()` would be warned at every call.
    warn(
      "BUNQUET_FILTER_TIME_UNIT",
      `a number compared with column ${show(column)} counts ${stored} since 1970, but the filter's looks like ${likely ?? "something else"}; give a Date, or text such as "2024-01-31T12:00:00Z"`,
    );
    return;
  }
}

function adviceFor({ kind, dtype, perMilli }: LeafType): string {
  if (dtype === "float32") return "round it with Math.fround, or give a range";
  if (dtype === "float16") return "round it with Math.f16round, or give a range";
  if (kind === "date") return 'a date counts as its midnight in UTC, so give text such as "2024-01-31"';
  return `round it to the column's ${perMilli > 0 ? "unit" : "precision"}, or give a range`;
}

/** `type` is the one that rows have. One file of a dataset may have a narrower one, which says nothing of the filter. */
export function warnOfInexactValues(predicate: Compared, domain: Domain, type: LeafType, column: string): void {
  const { operator } = predicate;
  const values = valuesOf(predicate);
  const isEquality = operator === "=" || operator === "in" || (operator === "between" && values[0] === values[1]);
  if (domain.width === 0 || !isEquality) return;
  const isPlainInt64 = type.kind === "int64" && type.perMilli === 0;
  const isWhole = type.perMilli === 0 && type.dtype !== "float32" && type.dtype !== "float16";
  for (const value of values) {
    // An `in` may list millions of integers, and these need no key.
    if (value === null || Number.isNaN(value)) continue;
    if (isWhole && (typeof value === "bigint" || Number.isSafeInteger(value))) continue;
    const [start, end] = domain.rangeOf(value) ?? [];
    // A value beyond the type's range is left alone: it is plain that nothing equals it.
    if (start === undefined || start === domain.least) continue;
    if (start === end) {
      warn(
        "BUNQUET_FILTER_INEXACT",
        `column ${show(column)} is ${type.text}, so none of its values equals ${shown(value)}; ${adviceFor(type)}`,
        show(column),
      );
      return;
    }
    if (isPlainInt64 && typeof value === "number") {
      warn(
        "BUNQUET_FILTER_INEXACT",
        `the number ${value}, compared with column ${show(column)}, is beyond 2^53 and may have lost its last digits; give a bigint or text`,
        show(column),
      );
      return;
    }
  }
}
