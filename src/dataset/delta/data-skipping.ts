// Rules files out by the statistics in the log, without opening them. Writers cut and round those, so each bound is
// first moved outwards by as much as a writer may have lost.

import { isDate } from "../../base/realms.ts";
import type { Atom, Condition } from "../../expr/bind.ts";
import { holds, type Key } from "../../expr/key-sets.ts";
import type { KeyTest } from "../../expr/key-tests.ts";
import type { Domain } from "../../expr/keys.ts";
import { type LeafType, leafType } from "../../format/leaf-type.ts";
import { exactNumber, type FilterValue } from "../../format/literals.ts";
import { memberOf } from "./actions.ts";
import type { DeltaField, DeltaSchema } from "./table-schema.ts";

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** Numbers of 16 digits or more become text, since `JSON.parse` would round them. Undefined for damaged statistics. */
function parseStats(stats: unknown): unknown {
  if (typeof stats !== "string") return stats;
  try {
    const quoted = (token: string): string => (token[0] === '"' || token.length < 16 ? token : `"${token}"`);
    return JSON.parse(/[\d.]{16}/.test(stats) ? stats.replace(STRING_OR_NUMBER, quoted) : stats);
  } catch {
    return undefined;
  }
}

/** 0 for a minimum and 1 for a maximum, as in a `KeyRange`. */
type Side = 0 | 1;

/** A maximum may be only the front of the greatest value, with or without a last character that is meant to exceed it. */
function textBound(value: string, side: Side): Key {
  // Java writes half a surrogate pair, which a cut may leave, as a question mark.
  const front = value
    .replace(side ? /\??[\x7f\ufffd\u{10ffff}]{1,2}$/u : /\ufffd$/, "")
    .replace(/\p{Surrogate}.*/su, "");
  return Buffer.from(front).toString("latin1") + (side ? "\xff" : "");
}

/** delta-rs makes a float64 of a decimal, or without a scale an int64, which stops at that type's ends. */
function decimalSlack(value: FilterValue, scale: number): bigint | undefined {
  const [numerator, denominator] = exactNumber(value) as [bigint, bigint];
  const size = numerator < 0n ? -numerator : numerator;
  if (scale === 0 && (numerator === 2n ** 63n - 1n || numerator === -(2n ** 63n))) return undefined;
  const scaled = size * 10n ** BigInt(scale);
  return (2n * scaled) / denominator / 10n ** 15n + (scaled % denominator === 0n ? 0n : 1n);
}

/** In microseconds. Times are cut to milliseconds, and the zones of before 1973 have offsets that lose their seconds. */
function timestampSlack(value: FilterValue): bigint {
  return typeof value === "string" && value < "1973" && /[+-]\d\d:\d\d$/.test(value) ? 60_001_000n : 999n;
}

function floatBound(value: FilterValue, side: Side, { type, isWidened }: DeltaField): number {
  const number = typeof value === "number" || (typeof value === "string" && value) ? Number(value) : Number.NaN;
  if (type.physicalType === "FLOAT") return Math.fround(number);
  // An older file's float32 is printed with too few digits for its value as a float64.
  return isWidened ? Math[side ? "max" : "min"](number, Math.fround(number)) : number;
}

/** A key that is at most the least value's, or above the greatest value's. Undefined where the log gives no bound. */
function boundOf(given: unknown, side: Side, field: DeltaField, domain: Domain): Key | undefined {
  const { kind, dtype } = leafType(field.type) as LeafType;
  if (given === undefined || given === null || kind === "binary") return undefined;
  if (kind === "string") return typeof given === "string" ? textBound(given, side) : undefined;
  const isTemporal = kind === "date" || kind === "timestamp";
  // A number does not say its unit, and no other object than a Date is a bound.
  if (isTemporal ? typeof given !== "string" && !isDate(given) : typeof given === "object") return undefined;
  const value = dtype.startsWith("float") ? floatBound(given as FilterValue, side, field) : (given as FilterValue);
  const key = Number.isNaN(value) ? undefined : (domain.rangeOf(value)?.[side] as bigint | undefined);
  if (key === undefined) return undefined;
  const slack =
    kind === "decimal" ? decimalSlack(value, field.type.scale) : kind === "timestamp" ? timestampSlack(value) : 0n;
  return slack === undefined ? undefined : side ? key + slack : key - slack;
}

/** Whether some key from `start` to before `end` passes. */
function overlaps({ keys, domain }: KeyTest, start = domain.least, end?: Key): boolean {
  if (holds(keys, start)) return true;
  let [low, high] = [0, keys.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (keys[middle] <= start) low = middle + 1;
    else high = middle;
  }
  return low < keys.length && (end === undefined || keys[low] < end);
}

function countIn(value: unknown): number | undefined {
  return typeof value === "number" || typeof value === "bigint" ? Number(value) : undefined;
}

export class DataSkipping {
  /** The physical names that lead to each leaf that has statistics, by its node. */
  readonly #paths = new Map<number, string[]>();

  /** `condition` is bound to the schema's footer. */
  constructor(
    private readonly schema: DeltaSchema,
    private readonly condition: Condition,
  ) {
    const visit = (field: DeltaField, path: string[]): void => {
      if (field.kind === "leaf" && !schema.partitionFields.includes(field)) this.#paths.set(field.node, path);
      if (field.kind !== "struct" || field.type.logicalType === "VARIANT") return;
      for (const child of field.children) visit(child, [...path, child.physicalName]);
    };
    visit(schema.root, []);
  }

  mayMatch(stats: unknown): boolean {
    return this.#mayHold(this.condition, parseStats(stats));
  }

  #mayHold(condition: Condition, stats: unknown): boolean {
    if ("parts" in condition)
      return condition.parts[condition.kind === "and" ? "every" : "some"]((part) => this.#mayHold(part, stats));
    return "inner" in condition || this.#mayPass(condition, stats);
  }

  #mayPass(atom: Atom, stats: unknown): boolean {
    const { node } = atom.logicalField;
    const path = this.#paths.get(node);
    if (!path) return true;
    const statistic = (name: string): unknown => path.reduce(memberOf, memberOf(stats, name));
    // Under a deletion vector, only a count of none or of all still holds.
    const nulls = countIn(statistic("nullCount"));
    if (atom.kind === "null" && atom.wanted) return nulls !== 0;
    if (nulls !== undefined && nulls === countIn(memberOf(stats, "numRecords"))) return false;
    if (atom.kind !== "test" || atom.test.kind !== "ranges") return true;
    const { domain, keys } = atom.test;
    // Some writers leave NaN out of the bounds, so they say nothing to a test that NaN passes.
    if (domain.ordered[0] !== domain.least && keys[0] === domain.least) return true;
    const field = this.schema.fields[node];
    const start = boundOf(statistic("minValues"), 0, field, domain);
    const end = boundOf(statistic("maxValues"), 1, field, domain);
    return (start !== undefined && end !== undefined && start >= end) || overlaps(atom.test, start, end);
  }
}
