// Statistics, column indexes and page encoding statistics.
import { float16FromBits } from "../numbers.js";
import { NO_BYTES } from "./bytes.js";
import { valueBytes } from "./encodings.js";

/**
 * @typedef {object} BoundsStyle
 * @property {number} [longest] longer strings and binary are cut to this, and the greatest is not rounded up
 * @property {boolean} [countsNans]
 */

/** A stored value as something that `<` puts in its type's order: a number, a bigint, or its bytes as characters. */
export function sortKey(leaf, value) {
  if (leaf.logical === "FLOAT16") return float16FromBits(value);
  if (leaf.type === "FLOAT" || leaf.type === "DOUBLE") return value;
  if (leaf.type === "INT96") return (value.day - 2_440_588n) * 86_400_000_000_000n + value.nanos;
  return typeof value === "string" || typeof value === "object" ? Buffer.from(value).toString("latin1") : BigInt(value);
}

export function statisticsOf(leaf, pages, { longest = Infinity, countsNans = false }) {
  const entries = pages.reduce((sum, page) => sum + (page.definitions ?? page.values).length, 0);
  const all = pages.flatMap((page) => Array.from(page.values, (value) => ({ value, key: sortKey(leaf, value) })));
  const ordered = all.filter(({ key }) => !Number.isNaN(key));
  const counts = { null_count: entries - all.length, nan_count: countsNans ? all.length - ordered.length : undefined };
  if (ordered.length === 0) return counts;
  const least = ordered.reduce((a, b) => (b.key < a.key ? b : a));
  const greatest = ordered.reduce((a, b) => (b.key > a.key ? b : a));
  const room = typeof least.key === "string" ? longest : Infinity;
  const [min, max] = [least, greatest].map(({ value }) => valueBytes(leaf, value));
  return {
    ...counts,
    min_value: min.subarray(0, room),
    max_value: max.subarray(0, room),
    is_min_value_exact: min.length <= room,
    is_max_value_exact: max.length <= room,
  };
}

export function columnIndexOf(leaf, pages, style) {
  const all = pages.map((page) => statisticsOf(leaf, [page], style));
  return {
    null_pages: pages.map(({ values }) => values.length === 0),
    min_values: all.map(({ min_value }) => min_value ?? NO_BYTES),
    max_values: all.map(({ max_value }) => max_value ?? NO_BYTES),
    boundary_order: 0,
    null_counts: all.map(({ null_count }) => null_count),
    nan_counts: style.countsNans ? all.map(({ nan_count }) => nan_count) : undefined,
  };
}

export function encodingStatsOf(pages, hasDictionary) {
  const data = pages.map(({ version, encoding = "PLAIN" }) => ({
    page_type: version === 2 ? "DATA_PAGE_V2" : "DATA_PAGE",
    encoding,
    count: 1,
  }));
  return hasDictionary ? [{ page_type: "DICTIONARY_PAGE", encoding: "PLAIN", count: 1 }, ...data] : data;
}
