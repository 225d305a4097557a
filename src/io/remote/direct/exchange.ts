// One request on a connection, and its response.
import { onAbort } from "../../../native/signals.ts";
import { free } from "../garbage.ts";
import type { Consume, HttpResponse } from "../http-messages.ts";
import type { HttpConnection } from "./connection.ts";
import { ProtocolError, type ResponseHead, ResponseParser } from "./response-parser.ts";

interface Settlers<T> {
  resolve(value: T): void;
  reject(error: unknown): void;
}

export class Exchange {
  readonly response: Promise<HttpResponse>;
  /** Whether the connection closed before the first byte of a response. */
  isUnanswered = false;
  #hasReceived = false;
  /** Set once the connection is no longer ours. */
  #outcome?: "complete" | { error: unknown };
  #head?: Settlers<HttpResponse>;
  #body?: Settlers<void> & { consume: Consume };
  /** Copies of the parts that came before `readBody` was called. */
  readonly #earlyParts: Uint8Array[] = [];
  readonly #stopListening: () => void;
  readonly #parser = new ResponseParser(
    (head) => this.#head?.resolve(this.#responseOf(head)),
    (part) => (this.#body ? this.#body.consume(part) : this.#earlyParts.push(new Uint8Array(part))),
  );

  constructor(
    private readonly connection: HttpConnection,
    request: string,
    signal: AbortSignal,
  ) {
    this.response = new Promise((resolve, reject) => {
      this.#head = { resolve, reject };
    });
    this.#stopListening = onAbort(signal, () => this.#fail(signal.reason));
    connection.send(request, { onData: (bytes) => this.#receive(bytes), onClose: (error) => this.#close(error) });
  }

  #receive(bytes: Buffer): void {
    this.#hasReceived = true;
    try {
      this.#parser.push(bytes);
    } catch (error) {
      this.#fail(error);
    }
    if (this.#parser.isComplete) this.#complete();
  }

  #close(error: unknown): void {
    this.isUnanswered = !this.#hasReceived;
    if (error === undefined && this.#parser.mayEnd) this.#complete();
    else this.#fail(error ?? new ProtocolError("ECONNRESET"));
  }

  #complete(): void {
    if (this.#outcome) return;
    this.#outcome = "complete";
    this.#stopListening();
    if (this.#parser.isComplete && this.#parser.isPersistent) this.connection.release();
    else this.connection.close();
    this.#body?.resolve();
  }

  #fail(error: unknown): void {
    if (this.#outcome) return;
    this.#outcome = { error };
    this.#stopListening();
    this.connection.close();
    this.#head?.reject(error);
    this.#body?.reject(error);
  }

  #responseOf({ status, headers }: ResponseHead): HttpResponse {
    return {
      status,
      ok: status < 300,
      headers,
      readBody: (consume) => this.#readBody(consume),
      dropBody: () => this.#fail(new Error("the body was dropped")),
    };
  }

  async #readBody(consume: Consume): Promise<void> {
    try {
      for (const part of this.#earlyParts.splice(0)) {
        consume(part);
        free(part);
      }
    } catch (error) {
      this.#fail(error);
      throw error;
    }
    if (this.#outcome === "complete") return;
    if (this.#outcome) throw this.#outcome.error;
    return new Promise((resolve, reject) => {
      this.#body = { consume, resolve, reject };
    });
  }
}
