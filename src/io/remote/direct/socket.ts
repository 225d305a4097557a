// Opens a TCP or TLS socket whose reads leave nothing to the garbage collector.
import type { OnReadOpts, Socket } from "node:net";
import { builtin } from "../../../base/builtins.ts";
import { free } from "../garbage.ts";

/** As much as Bun reads at once. It fits a core's cache, so the copy out of it is cheap. */
const READ_SIZE = 512 << 10;

export interface SocketListener {
  /** With TLS, the server's certificate has been accepted by now. */
  onOpen(): void;
  /** The bytes are valid only during the call. */
  onData(bytes: Buffer): void;
  /** Without an error, the server closed in good order. Only the first call counts. */
  onClose(error?: unknown): void;
}

let sharedReadBuffer: Buffer | undefined;

/** Node would otherwise allocate 64 KiB for each read. All sockets can share a buffer, since they read in turn. */
function readIntoSharedBuffer(listener: SocketListener): OnReadOpts {
  sharedReadBuffer ??= Buffer.allocUnsafeSlow(READ_SIZE);
  const buffer = sharedReadBuffer;
  function callback(length: number): boolean {
    listener.onData(buffer.subarray(0, length));
    return true;
  }
  return { buffer, callback };
}

export function openSocket(url: URL, listener: SocketListener): Socket {
  const isSecure = url.protocol === "https:";
  // A URL has brackets around an IPv6 address.
  const host = url.hostname.replace(/^\[|\]$/g, "");
  const port = Number(url.port || (isSecure ? 443 : 80));
  // Bun allocates for each read even with `onread`, and then we could not free that memory.
  const options = { host, port, ...(!process.versions.bun && { onread: readIntoSharedBuffer(listener) }) };
  const net = builtin("net");
  // TLS names a server only by its domain, and without a dot at the end.
  const name = isSecure && net.isIP(host) === 0 && { servername: host.replace(/\.$/, "") };
  const socket = isSecure
    ? builtin("tls").connect({ ...options, ...name, ALPNProtocols: ["http/1.1"] })
    : net.connect(options);
  socket.setNoDelay(true);
  socket.once(isSecure ? "secureConnect" : "connect", () => listener.onOpen());
  if (process.versions.bun) {
    socket.on("data", (bytes: Buffer) => {
      listener.onData(bytes);
      free(bytes);
    });
  }
  socket.on("end", () => listener.onClose());
  socket.on("error", (error: Error) => listener.onClose(error));
  socket.on("close", () => listener.onClose({ code: "ECONNRESET" }));
  return socket;
}
