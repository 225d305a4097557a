// A file behind HTTP, read by ranges where the server allows it and whole where it does not.

import { allocate } from "../../base/dtype.ts";
import { ParquetError } from "../../base/errors.ts";
import type { FetchedRange } from "../../native/range-requests.ts";
import type { Endpoint } from "./endpoint.ts";
import { COMPRESSION, fetchWithRetry, type Receive, type Reply } from "./fetch-with-retry.ts";
import { CompressedRange, RetryableError } from "./http-errors.ts";
import { type Connection, changed, type RemoteFile, type RequestContext, readTail, TAIL_SIZE } from "./remote-file.ts";
import type { RemoteOptions } from "./remote-options.ts";
import { copyBody, wholeBody } from "./response-body.ts";
import { WholeDownload } from "./whole-download.ts";

/** What both runtimes can hold in one buffer. */
const LARGEST_WHOLE = 2 ** 32 - 1;
/** About what a store sends in the time that it takes to answer. Ranges of a file this small may well save nothing. */
const SMALL_FILE = 1 << 20;
/** How servers refuse a kind of range. */
const RANGE_REFUSALS = [400, 416, 501];
const CONTENT_RANGE = /^bytes (\d+)-(\d+)\/(\d+|\*)$/;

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

/** The size of the file in a whole reply, where the headers give it. */
function announcedSize({ headers }: Reply): number | undefined {
  const length = headers.get("content-length");
  return length === null || COMPRESSION.test(headers.get("content-encoding") ?? "") ? undefined : Number(length);
}

/** Whether to drop a whole reply to a suffix range, and to ask for a bounded range. */
function isWorthAskingAgain({ headers }: Reply, size: number): boolean {
  const unit = headers.get("accept-ranges");
  // Azure serves bounded ranges, whether it says so or not.
  if (unit === "bytes" || headers.has("x-ms-blob-type") || headers.has("x-ms-request-id")) return size > 4 * TAIL_SIZE;
  return unit !== "none" && size > SMALL_FILE;
}

export class HttpFile implements RemoteFile {
  size = -1;
  #version: Version = {};
  #download = new WholeDownload();
  /** Whether a dataset made it, and so may open the file again. */
  #isCopied = false;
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
      const first = await this.#askFirst(`bytes=-${TAIL_SIZE}`, context, RANGE_REFUSALS);
      if (typeof first === "object") return first;
      if (this.#whole) return undefined;
      if (first !== undefined) {
        const tail = await this.#askFirst(`bytes=${first - TAIL_SIZE}-${first - 1}`, context, RANGE_REFUSALS, first);
        if (typeof tail === "object") return tail;
        await this.#fetchWhole(context);
        return undefined;
      }
      if (this.size < 0) await this.#askFirst("bytes=0-0", context, [416]);
      // Only an empty file has no first byte.
      if (this.size < 0) this.size = 0;
      return await readTail(this, context);
    } catch (error) {
      if (!(error instanceof CompressedRange)) throw error;
      // Any size so far may be that of a compressed copy.
      this.size = -1;
      await this.#fetchWhole(context);
      return undefined;
    }
  }

  async read(offset: number, out: Uint8Array, call: RequestContext): Promise<void> {
    const context = { ...call, http: call.http ?? this.options.http, s3: call.s3 ?? this.options.s3 };
    let done = 0;
    const remaining = (): string => `bytes=${offset + done}-${offset + out.length - 1}`;
    const receive = async (reply: Reply, signal: AbortSignal): Promise<void> => {
      if (reply.status === 416) throw changed(this.endpoint.name);
      if (!isPartial(reply)) return this.#offerWhole(reply, signal);
      const [start, end] = this.#rangeOf(reply);
      if (start !== offset + done || end > offset + out.length)
        throw this.#ioError("the server sent another range than the one asked for");
      const before = done;
      try {
        await this.#receiveRange(reply, out.subarray(done, end - offset), (count) => {
          done += count;
        });
      } catch (error) {
        // The original URL may yet be asked, and a reply that was too long cannot be trusted in any part.
        if (!(error instanceof RetryableError)) done = before;
        throw error;
      }
    };
    const request = (signal: AbortSignal): Promise<void> =>
      fetchWithRetry(this.endpoint, remaining, { ...context, signal }, (reply) => receive(reply, signal), [416]);
    try {
      // A server may send less than was asked for, and a retry goes on where the connection was cut.
      while (done < out.length && !this.#whole) {
        if (!(await this.#download.unlessBegun(request, context.signal))) await this.#fetchWhole(context);
      }
    } catch (error) {
      if (!(error instanceof CompressedRange)) throw error;
      await this.#fetchWhole(context);
    }
    if (this.#whole) out.set(this.#whole.subarray(offset, offset + out.length));
  }

  withoutDownload(): HttpFile {
    const file = new HttpFile(this.endpoint, this.options);
    [file.size, file.#version, file.#download] = [this.size, this.#version, this.#download];
    file.#isCopied = true;
    return file;
  }

  #get<T>(range: string | undefined, context: RequestContext, receive: Receive<T>, expected?: number[]): Promise<T> {
    return fetchWithRetry(this.endpoint, () => range, context, receive, expected);
  }

  #ioError(message: string): ParquetError {
    return new ParquetError("IO", message, { file: this.endpoint.name });
  }

  /**
   * Asks for a range of a file about which nothing is certain yet. Gives the bytes of the range, or the size in a whole
   * reply that was dropped. Gives nothing if the range was refused, or if the whole file was downloaded.
   */
  #askFirst(
    range: string,
    context: RequestContext,
    refusals: number[],
    likelySize = -1,
  ): Promise<FetchedRange | number | undefined> {
    const isSuffix = range.startsWith("bytes=-");
    const receive = async (reply: Reply): Promise<FetchedRange | number | undefined> => {
      if (reply.status >= 400) return undefined;
      if (isPartial(reply)) {
        const [offset, end] = this.#rangeOf(reply, isSuffix ? "end" : likelySize);
        if (end - offset > TAIL_SIZE) return undefined;
        const bytes = new Uint8Array(end - offset);
        await this.#receiveRange(reply, bytes);
        return { offset, bytes };
      }
      const size = announcedSize(reply) ?? 0;
      if (isSuffix && Number.isSafeInteger(size) && isWorthAskingAgain(reply, size)) return size;
      await this.#offerWhole(reply, context.signal);
      return undefined;
    };
    return this.#get(range, context, receive, refusals);
  }

  /** The first reply says what the file is, and every later one must agree. */
  #confirm(reply: Reply, size: number): void {
    const version = versionOf(reply);
    if (!Number.isSafeInteger(size) || size < 0) throw this.#ioError("the server does not say how large the file is");
    if (this.size < 0) [this.size, this.#version] = [size, version];
    if (size !== this.size || differ(version, this.#version)) throw changed(this.endpoint.name);
    this.#version = { tag: this.#version.tag ?? version.tag, modified: this.#version.modified ?? version.modified };
  }

  /** `otherSize` is the file's size where the reply leaves it out. A suffix range ends with the file. */
  #rangeOf(reply: Reply, otherSize: number | "end" = this.size): [start: number, end: number] {
    const [, first, last, total] = CONTENT_RANGE.exec(reply.headers.get("content-range") ?? "") ?? [];
    const [start, end] = [Number(first), Number(last) + 1];
    if (!(start < end)) throw this.#ioError("the server sent a part of the file without saying which");
    this.#confirm(reply, total !== "*" ? Number(total) : otherSize === "end" ? end : otherSize);
    if (end > this.size) throw this.#ioError("the server sent a range beyond the end of the file");
    return [start, end];
  }

  /** `advance` is told of bytes that need not be asked for again. */
  async #receiveRange(reply: Reply, out: Uint8Array, advance?: (count: number) => void): Promise<void> {
    const filled = await copyBody(reply, out, this.endpoint.name, advance);
    if (filled < out.length) throw new RetryableError("the server sent fewer bytes than it announced");
  }

  /**
   * The first whole reply to a range becomes the download. The others are dropped unread, and do not wait for it here,
   * where they would hold their connections.
   */
  async #offerWhole(reply: Reply, signal: AbortSignal): Promise<void> {
    if (this.#download.isBegun) return;
    this.#whole = await this.#download.get(() => this.#receiveWhole(reply), signal, this.#isCopied);
  }

  async #fetchWhole(context: RequestContext): Promise<void> {
    const download = (): Promise<Uint8Array> => this.#get(undefined, context, (reply) => this.#receiveWhole(reply));
    this.#whole ??= await this.#download.get(download, context.signal, this.#isCopied);
  }

  async #receiveWhole(reply: Reply): Promise<Uint8Array> {
    const { name } = this.endpoint;
    if (this.size < 0) {
      const bytes = await wholeBody(reply, name, LARGEST_WHOLE);
      this.#confirm(reply, bytes.length);
      return bytes;
    }
    // Another file is noticed before it is downloaded, and no reply takes more memory than the file.
    this.#confirm(reply, announcedSize(reply) ?? this.size);
    if (this.size > LARGEST_WHOLE) {
      const message = "the server no longer serves ranges, and the file is too large to be held in memory; download it";
      throw new ParquetError("LIMIT_EXCEEDED", message, { file: name });
    }
    const bytes = allocate("uint8", this.size, "the server no longer serves ranges, so download the file");
    if ((await copyBody(reply, bytes, name)) < bytes.length) throw changed(name);
    return bytes;
  }
}
