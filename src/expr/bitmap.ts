// Bitmaps in 32-bit words, lowest bit first. Bits beyond a bitmap's end count as 0.
import { allocate } from "../base/dtype.ts";

export type Bitmap = Int32Array;

export function bitmapFor(length: number): Bitmap {
  return allocate("int32", Math.ceil(length / 32), "select fewer rows with `rows`");
}

/** Positions may pass 2^32. */
function wordOf(position: number): number {
  return Math.floor(position / 32);
}

export function hasBit(bitmap: Bitmap, position: number): boolean {
  return ((bitmap[wordOf(position)] >>> (position & 31)) & 1) === 1;
}

export function setBit(bitmap: Bitmap, position: number): void {
  bitmap[wordOf(position)] |= 1 << (position & 31);
}

export function setRange(bitmap: Bitmap, start: number, end: number): Bitmap {
  if (start >= end) return bitmap;
  const first = wordOf(start);
  const last = wordOf(end - 1);
  const head = -1 << (start & 31);
  const tail = -1 >>> (31 - ((end - 1) & 31));
  if (last > first + 1) bitmap.fill(-1, first + 1, last);
  bitmap[first] |= first === last ? head & tail : head;
  if (last > first) bitmap[last] |= tail;
  return bitmap;
}

export function allSet(length: number): Bitmap {
  return setRange(bitmapFor(length), 0, length);
}

export function fromBytes(bytes: Uint8Array): Bitmap {
  const bitmap = bitmapFor(8 * bytes.length);
  new Uint8Array(bitmap.buffer).set(bytes);
  return bitmap;
}

function countWord(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

export function countBits(bitmap: Bitmap): number {
  let count = 0;
  for (let i = 0; i < bitmap.length; i++) if (bitmap[i] !== 0) count += countWord(bitmap[i]);
  return count;
}

/** The position of the set bit that has `rank` before it. */
export function findBit(bitmap: Bitmap, rank: number): number {
  let [at, left] = [0, rank];
  while (at < bitmap.length && countWord(bitmap[at]) <= left) left -= countWord(bitmap[at++]);
  let word = bitmap[at];
  for (; left > 0; left--) word &= word - 1;
  return 32 * at + 31 - Math.clz32(word & -word);
}

/** These three change `bitmap`, which is long enough for every bit that `other` has set. */
export function keepBits(bitmap: Bitmap, other: Bitmap): Bitmap {
  for (let i = 0; i < other.length; i++) bitmap[i] &= other[i];
  return bitmap.fill(0, other.length);
}

export function addBits(bitmap: Bitmap, other: Bitmap): Bitmap {
  for (let i = 0; i < other.length; i++) bitmap[i] |= other[i];
  return bitmap;
}

export function dropBits(bitmap: Bitmap, other: Bitmap): Bitmap {
  for (let i = 0; i < other.length; i++) bitmap[i] &= ~other[i];
  return bitmap;
}
