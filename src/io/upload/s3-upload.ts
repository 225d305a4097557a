// Uploads one object to S3, in parts if it is large. This folder is loaded only when something is written there.
import { ParquetError } from "../../base/errors.ts";
import { warn } from "../../base/warnings.ts";
import type { S3Source } from "../remote/location.ts";
import type { RemoteOptions } from "../remote/remote-options.ts";
import { textOf } from "../remote/s3-xml.ts";
import { abortLostUploads, type Creation, uploadQuery } from "./lost-uploads.ts";
import { PartBuffer, SpillFile } from "./part-buffer.ts";
import { FIRST_PART_SIZE, MOST_PARTS, partSize } from "./part-size.ts";
import { type S3Reply, type S3Request, send } from "./s3-requests.ts";

export { withoutObjectHeaders } from "./s3-requests.ts";

/** A part that is larger is sent alone. */
const MOST_BYTES_IN_FLIGHT = 4 * FIRST_PART_SIZE;
/** Marks the object, so that a write whose last reply was lost can tell its own object from another's. */
const WRITE_ID = "x-amz-meta-bunquet-write-id";

/** What the uploads of one write share, which bounds their memory together. */
export class UploadGroup {
  readonly spillFile = new SpillFile();
  /** The parts being sent, with their full sizes. None of them rejects. */
  readonly inFlight = new Map<Promise<void>, number>();

  constructor(readonly options: RemoteOptions) {}

  hasRoomFor(size: number): boolean {
    const total = [...this.inFlight.values()].reduce((sum, each) => sum + each, size);
    return this.inFlight.size === 0 || total <= MOST_BYTES_IN_FLIGHT;
  }

  upload(target: S3Source): S3Upload {
    return new S3Upload(target, this);
  }

  async remove(target: S3Source): Promise<void> {
    await send(target, { method: "DELETE", expected: [404] }, this.options);
  }
}

function warnOfUpload({ name }: S3Source, verb: string, error: Error): void {
  warn(
    "BUNQUET_UPLOAD_LEFT",
    `an unfinished upload of ${name} ${verb} in the store; abort it there, or let a lifecycle rule do so (${error?.message})`,
  );
}

/** Calls must not overlap, apart from `interrupt`. */
export class S3Upload {
  readonly #buffer: PartBuffer;
  readonly #writeId = crypto.randomUUID();
  /** Its reason is the first failure, or the caller's for stopping. */
  readonly #controller = new AbortController();
  /** The query that names the multipart upload, while one is open. */
  #query?: string | undefined;
  #creation?: Creation | undefined;
  readonly #parts: Promise<void>[] = [];
  readonly #tags: string[] = [];

  constructor(
    private readonly target: S3Source,
    private readonly group: UploadGroup,
  ) {
    this.#buffer = new PartBuffer(group.spillFile);
  }

  #send(request: S3Request): Promise<S3Reply> {
    return send(this.target, request, this.group.options);
  }

  /** False also where the credentials may write and not read. */
  async exists(): Promise<boolean> {
    return (
      (await this.#send({ method: "HEAD", expected: [400, 403, 404], signal: this.#controller.signal })).status < 300
    );
  }

  get #partSize(): number {
    return partSize(this.#parts.length + 1);
  }

  /** Resolves when there is room for more. */
  async write(bytes: Uint8Array): Promise<void> {
    let rest = bytes;
    while (this.#buffer.size + rest.length >= this.#partSize) {
      const count = this.#partSize - this.#buffer.size;
      await this.#startPart(rest.subarray(0, count));
      rest = rest.subarray(count);
    }
    this.#controller.signal.throwIfAborted();
    if (rest.length > 0) this.#buffer.add(rest);
  }

  async #create(): Promise<string> {
    const creation: Creation = { unanswered: 0, start: performance.now(), end: 0 };
    this.#creation = creation;
    const { text } = await this.#send({
      method: "POST",
      query: "?uploads=",
      headers: { [WRITE_ID]: this.#writeId },
      isCreation: true,
      result: "UploadId",
      retriesUntil: this.#controller.signal,
      tries: creation,
    }).finally(() => {
      creation.end = performance.now();
    });
    creation.unanswered--;
    creation.id = textOf(text, "UploadId") ?? "";
    return uploadQuery(creation.id);
  }

  async #startPart(end?: Uint8Array): Promise<void> {
    const { signal } = this.#controller;
    const { inFlight } = this.group;
    const file = this.target.name;
    const number = this.#parts.length + 1;
    if (number > MOST_PARTS) {
      const message = `an upload holds at most ${MOST_PARTS} parts, which is about 1.5 TiB; write several files, as with \`partitionBy\``;
      throw new ParquetError("LIMIT_EXCEEDED", message, { file });
    }
    this.#query ??= await this.#create();
    const size = this.#partSize;
    while (!this.group.hasRoomFor(size)) await Promise.race(inFlight.keys());
    signal.throwIfAborted();
    const query = `${this.#query}&partNumber=${number}`;
    const part: Promise<void> = this.#send({ method: "PUT", query, body: this.#buffer.take(end), signal })
      .then(({ headers }) => {
        const tag = headers.get("etag");
        if (!tag) throw new ParquetError("IO", "the server gave a part no ETag; check `s3.endpoint`", { file });
        this.#tags[number - 1] = tag;
      })
      .catch((error) => this.interrupt(error))
      .finally(() => inFlight.delete(part));
    inFlight.set(part, size);
    this.#parts.push(part);
  }

  /** Sends all that is left as a part, so that `complete` has no data to send. */
  async flush(): Promise<void> {
    if (this.#buffer.size > 0) await this.#startPart();
    await Promise.all(this.#parts);
    this.#controller.signal.throwIfAborted();
  }

  /** Makes the object appear. Returns false if `isExclusive` and there already is one. */
  async complete(isExclusive: boolean): Promise<boolean> {
    if (this.#query) await this.flush();
    const { signal } = this.#controller;
    signal.throwIfAborted();
    const request = this.#lastRequest();
    const headers = { ...request.headers, ...(isExclusive && { "if-none-match": "*" }) };
    try {
      const expected = isExclusive ? [412, 501] : [];
      const { status } = await this.#send({ ...request, headers, expected, retriesUntil: signal });
      if (status === 412 && !(await this.#isStored())) return false;
      if (status === 501) {
        const message = 'the store has no conditional writes, which `existing: "error"` needs';
        throw new ParquetError("UNSUPPORTED", message, { file: this.target.name });
      }
    } catch (error) {
      if (!(await this.#isStored())) throw error;
    }
    this.#query = undefined;
    await this.#abortLost();
    return true;
  }

  #lastRequest(): S3Request {
    if (!this.#query)
      return { method: "PUT", headers: { [WRITE_ID]: this.#writeId }, body: this.#buffer.take(), isCreation: true };
    const parts = this.#tags.map((tag, i) => {
      const escaped = tag.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
      return `<Part><PartNumber>${i + 1}</PartNumber><ETag>${escaped}</ETag></Part>`;
    });
    const xml = `<CompleteMultipartUpload xmlns="http://s3.amazonaws.com/doc/2006-03-01/">${parts.join("")}</CompleteMultipartUpload>`;
    return {
      method: "POST",
      query: this.#query,
      headers: { "content-type": "application/xml" },
      body: new TextEncoder().encode(xml),
      result: "ETag",
    };
  }

  /** For the requests that follow a failure, when the store may well be out of reach. */
  get #withOneRetry(): RemoteOptions {
    const { http, s3 } = this.group.options;
    return { http: { ...http, retries: Math.min(1, http?.retries ?? 1) }, s3 };
  }

  /**
   * Aborts an upload whose id was lost. It runs last, because by then another writer's upload of the same key most likely
   * has a part, and so is not taken for ours. It never rejects.
   */
  async #abortLost(): Promise<void> {
    const creation = this.#creation;
    this.#creation = undefined;
    if (!creation?.unanswered) return;
    await abortLostUploads(this.target, creation, this.#withOneRetry).catch((error) =>
      warnOfUpload(this.target, "may stay", error),
    );
  }

  /** A request may have succeeded although its reply was lost. Its retry is then refused. */
  async #isStored(): Promise<boolean> {
    const reply = await send(this.target, { method: "HEAD" }, this.#withOneRetry).catch(() => undefined);
    return reply?.headers.get(WRITE_ID) === this.#writeId;
  }

  interrupt(reason: unknown): void {
    this.#controller.abort(reason);
  }

  /** Has the store drop the parts. It never rejects. */
  async abort(): Promise<void> {
    this.interrupt(undefined);
    this.#buffer.clear();
    await Promise.all(this.#parts);
    const query = this.#query;
    this.#query = undefined;
    if (query)
      await this.#send({ method: "DELETE", query, expected: [404] }).catch((error) =>
        warnOfUpload(this.target, "stays", error),
      );
    await this.#abortLost();
  }
}
