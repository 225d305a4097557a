import { builtin } from "../base/builtins.ts";
import { IS_WINDOWS } from "../base/paths.ts";
import type { Steps } from "../native/job.ts";

/** Less is not worth a commit of the file system's journal. */
const LEAST_BYTES = 16 << 20;

/**
 * Syncs a file in the background while later row groups are encoded. A disk with a write cache, as virtual ones have,
 * would otherwise flush all of the file during the last sync, while nothing else is left to do.
 */
export class EarlySync {
  #size = 0;
  #isWanted = false;
  #running?: Promise<void> | undefined;
  /** Linux reports a failed write-back only once, so the last sync would not. */
  #failure: Error | null = null;

  /** If the file has grown enough, one begins as soon as none is under way. */
  offer(descriptor: number): void {
    // Windows would hold up every other call on the descriptor until the sync had ended.
    if (IS_WINDOWS) return;
    const { size } = builtin("fs").fstatSync(descriptor);
    if (size - this.#size < LEAST_BYTES) return;
    this.#size = size;
    this.#isWanted = true;
    this.#running ??= this.#run(descriptor);
  }

  async #run(descriptor: number): Promise<void> {
    while (this.#isWanted) {
      this.#isWanted = false;
      const error = await new Promise<Error | null>((resolve) => builtin("fs").fdatasync(descriptor, resolve));
      this.#failure ??= error;
    }
    this.#running = undefined;
  }

  /** Waits for the one under way, and throws if any has failed. */
  *finish(): Steps<void> {
    this.#isWanted = false;
    if (this.#running) yield this.#running;
    if (this.#failure) throw this.#failure;
  }

  /** A sync that has not yet reached the system must not find the descriptor's number given to another file. */
  close(descriptor: number): void {
    this.#isWanted = false;
    if (this.#running) this.#running.then(() => builtin("fs").closeSync(descriptor)).catch(() => {});
    else builtin("fs").closeSync(descriptor);
  }
}
