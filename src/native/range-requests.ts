// Serves a job that stops for the bytes of a remote file.
import { builtin } from "../base/builtins.ts";
import type { Counters, FetchRange } from "./abi.ts";
import type { Origin } from "./permits.ts";
import { ChildSignal, onAbort } from "./signals.ts";

export interface RangeSource {
  readonly origin: Origin;
  /**
   * Resolves, in file order, with bytes that cover the ranges needed now: those of priority 0. The other ranges are
   * prefetched, and may go on arriving until `signal` aborts. The bytes stay as they are until the job asks again, or
   * until `takeBack`.
   */
  fetchRanges(
    job: object,
    ranges: readonly FetchRange[],
    signal: AbortSignal,
    ioCounters: IoCounters,
  ): Promise<FetchedRange[]>;
  /** No thread of the job reads its bytes any more, so their memory may be reused. */
  takeBack(job: object): void;
}

/** Requests that end together: when the caller aborts, or when the work that made them is over. */
export class RequestGroup extends ChildSignal {
  readonly ioCounters: IoCounters = { bytesRead: 0, requests: 0 };

  constructor(callerSignal: AbortSignal | undefined) {
    super(callerSignal);
    builtin("events").setMaxListeners(0, this.signal);
  }

  /** Rejects as soon as the requests are aborted, even where a caller's `read` takes no notice. */
  async await<T>(work: Promise<T>): Promise<T> {
    const { signal } = this;
    let stopListening: (() => void) | undefined;
    try {
      return await new Promise((resolve, reject) => {
        work.then(resolve, reject);
        stopListening = onAbort(signal, () => reject(signal.reason));
        if (signal.aborted) reject(signal.reason);
      });
    } finally {
      stopListening?.();
    }
  }
}

export type IoCounters = Pick<Counters, "bytesRead" | "requests">;

export interface FetchedRange {
  readonly offset: number;
  readonly bytes: Uint8Array;
}
