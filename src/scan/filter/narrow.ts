// Keeps the candidates that passed a test. A native job does it, since it loops over every candidate row.
import { allSet, type Bitmap, bitmapFor, keepBits } from "../../expr/bitmap.ts";
import { Narrowing, NarrowRequest } from "../../native/abi.ts";
import { NO_REGION } from "../../native/memory.ts";
import { runInMemory } from "../../native/run.ts";
import { type Candidates, withMask } from "./candidates.ts";

/** Up to so many bits are counted more quickly than a job is made. */
const FEW_ROWS = 1 << 14;

/** The length of the narrowed mask, rounded up to the 64 bits that native code writes at once. */
function narrowedLength({ count, mask, groupRows }: Candidates): number {
  return count === 0 ? 0 : 2 * Math.ceil(mask ? mask.length / 2 : groupRows / 64);
}

/** `matches` has a bit for each of the candidates, in their order. */
export function narrow(all: readonly Candidates[], matches: Bitmap, threads = 0): Candidates[] {
  const [first] = all;
  // Where the candidates are one whole row group, the matches are its mask.
  if (all.length === 1 && first.count === first.groupRows && first.count <= FEW_ROWS)
    return [withMask(first, keepBits(allSet(first.count), matches))];
  // One buffer serves all the row groups, because each buffer costs an allocation and a call to find its address.
  const joined = bitmapFor(32 * all.reduce((sum, each) => sum + narrowedLength(each), 0));
  let end = 0;
  const masks = all.map((each) => {
    const start = end;
    end += narrowedLength(each);
    return joined.subarray(start, end);
  });
  const result = runInMemory("narrow", NarrowRequest, (builder) => {
    const { pins } = builder;
    let counted = 0;
    const narrowings = all.map(({ count, mask }, i): Narrowing => {
      counted += count;
      const from = count > 0 ? pins.add(mask, "a mask") : NO_REGION;
      return { from, to: pins.add(masks[i], "a mask"), rows: count, firstMatch: counted - count };
    });
    return {
      matches: pins.add(matches, "a mask"),
      narrowings: builder.array(Narrowing, narrowings),
      threads: Math.min(threads, 2 ** 31),
    };
  });
  const counts = new BigUint64Array(result.buffer);
  return all.map(({ rowGroup, groupRows }, i) => {
    const count = Number(counts[i]);
    return { rowGroup, groupRows, count, mask: count === groupRows ? undefined : masks[i] };
  });
}
