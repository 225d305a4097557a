// Waiting for one's turn.

/** Gives back what was acquired. To be called once. */
export type Release = () => void;

/** Callers that wait for a value, first come first served. One whose signal aborts leaves at once. */
export class WaitQueue<T> {
  #waiting = new Set<(value: T) => void>();

  get length(): number {
    return this.#waiting.size;
  }

  wait(signal?: AbortSignal, isFirst = false): Promise<T> {
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        this.#waiting.delete(receive);
        reject(signal?.reason);
      };
      const receive = (value: T): void => {
        signal?.removeEventListener("abort", leave);
        resolve(value);
      };
      signal?.addEventListener("abort", leave, { once: true });
      if (isFirst) this.#waiting = new Set([receive, ...this.#waiting]);
      else this.#waiting.add(receive);
    });
  }

  /** The queue must not be empty. */
  serve(value: T): void {
    const [next] = this.#waiting;
    this.#waiting.delete(next);
    next(value);
  }
}

/** Limits how many async functions run at once. */
export class Semaphore {
  readonly #queue = new WaitQueue<void>();

  constructor(private free: number) {}

  get isFull(): boolean {
    return this.free === 0;
  }

  async acquire(signal?: AbortSignal): Promise<Release> {
    signal?.throwIfAborted();
    if (this.free > 0) this.free--;
    else await this.#queue.wait(signal);
    return () => {
      if (this.#queue.length > 0) this.#queue.serve();
      else this.free++;
    };
  }

  /** Notices an abort only when its turn comes: thousands may wait on one signal, and so many listeners are slow. */
  async run<T>(work: () => Promise<T>, signal: AbortSignal): Promise<T> {
    signal.throwIfAborted();
    const release = await this.acquire();
    try {
      signal.throwIfAborted();
      return await work();
    } finally {
      release();
    }
  }
}
