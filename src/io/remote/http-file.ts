// A file behind HTTP, read by ranges where the server allows it and whole where it does not.

import { invalid, ParquetError } from "../../base/errors.ts";
import type { FetchedRange } from "../../native/range-requests.ts";
import {
  CompressedRange,
  type Endpoint,
  fetchWithRetry,
  type PreparedRequest,
  type Receive,
  type Reply,
  RetryableError,
} from "./fetch-with-retry.ts";
import { type Connection, changed, type RemoteFile, type RequestContext, readTail, TAIL_SIZE } from "./remote-file.ts";
import type { RemoteOptions } from "./remote-options.ts";
import { copyParts, wholeBody } from "./response-body.ts";
import { Semaphore } from "./semaphore.ts";

/** What both runtimes can hold in one buffer. */
const LARGEST_WHOLE = 2 ** 32 - 1;
const CONTENT_RANGE = /^bytes (\d+)-(\d+)\/(\d+|\*)$/;

export function plainEndpoint(given: URL, name: string): Endpoint {
  const url = new URL(given);
  let basic: string | undefined;
  try {
    if (url.username || url.password) basic = `${decodeURIComponent(url.username)}:${decodeURIComponent(url.password)}`;
  } catch {
    throw invalid("the URL's user or password is not properly escaped", { file: name });
  }
  url.username = url.password = "";
  // Going straight to a redirect's target saves a round trip for each range, and stays with one object should the
  // redirect change.
  let cachedRedirect: { url: URL; isCrossOrigin: boolean } | undefined;
  return {
    name,
    advice: "check `http.headers`, or whether the URL has expired",
    async prepare({ http }: RequestContext): Promise<PreparedRequest> {
      const redirect = cachedRedirect;
      const headers = new Headers(http?.headers);
      if (basic && !headers.has("authorization"))
        headers.set("authorization", `Basic ${Buffer.from(basic).toString("base64")}`);
      return {
        url: redirect?.url ?? url,
        headers: redirect?.isCrossOrigin ? new Headers() : headers,
        moved(to: URL, isCrossOrigin: boolean): void {
          // Once a chain has left the origin, no later request gets the headers back.
          cachedRedirect = { url: to, isCrossOrigin: isCrossOrigin || redirect?.isCrossOrigin === true };
        },
        adapt({ status }: Response): boolean {
          const hasExpired = redirect !== undefined && status < 500 && status !== 429;
          if (hasExpired && cachedRedirect === redirect) cachedRedirect = undefined;
          return hasExpired;
        },
      };
    },
  };
}

/** What tells one state of an object from another. */
interface Version {
  readonly tag?: string | undefined;
  readonly modified?: string | undefined;
}

function versionOf({ headers }: Reply): Version {
  // Compressing servers weaken an ETag, or add the encoding to it.
  const tag = headers
    .get("etag")
    ?.replace(/^W\/|"/g, "")
    .replace(/-(gzip|br|zstd|deflate)$/, "");
  return { tag, modified: headers.get("last-modified") ?? undefined };
}

function differ(a: Version, b: Version): boolean {
  if (a.tag && b.tag) return a.tag !== b.tag;
  return Boolean(a.modified && b.modified) && a.modified !== b.modified;
}

/** Some servers send a range with the status 200. */
function isPartial({ status, headers }: Reply): boolean {
  const [, first, last, total] = CONTENT_RANGE.exec(headers.get("content-range") ?? "") ?? [];
  return status === 206 || (first !== undefined && Number(last) + 1 - Number(first) !== Number(total));
}

export class HttpFile implements RemoteFile {
  size = -1;
  #version: Version = {};
  readonly #downloads = new Semaphore(1);
  #whole?: Uint8Array;

  constructor(
    private readonly endpoint: Endpoint,
    /** The options that it was opened with. A later call's own take their place. */
    private readonly options: RemoteOptions,
  ) {}

  static async connect(endpoint: Endpoint, context: RequestContext): Promise<Connection> {
    const file = new HttpFile(endpoint, { http: context.http, s3: context.s3 });
    const tail = await file.#findSize(context);
    return { file, tail: file.#whole ? { offset: 0, bytes: file.#whole } : tail };
  }

  /** There is no HEAD request, because a presigned URL allows only GET. */
  async #findSize(context: RequestContext): Promise<FetchedRange | undefined> {
    try {
      // Some servers, Azure's among them, know ranges but not those that count from the end.
      const range = `bytes=-${TAIL_SIZE}`;
      const first = await this.#get(range, context, (reply) => this.#receiveFirst(reply, true), [400, 416, 501]);
      if (first !== "unsupported") return first;
      if (this.size < 0) await this.#get("bytes=0-0", context, (reply) => this.#receiveFirst(reply, false), [416]);
      return await readTail(this, context);
    } catch (error) {
      if (!(error instanceof CompressedRange)) throw error;
      // Any size so far may be that of a compressed copy.
      this.size = -1;
      await this.#download(context);
      return undefined;
    }
  }

  async read(offset: number, out: Uint8Array, call: RequestContext): Promise<void> {
    const context = { ...call, http: call.http ?? this.options.http, s3: call.s3 ?? this.options.s3 };
    let done = 0;
    const remaining = (): string => `bytes=${offset + done}-${offset + out.length - 1}`;
    const receive = async (reply: Reply): Promise<void> => {
      if (reply.status === 416) throw changed(this.endpoint.name);
      if (!isPartial(reply)) return this.#receiveWhole(reply);
      const [start, end] = this.#rangeOf(reply);
      if (start !== offset + done || end > offset + out.length)
        throw this.#ioError("the server sent another range than the one asked for");
      await this.#receiveRange(reply, out.subarray(done, end - offset), (count) => {
        done += count;
      });
    };
    try {
      // A server may send less than was asked for, and a retry goes on where the connection was cut.
      while (done < out.length && !this.#whole) {
        await fetchWithRetry(this.endpoint, remaining, context, receive, [416]);
      }
    } catch (error) {
      if (!(error instanceof CompressedRange)) throw error;
      await this.#download(context);
    }
    if (this.#whole) out.set(this.#whole.subarray(offset, offset + out.length));
  }

  withoutDownload(): HttpFile {
    const file = new HttpFile(this.endpoint, this.options);
    [file.size, file.#version] = [this.size, this.#version];
    return file;
  }

  #get<T>(range: string | undefined, context: RequestContext, receive: Receive<T>, expected?: number[]): Promise<T> {
    return fetchWithRetry(this.endpoint, () => range, context, receive, expected);
  }

  #ioError(message: string): ParquetError {
    return new ParquetError("IO", message, { file: this.endpoint.name });
  }

  async #receiveFirst(reply: Reply, isSuffix: boolean): Promise<FetchedRange | "unsupported" | undefined> {
    if (reply.status >= 400) {
      // Only an empty file has no first byte.
      if (!isSuffix) this.size = 0;
      return "unsupported";
    }
    if (isPartial(reply)) {
      const [offset, end] = this.#rangeOf(reply, isSuffix);
      if (end - offset > TAIL_SIZE) return "unsupported";
      const bytes = new Uint8Array(end - offset);
      await this.#receiveRange(reply, bytes);
      return { offset, bytes };
    }
    const length = Number(reply.headers.get("content-length"));
    if (isSuffix && reply.headers.get("accept-ranges") === "bytes" && length > 4 * TAIL_SIZE) {
      this.#confirm(reply, length);
      return "unsupported";
    }
    await this.#receiveWhole(reply);
    return undefined;
  }

  /** The first reply says what the file is, and every later one must agree. */
  #confirm(reply: Reply, size: number): void {
    const version = versionOf(reply);
    if (!Number.isSafeInteger(size) || size < 0) throw this.#ioError("the server does not say how large the file is");
    if (this.size < 0) [this.size, this.#version] = [size, version];
    if (size !== this.size || differ(version, this.#version)) throw changed(this.endpoint.name);
    this.#version = { tag: this.#version.tag ?? version.tag, modified: this.#version.modified ?? version.modified };
  }

  #rangeOf(reply: Reply, isSuffix = false): [start: number, end: number] {
    const [, first, last, total] = CONTENT_RANGE.exec(reply.headers.get("content-range") ?? "") ?? [];
    const [start, end] = [Number(first), Number(last) + 1];
    if (!(start < end)) throw this.#ioError("the server sent a part of the file without saying which");
    this.#confirm(reply, total !== "*" ? Number(total) : isSuffix ? end : this.size);
    if (end > this.size) throw this.#ioError("the server sent a range beyond the end of the file");
    return [start, end];
  }

  /** `advance` is told of bytes that need not be asked for again. */
  async #receiveRange(reply: Reply, out: Uint8Array, advance?: (count: number) => void): Promise<void> {
    const filled = await copyParts(reply.body(), out, this.endpoint.name, advance);
    if (filled < out.length) throw new RetryableError("the server sent fewer bytes than it announced");
  }

  async #receiveWhole(reply: Reply): Promise<void> {
    if (this.#whole) return;
    const bytes = await wholeBody(reply, this.endpoint.name, LARGEST_WHOLE);
    this.#confirm(reply, bytes.length);
    this.#whole = bytes;
  }

  /** One at a time, so that ranges that fail together cause one download. */
  #download(context: RequestContext): Promise<void> {
    const download = async (): Promise<void> =>
      this.#whole ? undefined : this.#get(undefined, context, (reply) => this.#receiveWhole(reply));
    return this.#downloads.run(download, context.signal);
  }
}
