// Stands in for `fetch`, so that a test may name any host while every request goes to a server on loopback.
import assert from "node:assert/strict";
import { once } from "node:events";
import { request } from "node:http";
import { buffer } from "node:stream/consumers";
import { readRows } from "bunquet";

/** A `fetch` that connects to `origin`, and sends the URL's own host in the header. It adds each URL to `urls`. */
export function fetchAt(origin, urls = []) {
  const { hostname, port } = new URL(origin);
  return async (given, { method, headers: own, body }) => {
    const { href, host, pathname, search } = new URL(given);
    urls.push(href);
    const headers = { ...Object.fromEntries(own), host, ...(body && { "content-length": body.length }) };
    const sent = request({ hostname, port, method, path: pathname + search, headers }).end(body);
    const [reply] = await once(sent, "response");
    const bytes = await buffer(reply);
    return new Response(bytes.length > 0 ? bytes : null, { status: reply.statusCode, headers: reply.headers });
  };
}

/** `body` is given the list of the URLs that are asked for. */
export async function withEveryHostAt(origin, body) {
  const [realFetch, urls] = [globalThis.fetch, []];
  globalThis.fetch = fetchAt(origin, urls);
  try {
    await readRows(`${origin}/probe`, { http: { retries: 0 } }).catch(() => {});
    assert.ok(urls.splice(0).length > 0, "bunquet no longer calls the global fetch, so requests would leave loopback");
    return await body(urls);
  } finally {
    globalThis.fetch = realFetch;
  }
}
