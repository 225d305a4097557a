// Variants for tests: random values, and bytes that are put together by hand from the specification.
import { defineSchema, parseSchema, t } from "bunquet/schema";

export const UNSHREDDED = defineSchema({ v: t.variant().optional() });

/** A schema whose column `v` has this text for its `typed_value`. */
export function shreddedAs(typedValue) {
  return parseSchema(`message m {
    optional group v (VARIANT) { required binary metadata; optional binary value; ${typedValue} }
  }`);
}

/** The text of a `typed_value` for objects, from that of each field. */
export function objectOf(fields) {
  const groups = Object.entries(fields).map(
    ([key, typed]) => `required group ${key} { optional binary value; ${typed} }`,
  );
  return `optional group typed_value { ${groups.join(" ")} }`;
}

export function arrayOf(typed) {
  const element = `required group element { optional binary value; ${typed} }`;
  return `optional group typed_value (LIST) { repeated group list { ${element} } }`;
}

export function metadataOf(...keys) {
  const parts = keys.map((key) => Buffer.from(key));
  const ends = parts.map((_, i) => Buffer.concat(parts.slice(0, i + 1)).length);
  return Uint8Array.of(1, keys.length, 0, ...ends, ...Buffer.concat(parts));
}

const KEYS = ["a", "b", "c", "A", "", "7", "é", "\uffff", "😀", "__proto__", "constructor", "value"];
const TEXTS = ["", "x", "naïve", "\ufeff😀", "y".repeat(63), "y".repeat(64), "ü".repeat(200)];

/** With `isJson`, only values that every engine prints alike. */
export function randomValue(random, isJson = false, depth = 3) {
  const inner = () => randomValue(random, isJson, depth - 1);
  if (depth > 0 && random.chance(0.2 * depth)) {
    const length = random.below(5);
    if (random.chance(0.3)) return Array.from({ length }, inner);
    const keys = isJson ? ["a", "b", "c", "é", "value"] : KEYS;
    return Object.fromEntries(Array.from({ length }, () => [random.pick(keys), inner()]));
  }
  const json = [null, random.chance(0.5), Number(random.signedBits(random.pick([7, 15, 32]))), random.pick(TEXTS)];
  if (isJson) return random.pick([...json, random.below(1000) + 0.5]);
  return random.pick([
    ...json,
    random.pick([-0, Number.NaN, -Infinity, 2 ** 31, 2 ** 53, 0.1]),
    random.signedBits(random.pick([3, 64])),
    new Date(Number(random.signedBits(53))),
    Uint8Array.from({ length: random.below(4) }, () => random.below(256)),
  ]);
}
