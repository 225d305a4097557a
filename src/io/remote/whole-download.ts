// The one download of a file whose server does not serve ranges.
import { clearTimeout, setTimeout } from "../../base/timers.ts";
import { onAbort } from "../../native/signals.ts";
import { Semaphore } from "./semaphore.ts";

/** A dataset opens a file anew for each pass, so the latest downloads are kept for a while after their last use. */
const recent = new Set<Uint8Array>();
const RECENT_BYTES = 128 << 20;
const RECENT_MILLIS = 10_000;
let timer: ReturnType<typeof setTimeout> | undefined;

function keepForAWhile(bytes: Uint8Array): void {
  recent.delete(bytes);
  let size = bytes.length;
  for (const older of [...recent].reverse()) {
    size += older.length;
    if (size > RECENT_BYTES) recent.delete(older);
  }
  recent.add(bytes);
  clearTimeout(timer);
  timer = setTimeout(() => recent.clear(), RECENT_MILLIS);
  timer.unref();
}

/**
 * Shared by every opening of one version of a file. Each of those holds the bytes while it lives, and this does not, so
 * that a dataset does not hold all of its files.
 */
export class WholeDownload {
  readonly #lock = new Semaphore(1);
  #bytes?: WeakRef<Uint8Array>;
  readonly #rangeRequests = new Set<AbortController>();

  /** Whether `get` would bring the bytes without another download, unless the one under way fails. */
  get isBegun(): boolean {
    return this.#lock.isFull || this.#bytes?.deref() !== undefined;
  }

  /**
   * Runs a request for a range, and aborts it if another request begins the download: the server would otherwise start
   * to send the whole file to each. Returns whether it ran to its end.
   */
  async unlessBegun(request: (signal: AbortSignal) => Promise<void>, signal: AbortSignal): Promise<boolean> {
    signal.throwIfAborted();
    if (this.isBegun) return false;
    const controller = new AbortController();
    const stopFollowing = onAbort(signal, () => controller.abort(signal.reason));
    this.#rangeRequests.add(controller);
    try {
      await request(controller.signal);
      return true;
    } catch (error) {
      signal.throwIfAborted();
      if (controller.signal.aborted) return false;
      throw error;
    } finally {
      this.#rangeRequests.delete(controller);
      stopFollowing();
    }
  }

  /** Runs `download` only if no earlier one has brought the bytes. The request that has `signal` is not aborted. */
  get(download: () => Promise<Uint8Array>, signal: AbortSignal, isKept: boolean): Promise<Uint8Array> {
    return this.#lock.run(async () => {
      for (const request of this.#rangeRequests) if (request.signal !== signal) request.abort();
      const bytes = this.#bytes?.deref() ?? (await download());
      this.#bytes = new WeakRef(bytes);
      if (isKept) keepForAWhile(bytes);
      return bytes;
    }, signal);
  }
}
