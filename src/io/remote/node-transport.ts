// Range requests on Node, through node:http. Node's `fetch` takes three times the CPU time for a body, and leaves
// several copies of it to the collector.
import { on } from "node:events";
import type { Agent, IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { builtin } from "../../base/builtins.ts";
import { isOfThisRealm } from "../../base/realms.ts";
import type { HttpResponse, RequestHeaders } from "./http-messages.ts";

/** As `fetch` does, this closes an idle connection before the 5 s after which many servers do. */
const IDLE_MILLIS = 4000;
const READ_SIZE = 1 << 20;
/** TLS hands over one record at a time. */
const TLS_READ_SIZE = 16 << 10;
/** Beyond these the socket is paused, so that a body which nobody reads is not downloaded. */
const MOST_UNREAD_PARTS = 4;
/** `fetch` ignores or refuses these, and node:http would obey them. */
const CONNECTION_HEADERS = [
  "connection",
  "content-length",
  "expect",
  "host",
  "keep-alive",
  "transfer-encoding",
  "upgrade",
];

/**
 * Whether undici's global dispatcher, which `fetch` obeys, is more than an agent without options. A proxy, a mock or
 * other certificates are set that way. Any doubt gives true.
 */
function hasCustomDispatcher(): boolean {
  // In another realm, such as Jest's, the dispatcher is on a global object that we cannot see.
  if (!isOfThisRealm(fetch)) return true;
  const dispatchers = Object.getOwnPropertySymbols(globalThis)
    .filter(({ description }) => description?.startsWith("undici.globalDispatcher."))
    .map((key) => Reflect.get(globalThis, key));
  // undici 8 sets its dispatcher twice: as it is, and wrapped for older versions.
  const isCopy = (each: object | undefined): boolean =>
    dispatchers.length > 1 && each?.constructor?.name === "Dispatcher1Wrapper";
  return dispatchers.some((each) => !isCopy(each) && !isPlainAgent(each));
}

function isPlainAgent(dispatcher: { dispatch?: unknown } | undefined): boolean {
  if (dispatcher?.constructor?.name !== "Agent") return false;
  const fields = new Map(
    Object.getOwnPropertySymbols(dispatcher).map((key) => [key.description, Reflect.get(dispatcher, key)]),
  );
  const options = fields.get("options");
  return (
    // Interceptors replace `dispatch`.
    dispatcher.dispatch === Object.getPrototypeOf(dispatcher).dispatch &&
    fields.get("factory")?.name === "defaultFactory" &&
    options !== undefined &&
    Object.values(options).every((value) => value === undefined || value === Infinity)
  );
}

function moduleFor({ protocol }: URL): typeof import("node:http") | typeof import("node:https") {
  return builtin(protocol === "https:" ? "https" : "http");
}

/** A library that replaces `get`, as some mocks do, has no effect on `fetch`. Any doubt gives true. */
function isGetReplaced(url: URL): boolean {
  return !/const req = request\(\w+, options, cb\)/.test(Function.prototype.toString.call(moduleFor(url).get));
}

/** Tracing libraries, such as OpenTelemetry's, follow the requests of `fetch` on this channel and add headers to them. */
function isFetchTraced(): boolean {
  return builtin("diagnostics_channel").hasSubscribers("undici:request:create");
}

const readBuffers = new WeakSet<ArrayBufferLike>();
/** Node's HTTP parser copies each part of a body out of the read buffer, but Node does not promise that. */
let doesParserCopy = true;

/** Whether the request would go where Node's own `fetch` would send it. */
export function canBypassFetch(url: URL, headers: RequestHeaders): boolean {
  return (
    doesParserCopy &&
    !CONNECTION_HEADERS.some((name) => headers.has(name)) &&
    !hasCustomDispatcher() &&
    !isFetchTraced() &&
    !isGetReplaced(url)
  );
}

let sharedReadBuffer: Buffer | undefined;

/** A socket usually allocates 64 KiB for each read. These read more at once, into a buffer that they reuse. */
function createAgent(url: URL): Agent {
  const isSecure = url.protocol === "https:";
  const agent = new (moduleFor(url).Agent)({ keepAlive: true, timeout: IDLE_MILLIS });
  const connect = agent.createConnection.bind(agent);
  agent.createConnection = (options) => {
    sharedReadBuffer ??= Buffer.allocUnsafeSlow(READ_SIZE);
    const buffer = isSecure ? Buffer.allocUnsafeSlow(TLS_READ_SIZE) : sharedReadBuffer;
    readBuffers.add(buffer.buffer);
    const callback = (length: number): void => void socket.emit("data", buffer.subarray(0, length));
    const socket = connect({ ...options, onread: { buffer, callback } } as typeof options) as Socket;
    return socket;
  };
  return agent;
}

const agents: Record<string, Agent> = {};

/** A GET that follows no redirect and decompresses nothing. */
export function getRange(url: URL, given: RequestHeaders, signal: AbortSignal): Promise<HttpResponse> {
  agents[url.protocol] ??= createAgent(url);
  const headers = { accept: "*/*", "user-agent": "node", ...Object.fromEntries(given) };
  return new Promise((resolve, reject) => {
    const request = moduleFor(url).get(url, { agent: agents[url.protocol], headers, signal });
    request.on("response", (message) => resolve(responseOf(message)));
    request.on("error", reject);
    // A reply that switches protocols closes the request with no other event.
    request.on("close", () => reject({}));
  });
}

function responseOf(message: IncomingMessage): HttpResponse {
  const status = message.statusCode as number;
  // Reading the stream would join its parts, which is one more copy.
  const events = on(message, "data", { close: ["end"], highWaterMark: MOST_UNREAD_PARTS });
  const read = async (): Promise<{ done?: boolean; value?: Uint8Array }> => {
    const { done, value } = await events.next();
    if (readBuffers.has(value?.[0].buffer)) {
      // The retry then goes through `fetch`.
      doesParserCopy = false;
      throw new Error("the part may have been overwritten");
    }
    return { done, value: value?.[0] };
  };
  return {
    status,
    ok: status >= 200 && status < 300,
    headers: {
      get: (name) => message.headersDistinct[name]?.join(", ") ?? null,
      has: (name) => name in message.headersDistinct,
    },
    isOurs: true,
    body: {
      getReader: () => ({ read }),
      async cancel(): Promise<void> {
        if (!message.complete) message.destroy();
      },
    },
  };
}
