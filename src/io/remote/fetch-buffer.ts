// The memory of one fetched range, which is reused once nothing reads or writes it any more.
import { allocateUnfilled, recycle } from "../../native/recycling.ts";
import { free } from "./garbage.ts";

const SIZES_PER_DOUBLING = 4;

/** Node reuses a buffer only for the same size, so there the sizes are rounded up to a few. */
function capacityFor(length: number): number {
  if (process.versions.bun) return length;
  const step = Math.max(1, 2 ** Math.floor(Math.log2(length)) / SIZES_PER_DOUBLING);
  return Math.ceil(length / step) * step;
}

/**
 * Its users are the cache, the request that fills it, and each job that was given it. A request counts until it has
 * settled and a job until its threads have stopped, even after an abort.
 */
export class FetchBuffer {
  #users = 1;
  #bytes: Uint8Array | undefined;
  readonly #isBorrowed: boolean;

  /** `borrowed` are bytes that others may use too, so they are never reused. */
  constructor(
    private readonly length: number,
    borrowed?: Uint8Array,
  ) {
    this.#bytes = borrowed;
    this.#isBorrowed = borrowed !== undefined;
  }

  /** Allocated on first use. Until it is filled, it may hold anything. */
  get bytes(): Uint8Array {
    if (!this.#bytes) {
      const { buffer } = allocateUnfilled("uint8", capacityFor(this.length), "lower `cache.rangeSizeLimit`");
      this.#bytes = new Uint8Array(buffer, 0, this.length);
    }
    return this.#bytes;
  }

  retain(): void {
    this.#users++;
  }

  release(): void {
    if (--this.#users > 0 || !this.#bytes || this.#isBorrowed) return;
    const { buffer } = this.#bytes;
    recycle([buffer]);
    // It was too small to be kept, unless it is now detached.
    free(buffer);
  }
}
