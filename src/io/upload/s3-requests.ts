// The requests that change a bucket.

import { ParquetError } from "../../base/errors.ts";
import { type Endpoint, fetchWithRetry, RetryableError } from "../remote/fetch-with-retry.ts";
import type { HttpResponse, ResponseHeaders } from "../remote/http-messages.ts";
import type { S3Source } from "../remote/location.ts";
import type { RequestContext } from "../remote/remote-file.ts";
import type { RemoteOptions } from "../remote/remote-options.ts";
import { wholeBody } from "../remote/response-body.ts";
import { s3Endpoint } from "../remote/s3.ts";

export interface S3Request {
  readonly method: "GET" | "HEAD" | "PUT" | "POST" | "DELETE";
  readonly query?: string;
  readonly headers?: Record<string, string>;
  readonly body?: Uint8Array<ArrayBuffer>;
  /** Whether it is the one that describes a new object. */
  readonly isCreation?: boolean;
  /** The element that the reply must hold. */
  readonly result?: string;
  /** Error statuses that are returned, and not thrown. */
  readonly expected?: readonly number[];
  /** Cancels it at once. */
  readonly signal?: AbortSignal;
  /** Stops further tries, but lets the one under way end, so that its outcome is known. */
  readonly retriesUntil?: AbortSignal;
  /** Counts the tries that the store did not clearly refuse. */
  readonly tries?: { unanswered: number };
}

export interface S3Reply {
  readonly status: number;
  readonly headers: ResponseHeaders;
  readonly text: string;
}

const LARGEST_REPLY = 1 << 20;
/** S3 refuses some of these headers in any other request. */
const OF_NEW_OBJECT =
  /^(content-|cache-control|x-amz-(acl|grant-|meta-|storage-class|tagging|object-lock|server-side-encryption(?!-customer)))/;

/** The options for a request that creates no object. */
export function withoutObjectHeaders({ http, s3 }: RemoteOptions): RemoteOptions {
  const headers = new Headers([...(http?.headers ?? [])].filter(([name]) => !OF_NEW_OBJECT.test(name)));
  return { http: { ...http, headers }, s3 };
}

export async function send({ location, name }: S3Source, request: S3Request, options: RemoteOptions): Promise<S3Reply> {
  const { method, body, result, signal = new AbortController().signal } = request;
  const { http, s3 } = request.isCreation ? options : withoutObjectHeaders(options);
  const headers = new Headers(http?.headers);
  for (const [header, value] of Object.entries(request.headers ?? {})) headers.set(header, value);
  if (request.isCreation && !headers.has("content-type")) headers.set("content-type", "application/vnd.apache.parquet");
  // The store compares this with what arrives.
  if (body)
    headers.set("x-amz-content-sha256", Buffer.from(await crypto.subtle.digest("SHA-256", body)).toString("hex"));
  // A server is silent while a body is sent, so the default allows for 32 kB a second.
  const timeout = http?.timeout ?? 30_000 + Math.ceil((body?.length ?? 0) / 32);
  const ioCounters = { bytesRead: 0, requests: 0 };
  const context: RequestContext = { http: { ...http, headers, timeout }, s3, signal, ioCounters, method, body };

  const object = s3Endpoint(location, name, "write", request.query);
  const endpoint: Endpoint = {
    ...object,
    async prepare(given: RequestContext) {
      const prepared = await object.prepare(given);
      request.retriesUntil?.throwIfAborted();
      const { tries = { unanswered: 0 } } = request;
      tries.unanswered++;
      const adapt = (response: HttpResponse, code: string | undefined, text: string): boolean => {
        // Another server error may be a gateway's, behind which the work was done.
        if (response.status < 500 || code === "SlowDown") tries.unanswered--;
        return prepared.adapt(response, code, text);
      };
      // No redirect is followed: it would take the data elsewhere, without the signature and the conditions.
      return { ...prepared, adapt, isMisdirected: () => true };
    },
  };
  return fetchWithRetry(
    endpoint,
    () => undefined,
    context,
    async (reply) => {
      const { status } = reply;
      if (status >= 300) return { status, headers: reply.headers, text: "" };
      const text = new TextDecoder().decode(await wholeBody(reply, name, LARGEST_REPLY));
      // S3 may send 200 at once, and an error in the body when the work has failed.
      const code = /<Error>.*<Code>([A-Za-z]{1,60})<\/Code>/s.exec(text)?.[1];
      if (code && !/^(InternalError|SlowDown|ServiceUnavailable|RequestTimeout)$/.test(code))
        throw new ParquetError("IO", `the server answered with the error ${code}`, { file: name });
      if (code) throw new RetryableError(`the server answered with the error ${code}`);
      if (result && !text.includes(`</${result}>`) && !text.includes(`<${result}/>`))
        throw new RetryableError(`the server's reply has no ${result}`);
      return { status, headers: reply.headers, text };
    },
    request.expected,
  );
}
