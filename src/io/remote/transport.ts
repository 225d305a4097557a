// Sends one HTTP request: through `fetch`, which also chooses the proxy, or directly where that comes to the same.
import { isProxy } from "node:util/types";
import { getDirectly } from "./direct/client.ts";
import { free, noteGarbage } from "./garbage.ts";
import type { Consume, HttpResponse, RequestHeaders } from "./http-messages.ts";

interface Outgoing {
  readonly method: string | undefined;
  readonly body: Uint8Array<ArrayBuffer> | undefined;
  readonly headers: RequestHeaders;
  readonly signal: AbortSignal;
}

/**
 * A mock or a wrapper in place of `fetch` must see every request, and may keep the bytes of its responses. Any doubt
 * gives false, which only costs speed.
 */
function isFetchBuiltIn(): boolean {
  if (typeof fetch !== "function" || isProxy(fetch) || fetch.name !== "fetch") return false;
  const text = Function.prototype.toString.call(fetch);
  if (!process.versions.bun) return text.includes("internal/deps/undici/undici");
  // Bun's mocks are native code too.
  return text.includes("[native code]") && Object.hasOwn(fetch, "preconnect") && !("mock" in fetch);
}

/** It follows no redirect. */
export async function send(url: URL, request: Outgoing): Promise<HttpResponse> {
  const isRange = request.headers.has("range");
  const isBuiltIn = isFetchBuiltIn();
  const isGet = (request.method ?? "GET") === "GET";
  const direct = isRange && isGet && isBuiltIn && (await getDirectly(url, request.headers, request.signal));
  if (direct) return direct;
  const { ok, status, headers, body } = await fetch(url, {
    ...request,
    headers: new Headers([...request.headers]),
    redirect: "manual",
    // Only Bun knows `decompress`. Without it, it prints a warning for a range that does not decode.
    decompress: !isRange,
  });
  async function readBody(consume: Consume): Promise<void> {
    const reader = body?.getReader();
    while (reader) {
      const { done, value } = await reader.read();
      if (done || !value) break;
      consume(value);
      if (isBuiltIn) free(value);
      else noteGarbage(value);
    }
  }
  return { ok, status, headers, readBody, dropBody: () => void body?.cancel().catch(() => {}) };
}
