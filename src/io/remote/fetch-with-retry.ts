// One HTTP request, with redirects, time-outs and retries.
import { STATUS_CODES } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { ParquetError } from "../../base/errors.ts";
import type { RequestContext } from "./remote-file.ts";
import { type AwaitRead, partsOf } from "./response-body.ts";
import { Semaphore } from "./semaphore.ts";
import { adviceForCode } from "./store-advice.ts";

/** One request, ready to be sent. */
export interface PreparedRequest {
  readonly url: URL;
  /** They may hold credentials. */
  readonly headers: Headers;
  /** Whether a reply asks for this request to be prepared anew, so that its redirect is not to be followed. */
  isMisdirected?(response: Response): boolean;
  /** Called with the URL that redirects led to, and whether they left the origin. */
  moved?(url: URL, isCrossOrigin: boolean): void;
  /** Corrects the endpoint after an error reply, and returns whether to repeat the request at once. */
  adapt(response: Response, code: string | undefined, text: string): boolean;
}

export interface Endpoint {
  /** For errors, so with no user and no query. */
  readonly name: string;
  prepare(context: RequestContext): Promise<PreparedRequest>;
  /** What to do about a 401 or 403. */
  readonly advice: string;
}

export interface Reply {
  readonly status: number;
  readonly headers: Headers;
  /** Decompressed, where the server compressed it. */
  body(): AsyncIterable<Uint8Array>;
}

export type Receive<T> = (reply: Reply) => Promise<T>;

/** A failure that is worth a retry. Its message is ours, because those of `fetch` can hold the URL. */
export class RetryableError extends Error {
  constructor(
    message: string,
    readonly waitMillis = 0,
  ) {
    super(message);
  }
}

/** A range came compressed. It may be a slice of a compressed copy, which nothing can decode. */
export class CompressedRange extends Error {}

export class HttpError extends ParquetError {
  constructor(
    readonly status: number,
    /** An object store's own code. */
    readonly reason: string | undefined,
    message: string,
    file: string,
  ) {
    super("IO", message, { file });
  }
}

/** Only these encodings count: object stores echo whatever one an upload named, such as "aws-chunked" or "utf-8". */
const COMPRESSION = /\b(gzip|deflate|br|zstd|compress)\b/i;
const MOST_REDIRECTS = 10;
const MOST_ADAPTATIONS = 3;
const FIRST_WAIT_MILLIS = 100;
const LONGEST_WAIT_MILLIS = 30_000;
/** Shared by all calls, so that many files at once do not use up descriptors. */
const connections = new Semaphore(64);

/**
 * `receive` is given each 2xx reply, and each reply whose status is in `expected`, the latter without its body. It may
 * throw a RetryableError, and is called again after a retry.
 */
export async function fetchWithRetry<T>(
  endpoint: Endpoint,
  range: () => string | undefined,
  context: RequestContext,
  receive: Receive<T>,
  expected: readonly number[] = [],
): Promise<T> {
  const { signal, http: { retries = 4, timeout = 30_000 } = {} } = context;
  for (let [failures, adaptations] = [0, 0]; ; ) {
    const prepared = await endpoint.prepare(context);
    const attempt = new Attempt(endpoint.name, context, timeout);
    try {
      const outcome = await connections.run(async () => {
        const response = await attempt.follow(prepared, range());
        const { status, headers } = response;
        if (!response.ok) {
          const text = await attempt.errorText(response);
          const code = /<Code>([A-Za-z]{1,60})<\/Code>/.exec(text)?.[1];
          if (prepared.adapt(response, code, text) && adaptations++ < MOST_ADAPTATIONS) return undefined;
          if (!expected.includes(status)) throw errorFor(endpoint, response, code);
        }
        if (range() && response.ok && COMPRESSION.test(headers.get("content-encoding") ?? ""))
          throw new CompressedRange();
        return { value: await receive({ status, headers, body: () => attempt.body(response) }) };
      }, signal);
      if (outcome) return outcome.value;
    } catch (error) {
      signal.throwIfAborted();
      if (!(error instanceof RetryableError)) throw error;
      if (failures === retries) {
        const tries = retries === 0 ? "" : `, at the last of ${retries + 1} tries`;
        throw new ParquetError("IO", `${error.message}${tries}; see \`http.retries\` and \`http.timeout\``, {
          file: endpoint.name,
        });
      }
      // The backoff has jitter, so that requests that failed together are not retried together.
      const wait = Math.max(error.waitMillis, FIRST_WAIT_MILLIS * 2 ** failures++ * (0.75 + Math.random() / 2));
      attempt.end();
      await sleep(Math.min(wait, LONGEST_WAIT_MILLIS), undefined, { signal }).catch(() => signal.throwIfAborted());
    } finally {
      attempt.end();
    }
  }
}

function errorFor({ name, advice }: Endpoint, { status, headers }: Response, code: string | undefined): Error {
  const answer = `the server answered ${status} ${STATUS_CODES[status] ?? ""}`.trim() + (code ? ` (${code})` : "");
  if (status === 408 || status === 429 || (status >= 500 && status !== 501) || code === "RequestTimeout") {
    const after = headers.get("retry-after") ?? "";
    const waitMillis = /^\d+$/.test(after) ? 1000 * Number(after) : Date.parse(after) - Date.now();
    return new RetryableError(answer, waitMillis || 0);
  }
  const hint = adviceForCode(code) ?? (status === 401 || status === 403 ? advice : status === 404 && "check the URL");
  return new HttpError(status, code, hint ? `${answer}; ${hint}` : answer, name);
}

class Attempt {
  readonly #controller = new AbortController();
  readonly #abort = (): void => {
    this.#controller.abort();
    this.#interrupt?.();
  };
  #interrupt?: () => void;
  #timer?: ReturnType<typeof setTimeout>;
  #hasTimedOut = false;
  #isComplete = false;

  constructor(
    private readonly file: string,
    private readonly context: RequestContext,
    private readonly timeout: number,
  ) {
    context.signal.addEventListener("abort", this.#abort);
  }

  /** Also drops the connection, where the reply was not read to its end. */
  end(): void {
    clearTimeout(this.#timer);
    this.context.signal.removeEventListener("abort", this.#abort);
    if (!this.#isComplete) this.#abort();
  }

  #restartTimeout(): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      this.#hasTimedOut = true;
      this.#abort();
    }, this.timeout);
  }

  async follow(first: PreparedRequest, range: string | undefined): Promise<Response> {
    let { url, headers } = first;
    let isCrossOrigin = false;
    const refusal = (how: string): Error => new ParquetError("IO", `the server redirects ${how}`, { file: this.file });
    for (let redirects = 0; ; redirects++) {
      headers.set("accept-encoding", "identity");
      if (range) headers.set("range", range);
      else headers.delete("range");
      this.#restartTimeout();
      this.context.ioCounters.requests++;
      const { method, body } = this.context;
      // Only Bun knows `decompress`. Without it, it prints a warning for a range that does not decode.
      const response = await this.#interruptible(
        fetch(url, { method, body, headers, redirect: "manual", signal: this.#controller.signal, decompress: !range }),
      );
      const location = response.headers.get("location");
      if (![301, 302, 303, 307, 308].includes(response.status) || !location || first.isMisdirected?.(response)) {
        if (redirects > 0 && response.ok) first.moved?.(url, isCrossOrigin);
        return response;
      }
      response.body?.cancel().catch(() => {});
      const next = URL.canParse(location, url.href) ? new URL(location, url) : undefined;
      if (!next || !/^https?:$/.test(next.protocol) || next.username || next.password) {
        throw refusal("to something other than a plain http: or https: URL");
      }
      if (redirects === MOST_REDIRECTS) throw refusal(`more than ${MOST_REDIRECTS} times`);
      // Any of the caller's headers may be a credential.
      isCrossOrigin ||= next.origin !== url.origin;
      if (isCrossOrigin) headers = new Headers();
      url = next;
    }
  }

  async *body(response: Response): AsyncGenerator<Uint8Array> {
    const awaitRead: AwaitRead = (read) => {
      this.#restartTimeout();
      return this.#interruptible(read);
    };
    yield* partsOf(response, awaitRead, this.context.ioCounters);
    this.#isComplete = true;
  }

  /** The start of an error's body. No message may show it, since it can repeat the signature. */
  async errorText(response: Response): Promise<string> {
    let text = "";
    try {
      for await (const part of this.body(response)) {
        text += Buffer.from(part.subarray(0, 4096)).toString("latin1");
        if (text.length >= 4096) break;
      }
    } catch {
      // The status says enough.
    }
    return text;
  }

  /** Node leaves a read pending for ever, even once aborted, where the body fails to decompress. */
  #interruptible<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#interrupt = (): void => reject(this.#explain({}));
      work.then(resolve, (error) => reject(this.#explain(error)));
    });
  }

  #explain(error: unknown): Error {
    if (this.#hasTimedOut)
      return new RetryableError(`the request timed out: the server was silent for ${this.timeout} ms`);
    const { code, cause } = error as { code?: unknown; cause?: { code?: unknown } };
    const known = [cause?.code, code]
      .filter((each) => typeof each === "string")
      .find((each) => /^\w{1,60}$/.test(each));
    const message = `the connection failed${known ? ` (${known})` : ""}`;
    return /CERT|SIGNATURE|ENOTFOUND/.test(known ?? "")
      ? new ParquetError("IO", message, { file: this.file })
      : new RetryableError(message);
  }
}
