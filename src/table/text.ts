// UTF-8 to strings, many at a time.
import { isAscii } from "node:buffer";

/** A slice keeps its whole block alive, so blocks are small: with its header, one fits an allocation of 16 KiB. */
const BLOCK_SIZE = 16_000;

const strict = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/**
 * Value `i` lies from `offsets[i]` to `offsets[i + 1]`. Runs of ASCII are decoded as one string and then cut,
 * which is several times faster than a call for each value.
 */
export function decodeTexts(
  values: Uint8Array,
  offsets: ArrayLike<number>,
  start: number,
  end: number,
  refuse: (index: number, cause: unknown) => Error,
): string[] {
  const texts = new Array<string>(end - start);
  for (let index = start; index < end; ) {
    const base = offsets[index];
    let blockEnd = index + 1;
    while (blockEnd < end && offsets[blockEnd + 1] - base <= BLOCK_SIZE) blockEnd++;
    try {
      const block = Buffer.from(values.buffer, values.byteOffset + base, offsets[blockEnd] - base);
      if (isAscii(block)) {
        const text = block.toString("latin1");
        for (; index < blockEnd; index++)
          texts[index - start] = text.slice(offsets[index] - base, offsets[index + 1] - base);
      } else {
        for (; index < blockEnd; index++)
          texts[index - start] = strict.decode(values.subarray(offsets[index], offsets[index + 1]));
      }
    } catch (cause) {
      throw refuse(index, cause);
    }
  }
  return texts;
}
