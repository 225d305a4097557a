// UTF-8 to strings, many at a time.
import { isAscii, isUtf8 } from "node:buffer";

/** A slice keeps its whole batch alive, so batches are small: with its header, one fits an allocation of 16 KiB. */
const BATCH_SIZE = 16_000;

/** For values longer than this on average, counting their characters costs more than a call for each. */
const LONGEST_CUT = 64;

const strict = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

const isContinuation = (byte: number): boolean => (byte & 0xc0) === 0x80;

/** Whether a batch's values are short, and each is valid by itself: the batch is, and none starts within a character. */
function isWorthCutting(batch: Uint8Array, offsets: ArrayLike<number>, start: number, end: number): boolean {
  if (batch.length > LONGEST_CUT * (end - start) || !isUtf8(batch)) return false;
  for (let i = start + 1; i < end && offsets[i] < offsets[end]; i++)
    if (isContinuation(batch[offsets[i] - offsets[start]])) return false;
  return true;
}

/** Of valid UTF-8. A character of four bytes takes a surrogate pair. */
function utf16Length(bytes: Uint8Array, start: number, end: number): number {
  let length = 0;
  for (let i = start; i < end; i++) length += Number(!isContinuation(bytes[i])) + Number(bytes[i] >= 0xf0);
  return length;
}

/**
 * Value `i` lies from `offsets[i]` to `offsets[i + 1]`. Runs of values are decoded as one string and then cut,
 * which is several times faster than a call for each value.
 */
export function decodeTexts(
  values: Uint8Array,
  offsets: ArrayLike<number>,
  start: number,
  end: number,
  refuse: (index: number, cause: unknown) => unknown,
): string[] {
  const texts = new Array<string>(end - start);
  for (let index = start; index < end; ) {
    const base = offsets[index];
    let batchEnd = index + 1;
    while (batchEnd < end && offsets[batchEnd + 1] - base <= BATCH_SIZE) batchEnd++;
    try {
      const batch = Buffer.from(values.buffer, values.byteOffset + base, offsets[batchEnd] - base);
      if (isAscii(batch)) {
        const text = batch.toString("latin1");
        for (; index < batchEnd; index++)
          texts[index - start] = text.slice(offsets[index] - base, offsets[index + 1] - base);
      } else if (isWorthCutting(batch, offsets, index, batchEnd)) {
        const text = batch.toString("utf8");
        for (let from = 0; index < batchEnd; index++) {
          const to = from + utf16Length(values, offsets[index], offsets[index + 1]);
          texts[index - start] = text.slice(from, to);
          from = to;
        }
      } else {
        for (; index < batchEnd; index++)
          texts[index - start] = strict.decode(values.subarray(offsets[index], offsets[index + 1]));
      }
    } catch (cause) {
      throw refuse(index, cause);
    }
  }
  return texts;
}
