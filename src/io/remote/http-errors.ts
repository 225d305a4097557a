// The ways in which an HTTP request fails.

import { builtin } from "../../base/builtins.ts";
import { ParquetError } from "../../base/errors.ts";
import type { Endpoint } from "./endpoint.ts";
import type { HttpResponse } from "./http-messages.ts";
import { isThrottling, type OriginLimiter } from "./origin-limiter.ts";
import { quotaOf, retryAfterMillis } from "./rate-limit.ts";
import { adviceForCode } from "./store-advice.ts";

/** A failure that is worth a retry. Its message is ours, because those of `fetch` can hold the URL. */
export class RetryableError extends Error {
  constructor(
    message: string,
    readonly waitMillis = 0,
  ) {
    super(message);
  }
}

/** A 429 or a 503. */
export class Throttled extends RetryableError {
  /** Whether the origin had no other request of ours. */
  readonly isAlone: boolean;

  constructor(
    readonly status: number,
    message: string,
    waitMillis: number,
    readonly limiter: OriginLimiter,
    readonly isOutOfQuota: boolean,
  ) {
    super(message, waitMillis);
    this.isAlone = limiter.active === 1;
  }
}

/** A range came compressed. It may be a slice of a compressed copy, which nothing can decode. */
export class CompressedRange extends Error {}

export class HttpError extends ParquetError {
  constructor(
    readonly status: number,
    /** An object store's own code. */
    readonly reason: string | undefined,
    message: string,
    file: string,
  ) {
    super("IO", message, { file });
  }
}

/** `code` is the one that object stores put in an error's body. */
export function errorFor(
  { name, advice }: Endpoint,
  { status, headers }: HttpResponse,
  code: string | undefined,
  limiter: OriginLimiter,
): Error {
  const answer =
    `the server answered ${status} ${builtin("http").STATUS_CODES[status] ?? ""}`.trim() + (code ? ` (${code})` : "");
  if (isThrottling(status)) {
    // Retry-After takes precedence. A quota that is not used up is not the reason for the refusal.
    const after = retryAfterMillis(headers);
    const quota = quotaOf(headers);
    const isOutOfQuota = quota?.remaining === 0;
    return new Throttled(status, answer, after ?? (isOutOfQuota ? quota.resetMillis : 0), limiter, isOutOfQuota);
  }
  if (status === 408 || (status >= 500 && status !== 501) || code === "RequestTimeout")
    return new RetryableError(answer, retryAfterMillis(headers));
  const hint = adviceForCode(code) ?? (status === 401 || status === 403 ? advice : status === 404 && "check the URL");
  return new HttpError(status, code, hint ? `${answer}; ${hint}` : answer, name);
}
