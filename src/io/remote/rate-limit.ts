// What a reply's headers say about when the next request may be sent.

import { warn } from "../../base/warnings.ts";
import type { ResponseHeaders } from "./http-messages.ts";

/** How many more requests the server takes, until its window ends. */
export interface Quota {
  readonly remaining: number;
  readonly resetMillis: number;
}

/** The longest wait that a server can ask for. It allows for Hugging Face's windows of five minutes. */
export const LONGEST_ASKED_MILLIS = 310_000;
const UNREMARKABLE_MILLIS = 30_000;
/** No window lasts this many seconds, so a larger number is a Unix time. */
const UNIX_TIME = 1e9;

/** A time is compared with the server's own clock, since ours may be wrong. */
function millisUntil(time: number, headers: ResponseHeaders): number {
  return Math.max(0, time - (Date.parse(headers.get("date") ?? "") || Date.now()));
}

export function retryAfterMillis(headers: ResponseHeaders): number | undefined {
  const text = headers.get("retry-after") ?? "";
  const millis = /^\d+(\.\d+)?$/.test(text) ? 1000 * Number(text) : millisUntil(Date.parse(text), headers);
  return Number.isNaN(millis) ? undefined : millis;
}

/**
 * The IETF's drafts have had three forms, and servers send each:
 * - `RateLimit: "name";r=0;t=30`, with an item for each policy;
 * - `RateLimit: limit=100, remaining=0, reset=30`;
 * - `RateLimit-Remaining: 0` with `RateLimit-Reset: 30`.
 *
 * Of several policies, the one with the least left counts. What is malformed is ignored.
 */
export function quotaOf(headers: ResponseHeaders): Quota | undefined {
  // A policy's name may hold any text.
  const field = headers.get("ratelimit")?.replace(/"(\\.|[^"\\])*"/g, "");
  const remaining = headers.get("ratelimit-remaining");
  if (field === undefined && remaining === null) return undefined;
  const parameter = (text: string | undefined, name: string): string | undefined =>
    new RegExp(`(?:^|[;,]) *${name}=([^;,]*)`).exec(text ?? "")?.[1];
  const pairs = [
    ...(field?.split(",") ?? []).map((item) => [parameter(item, "r"), parameter(item, "t")]),
    [parameter(field, "remaining"), parameter(field, "reset")],
    [remaining, headers.get("ratelimit-reset")],
  ];
  const quotas = pairs
    .filter((pair) => pair.every((text) => /^\d+(\.\d+)? *$/.test(text ?? "")))
    .map((pair) => pair.map(Number))
    .map(([left, reset]) => ({
      remaining: Math.floor(left),
      resetMillis: reset > UNIX_TIME ? millisUntil(1000 * reset, headers) : 1000 * reset,
    }));
  return quotas.sort((a, b) => a.remaining - b.remaining || b.resetMillis - a.resetMillis)[0];
}

/** A long wait would otherwise look like a program that hangs. */
export function warnIfLong(origin: string, waitMillis: number): void {
  if (waitMillis <= UNREMARKABLE_MILLIS) return;
  warn(
    "BUNQUET_RATE_LIMITED",
    `${origin} limits the rate of requests, so they wait for up to five minutes. Credentials often raise the limit`,
  );
}
