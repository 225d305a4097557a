// Whether a request that failed is tried again, and when.
import { setTimeout as sleep } from "node:timers/promises";
import { ParquetError } from "../../base/errors.ts";
import { type RetryableError, Throttled } from "./http-errors.ts";
import { OriginLimiter, type Permit } from "./origin-limiter.ts";
import { LONGEST_ASKED_MILLIS, warnIfLong } from "./rate-limit.ts";
import type { Release } from "./semaphore.ts";

const FIRST_WAIT_MILLIS = 100;
const LONGEST_WAIT_MILLIS = 30_000;
/** A 429 ends with the server's window, which lasts seconds. With this factor, the default four waits add up to 4 s. */
const GROWTH_AFTER_429 = 3;
/** Without this bound, an object that is always refused would be asked for as long as its origin serves others. */
const MOST_EXCUSED = 10;
/** How often the wait doubles after refusals that do not count as failures. */
const MOST_DOUBLINGS = 3;

/** The state of one request across its tries. */
export class Backoff {
  #tries = 0;
  #failures = 0;
  #throttles = 0;
  /** The origin's count of successes before this request's latest wait, or before its first try. */
  readonly #successesSeen = new Map<OriginLimiter, number>();
  #pause?: { limiter: OriginLimiter; release: Release } | undefined;

  constructor(
    private readonly file: string,
    private readonly retries: number,
    private readonly signal: AbortSignal,
  ) {}

  /** A request that paused its origin goes first, so that the others do not each spend a wait on being refused. */
  acquire(url: URL): Promise<Permit> {
    const limiter = OriginLimiter.of(url);
    if (!this.#successesSeen.has(limiter)) this.#successesSeen.set(limiter, limiter.successes);
    const permit = limiter.acquire(this.signal, this.#pause?.limiter === limiter);
    this.end();
    return permit;
  }

  /** This request's own redirect is no sign that the origin serves others. */
  redirected({ limiter }: Permit): void {
    this.#successesSeen.set(limiter, (this.#successesSeen.get(limiter) ?? 0) + 1);
  }

  /** Lets the requests that this one held back go on. */
  end(): void {
    this.#pause?.release();
    this.#pause = undefined;
  }

  /**
   * Waits until the next try is due, or throws if there is to be none. The failed try's permit is to be released just
   * after the call, so that no other request starts before a pause does.
   */
  async wait(error: RetryableError): Promise<void> {
    this.#tries++;
    const isExcused = error instanceof Throttled && this.#noteThrottling(error);
    if (!isExcused && this.#failures >= this.retries) {
      const tries = this.#tries === 1 ? "" : `, at the last of ${this.#tries} tries`;
      const message = `${error.message}${tries}; see \`http.retries\` and \`http.timeout\``;
      throw new ParquetError("IO", message, { file: this.file });
    }
    const doublings = Math.max(this.#failures, Math.min(this.#tries - 1, MOST_DOUBLINGS));
    const isRateLimited = error instanceof Throttled && error.status === 429;
    const growth = Math.max(2 ** doublings, isRateLimited ? GROWTH_AFTER_429 ** this.#failures : 1);
    if (!isExcused) this.#failures++;
    // The backoff has jitter, so that requests that failed together are not retried together.
    const own = Math.min(FIRST_WAIT_MILLIS * growth * (0.75 + Math.random() / 2), LONGEST_WAIT_MILLIS);
    const asked = error.waitMillis > LONGEST_ASKED_MILLIS ? LONGEST_WAIT_MILLIS : error.waitMillis;
    if (error instanceof Throttled) warnIfLong(error.limiter.origin, asked);
    const { signal } = this;
    await sleep(Math.max(own, asked), undefined, { signal }).catch(() => signal.throwIfAborted());
  }

  /** Returns whether the refusal is excused: the server is busy with our other requests, or has served one since. */
  #noteThrottling({ limiter, waitMillis, isAlone, isOutOfQuota }: Throttled): boolean {
    const isStarved = ++this.#throttles > MOST_EXCUSED;
    const hasProgress = limiter.successes !== this.#successesSeen.get(limiter);
    this.#successesSeen.set(limiter, limiter.successes);
    // Where other requests are under way, the lower limit is enough: a pause would leave the server idle.
    if (isStarved || isOutOfQuota || (isAlone && waitMillis > 0)) this.#pause = { limiter, release: limiter.pause() };
    if (hasProgress && !isStarved) this.#failures = 0;
    return !isStarved && (hasProgress || !isAlone);
  }
}
