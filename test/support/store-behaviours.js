// Answers for `withServer` that behave as real stores do.
import { setTimeout as sleep } from "node:timers/promises";
import { ranged, redirect } from "./server.js";

/** Azure ignores a range that counts from the end, and need not send `Accept-Ranges`. */
export function azure(bytes, request, headers) {
  return ranged(bytes, request.headers.range?.startsWith("bytes=-") ? { headers: {} } : request, { headers });
}

/**
 * Redirects to signed links, as Hugging Face and GitHub do. `issue` answers for the original URL and `serve` for a link.
 * With `boundTo`, a link serves only the "range" that asked for it, or only its first "request".
 */
export function signedLinks(answer, { boundTo, refusal = { status: 403 } } = {}) {
  const issued = [];
  const links = {
    refused: 0,
    issued,
    expireAll() {
      for (const link of issued) link.hasExpired = true;
    },
    issue: (request, origin = "", headers = {}) =>
      redirect(`${origin}/link${request.url.pathname}?${issued.push({ range: request.headers.range }) - 1}`, headers),
    serve(request) {
      const link = issued[request.url.search.slice(1)];
      if (link.hasExpired || (boundTo === "range" && link.range !== request.headers.range)) {
        links.refused++;
        return refusal;
      }
      if (boundTo === "request") link.hasExpired = true;
      return answer(request);
    },
    /** For one server that has both roles. */
    answer: (request) => (request.target.startsWith("/link") ? links.serve(request) : links.issue(request)),
  };
  return links;
}

/** Serves `most` requests at a time, each for `millis`, and refuses the others. `peak` is the most that it has served. */
export function admitting(most, answer, { refusal = { status: 429 }, millis = 3 } = {}) {
  let active = 0;
  const gate = {
    most,
    peak: 0,
    refused: 0,
    async answer(request) {
      if (active >= gate.most) {
        gate.refused++;
        return refusal;
      }
      gate.peak = Math.max(gate.peak, ++active);
      await sleep(millis);
      active--;
      return answer(request);
    },
  };
  return gate;
}

/** Serves `quota` requests in each window, and describes what is left with `headersFor(remaining, seconds)`. */
export function withQuota(quota, windowMillis, headersFor, answer) {
  let [remaining, resetAt] = [0, 0];
  const meter = {
    refused: 0,
    answer(request) {
      const now = performance.now();
      if (now >= resetAt) [remaining, resetAt] = [quota, now + windowMillis];
      const reply = remaining > 0 ? answer(request) : { status: 429 };
      if (remaining > 0) remaining--;
      else meter.refused++;
      return { ...reply, headers: { ...reply.headers, ...headersFor(remaining, Math.ceil((resetAt - now) / 1000)) } };
    },
  };
  return meter;
}
