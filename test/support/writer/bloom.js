// Split-block Bloom filters, and the XXH64 hash that they use.
import { valueBytes } from "./encodings.js";
import { encodeThrift } from "./thrift.js";

/**
 * @typedef {object} BloomStyle
 * @property {number} [blocks] of 32 bytes; default 64
 * @property {boolean} [omitsLength] from the footer, as old writers do
 * @property {unknown[]} [values] in place of the chunk's own
 * @property {object} [header] fields in place of the right ones
 */

const [P1, P2, P3, P4, P5] = [
  0x9e3779b185ebca87n,
  0xc2b2ae3d27d4eb4fn,
  0x165667b19e3779f9n,
  0x85ebca77c2b2ae63n,
  0x27d4eb2f165667c5n,
];
const SALT = [0x47b6137b, 0x44974d91, 0x8824ad5b, 0xa2b7289d, 0x705495c7, 0x2df1424b, 0x9efc4947, 0x5c6bfb31];

const wrap = (value) => BigInt.asUintN(64, value);
const rotate = (value, bits) => wrap(value << bits) | (wrap(value) >> (64n - bits));
const round = (lane, input) => wrap(rotate(lane + input * P2, 31n) * P1);

function xxh64(bytes) {
  let [hash, at] = [P5, 0];
  if (bytes.length >= 32) {
    let lanes = [P1 + P2, P2, 0n, -P1];
    for (; at + 32 <= bytes.length; at += 32)
      lanes = lanes.map((lane, i) => round(lane, bytes.readBigUInt64LE(at + 8 * i)));
    hash = [1n, 7n, 12n, 18n].reduce((sum, bits, i) => sum + rotate(lanes[i], bits), 0n);
    for (const lane of lanes) hash = (hash ^ round(0n, lane)) * P1 + P4;
  }
  hash += BigInt(bytes.length);
  for (; at + 8 <= bytes.length; at += 8) hash = rotate(hash ^ round(0n, bytes.readBigUInt64LE(at)), 27n) * P1 + P4;
  for (; at + 4 <= bytes.length; at += 4) hash = rotate(hash ^ (BigInt(bytes.readUInt32LE(at)) * P1), 23n) * P2 + P3;
  for (; at < bytes.length; at++) hash = rotate(hash ^ (BigInt(bytes[at]) * P5), 11n) * P1;
  const mix = (value, bits) => wrap(value) ^ (wrap(value) >> bits);
  return mix(mix(mix(hash, 33n) * P2, 29n) * P3, 32n);
}

/** The header and the bit set. */
export function bloomFilter(leaf, pages, { blocks = 64, values, header }) {
  const words = new Uint32Array(8 * blocks);
  for (const value of values ?? pages.flatMap((page) => Array.from(page.values))) {
    const hash = xxh64(valueBytes(leaf, value));
    const block = Number(((hash >> 32n) * BigInt(blocks)) >> 32n);
    const low = Number(BigInt.asIntN(32, hash));
    for (const [i, salt] of SALT.entries()) words[8 * block + i] |= 1 << (Math.imul(low, salt) >>> 27);
  }
  const standard = { STANDARD: {} };
  const fields = { numBytes: words.byteLength, algorithm: standard, hash: standard, compression: standard, ...header };
  return Buffer.concat([encodeThrift("BloomFilterHeader", fields), Buffer.from(words.buffer)]);
}
