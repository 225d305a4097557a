// Uses the wait for a remote file's first reply to load what reading the file will need.
import { builtin } from "../base/builtins.ts";
import { setImmediate } from "../base/timers.ts";
import { library } from "../native/library.ts";

/** Settles as `reply` does. `loadMore` loads the caller's own code. */
export function preloadDuring<T>(reply: Promise<T>, loadMore?: () => unknown): Promise<T> {
  let isWaiting = true;
  function load(): void {
    if (!isWaiting) return;
    try {
      library();
      // The event loop waits for jobs through it.
      builtin("fs");
      loadMore?.();
    } catch {
      // The read loads the same again, and reports the failure.
    }
  }
  // Loading blocks, so the event loop first gets a whole turn in which to connect and to send the request.
  setImmediate(() => setImmediate(load));
  return reply.finally(() => {
    isWaiting = false;
  });
}
