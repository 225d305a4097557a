// Sends a GET on a socket of our own, which is how ranges are usually fetched. The runtimes' HTTP clients allocate for
// each part of a body, and read ahead as far as they like. That adds tens of MiB to a read, beyond any byte budget, and
// on Node takes several times the CPU time.
import { setTimeout } from "../../../base/timers.ts";
import type { HttpResponse, RequestHeaders } from "../http-messages.ts";
import { HttpConnection } from "./connection.ts";
import { Exchange } from "./exchange.ts";
import { isFetchConfigured } from "./fetch-settings.ts";

/** `fetch` has rules of its own for these. */
const CONNECTION_HEADERS = [
  "connection",
  "content-length",
  "expect",
  "host",
  "keep-alive",
  "transfer-encoding",
  "upgrade",
];
/** The runtimes encode other characters in different ways. */
const PRINTABLE_ASCII = /^[\t -~]*$/;
/** Long enough that a slow failure to resolve a name is not repeated for every range. */
const UNREACHED_MILLIS = 10_000;

/** The origins to which a connection has lately failed, on Bun. */
const unreached = new Set<string>();

/** Whether a direct request would be the same as one of `fetch`, and go the same way. */
function canSendDirectly({ origin }: URL, headers: RequestHeaders): boolean {
  return (
    !unreached.has(origin) &&
    [...headers].every(([name, value]) => !CONNECTION_HEADERS.includes(name) && PRINTABLE_ASCII.test(value)) &&
    !isFetchConfigured()
  );
}

function requestText({ host, pathname, search }: URL, given: RequestHeaders): string {
  const userAgent = process.versions.bun ? `Bun/${process.versions.bun}` : "node";
  const headers = new Map([
    ["host", host],
    ["connection", "keep-alive"],
    ["accept", "*/*"],
    ["user-agent", userAgent],
    ...given,
  ]);
  const lines = [...headers].map(([name, value]) => `${name}: ${value}\r\n`);
  return `GET ${pathname}${search} HTTP/1.1\r\n${lines.join("")}\r\n`;
}

/** It follows no redirect and decompresses nothing. Undefined where the request is to be left to `fetch`. */
export async function getDirectly(
  url: URL,
  headers: RequestHeaders,
  signal: AbortSignal,
): Promise<HttpResponse | undefined> {
  if (!canSendDirectly(url, headers)) return undefined;
  const request = requestText(url, headers);
  signal.throwIfAborted();
  const idle = HttpConnection.takeIdle(url);
  if (idle) {
    const exchange = new Exchange(idle, request, signal);
    try {
      return await exchange.response;
    } catch (error) {
      // A server may close an idle connection just as a request leaves. That is no failure, so it costs no retry.
      if (!exchange.isUnanswered) throw error;
      signal.throwIfAborted();
    }
  }
  const connection = new HttpConnection(url);
  try {
    return await new Exchange(connection, request, signal).response;
  } catch (error) {
    if (!process.versions.bun || connection.hasOpened || signal.aborted) throw error;
    // Bun's `fetch` has a resolver of its own, and so may reach what node:net cannot, such as `localhost` at ::1.
    unreached.add(url.origin);
    setTimeout(() => unreached.delete(url.origin), UNREACHED_MILLIS).unref();
    return undefined;
  }
}
