// The memory of one fetched range, which is reused once nothing reads or writes it any more.
import { giveBack, takeBytes } from "./slabs.ts";

/** An iterator that is dropped unfinished never releases its buffers. No job can be reading one that is garbage. */
const abandoned = new FinalizationRegistry<Uint8Array>(giveBack);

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
      this.#bytes = takeBytes(this.length);
      abandoned.register(this, this.#bytes, this);
    }
    return this.#bytes;
  }

  retain(): void {
    this.#users++;
  }

  release(): void {
    if (--this.#users > 0 || !this.#bytes || this.#isBorrowed) return;
    abandoned.unregister(this);
    giveBack(this.#bytes);
    this.#bytes = undefined;
  }
}
