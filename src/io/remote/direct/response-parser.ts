// Parses one HTTP/1.1 response to a GET, as RFC 9112 lays it out. Parts of the body are passed on without a copy.
import type { Consume, ResponseHeaders } from "../http-messages.ts";

/** Bounds the heads together, the trailers together, and each line that gives the size of a chunk. */
const LONGEST_TEXT = 256 << 10;
const LINE_FEED = 10;
const STATUS_LINE = /^HTTP\/(\d\.\d) +([1-9]\d\d)(?: |$)/;
const FIELD_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
/** Twelve digits stay exact in a number. Extensions after the size mean nothing to us. */
const CHUNK_SIZE = /^0*([\da-f]{1,12})[ \t]*(?:;|$)/i;

/** `code` appears in the message that the user sees. */
export class ProtocolError extends Error {
  constructor(readonly code: string) {
    super(code);
  }
}

export interface ResponseHead {
  readonly status: number;
  readonly headers: ResponseHeaders;
}

/** What comes next. */
type State = "status" | "field" | "body" | "chunk size" | "chunk" | "chunk end" | "trailer" | "nothing";

function tokensOf(value: string | undefined): string[] {
  return (value ?? "")
    .split(",")
    .map((token) => token.trim().toLowerCase())
    .filter((token) => token !== "");
}

export class ResponseParser {
  /** Whether the connection may take another request after this response. */
  isPersistent = true;
  #state: State = "status";
  /** The line so far, where it is divided among several reads. */
  #line = "";
  #textLeft = LONGEST_TEXT;
  #status = 0;
  #isVersion10 = false;
  #fields: [name: string, value: string][] = [];
  /** Of the body or the chunk. It is infinite where the body ends with the connection. */
  #bytesLeft = 0;

  constructor(
    private readonly onHead: (head: ResponseHead) => void,
    private readonly onBody: Consume,
  ) {}

  get isComplete(): boolean {
    return this.#state === "nothing";
  }

  /** Whether the body of an unfinished response is whole if the server closes the connection now. */
  get mayEnd(): boolean {
    return this.#state === "trailer" || this.#bytesLeft === Infinity;
  }

  push(bytes: Buffer): void {
    let at = 0;
    while (at < bytes.length && !this.isComplete) {
      at = this.#state === "body" || this.#state === "chunk" ? this.#takeBody(bytes, at) : this.#takeText(bytes, at);
    }
    // Bytes that nobody asked for would be taken for the next response.
    if (at < bytes.length) this.isPersistent = false;
  }

  #takeBody(bytes: Buffer, start: number): number {
    const end = Math.min(bytes.length, start + this.#bytesLeft);
    this.#bytesLeft -= end - start;
    this.onBody(bytes.subarray(start, end));
    if (this.#bytesLeft === 0) this.#state = this.#state === "chunk" ? "chunk end" : "nothing";
    return end;
  }

  #takeText(bytes: Buffer, start: number): number {
    const lineFeed = bytes.indexOf(LINE_FEED, start);
    const end = lineFeed < 0 ? bytes.length : lineFeed + 1;
    this.#textLeft -= end - start;
    if (this.#textLeft < 0) throw new ProtocolError("HEADERS_TOO_LONG");
    this.#line += bytes.toString("latin1", start, end);
    if (lineFeed < 0) return end;
    const line = this.#line.slice(0, this.#line.endsWith("\r\n") ? -2 : -1);
    this.#line = "";
    this.#takeLine(line);
    return end;
  }

  #takeLine(line: string): void {
    switch (this.#state) {
      case "status":
        // Some servers end the previous body with a line break that they did not count.
        if (line !== "") this.#takeStatus(line);
        break;
      case "field":
        if (line === "") this.#endHead();
        else this.#takeField(line);
        break;
      case "chunk size":
        this.#takeChunkSize(line);
        break;
      case "chunk end":
        if (line !== "") throw new ProtocolError("INVALID_CHUNK");
        this.#state = "chunk size";
        break;
      case "trailer":
        if (line === "") this.#state = "nothing";
    }
  }

  #takeStatus(line: string): void {
    const [, version, status] = STATUS_LINE.exec(line) ?? [];
    // We never ask to switch protocols.
    if (status === undefined || status === "101") throw new ProtocolError("INVALID_STATUS_LINE");
    this.#status = Number(status);
    this.#isVersion10 = version === "1.0";
    this.#fields = [];
    this.#state = "field";
  }

  #takeField(line: string): void {
    const last = this.#fields.at(-1);
    // A line that begins with white space continues the field before it.
    if (last && /^[ \t]/.test(line)) {
      last[1] = `${last[1]} ${line.trim()}`.trim();
      return;
    }
    const name = line.slice(0, Math.max(0, line.indexOf(":")));
    if (!FIELD_NAME.test(name)) throw new ProtocolError("INVALID_HEADER");
    this.#fields.push([name.toLowerCase(), line.slice(name.length + 1).trim()]);
  }

  #takeChunkSize(line: string): void {
    const [, digits] = CHUNK_SIZE.exec(line) ?? [];
    if (digits === undefined) throw new ProtocolError("INVALID_CHUNK");
    this.#bytesLeft = Number.parseInt(digits, 16);
    this.#textLeft = LONGEST_TEXT;
    this.#state = this.#bytesLeft > 0 ? "chunk" : "trailer";
  }

  #endHead(): void {
    // An interim response, such as 103 Early Hints, is followed by the real one.
    if (this.#status < 200) {
      this.#state = "status";
      return;
    }
    const fields = new Map<string, string>();
    for (const [name, value] of this.#fields)
      fields.set(name, fields.has(name) ? `${fields.get(name)}, ${value}` : value);
    const options = tokensOf(fields.get("connection"));
    this.isPersistent = !options.includes("close") && (!this.#isVersion10 || options.includes("keep-alive"));
    this.#beginBody(fields);
    const headers = { get: (name: string) => fields.get(name) ?? null, has: (name: string) => fields.has(name) };
    this.onHead({ status: this.#status, headers });
  }

  #beginBody(fields: Map<string, string>): void {
    const codings = tokensOf(fields.get("transfer-encoding")).filter((coding) => coding !== "identity");
    if (this.#status === 204 || this.#status === 304) this.#state = "nothing";
    else if (codings.length > 0) {
      // Another coding, such as gzip, would make us take its bytes for the file's.
      if (codings.some((coding) => coding !== "chunked")) throw new ProtocolError("UNSUPPORTED_TRANSFER_ENCODING");
      // The chunks say where the body ends, but a sender that gives a length as well cannot be trusted further.
      if (fields.delete("content-length")) this.isPersistent = false;
      this.#state = "chunk size";
    } else if (fields.has("content-length")) {
      // A length may be repeated, but not contradicted.
      const length = [...new Set(tokensOf(fields.get("content-length")))].join();
      if (!/^\d+$/.test(length) || !Number.isSafeInteger(Number(length)))
        throw new ProtocolError("INVALID_CONTENT_LENGTH");
      fields.set("content-length", length);
      this.#bytesLeft = Number(length);
      this.#state = this.#bytesLeft > 0 ? "body" : "nothing";
    } else {
      this.#bytesLeft = Infinity;
      this.isPersistent = false;
      this.#state = "body";
    }
  }
}
