// How many requests one origin gets at once. All reads, listings and uploads of a thread share it.
import type { HttpResponse, ResponseHeaders } from "./http-messages.ts";
import { LONGEST_ASKED_MILLIS, quotaOf, warnIfLong } from "./rate-limit.ts";
import { type Release, WaitQueue } from "./semaphore.ts";

export const MOST_AT_ONCE = 64;
/** A server that refused a request will probably do so again, so the first increase after that takes longer. */
const ROUNDS_AFTER_THROTTLING = 4;
/** What was learnt about an origin is forgotten once it has been unused for so long. */
const IDLE_MILLIS = 30_000;

/** Allows one request. */
export interface Permit {
  readonly limiter: OriginLimiter;
  /** To be called once the reply's headers are there. */
  answered(response: HttpResponse): void;
  release: Release;
}

export function isThrottling(status: number): boolean {
  return status === 429 || status === 503;
}

const limiters = new Map<string, OriginLimiter>();

/**
 * Each throttled request lowers the limit below the number that was under way, so that one burst finds what the server
 * admits. The limit grows after each round (as many successes as the limit), by a step that doubles each time.
 */
export class OriginLimiter {
  /** How many requests the server has accepted. */
  successes = 0;
  /** How many requests have a permit. */
  active = 0;
  #unanswered = 0;
  #limit = MOST_AT_ONCE;
  #step = 1;
  #successesUntilGrowth = 0;
  #pauses = 0;
  /** From the `RateLimit` header. `admitted` is `#admitted` at the time when it arrived. */
  #quota?: { remaining: number; resetAt: number; admitted: number } | undefined;
  #admitted = 0;
  #lastUsed = performance.now();
  #timer?: ReturnType<typeof setTimeout>;
  readonly #queue = new WaitQueue<Permit>();

  private constructor(readonly origin: string) {}

  static of({ origin }: URL): OriginLimiter {
    const known = limiters.get(origin);
    if (known && !known.#isIdle()) return known;
    for (const [name, each] of limiters) if (each.#isIdle()) limiters.delete(name);
    const limiter = new OriginLimiter(origin);
    limiters.set(origin, limiter);
    return limiter;
  }

  #isIdle(): boolean {
    if (this.active + this.#pauses + this.#queue.length > 0) return false;
    return performance.now() > Math.max(this.#lastUsed + IDLE_MILLIS, this.#quota?.resetAt ?? 0);
  }

  /** `isFirst` puts the request before those that already wait. */
  async acquire(signal: AbortSignal, isFirst: boolean): Promise<Permit> {
    signal.throwIfAborted();
    if (this.#queue.length === 0 && this.#hasRoom()) return this.#admit();
    const permit = this.#queue.wait(signal, isFirst);
    this.#dispatch();
    // After an abort, the timer may no longer be needed.
    return permit.finally(() => this.#dispatch());
  }

  /** Admits no request until the result is called. */
  pause(): Release {
    this.#pauses++;
    return () => {
      this.#pauses--;
      this.#dispatch();
    };
  }

  #hasRoom(): boolean {
    if (this.#pauses > 0 || this.active >= this.#limit) return false;
    if (!this.#quota) return true;
    // Once the window has ended, one request finds out what the next allows.
    const { remaining, resetAt } = this.#quota;
    return this.#unanswered < Math.max(remaining, performance.now() < resetAt ? 0 : 1);
  }

  #dispatch(): void {
    while (this.#queue.length > 0 && this.#hasRoom()) this.#queue.serve(this.#admit());
    // A timer keeps the process alive, so there is one only while a request waits for it.
    clearTimeout(this.#timer);
    if (this.#queue.length === 0 || this.#quota?.remaining !== 0) return;
    const wait = this.#quota.resetAt - performance.now();
    if (wait <= 0 && (this.active > 0 || this.#pauses > 0)) return;
    warnIfLong(this.origin, wait);
    this.#timer = setTimeout(() => this.#dispatch(), Math.max(1, Math.ceil(wait)));
  }

  #admit(): Permit {
    const number = ++this.#admitted;
    let isAnswered = false;
    this.active++;
    this.#unanswered++;
    return {
      limiter: this,
      answered: ({ status, headers }: HttpResponse): void => {
        isAnswered = true;
        this.#unanswered--;
        if (isThrottling(status)) this.#shrink();
        else this.#noteQuota(headers, number);
        if (status < 400) this.#grow();
        this.#dispatch();
      },
      release: (): void => {
        if (!isAnswered) this.#unanswered--;
        this.active--;
        this.#lastUsed = performance.now();
        this.#dispatch();
      },
    };
  }

  #shrink(): void {
    // The throttled request's own wait takes the quota's place.
    this.#quota = undefined;
    // A request that is refused although it is alone says nothing about how many the server admits.
    if (this.active > 1) this.#limit = Math.max(1, Math.min(this.#limit, this.active - 1));
    this.#step = 1;
    this.#successesUntilGrowth = ROUNDS_AFTER_THROTTLING * this.#limit;
  }

  #grow(): void {
    this.successes++;
    if (this.#limit === MOST_AT_ONCE || --this.#successesUntilGrowth > 0) return;
    this.#limit = Math.min(MOST_AT_ONCE, this.#limit + this.#step);
    this.#step *= 2;
    this.#successesUntilGrowth = this.#limit;
  }

  #noteQuota(headers: ResponseHeaders, number: number): void {
    // A reply from a cache has the quota of the time when it was stored.
    const given = Number(headers.get("age")) > 0 ? undefined : quotaOf(headers);
    const [known, now] = [this.#quota, performance.now()];
    if (!given || given.resetMillis > LONGEST_ASKED_MILLIS) {
      if (known && now >= known.resetAt) this.#quota = undefined;
      return;
    }
    // Replies overtake each other, so only a request that was sent after the known quota arrived can raise it.
    if (known && number <= known.admitted && given.remaining >= known.remaining) return;
    this.#quota = { remaining: given.remaining, resetAt: now + given.resetMillis, admitted: this.#admitted };
  }
}
