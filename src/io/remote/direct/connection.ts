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

export class HttpConnection {
  readonly #origin: string;
  readonly #socket: Socket;
  #isOpen = false;
  #unsent = "";
  /** Undefined while it is idle, and once it is closed. */
  #receiver?: Receiver | undefined;
  #idleTimer?: ReturnType<typeof setTimeout>;

  constructor(url: URL) {
    this.#origin = url.origin;
    this.#socket = openSocket(url, {
      onOpen: (): void => {
        this.#isOpen = true;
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
  static takeIdle({ origin }: URL): HttpConnection | undefined {
    const connection = idle.findLast((each) => each.#origin === origin);
    if (!connection) return undefined;
    connection.#endIdling();
    connection.#socket.ref();
    return connection;
  }

  /** `request` is ASCII. It may hold credentials, so it is not written until the server is known to be the right one. */
  send(request: string, receiver: Receiver): void {
    this.#receiver = receiver;
    this.#unsent = request;
    if (this.#isOpen) this.#flush();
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
