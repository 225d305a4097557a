// Converts a predicate on a column's values into a test on their sort keys, and encodes that test for native code.
import { type ErrorPlace, ParquetError, show } from "../base/errors.ts";
import type { FilterValue } from "../format/literals.ts";
import type { Test } from "../native/abi.ts";
import { type ConcatenatedStrings, concatStrings, type RequestBuilder } from "../native/request.ts";
import type { Predicate } from "./expression.ts";
import { complement, type Key, type KeyRange, type KeySet, rangesOf, setOf } from "./key-sets.ts";
import { BYTES, type Domain, littleEndian } from "./keys.ts";
import { warnOfReversedBounds, warnOfTimeUnit } from "./slips.ts";

export interface KeyTest {
  readonly kind: Test["kind"];
  readonly domain: Domain;
  readonly keys: KeySet;
}

export const PRESENCE: KeyTest = { kind: "presence", domain: BYTES, keys: [] };

/** The predicates that can be evaluated on sort keys. */
export type KeyPredicate = Exclude<Predicate, { operator: "is null" | "matches" | "where" }>;

/** The files of a dataset share their tests, which matters where `in` lists many values. */
const made = new WeakMap<KeyPredicate, Map<string, KeyTest>>();

/** The test that passes the values for which a predicate evaluates to `wanted`, and not to unknown. */
export function testFor(predicate: KeyPredicate, domain: Domain, wanted: boolean, place: ErrorPlace): KeyTest {
  const tests = made.get(predicate) ?? new Map<string, KeyTest>();
  const id = `${domain.id} ${wanted}`;
  const test = tests.get(id) ?? makeTest(predicate, domain, wanted !== predicate.isInverted, place);
  made.set(predicate, tests.set(id, test));
  return test;
}

function makeTest(predicate: KeyPredicate, domain: Domain, wanted: boolean, place: ErrorPlace): KeyTest {
  const rangeOf = (value: FilterValue): KeyRange => {
    const range = domain.rangeOf(value);
    if (range) return range;
    throw new ParquetError(
      "TYPE_MISMATCH",
      `the filter compares the column with ${show(value)}; give ${domain.takes}`,
      place,
    );
  };
  const [first, last] = domain.ordered;
  const isNan = (value: FilterValue): boolean => domain.width > 0 && Number.isNaN(value);
  const equal = (value: FilterValue): KeyRange => (isNan(value) ? [first, first] : rangeOf(value));
  /** `index` is 0 for the start of the equal keys, and 1 for their end. A null sets no limit. */
  const from = (value: FilterValue, index: number): Key | undefined =>
    value === null ? first : isNan(value) ? undefined : rangeOf(value)[index];
  const until = (value: FilterValue, index: number): Key | undefined =>
    value === null ? last : isNan(value) ? first : rangeOf(value)[index];
  const ranges = (keys: KeySet): KeyTest => ({ kind: "ranges", domain, keys });
  /** A null among the values leaves one of the answers unknown. */
  const within = (spans: KeyRange[], isUnknown = false): KeyTest =>
    ranges(isUnknown ? [] : wanted ? setOf(spans) : complement(setOf(spans), domain.least));

  warnOfReversedBounds(predicate, domain, place.column);
  warnOfTimeUnit(predicate, domain, place.column);
  const { operator, value } = predicate;
  if (operator === "in") {
    return within(value.filter((item) => item !== null).map(equal), !wanted && value.includes(null));
  }
  if (operator === "between") {
    const [least, greatest] = value;
    const isUnknown = value.includes(null) && (wanted || least === greatest);
    return within([[from(least, 0), until(greatest, 1)]], isUnknown);
  }
  if ((operator === "contains" || operator === "starts with") && domain !== BYTES) {
    throw new ParquetError("TYPE_MISMATCH", `"${operator}" needs a column of strings or binary`, place);
  }
  if (value === null) return ranges([]);
  switch (operator) {
    case "=":
      return within([equal(value)]);
    case "<":
    case "<=":
      return within([[first, until(value, operator === "<" ? 0 : 1)]]);
    case ">":
    case ">=":
      return within([[from(value, operator === ">" ? 1 : 0), last]]);
    case "starts with": {
      const prefix = rangeOf(value)[0] as string;
      return within([[prefix, afterPrefix(prefix)]]);
    }
    case "contains":
      return { kind: wanted ? "contains" : "lacks", domain, keys: [rangeOf(value)[0] as string] };
  }
}

/** The least key beyond all that start with a prefix. */
function afterPrefix(prefix: string): string | undefined {
  let end = prefix.length;
  while (prefix[end - 1] === "\xff") end--;
  return end === 0 ? undefined : prefix.slice(0, end - 1) + String.fromCharCode(prefix.charCodeAt(end - 1) + 1);
}

/** With more values than this, nearly every Bloom filter claims to hold one. */
const MOST_POINTS = 1024;

/** Every value that passes, as it is stored, to look up in a Bloom filter. Empty where they are too many. */
function pointsOf({ kind, domain, keys }: KeyTest): Uint8Array[] {
  if (kind !== "ranges" || !domain.stored || keys.length > 2 * MOST_POINTS) return [];
  const points: Uint8Array[] = [];
  for (const [start, end = domain.width > 0 ? 1n << BigInt(8 * domain.width) : undefined] of rangesOf(keys)) {
    if (typeof start === "string" ? end !== `${start}\0` : (end as bigint) - (start as bigint) > 8n) return [];
    if (typeof start === "string") points.push(...domain.stored(start));
    else for (let key = start as bigint; key < (end as bigint); key++) points.push(...domain.stored(key));
  }
  return points;
}

const encoded = new WeakMap<KeyTest, { keys: ConcatenatedStrings; points: ConcatenatedStrings }>();

export function addTest(request: RequestBuilder<unknown>, leaf: number, test: KeyTest): Test {
  const { kind, domain, keys } = test;
  const parts = encoded.get(test) ?? {
    keys: concatStrings(
      keys.map((key) => (typeof key === "string" ? Buffer.from(key, "latin1") : littleEndian(key, domain.width))),
    ),
    points: concatStrings(pointsOf(test)),
  };
  encoded.set(test, parts);
  // All NaNs pass or none, and the least key is one of them.
  const passesNan = domain.ordered[0] !== domain.least && keys[0] === domain.least;
  return { leaf, kind, passesNan, keys: request.strings(parts.keys), points: request.strings(parts.points) };
}
