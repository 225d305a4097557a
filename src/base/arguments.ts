// Checks of the caller's arguments. Each returns a copy, so that later changes cannot reach a running read.
import { invalid, show } from "./errors.ts";
import { suggestion } from "./suggest.ts";

/** `[start, end]`, end excluded. */
export type Range = readonly [start: number, end: number];

export type Check<T> = (value: unknown, name: string) => T;
export type Checked<Checks> = { [Name in keyof Checks]?: Checks[Name] extends Check<infer T> ? T : never };

export function expected(name: string, what: string, value: unknown): Error {
  return invalid(`${name} must be ${what}, not ${show(value)}`);
}

export function checkBoolean(value: unknown, name: string): boolean {
  if (typeof value !== "boolean") throw expected(name, "true or false", value);
  return value;
}

export function checkCount(value: unknown, name: string): number {
  if (!isCount(value)) throw expected(name, "an integer of 0 or more", value);
  return value;
}

export function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

export function checkPositive(value: unknown, name: string): number {
  if (!isCount(value) || value === 0) throw expected(name, "an integer of 1 or more", value);
  return value;
}

export function checkText(value: unknown, name: string): string {
  if (typeof value !== "string") throw expected(name, "a string", value);
  return value;
}

export function checkColumn(value: unknown, name: string): string | number {
  if (typeof value !== "string" && !isCount(value)) throw expected(name, "a column's name or index", value);
  return value;
}

export function checkRange(value: unknown, name: string): Range {
  const [start, end] = Array.isArray(value) && value.length === 2 ? value : [];
  if (!isCount(start) || !isCount(end) || start > end) {
    throw expected(name, "a range [start, end] of integers with 0 ≤ start ≤ end", value);
  }
  return [start, end];
}

export function oneOf<const T extends string>(choices: readonly T[]): Check<T> {
  return (value, name) => {
    if (choices.includes(value as T)) return value as T;
    const hint = typeof value === "string" ? suggestion(value, choices) : "";
    throw invalid(
      `${name} must be one of ${choices.map((choice) => `"${choice}"`).join(", ")}, not ${show(value)}.${hint}`,
    );
  };
}

/** Takes an Array or a TypedArray. */
export function listOf<T>(check: Check<T>): Check<T[]> {
  return (value, name) => {
    if (!Array.isArray(value) && !(ArrayBuffer.isView(value) && "length" in value))
      throw expected(name, "an array", value);
    const items = value as ArrayLike<unknown>;
    const checked: T[] = [];
    try {
      while (checked.length < items.length) checked.push(check(items[checked.length], name));
    } catch (error) {
      // Building each item's name would cost more than checking it, so only the item that failed is checked again with
      // it.
      check(items[checked.length], `${name}[${checked.length}]`);
      throw error;
    }
    return checked;
  };
}

/** Option names of other libraries, each with ours, for the hint in an error. */
const FOREIGN_NAMES = new Map([
  ["row_ranges", "targetRows"],
  ["rowRanges", "targetRows"],
  ["row_group_indices", "rowGroups"],
  ["column_indices", "columns"],
  ["column_names", "columns"],
  ["filters", "filter"],
  ["where", "filter"],
  ["use_threads", "threads"],
  ["prefetch_page_cache", "prefetch"],
  ["cache_options", "cache"],
]);

/** Checks an object of options. One that is `undefined` counts as not given. */
export function checkOptions<Checks extends Record<string, Check<unknown>>>(
  given: unknown,
  checks: Checks,
  owner: string,
): Checked<Checks> {
  const checked: Record<string, unknown> = {};
  if (given === undefined) return checked as Checked<Checks>;
  if (typeof given !== "object" || given === null || Symbol.iterator in given) {
    throw expected(`the options of ${owner}`, "an object", given);
  }
  for (const name in given) {
    if (!Object.hasOwn(checks, name)) {
      const names = Object.keys(checks);
      const hint = suggestion(FOREIGN_NAMES.get(name) ?? name, names) || ` Its options are ${names.join(", ")}.`;
      throw invalid(`${owner} has no option ${show(name)}.${hint}`);
    }
    const value = (given as Record<string, unknown>)[name];
    if (value !== undefined) checked[name] = checks[name](value, `\`${name}\``);
  }
  return checked as Checked<Checks>;
}
