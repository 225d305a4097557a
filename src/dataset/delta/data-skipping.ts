// Rules files out by the statistics in the log, without opening them. Writers cut and round those, so each bound is
// first moved outwards by as much as a writer may have lost.

import { isDate } from "../../base/realms.ts";
import type { Atom, Condition } from "../../expr/bind.ts";
import { holds, type Key } from "../../expr/key-sets.ts";
import type { KeyTest } from "../../expr/key-tests.ts";
import type { Domain } from "../../expr/keys.ts";
import { type LeafType, leafType } from "../../format/leaf-type.ts";
import { exactNumber, type FilterValue } from "../../format/literals.ts";
import { FileStats, StatsPath } from "./file-stats.ts";
import type { DeltaField, DeltaSchema } from "./table-schema.ts";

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

/** delta-rs makes a float64 of a decimal, as `JSON.parse` does, or without a scale an int64, which stops at that type's ends. */
function decimalSlack(value: FilterValue, scale: number): bigint | undefined {
  const [numerator, denominator] = exactNumber(value) as [bigint, bigint];
  const size = numerator < 0n ? -numerator : numerator;
  if (scale === 0 && Number(size) === 2 ** 63) return undefined;
  const scaled = size * 10n ** BigInt(scale);
  return (2n * scaled) / denominator / 10n ** 15n + (scaled % denominator === 0n ? 0n : 1n);
}

/** In microseconds. Times are cut to milliseconds, and the zones of before 1973 have offsets that lose their seconds. */
function timestampSlack(value: FilterValue): bigint {
  return typeof value === "string" && value < "1973" && /[+-]\d\d:\d\d$/.test(value) ? 60_001_000n : 999n;
}

function floatBound(value: unknown, side: Side, { type, isWidened }: DeltaField): number {
  const number = typeof value === "number" || (typeof value === "string" && value) ? Number(value) : Number.NaN;
  if (type.physicalType === "FLOAT") return Math.fround(number);
  // An older file's float32 is printed with too few digits for its value as a float64.
  return isWidened ? Math[side ? "max" : "min"](number, Math.fround(number)) : number;
}

/** A key that is at most the least value's, or above the greatest value's. Undefined where the log gives no bound. */
type BoundReader = (stats: FileStats, side: Side) => Key | undefined;

const NUM_RECORDS = new StatsPath(["numRecords"]);

function boundReader(field: DeltaField, path: readonly string[], domain: Domain): BoundReader {
  const { kind, dtype } = leafType(field.type) as LeafType;
  const paths = ["minValues", "maxValues"].map((statistic) => new StatsPath([statistic, ...path]));
  const keyOf = (value: unknown, side: Side): bigint | undefined =>
    value === undefined || (typeof value === "object" && !(value && isDate(value))) || Number.isNaN(value)
      ? undefined
      : (domain.rangeOf(value as FilterValue)?.[side] as bigint | undefined);
  const moved = (key: bigint, side: Side, slack: bigint | undefined): Key | undefined =>
    slack === undefined ? undefined : side ? key + slack : key - slack;
  if (kind === "binary") return () => undefined;
  if (kind === "number" && dtype.startsWith("float"))
    return (stats, side) => keyOf(floatBound(stats.get(paths[side]), side, field), side);
  if (kind === "number" || kind === "int64") {
    const zero = keyOf(0, 0) as bigint;
    return (stats, side) => {
      const value = stats.getExact(paths[side]);
      return Number.isSafeInteger(value) ? zero + BigInt((value as number) + side) : keyOf(value, side);
    };
  }
  return (stats, side) => {
    const value = stats.get(paths[side]);
    if (kind === "string") return typeof value === "string" ? textBound(value, side) : undefined;
    // A number does not say which unit of time it counts.
    if (typeof value === "number" && (kind === "date" || kind === "timestamp")) return undefined;
    const key = keyOf(value, side);
    if (key === undefined || (kind !== "decimal" && kind !== "timestamp")) return key;
    const given = value as FilterValue;
    return moved(key, side, kind === "decimal" ? decimalSlack(given, field.type.scale) : timestampSlack(given));
  };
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

type StatsTest = (stats: FileStats) => boolean;

function atomTest(atom: Atom, field: DeltaField, path: readonly string[]): StatsTest {
  // Under a deletion vector, only a count of none or of all still holds.
  const nullCount = new StatsPath(["nullCount", ...path]);
  const nullsIn = (stats: FileStats): number | undefined => countIn(stats.get(nullCount));
  if (atom.kind === "null" && atom.wanted) return (stats) => nullsIn(stats) !== 0;
  const mayHaveValues: StatsTest = (stats) => {
    const nulls = nullsIn(stats);
    return !nulls || nulls !== countIn(stats.get(NUM_RECORDS));
  };
  if (atom.kind !== "test" || atom.test.kind !== "ranges") return mayHaveValues;
  const { domain, keys } = atom.test;
  // Some writers leave NaN out of the bounds, so they say nothing to a test that NaN passes.
  if (domain.ordered[0] !== domain.least && keys[0] === domain.least) return mayHaveValues;
  const boundOf = boundReader(field, path, domain);
  return (stats) => {
    const [start, end] = [boundOf(stats, 0), boundOf(stats, 1)];
    const isReversed = start !== undefined && end !== undefined && start >= end;
    return (isReversed || overlaps(atom.test, start, end)) && mayHaveValues(stats);
  };
}

/** The physical names that lead to each leaf that has statistics, by its node. */
function pathsOf({ root, partitionFields }: DeltaSchema): Map<number, string[]> {
  const paths = new Map<number, string[]>();
  const visit = (field: DeltaField, path: string[]): void => {
    if (field.kind === "leaf" && !partitionFields.includes(field)) paths.set(field.node, path);
    if (field.kind !== "struct" || field.type.logicalType === "VARIANT") return;
    for (const child of field.children) visit(child, [...path, child.physicalName]);
  };
  visit(root, []);
  return paths;
}

/** Returns a test of whether a file with some statistics may hold a match. `whole` is bound to the schema's footer. */
export function statisticsPruner(schema: DeltaSchema, whole: Condition): (stats: unknown) => boolean {
  const paths = pathsOf(schema);
  function testOf(condition: Condition): StatsTest {
    if ("parts" in condition) {
      const parts = condition.parts.map(testOf);
      if (condition.kind === "and") return (stats) => parts.every((part) => part(stats));
      return (stats) => parts.some((part) => part(stats));
    }
    const { node } = condition.logicalField;
    const path = paths.get(node);
    return path && !("inner" in condition) ? atomTest(condition, schema.fields[node], path) : () => true;
  }
  const test = testOf(whole);
  return (stats) => test(new FileStats(stats));
}
