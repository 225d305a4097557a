// The parts of `Headers` and `Response` that our requests use. Node's `fetch` takes tens of milliseconds to load, which
// the first use of either class would cause.

/** Names are in lower case. */
export interface RequestHeaders extends Iterable<[string, string]> {
  has(name: string): boolean;
  set(name: string, value: string): unknown;
  delete(name: string): unknown;
}

export interface ResponseHeaders {
  /** `name` is in lower case. */
  get(name: string): string | null;
  has(name: string): boolean;
}

/** Takes a part of a body, which is valid only during the call. If it throws, the rest of the body is dropped. */
export type Consume = (part: Uint8Array) => void;

export interface HttpResponse {
  readonly ok: boolean;
  readonly status: number;
  readonly headers: ResponseHeaders;
  /** Resolves after the last part. Call this or `dropBody` at once, or abort the request: parts pile up until then. */
  readBody(consume: Consume): Promise<void>;
  dropBody(): void;
}
