// Converts decimals from Arrow's little-endian integers to numbers or text.
import { decimalText, TWO_TO_THE_32 } from "../format/scalars.ts";

/** A column's integers, each of `wordCount` 32-bit words. */
export interface Decimals {
  readonly words: Int32Array;
  readonly wordCount: number;
  readonly scale: number;
}

/** NaN unless it is a safe integer. */
function smallInteger(words: Int32Array, at: number, wordCount: number): number {
  const high = words[at + 1];
  for (let word = 2; word < wordCount; word++) if (words[at + word] !== high >> 31) return Number.NaN;
  return high > -(2 ** 21) && high < 2 ** 21 ? high * TWO_TO_THE_32 + (words[at] >>> 0) : Number.NaN;
}

export function wideIntegerAt(words: Int32Array, wordCount: number, slot: number): bigint {
  const at = slot * wordCount;
  let value = BigInt(words[at + wordCount - 1]);
  for (let word = wordCount - 2; word >= 0; word--) value = (value << 32n) | BigInt(words[at + word] >>> 0);
  return value;
}

function largeText({ words, wordCount, scale }: Decimals, slot: number): string {
  return decimalText(wideIntegerAt(words, wordCount, slot), scale);
}

export function decimalNumbers(decimals: Decimals, start: number, out: unknown[]): unknown[] {
  const { words, wordCount, scale } = decimals;
  // Up to 10^22 a power of ten is exact, so one division rounds as parsing the text would.
  const power = scale <= 22 ? Number(`1e${scale}`) : Number.NaN;
  for (let i = 0; i < out.length; i++) {
    const quotient = smallInteger(words, (start + i) * wordCount, wordCount) / power;
    out[i] = Number.isNaN(quotient) ? Number(largeText(decimals, start + i)) : quotient;
  }
  return out;
}

const BATCH = 1024;
/** A safe integer has at most 16 digits. Up to this scale its text, with a sign, a zero and a point, fits `LONGEST`. */
const LARGEST_PRINTED_SCALE = 21;
const LONGEST = LARGEST_PRINTED_SCALE + 3;
const [ZERO, POINT, MINUS] = [..."0.-"].map((character) => character.charCodeAt(0));

const printed = Buffer.alloc(BATCH * LONGEST);
const bounds = new Int32Array(BATCH + 1);

/** Prints a batch of values into one string and slices it, which allocates less than building each string does. */
export function decimalTexts(decimals: Decimals, start: number, out: unknown[]): unknown[] {
  const { words, wordCount, scale } = decimals;
  for (let first = 0; first < out.length; first += BATCH) {
    const count = Math.min(BATCH, out.length - first);
    // Digits come lowest first, so the batch is printed from its end.
    bounds[count] = printed.length;
    for (let i = count - 1; i >= 0; i--) {
      const value = smallInteger(words, (start + first + i) * wordCount, wordCount);
      bounds[i] =
        Number.isNaN(value) || scale > LARGEST_PRINTED_SCALE ? bounds[i + 1] : printBefore(bounds[i + 1], value, scale);
    }
    const base = bounds[0];
    const text = printed.toString("latin1", base);
    for (let i = 0; i < count; i++) {
      out[first + i] =
        bounds[i] < bounds[i + 1]
          ? text.slice(bounds[i] - base, bounds[i + 1] - base)
          : largeText(decimals, start + first + i);
    }
  }
  return out;
}

/** Returns where the text starts. */
function printBefore(end: number, value: number, scale: number): number {
  const magnitude = Math.abs(value);
  // Two halves of eight digits keep the arithmetic in small integers.
  let low = (magnitude < 1e8 ? magnitude : magnitude % 1e8) | 0;
  let high = ((magnitude - low) / 1e8) | 0;
  let at = end;
  for (let digits = 0; low > 0 || high > 0 || digits <= scale; digits++) {
    if (digits === scale && scale > 0) printed[--at] = POINT;
    const rest = (low / 10) | 0;
    printed[--at] = ZERO + low - 10 * rest;
    low = digits === 7 ? high : rest;
    if (digits === 7) high = 0;
  }
  if (value < 0) printed[--at] = MINUS;
  return at;
}
