// A connection to one origin, which takes one request at a time and is kept for the next.
import type { Socket } from "node:net";
import { clearTimeout, setTimeout } from "../../../base/timers.ts";
import { openSocket, type SocketListener } from "./socket.ts";

/** As `fetch` does, this closes an idle connection before the 5 s after which many servers do. */
const IDLE_MILLIS = 4000;
/** Of all origins together, so that a walk over many hosts does not use up descriptors. */
const MOST_IDLE = 128;

/** The one that has been idle for longest is first. */
const idle: HttpConnection[] = [];

export type Receiver = Omit<SocketListener, "onOpen">;

/** A connection that was opened with the check of certificates turned off must not serve once it is on again. */
function keyOf({ origin }: URL): string {
  return `${origin} ${process.env.NODE_TLS_REJECT_UNAUTHORIZED}`;
}

export class HttpConnection {
  /** Whether the connection was ever made. Until then, nothing has been sent. */
  hasOpened = false;
  readonly #key: string;
  readonly #socket: Socket;
  #unsent = "";
  /** Undefined while it is idle, and once it is closed. */
  #receiver?: Receiver | undefined;
  #idleTimer?: ReturnType<typeof setTimeout>;

  constructor(url: URL) {
    this.#key = keyOf(url);
    this.#socket = openSocket(url, {
      onOpen: (): void => {
        this.hasOpened = true;
        this.#flush();
      },
      // What an idle connection receives is no answer to the next request. It is usually a 408.
      onData: (bytes) => (this.#receiver ? this.#receiver.onData(bytes) : this.close()),
      onClose: (error): void => {
        const receiver = this.#receiver;
        this.close();
        receiver?.onClose(error);
      },
    });
  }

  /** The latest is the least likely to have been closed by the server. */
  static takeIdle(url: URL): HttpConnection | undefined {
    const key = keyOf(url);
    const connection = idle.findLast((each) => each.#key === key);
    if (!connection) return undefined;
    connection.#endIdling();
    connection.#socket.ref();
    return connection;
  }

  /** `request` is ASCII. It may hold credentials, so it is not written until the server is known to be the right one. */
  send(request: string, receiver: Receiver): void {
    this.#receiver = receiver;
    this.#unsent = request;
    if (this.hasOpened) this.#flush();
  }

  #flush(): void {
    this.#socket.write(this.#unsent, "latin1");
    this.#unsent = "";
  }

  /** Keeps it for another request, without keeping the process alive. */
  release(): void {
    this.#receiver = undefined;
    this.#socket.unref();
    this.#idleTimer = setTimeout(() => this.close(), IDLE_MILLIS).unref();
    idle.push(this);
    if (idle.length > MOST_IDLE) idle[0].close();
  }

  /** The receiver hears nothing more. */
  close(): void {
    this.#receiver = undefined;
    this.#endIdling();
    this.#socket.destroy();
  }

  #endIdling(): void {
    clearTimeout(this.#idleTimer);
    const index = idle.indexOf(this);
    if (index >= 0) idle.splice(index, 1);
  }
}
