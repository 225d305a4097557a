// The large copies of a concat, deferred so that the pool makes them all in one job. Most of their cost is in touching
// fresh memory, which that job backs with huge pages.
import type { TypedArray } from "../base/dtype.ts";
import { classNameOf } from "../base/realms.ts";
import { BufferCopy, ConcatRequest, Region } from "../native/abi.ts";
import { JobBuilder, perform, type Steps } from "../native/job.ts";

/** Anything smaller is copied at once, unless it is one of the many parts of a large target. */
const SMALLEST_DEFERRED = 32 << 10;
const SMALLEST_PART = 2 << 10;
const LARGE_TARGET = 256 << 10;
/**
 * A copy is divided into stripes, which threads take one at a time. They end at multiples of this in the source, so
 * that each frees whole huge pages, which the next ones reuse.
 */
const STRIPE_BYTES = 4 << 20;

export interface Copy {
  readonly from: TypedArray;
  readonly to: TypedArray;
  /** In elements of `to`. */
  readonly at: number;
  /** For offsets: added to each. */
  readonly addend?: number;
  /** Nothing reads `from` after the concat, so its memory may be freed. */
  readonly isConsumed: boolean;
}

export type Copier = (copy: Copy) => void;

export function copyNow({ from, to, at, addend }: Copy): void {
  if (!addend) (to as Int32Array).set(from as Int32Array, at);
  else for (let i = 0; i < from.length; i++) to[at + i] = addend + (from as Int32Array)[i];
}

export class DeferredCopies {
  readonly #deferred: Copy[] = [];

  readonly add: Copier = (copy) => {
    const { from, to } = copy;
    const smallest = to.byteLength < LARGE_TARGET ? SMALLEST_DEFERRED : SMALLEST_PART;
    if (from.byteLength < smallest || classNameOf(from) !== classNameOf(to)) copyNow(copy);
    else this.#deferred.push(copy);
  };

  get isEmpty(): boolean {
    return this.#deferred.length === 0;
  }

  /** Makes the copies. With `frees`, the memory of consumed arrays goes back to the system as they are copied. */
  *finish(frees: boolean, { threads = 0, signal }: { threads?: number; signal?: AbortSignal }): Steps<void> {
    const copies = this.#deferred.splice(0);
    const builder = new JobBuilder(ConcatRequest, false);
    // Columns may share a buffer, and stripes run in any order, so only a buffer that is used once is freed.
    const uses = new Map<ArrayBufferLike, number>();
    for (const { from } of copies) uses.set(from.buffer, (uses.get(from.buffer) ?? 0) + 1);
    const stripes: BufferCopy[] = [];
    for (const { from, to, at, addend = 0, isConsumed } of copies) {
      const source = builder.pins.add(from, "a column").address;
      const target = builder.pins.add(to, "a column").address + at * to.BYTES_PER_ELEMENT;
      const isLastUse = frees && isConsumed && from.byteLength >= SMALLEST_DEFERRED && uses.get(from.buffer) === 1;
      for (let done = 0; done < from.byteLength; ) {
        const length = Math.min(from.byteLength - done, STRIPE_BYTES - ((source + done) % STRIPE_BYTES));
        stripes.push({
          from: { address: source + done, length },
          to: { address: target + done, length },
          addend,
          isLastUse,
        });
        done += length;
      }
    }
    const targets = Array.from(new Set(copies.map(({ to }) => to)), (to) => builder.pins.add(to, "a column"));
    const head = {
      copies: builder.array(BufferCopy, stripes),
      targets: builder.array(Region, targets),
      threads: Math.min(threads, 2 ** 31),
    };
    yield* perform(builder.build("concat", head, { signal }), () => undefined);
  }
}
