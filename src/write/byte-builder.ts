// The builders' byte buffers and bitmaps, which grow as they are filled.
import { allocate } from "../base/dtype.ts";

export const MOST_ITEMS = 2 ** 31 - 1;
export const EMPTY = new Uint8Array(0);

export function grown(bytes: Uint8Array, size: number): Uint8Array {
  const capacity = Math.max(size, Math.min(2 * bytes.length, MOST_ITEMS + 1), 64);
  const larger = allocate("uint8", capacity, "use a smaller `rowGroupSize`");
  larger.set(bytes);
  return larger;
}

/** Returns the bitmap, which may have had to grow. Earlier content is overwritten, since builders are used again. */
export function putBit(bitmap: Uint8Array, position: number, isSet: boolean): Uint8Array {
  const bytes = position >>> 3 < bitmap.length ? bitmap : grown(bitmap, (position >>> 3) + 1);
  const bit = 1 << (position & 7);
  bytes[position >>> 3] = isSet ? bytes[position >>> 3] | bit : bytes[position >>> 3] & ~bit;
  return bytes;
}

/** Sets the bits from `start` to `end`. Returns the bitmap, as `putBit` does. */
export function setBits(bitmap: Uint8Array, start: number, end: number): Uint8Array {
  const size = Math.ceil(end / 8);
  const bytes = size <= bitmap.length ? bitmap : grown(bitmap, size);
  let position = start;
  for (; position < end && position % 8 !== 0; position++) bytes[position >>> 3] |= 1 << (position & 7);
  for (; position < end; position += 8) bytes[position >>> 3] = 0xff >>> Math.max(0, position + 8 - end);
  return bytes;
}
