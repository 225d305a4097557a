// Compressors that favour brevity over ratio.
import { brotliCompressSync, constants, gzipSync } from "node:zlib";
import { bigEndian, littleEndian, NO_BYTES, slices, varint } from "./bytes.js";

/** Splits bytes into literals, each followed by a copy of earlier bytes. The last has no copy. */
function findMatches(bytes) {
  const sequences = [];
  const lastSeen = new Map();
  let literalStart = 0;
  // LZ4 allows no match to start in a block's last 12 bytes, or to reach its last 5.
  for (let at = 0; at < bytes.length - 12; ) {
    const word = bytes.readInt32LE(at);
    const distance = at - (lastSeen.get(word) ?? -Infinity);
    lastSeen.set(word, at);
    if (distance > 0xffff) {
      at++;
      continue;
    }
    let length = 4;
    while (at + length < bytes.length - 5 && bytes[at + length] === bytes[at + length - distance]) length++;
    sequences.push({ literal: bytes.subarray(literalStart, at), distance, length });
    at += length;
    literalStart = at;
  }
  return [...sequences, { literal: bytes.subarray(literalStart), length: 0 }];
}

function snappyLiteral({ length }) {
  if (length === 0) return [];
  if (length <= 60) return [(length - 1) << 2];
  const size = length <= 0x100 ? 1 : length <= 0x10000 ? 2 : 4;
  return [(59 + size) << 2, ...littleEndian(length - 1, size)];
}

function snappyCopies({ distance, length }) {
  const bytes = [];
  for (let left = length; left > 0; left -= 64) {
    const count = Math.min(left, 64);
    if (count >= 4 && count <= 11 && distance < 2048)
      bytes.push(((distance >> 8) << 5) | ((count - 4) << 2) | 1, distance);
    // Real compressors seldom use the four-byte form, so some copies take it needlessly.
    else if (count % 5 === 0) bytes.push(((count - 1) << 2) | 3, distance, distance >> 8, 0, 0);
    else bytes.push(((count - 1) << 2) | 2, distance, distance >> 8);
  }
  return bytes;
}

function snappy(bytes) {
  const parts = findMatches(bytes).flatMap((sequence) => [
    Buffer.from(snappyLiteral(sequence.literal)),
    sequence.literal,
    Buffer.from(snappyCopies(sequence)),
  ]);
  return Buffer.concat([varint(bytes.length), ...parts]);
}

function lz4Excess(length) {
  return length < 15 ? [] : [...Array(Math.floor((length - 15) / 255)).fill(255), (length - 15) % 255];
}

function lz4Block(bytes) {
  const parts = findMatches(bytes).flatMap(({ literal, distance, length }) => {
    const token = (Math.min(literal.length, 15) << 4) | Math.min(Math.max(length - 4, 0), 15);
    const copy = length === 0 ? NO_BYTES : Buffer.from([distance, distance >> 8, ...lz4Excess(length - 4)]);
    return [Buffer.from([token, ...lz4Excess(literal.length)]), literal, copy];
  });
  return Buffer.concat(parts);
}

function lz4Hadoop(bytes) {
  const block = lz4Block(bytes);
  return Buffer.concat([bigEndian(bytes.length, 4), bigEndian(block.length, 4), block]);
}

/** Node 20 has no Zstandard, so this is a frame of raw blocks. The fixtures hold real ones. */
function zstdRaw(bytes) {
  const blocks = bytes.length === 0 ? [bytes] : slices(bytes, 1 << 17);
  const parts = blocks.flatMap((block, i) => [littleEndian((block.length << 3) | (i === blocks.length - 1), 3), block]);
  return Buffer.concat([Buffer.of(0x28, 0xb5, 0x2f, 0xfd, 0xa0), littleEndian(bytes.length, 4), ...parts]);
}

function inThirds(compress) {
  return (bytes) => {
    const thirds = bytes.length === 0 ? [bytes] : slices(bytes, Math.ceil(bytes.length / 3));
    return Buffer.concat(thirds.map((third) => compress(third)));
  };
}

/** Each form of compression, with the codec that the footer gives for it. */
export const CODECS = {
  uncompressed: { codec: "UNCOMPRESSED", compress: (bytes) => bytes },
  snappy: { codec: "SNAPPY", compress: snappy },
  gzip: { codec: "GZIP", compress: (bytes) => gzipSync(bytes) },
  gzipMembers: { codec: "GZIP", compress: inThirds(gzipSync) },
  brotli: {
    codec: "BROTLI",
    compress: (bytes) => brotliCompressSync(bytes, { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } }),
  },
  zstd: { codec: "ZSTD", compress: zstdRaw },
  lz4Raw: { codec: "LZ4_RAW", compress: lz4Block },
  lz4Bare: { codec: "LZ4", compress: lz4Block },
  lz4Hadoop: { codec: "LZ4", compress: lz4Hadoop },
  lz4HadoopFrames: { codec: "LZ4", compress: inThirds(lz4Hadoop) },
};
