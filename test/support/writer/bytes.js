// Integers and bits as bytes.

export const NO_BYTES = Buffer.alloc(0);

export function varint(value) {
  const bytes = [];
  let rest = BigInt(value);
  for (; rest >= 0x80n; rest >>= 7n) bytes.push(Number(rest & 0x7fn) | 0x80);
  return Buffer.from([...bytes, Number(rest)]);
}

export function zigzag(value) {
  const integer = BigInt(value);
  return varint(integer < 0n ? -2n * integer - 1n : 2n * integer);
}

/** Two's complement, cut to `length` bytes. */
export function littleEndian(value, length) {
  const bytes = Buffer.alloc(length);
  for (let i = 0, rest = BigInt(value); i < length; i++, rest >>= 8n) bytes[i] = Number(rest & 0xffn);
  return bytes;
}

/** Two's complement, by default in as few bytes as hold it. */
export function bigEndian(value, length) {
  const integer = BigInt(value);
  return littleEndian(integer, length ?? (bitWidth(integer < 0n ? ~integer : integer) >> 3) + 1).reverse();
}

export function lengthPrefixed(bytes) {
  return Buffer.concat([littleEndian(bytes.length, 4), bytes]);
}

export function bitWidth(value) {
  return value > 0 ? value.toString(2).length : 0;
}

/** Lowest bit first, as the hybrid and delta encodings pack. */
export function packBits(values, width) {
  const bytes = Buffer.alloc(Math.ceil((values.length * width) / 8));
  let [pending, pendingBits, written] = [0n, 0, 0];
  for (const value of values) {
    pending |= BigInt(value) << BigInt(pendingBits);
    for (pendingBits += width; pendingBits >= 8; pendingBits -= 8, pending >>= 8n) {
      bytes[written++] = Number(pending & 0xffn);
    }
  }
  if (pendingBits > 0) bytes[written] = Number(pending);
  return bytes;
}

/** Highest bit first, as the BIT_PACKED encoding packs. */
export function packBitsHighFirst(values, width) {
  const bytes = Buffer.alloc(Math.ceil((values.length * width) / 8));
  for (let bit = 0; bit < values.length * width; bit++) {
    const isSet = (values[Math.floor(bit / width)] >> (width - 1 - (bit % width))) & 1;
    bytes[bit >> 3] |= isSet << (7 - (bit & 7));
  }
  return bytes;
}

const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1;
  return crc;
});

/** Signed, as a page header stores it. */
export function crc32(bytes) {
  let crc = -1;
  for (const byte of bytes) crc = CRC_TABLE[(crc ^ byte) & 0xff] ^ (crc >>> 8);
  return ~crc;
}

/** Consecutive slices of at most `size` items. */
export function slices(items, size) {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, i) => items.slice(i * size, (i + 1) * size));
}
