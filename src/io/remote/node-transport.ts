// Range requests on Node, through node:http. Node's `fetch` takes three times the CPU time for a body, and leaves
// several copies of it to the collector.
import { on } from "node:events";
import type { Agent, IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { builtin } from "../../base/builtins.ts";
import type { HttpResponse, RequestHeaders } from "./http-messages.ts";

/** As `fetch` does, this closes an idle connection before the 5 s after which many servers do. */
const IDLE_MILLIS = 4000;
const READ_SIZE = 1 << 20;
/** TLS hands over one record at a time. */
const TLS_READ_SIZE = 16 << 10;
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
  if (Object.getPrototypeOf(fetch) !== Function.prototype) return true;
  return Object.getOwnPropertySymbols(globalThis)
    .filter(({ description }) => description?.startsWith("undici.globalDispatcher."))
    .some((key) => !isPlainAgent(Reflect.get(globalThis, key)));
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

/** Whether the request would go where Node's own `fetch` would send it. */
export function canBypassFetch(headers: RequestHeaders): boolean {
  return !CONNECTION_HEADERS.some((name) => headers.has(name)) && !hasCustomDispatcher();
}

let sharedReadBuffer: Buffer | undefined;

/**
 * A socket usually allocates 64 KiB for each read. These read more at once, into a buffer that they reuse: the HTTP
 * parser has copied the body out of it when `emit` returns.
 */
function createAgent(isSecure: boolean): Agent {
  const agent = new (builtin(isSecure ? "https" : "http").Agent)({ keepAlive: true, timeout: IDLE_MILLIS });
  const connect = agent.createConnection.bind(agent);
  agent.createConnection = (options) => {
    sharedReadBuffer ??= Buffer.allocUnsafeSlow(READ_SIZE);
    const buffer = isSecure ? Buffer.allocUnsafeSlow(TLS_READ_SIZE) : sharedReadBuffer;
    const callback = (length: number): void => void socket.emit("data", buffer.subarray(0, length));
    const socket = connect({ ...options, onread: { buffer, callback } } as typeof options) as Socket;
    return socket;
  };
  return agent;
}

const agents: Record<string, Agent> = {};

/** A GET that follows no redirect and decompresses nothing. */
export function getRange(url: URL, given: RequestHeaders, signal: AbortSignal): Promise<HttpResponse> {
  const isSecure = url.protocol === "https:";
  agents[url.protocol] ??= createAgent(isSecure);
  const headers = { accept: "*/*", "user-agent": "node", ...Object.fromEntries(given) };
  return new Promise((resolve, reject) => {
    const request = builtin(isSecure ? "https" : "http").get(url, { agent: agents[url.protocol], headers, signal });
    request.on("response", (message) => resolve(responseOf(message)));
    request.on("error", reject);
    // A reply that switches protocols closes the request with no other event.
    request.on("close", () => reject({}));
  });
}

function responseOf(message: IncomingMessage): HttpResponse {
  const status = message.statusCode as number;
  // Reading the stream would join its parts, which is one more copy.
  const events = on(message, "data", { close: ["end"] });
  const read = async (): Promise<{ done?: boolean; value?: Uint8Array }> => {
    const { done, value } = await events.next();
    return { done, value: value?.[0] };
  };
  return {
    status,
    ok: status >= 200 && status < 300,
    headers: { get: (name) => message.headersDistinct[name]?.join(", ") ?? null, has: (name) => name in message.headersDistinct },
    isOurs: true,
    body: {
      getReader: () => ({ read }),
      async cancel(): Promise<void> {
        if (!message.complete) message.destroy();
      },
    },
  };
}
