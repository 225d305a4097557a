// A read's options once they have been checked. api/read-options.ts has their public form, and the checks.
import type { Checked, Range } from "../base/arguments.ts";
import type { Progress } from "../base/stats.ts";
import type { Expression } from "../expr/expression.ts";
import type { FieldPlan } from "../format/field-plan.ts";
import type { OPEN_CHECKS } from "../io/open.ts";
import type { CacheOptions } from "../io/remote/remote-options.ts";
import type { Bytes } from "../native/memory.ts";
import type { ConcatenatedStrings } from "../native/request.ts";
import type { ValueOptions } from "../table/column-data.ts";
import type { DictionaryChoice } from "../table/dictionaries.ts";

/** One of `count` parts, counted from 0. */
export interface Shard {
  index: number;
  count: number;
}

/** The categories of one column. */
export interface CheckedCategories {
  readonly positions: ReadonlyMap<string, number>;
  readonly encoded: ConcatenatedStrings;
}

export interface Padding {
  readonly length: number;
  readonly value: number | bigint;
}

/** The options that are the same before and after checking. */
export interface PlainReadOptions {
  /** With false, the filter ignores statistics, indexes and Bloom filters, and gives the same rows. Default true. */
  pushdown?: boolean;
  /** With `"null"`, a column that a file lacks reads as nulls. Default `"error"`. */
  missingColumns?: "error" | "null";
  /** Names of columns and partition keys match whatever their letter case. Default false. */
  ignoreCase?: boolean;
  /** Of a Delta table. Default: the latest. */
  version?: number;
  /** The IANA zone in which a Delta table's writer meant the partition timestamps that name none. Default: UTC. */
  partitionTimeZone?: string;
  /** Default: the CPUs that the process may use. */
  threads?: number;
  /** Advise the kernel of the ranges before reading them. Default false. `"io_uring_odirect"` gives no advice. */
  prefetch?: boolean;
  /** Read a local file's merged ranges into bounded scratch before decoding them. Default false. */
  preBuffer?: boolean;
  /** How `prefetch`, `preBuffer`, the io_uring back ends and remote sources merge and cut ranges. */
  cache?: CacheOptions;
  /** Whether to check the pages that carry a checksum. Default true. */
  verifyChecksums?: boolean;
  /** Called every few milliseconds, and at the end. If it throws, the read fails. Default: none. */
  onProgress?: (progress: Progress) => void;
}

export interface CheckedReadOptions extends Checked<typeof OPEN_CHECKS>, PlainReadOptions, ValueOptions {
  columns?: (string | number)[];
  rowGroups?: number[];
  rows?: Range[];
  take?: Float64Array;
  filter?: Expression;
  offset?: number;
  limit?: number;
  shard?: Shard;
  schema?: FieldPlan;
  dictionaries?: DictionaryChoice;
  /** These two are only for matrices. They are here because the plan finds their columns. */
  categories?: Map<string, CheckedCategories>;
  pad?: Map<string, Padding>;
}

export interface CheckedMatrixOptions extends CheckedReadOptions {
  targetColumns?: number[];
  targetRows?: Range[];
  nulls?: "error" | number | bigint;
  validity?: Bytes[];
  cast?: "exact" | "round";
}
