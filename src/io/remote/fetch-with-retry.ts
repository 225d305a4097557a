// One HTTP request, with redirects, time-outs and retries.

import { Attempt } from "./attempt.ts";
import { Backoff } from "./backoff.ts";
import type { Endpoint } from "./endpoint.ts";
import { CompressedRange, errorFor, RetryableError, Throttled } from "./http-errors.ts";
import type { Consume, ResponseHeaders } from "./http-messages.ts";
import type { RequestContext } from "./remote-file.ts";
import { Route } from "./shared-redirect.ts";

export type { Endpoint, PreparedRequest } from "./endpoint.ts";
export { HttpError, RetryableError } from "./http-errors.ts";

export interface Reply {
  readonly status: number;
  readonly headers: ResponseHeaders;
  /** Decompressed, where the server compressed it. */
  readBody(consume: Consume): Promise<void>;
}

export type Receive<T> = (reply: Reply) => Promise<T>;

/** Only these encodings count: object stores echo whatever one an upload named, such as "aws-chunked" or "utf-8". */
export const COMPRESSION = /\b(gzip|deflate|br|zstd|compress)\b/i;
const MOST_ADAPTATIONS = 3;

/**
 * `receive` is given each 2xx reply, and each reply whose status is in `expected`, the latter without its body. It may
 * throw a RetryableError, and is called again after a retry.
 */
export async function fetchWithRetry<T>(
  endpoint: Endpoint,
  range: () => string | undefined,
  context: RequestContext,
  receive: Receive<T>,
  expected: readonly number[] = [],
): Promise<T> {
  const { signal, http: { retries = 4, timeout = 30_000 } = {} } = context;
  const backoff = new Backoff(endpoint.name, retries, signal);
  const route = endpoint.redirect && new Route(endpoint.redirect);
  let adaptations = 0;
  try {
    for (;;) {
      const prepared = await endpoint.prepare(context);
      const wanted = range();
      const shared = route?.start(wanted);
      const attempt = new Attempt(endpoint.name, context, timeout, backoff);
      let wait: Promise<void> | undefined;
      try {
        const start = shared && { url: shared.url, headers: shared.isCrossOrigin ? new Map() : prepared.headers };
        const { response, limiter, target } = await attempt.follow({ ...prepared, ...start }, wanted);
        const { status, headers } = response;
        if (!response.ok) {
          const text = await attempt.errorText(response);
          const code = /<Code>([A-Za-z]{1,60})<\/Code>/.exec(text)?.[1];
          if (prepared.adapt(response, code, text) && adaptations++ < MOST_ADAPTATIONS) continue;
          if (shared || !expected.includes(status)) throw errorFor(endpoint, response, code, limiter);
        } else if (target) route?.redirected(target);
        if (wanted && response.ok && COMPRESSION.test(headers.get("content-encoding") ?? ""))
          throw new CompressedRange();
        const value = await receive({ status, headers, readBody: (consume) => attempt.readBody(response, consume) });
        route?.succeeded();
        return value;
      } catch (error) {
        signal.throwIfAborted();
        if (shared && !(error instanceof Throttled || error instanceof CompressedRange)) {
          wait = route?.failed(!(error instanceof RetryableError), signal);
        } else if (error instanceof RetryableError) wait = backoff.wait(error);
        else throw error;
      } finally {
        route?.endTry();
        attempt.end();
      }
      await wait;
    }
  } finally {
    backoff.end();
    route?.end();
  }
}
