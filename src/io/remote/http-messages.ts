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

export interface HttpResponse {
  readonly ok: boolean;
  readonly status: number;
  readonly headers: ResponseHeaders;
  readonly body: {
    getReader(): { read(): Promise<{ done?: boolean | undefined; value?: Uint8Array | undefined }> };
    cancel(): Promise<void>;
  } | null;
  /** Whether no other code has the parts of the body, so that we may free them. */
  readonly isOurs: boolean;
}
