// The options that the reading functions share.

import {
  checkBoolean,
  checkColumn,
  checkCount,
  checkOptions,
  checkPositive,
  checkRange,
  expected,
  isCount,
  listOf,
  oneOf,
  type Range,
} from "../base/arguments.ts";
import { allocate, type TypedArray } from "../base/dtype.ts";
import type { Progress } from "../base/stats.ts";
import type { Expression, Filter } from "../expr/expression.ts";
import type { FieldPlan } from "../format/field-plan.ts";
import type { Schema } from "../format/public-schema.ts";
import { OPEN_CHECKS, type OpenOptions } from "../io/open.ts";
import type { CacheOptions } from "../io/remote/remote-options.ts";
import { type Bytes, inspectArray } from "../native/memory.ts";
import type { CheckedCategories, Padding, PlainReadOptions, Shard } from "../scan/checked-options.ts";
import { VALUE_CHECKS, type ValueOptions } from "../table/column-data.ts";
import { checkDictionaries } from "../table/dictionaries.ts";
import { datasets, filters, writing } from "./deferred.ts";

export interface ReadOptions extends OpenOptions, PlainReadOptions {
  /** Names, dotted paths or leaf indices, in any order, repeats allowed. Default: all. */
  columns?: readonly (string | number)[];
  /** Indices, read in the order given. Default: all. */
  rowGroups?: readonly number[];
  /** Ascending ranges of source rows, counted across the selected row groups. */
  rows?: readonly Range[];
  /** Which of those rows to keep. Its columns need not be selected. */
  filter?: Filter;
  /** One worker's part of the selected row groups. `"auto"` asks the job launcher's environment. */
  shard?: Shard | "auto";
}

/** For the functions that give rows in a known order. */
export interface TakeAndLimitOptions {
  /** Source row numbers in any order, repeats allowed, in place of `rows`. */
  take?: readonly (number | bigint)[] | TypedArray;
  /** How many rows to skip, counted after `filter`. */
  offset?: number;
  /**
   * The most rows to give, counted after `filter`. Reading stops there. The footers of a dataset's later files are
   * still read, because any file can add a column or widen a type.
   */
  limit?: number;
}

function checkTake(value: unknown, name: string): Float64Array {
  if (!Array.isArray(value) && !inspectArray(value, name)) throw expected(name, "an array of row numbers", value);
  const given = value as ArrayLike<unknown>;
  const rows = allocate("float64", given.length, "take fewer rows");
  for (let i = 0; i < rows.length; i++) {
    const row = typeof given[i] === "bigint" ? Number(given[i]) : given[i];
    if (!isCount(row)) throw expected(`${name}[${i}]`, "an integer of 0 or more", given[i]);
    rows[i] = row;
  }
  return rows;
}

export const TAKE_AND_LIMIT_CHECKS = {
  take: checkTake,
  offset: checkCount,
  limit: (value: unknown, name: string): number => (value === Infinity ? value : checkCount(value, name)),
};

function checkTimeZone(value: unknown, name: string): string {
  try {
    if (typeof value === "string" && (value === "UTC" || new Intl.DateTimeFormat("en-US", { timeZone: value })))
      return value;
  } catch {
    // The runtime does not know the zone.
  }
  throw expected(name, 'an IANA time zone, such as "America/Los_Angeles" or "UTC"', value);
}

const CACHE_CHECKS = {
  holeSizeLimit: checkCount,
  rangeSizeLimit: checkPositive,
  lazy: checkBoolean,
  byteBudget: checkPositive,
};

export const READ_CHECKS = {
  columns: listOf(checkColumn),
  rowGroups: listOf(checkCount),
  rows: listOf(checkRange),
  filter: (value: unknown, name: string): Expression => filters().checkFilter(value, name),
  pushdown: checkBoolean,
  missingColumns: oneOf(["error", "null"]),
  ignoreCase: checkBoolean,
  version: checkCount,
  partitionTimeZone: checkTimeZone,
  shard: (value: unknown, name: string): Shard => datasets().checkShard(value, name),
  threads: checkPositive,
  prefetch: checkBoolean,
  preBuffer: checkBoolean,
  cache: (value: unknown, name: string): CacheOptions => checkOptions(value, CACHE_CHECKS, name),
  verifyChecksums: checkBoolean,
  onProgress(value: unknown, name: string): (progress: Progress) => void {
    if (typeof value !== "function") throw expected(name, "a function", value);
    return value as (progress: Progress) => void;
  },
  ...OPEN_CHECKS,
};

export interface ReadTableOptions extends ReadOptions, TakeAndLimitOptions, ValueOptions {
  /** Selects its fields, and checks the source against them. `columns` then chooses among these. */
  schema?: Schema;
  /**
   * Gives these string or binary columns, or with `true` all of them, as codes into a `dictionary` of their distinct
   * values. It saves time and memory where values repeat. The dictionaries that the file stores keep their order and
   * their unused entries, and other values follow in the order in which they occur.
   */
  dictionaries?: boolean | readonly (string | number)[];
}

export const TABLE_CHECKS = {
  ...READ_CHECKS,
  ...TAKE_AND_LIMIT_CHECKS,
  ...VALUE_CHECKS,
  dictionaries: checkDictionaries,
  schema: (value: unknown, name: string): FieldPlan => writing().checkSchema(value, name),
};

export const INTO_CHECKS = {
  ...READ_CHECKS,
  targetColumns: listOf(checkCount),
  targetRows: listOf(checkRange),
  nulls(value: unknown, name: string): "error" | number | bigint {
    if (value === "error" || typeof value === "number" || typeof value === "bigint") return value;
    throw expected(name, 'a number, a bigint or "error"', value);
  },
  validity: listOf((value, name): Bytes => {
    const bitmap = inspectArray(value, name);
    if (bitmap?.dtype !== "uint8") throw expected(name, "a Uint8Array", value);
    return bitmap;
  }),
  cast: oneOf(["exact", "round"]),
  categories: (value: unknown, name: string): Map<string, CheckedCategories> => datasets().checkCategories(value, name),
  pad: (value: unknown, name: string): Map<string, Padding> => datasets().checkPad(value, name),
};
