// Keeps the JavaScript part of an async call from holding up the event loop.

import { setImmediate } from "../base/timers.ts";
import type { Steps } from "./job.ts";

/** How long work in JavaScript may hold up the event loop. */
const LONGEST_BLOCK_MILLIS = 8;

/** Lets the event loop run now and then, during long work of an async call. */
export class CooperativeYield {
  #start = performance.now();

  constructor(
    private readonly isSync: boolean,
    private readonly signal: AbortSignal | undefined,
  ) {}

  *yieldIfDue(): Steps<void> {
    if (this.isSync || performance.now() - this.#start < LONGEST_BLOCK_MILLIS) return;
    yield new Promise((resolve) => setImmediate(resolve));
    this.signal?.throwIfAborted();
    this.#start = performance.now();
  }
}

/** How a call runs: blocking or async, and what aborts it. */
export interface ExecContext {
  readonly isSync: boolean;
  readonly signal?: AbortSignal | undefined;
}
