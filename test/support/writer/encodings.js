// Parquet's encodings. A value is given as it is stored: a boolean, number or bigint; for a byte array a string,
// bytes, or a bigint that becomes a big-endian decimal; for FLOAT16 its bits; for INT96 `{ day, nanos }`.
import { alp } from "./alp.js";
import {
  bigEndian,
  bitWidth,
  lengthPrefixed,
  littleEndian,
  NO_BYTES,
  packBits,
  slices,
  varint,
  zigzag,
} from "./bytes.js";

const NATIVE_ARRAYS = { INT32: Int32Array, INT64: BigInt64Array, FLOAT: Float32Array, DOUBLE: Float64Array };

/** One value without a length prefix. */
export function valueBytes(leaf, value) {
  if (leaf.type === "BOOLEAN" || leaf.type in NATIVE_ARRAYS) return plain(leaf, [value]);
  if (leaf.type === "INT96") return Buffer.concat([littleEndian(value.nanos, 8), littleEndian(value.day, 4)]);
  if (typeof value === "bigint") return bigEndian(value, leaf.length);
  return typeof value === "number" ? littleEndian(value, leaf.length) : Buffer.from(value);
}

export function plain(leaf, values) {
  if (leaf.type === "BOOLEAN") return packBits(values, 1);
  if (leaf.type in NATIVE_ARRAYS) return Buffer.from(NATIVE_ARRAYS[leaf.type].from(values).buffer);
  const items = values.map((value) => valueBytes(leaf, value));
  return Buffer.concat(leaf.type === "BYTE_ARRAY" ? items.map(lengthPrefixed) : items);
}

/**
 * @typedef {object} RunStyle
 * @property {number} [shortestRepeat] fewer equal values are bit-packed; 1 packs none, Infinity packs all
 * @property {number} [padTo] the last run is padded to a multiple of this many values
 * @property {boolean} [cutPadding] the bytes of that padding are left out
 * @property {boolean} [emptyRuns] runs of no values come before each run
 */

/**
 * The RLE and bit-packed hybrid, without a length prefix.
 * @param {RunStyle} style
 */
export function hybrid(values, width, style = {}) {
  const { shortestRepeat = 8, padTo = 1, cutPadding = false, emptyRuns = false } = style;
  const repeated = (value, count) => [varint(2 * count), littleEndian(value, Math.ceil(width / 8))];
  const repeatAt = (start) => {
    let end = start;
    while (end < values.length && values[end] === values[start]) end++;
    return end - start;
  };
  const parts = [];
  for (let start = 0; start < values.length; ) {
    if (emptyRuns) parts.push(...repeated(0, 0), varint(1));
    const isRepeat = repeatAt(start) >= shortestRepeat;
    let end = start + (isRepeat ? repeatAt(start) : 8);
    while (!isRepeat && end < values.length && repeatAt(end) < shortestRepeat) end += 8;
    const count = end >= values.length ? Math.ceil((end - start) / padTo) * padTo : end - start;
    if (isRepeat) parts.push(...repeated(values[start], count));
    else {
      const groups = Math.ceil(count / 8);
      const packed = packBits(values.slice(start, end), width);
      // Set bits, so that a reader that takes the padding for values goes wrong.
      const padding = cutPadding ? NO_BYTES : Buffer.alloc(groups * width - packed.length, 0xff);
      parts.push(varint(2 * groups + 1), packed, padding);
    }
    start = end;
  }
  return Buffer.concat(parts);
}

/**
 * @typedef {object} DeltaStyle
 * @property {number} [blockSize]
 * @property {number} [miniblocks]
 * @property {number} [unusedWidth] the width given for miniblocks that hold no value
 * @property {boolean} [wideDeltas] INT32 deltas do not wrap, so they need up to 33 bits
 */

/** @param {DeltaStyle} style */
export function deltaBinaryPacked(values, bits, style = {}) {
  const { blockSize = 128, miniblocks = 4, unusedWidth = 0, wideDeltas = false } = style;
  const integers = Array.from(values, (value) => BigInt.asIntN(bits, BigInt(value)));
  const deltas = integers.slice(1).map((value, i) => BigInt.asIntN(wideDeltas ? 64 : bits, value - integers[i]));
  const miniblockSize = blockSize / miniblocks;
  const blocks = slices(deltas, blockSize).flatMap((block) => {
    const least = BigInt64Array.from(block).sort()[0];
    const excesses = block.map((delta) => delta - least);
    const widths = Buffer.alloc(miniblocks, unusedWidth);
    const bodies = slices(excesses, miniblockSize).map((miniblock, i) => {
      widths[i] = bitWidth(miniblock.reduce((a, b) => a | b));
      return packBits([...miniblock, ...Array(miniblockSize - miniblock.length).fill(0n)], widths[i]);
    });
    return [zigzag(least), widths, ...bodies];
  });
  const header = [varint(blockSize), varint(miniblocks), varint(integers.length), zigzag(integers[0] ?? 0)];
  return Buffer.concat([...header, ...blocks]);
}

function deltaLengthByteArray(arrays, style) {
  const lengths = arrays.map((bytes) => bytes.length);
  return Buffer.concat([deltaBinaryPacked(lengths, 32, style), ...arrays]);
}

function deltaByteArray(arrays, style) {
  const prefixes = arrays.map((bytes, i) => {
    let shared = 0;
    while (shared < bytes.length && bytes[shared] === arrays[i - 1]?.[shared]) shared++;
    return shared;
  });
  const suffixes = arrays.map((bytes, i) => bytes.subarray(prefixes[i]));
  return Buffer.concat([deltaBinaryPacked(prefixes, 32, style), deltaLengthByteArray(suffixes, style)]);
}

function byteStreamSplit(bytes, count) {
  const width = bytes.length / count;
  return bytes.map((_, i) => bytes[(i % count) * width + Math.floor(i / count)]);
}

export function usesDictionary(encoding) {
  return encoding === "RLE_DICTIONARY" || encoding === "PLAIN_DICTIONARY";
}

/** The distinct values of a chunk, in order of first use. */
export class Dictionary {
  entries = [];
  #indices = new Map();

  constructor(leaf) {
    this.leaf = leaf;
  }

  indexOf(value) {
    // A Map takes -0 for 0, and compares objects by identity.
    const key = typeof value === "object" || value === 0 ? valueBytes(this.leaf, value).toString("hex") : value;
    if (!this.#indices.has(key)) this.#indices.set(key, this.entries.push(value) - 1);
    return this.#indices.get(key);
  }
}

/** A page's values, nulls left out. */
export function encodeValues(leaf, page, dictionary) {
  const { values, encoding = "PLAIN", runs, delta } = page;
  const arrays = () => values.map((value) => valueBytes(leaf, value));
  if (usesDictionary(encoding)) {
    const indices = page.indices ?? Array.from(values, (value) => dictionary.indexOf(value));
    const width = page.indexWidth ?? bitWidth(dictionary.entries.length - 1);
    return Buffer.concat([Buffer.of(width), hybrid(indices, width, runs)]);
  }
  switch (encoding) {
    case "PLAIN":
      return plain(leaf, values);
    case "RLE":
      return lengthPrefixed(hybrid(values, 1, runs));
    case "DELTA_BINARY_PACKED":
      return deltaBinaryPacked(values, leaf.type === "INT32" ? 32 : 64, delta);
    case "DELTA_LENGTH_BYTE_ARRAY":
      return deltaLengthByteArray(arrays(), delta);
    case "DELTA_BYTE_ARRAY":
      return deltaByteArray(arrays(), delta);
    case "BYTE_STREAM_SPLIT":
      return byteStreamSplit(plain(leaf, values), values.length);
    case "ALP":
      return alp(leaf.type, values);
    default:
      throw new Error(`no encoder for ${encoding}`);
  }
}

const ANY_TYPE = ["PLAIN", "PLAIN_DICTIONARY", "RLE_DICTIONARY"];

/** The encodings that the format defines for each physical type. */
export const ENCODINGS = {
  BOOLEAN: [...ANY_TYPE, "RLE"],
  INT32: [...ANY_TYPE, "DELTA_BINARY_PACKED", "BYTE_STREAM_SPLIT"],
  INT64: [...ANY_TYPE, "DELTA_BINARY_PACKED", "BYTE_STREAM_SPLIT"],
  INT96: ANY_TYPE,
  FLOAT: [...ANY_TYPE, "BYTE_STREAM_SPLIT", "ALP"],
  DOUBLE: [...ANY_TYPE, "BYTE_STREAM_SPLIT", "ALP"],
  BYTE_ARRAY: [...ANY_TYPE, "DELTA_LENGTH_BYTE_ARRAY", "DELTA_BYTE_ARRAY"],
  FIXED_LEN_BYTE_ARRAY: [...ANY_TYPE, "DELTA_BYTE_ARRAY", "BYTE_STREAM_SPLIT"],
};
