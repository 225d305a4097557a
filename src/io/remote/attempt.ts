// One try of an HTTP request: its permits, its redirects and its time-out.

import { ParquetError } from "../../base/errors.ts";
import { clearTimeout, setTimeout } from "../../base/timers.ts";
import type { Backoff } from "./backoff.ts";
import type { PreparedRequest } from "./endpoint.ts";
import { RetryableError } from "./http-errors.ts";
import type { Consume, HttpResponse } from "./http-messages.ts";
import { MOST_AT_ONCE, type OriginLimiter, type Permit } from "./origin-limiter.ts";
import type { RequestContext } from "./remote-file.ts";
import { type Release, Semaphore } from "./semaphore.ts";
import type { RedirectTarget } from "./shared-redirect.ts";
import { send } from "./transport.ts";

const MOST_REDIRECTS = 10;
/** A time-out that fires this late is extended once, by at most `EXTENSION_MILLIS`. */
const LATE_MILLIS = 25;
const EXTENSION_MILLIS = 2000;
const LONGEST_ERROR_TEXT = 4096;
/** Shared by all origins, so that they do not use up descriptors. A silent one can take only half. */
const connections = new Semaphore(2 * MOST_AT_ONCE);

interface Arrival {
  readonly response: HttpResponse;
  /** That of the origin which gave the response. */
  readonly limiter: OriginLimiter;
  /** Where redirects led, if there were any. */
  readonly target: RedirectTarget | undefined;
}

export class Attempt {
  readonly #controller = new AbortController();
  readonly #abort = (): void => {
    this.#controller.abort();
    this.#interrupt?.();
  };
  #interrupt?: () => void;
  #timer?: ReturnType<typeof setTimeout>;
  #hasTimedOut = false;
  #isComplete = false;
  #permit?: Permit | undefined;
  #releaseConnection?: Release | undefined;

  constructor(
    private readonly file: string,
    private readonly context: RequestContext,
    private readonly timeout: number,
    private readonly backoff: Backoff,
  ) {
    context.signal.addEventListener("abort", this.#abort);
  }

  /** Also drops the connection, where the reply was not read to its end. */
  end(): void {
    this.context.signal.removeEventListener("abort", this.#abort);
    if (!this.#isComplete) this.#abort();
    this.#release();
  }

  /** The origin's permit comes first, so that requests which wait for a busy origin hold up no other. */
  async #acquire(url: URL): Promise<Permit> {
    const permit = await this.backoff.acquire(url);
    this.#permit = permit;
    this.#releaseConnection = await connections.acquire(this.context.signal);
    this.context.signal.throwIfAborted();
    return permit;
  }

  #release(): void {
    clearTimeout(this.#timer);
    this.#permit?.release();
    this.#releaseConnection?.();
    this.#permit = this.#releaseConnection = undefined;
  }

  #restartTimeout(): void {
    clearTimeout(this.#timer);
    const due = performance.now() + this.timeout;
    const timeOut = (): void => {
      this.#hasTimedOut = true;
      this.#abort();
    };
    this.#timer = setTimeout(() => {
      // A late timer means that this thread was busy, and could neither send nor receive. The server is not to blame.
      if (performance.now() < due + LATE_MILLIS) timeOut();
      else this.#timer = setTimeout(timeOut, Math.min(this.timeout, EXTENSION_MILLIS));
    }, this.timeout);
  }

  async follow(first: PreparedRequest, range: string | undefined): Promise<Arrival> {
    let { url, headers } = first;
    let isCrossOrigin = false;
    const refusal = (how: string): Error => new ParquetError("IO", `the server redirects ${how}`, { file: this.file });
    for (let redirects = 0; ; redirects++) {
      headers.set("accept-encoding", "identity");
      if (range) headers.set("range", range);
      else headers.delete("range");
      const permit = await this.#acquire(url);
      this.#restartTimeout();
      this.context.ioCounters.requests++;
      const { method, body } = this.context;
      const response = await this.#interruptible(send(url, { method, body, headers, signal: this.#controller.signal }));
      permit.answered(response);
      const location = response.headers.get("location");
      if (![301, 302, 303, 307, 308].includes(response.status) || !location || first.isMisdirected?.(response)) {
        return { response, limiter: permit.limiter, target: redirects > 0 ? { url, isCrossOrigin } : undefined };
      }
      response.dropBody();
      this.backoff.redirected(permit);
      this.#release();
      const next = URL.canParse(location, url.href) ? new URL(location, url) : undefined;
      if (!next || !/^https?:$/.test(next.protocol) || next.username || next.password) {
        throw refusal("to something other than a plain http: or https: URL");
      }
      if (redirects === MOST_REDIRECTS) throw refusal(`more than ${MOST_REDIRECTS} times`);
      // Any of the caller's headers may be a credential.
      isCrossOrigin ||= next.origin !== url.origin;
      if (isCrossOrigin) headers = new Map();
      url = next;
    }
  }

  /** Once this has settled, `consume` is not called again, so its memory may be reused. */
  async readBody(response: HttpResponse, consume: Consume): Promise<void> {
    const { signal } = this.#controller;
    // `#interruptible` reports every error as a failed connection, which one that `consume` throws is not.
    let consumerFailure: { error: unknown } | undefined;
    this.#restartTimeout();
    const reading = response.readBody((part) => {
      signal.throwIfAborted();
      this.#restartTimeout();
      this.context.ioCounters.bytesRead += part.length;
      try {
        consume(part);
      } catch (error) {
        consumerFailure = { error };
        throw error;
      }
    });
    try {
      await this.#interruptible(reading);
    } catch (error) {
      throw consumerFailure ? consumerFailure.error : error;
    }
    this.#isComplete = true;
  }

  /** The start of an error's body. No message may show it, since it can repeat the signature. */
  async errorText(response: HttpResponse): Promise<string> {
    let text = "";
    try {
      await this.readBody(response, (part) => {
        text += Buffer.from(part.subarray(0, LONGEST_ERROR_TEXT)).toString("latin1");
        if (text.length >= LONGEST_ERROR_TEXT) throw new RangeError("the rest of the body is not needed");
      });
    } catch {
      // The status says enough.
    }
    return text;
  }

  /** Node leaves a read pending for ever, even once aborted, where the body fails to decompress. */
  #interruptible<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#interrupt = (): void => reject(this.#explain({}));
      work.then(resolve, (error) => reject(this.#explain(error)));
    });
  }

  #explain(error: unknown): Error {
    if (this.#hasTimedOut)
      return new RetryableError(`the request timed out: the server was silent for ${this.timeout} ms`);
    const { code, cause } = error as { code?: unknown; cause?: { code?: unknown } };
    const known = [cause?.code, code]
      .filter((each) => typeof each === "string")
      .find((each) => /^\w{1,60}$/.test(each));
    const message = `the connection failed${known ? ` (${known})` : ""}`;
    return /CERT|SIGNATURE|ENOTFOUND/.test(known ?? "")
      ? new ParquetError("IO", message, { file: this.file })
      : new RetryableError(message);
  }
}
