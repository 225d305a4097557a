// Writing to an `s3:` URL: one object, or the objects of a partitioned write. The requests are in io/upload/.

import { warn } from "../base/warnings.ts";
import { deltaTableAbove } from "../dataset/listing/surroundings.ts";
import { askRemote } from "../io/open.ts";
import { originOf, type S3Source, s3Source } from "../io/remote/location.ts";
import type { S3Upload, UploadGroup } from "../io/upload/s3-upload.ts";
import { NONE } from "../native/abi.ts";
import type { Job, Steps } from "../native/job.ts";
import type { Origin } from "../native/permits.ts";
import { awaited } from "../native/run.ts";
import { guardDeltaTable } from "./delta-guard.ts";
import { alreadyExists, type Destination } from "./destination.ts";
import type { Entries, OutputFolder } from "./folder.ts";
import type { CheckedWriteOptions } from "./write-options.ts";

function loadUploads(): Steps<typeof import("../io/upload/s3-upload.ts")> {
  return awaited(import("../io/upload/s3-upload.ts"));
}

/** The store as one write sees it. */
export class S3Store {
  #group?: UploadGroup;

  constructor(readonly options: CheckedWriteOptions) {}

  *uploads(): Steps<UploadGroup> {
    const { UploadGroup } = yield* loadUploads();
    this.#group ??= new UploadGroup({ http: this.options.http, s3: this.options.s3 });
    return this.#group;
  }
}

export class S3Destination implements Destination {
  readonly name: string;
  isCommitted = false;
  readonly #isExclusive: boolean;
  #upload?: S3Upload;
  #interruption?: { reason: unknown };

  constructor(
    private readonly target: S3Source,
    private readonly s3: S3Store,
    /** A partition's bytes are all sent before any file takes its name, and its folder has been listed already. */
    private readonly isPartition = false,
  ) {
    this.name = target.name;
    this.#isExclusive = s3.options.existing === "error";
  }

  *#begin(): Steps<S3Upload> {
    const upload = (yield* this.s3.uploads()).upload(this.target);
    this.#upload = upload;
    if (this.#interruption) throw this.#interruption.reason;
    // This spares the upload, and serves stores that ignore the condition on the last request.
    if (this.#isExclusive && !this.isPartition && (yield* awaited(upload.exists()))) throw alreadyExists(this.name);
    const { http, s3, signal } = this.s3.options;
    const table = yield* deltaTableAbove(this.target, { http, s3, signal, isSync: false });
    if (table !== undefined) guardDeltaTable(table, this.name, yield* awaited(upload.exists()));
    return upload;
  }

  *store(run: (descriptor: number) => Steps<Job>, isLast: boolean): Steps<void> {
    const upload = this.#upload ?? (yield* this.#begin());
    yield* awaited(upload.write((yield* run(NONE)).output("result")));
    if (isLast && this.isPartition) yield* awaited(upload.flush());
  }

  *commit(): Steps<void> {
    if (!(yield* awaited((this.#upload as S3Upload).complete(this.#isExclusive)))) throw alreadyExists(this.name);
    this.isCommitted = true;
  }

  interrupt(reason: unknown): void {
    this.#interruption ??= { reason };
    this.#upload?.interrupt(reason);
  }

  discard(): Promise<void> | undefined {
    return this.#upload?.abort();
  }
}

export class S3Folder implements OutputFolder {
  readonly name: string;
  readonly origin: Origin;
  readonly #s3: S3Store;
  readonly #files = new Map<string, S3Destination>();
  /** The names of the objects that listings have shown. */
  readonly #earlier = new Set<string>();
  readonly #listings = new AbortController();

  constructor(
    private readonly root: S3Source,
    options: CheckedWriteOptions,
  ) {
    this.name = root.name;
    this.origin = originOf(root, options);
    this.#s3 = new S3Store(options);
  }

  within(relative: string): S3Source {
    const { bucket, key } = this.root.location;
    return s3Source(bucket, key === "" || key.endsWith("/") ? key + relative : `${key}/${relative}`);
  }

  *entries(folder: string): Steps<Entries> {
    const prefix = this.within(folder.replace(/[^/]$/, "$&/"));
    const { withoutObjectHeaders } = yield* loadUploads();
    const options = { ...withoutObjectHeaders(this.#s3.options), isSync: false, signal: this.#listings.signal };
    const { entries } = yield* askRemote(prefix, options, ({ listPrefix }) => listPrefix(prefix, options));
    const names = entries.map(({ name }) => name);
    const files = names.filter((name) => !name.endsWith("/"));
    for (const name of files) this.#earlier.add(prefix.name + name);
    return { files, folders: names.filter((name) => name.endsWith("/")).map((name) => name.slice(0, -1)) };
  }

  folderFor(partition: string): string {
    return partition;
  }

  newFile(relative: string): Destination {
    const file = new S3Destination(this.within(relative), this.#s3, true);
    this.#files.set(relative, file);
    return file;
  }

  *remove(folder: string, names: readonly string[]): Steps<void> {
    const uploads = yield* this.#s3.uploads();
    for (const name of names) yield* awaited(uploads.remove(this.within(`${folder}/${name}`)));
  }

  /** S3 has no folders to make or to sync. */
  create(): void {}
  *sync(): Steps<void> {}

  interrupt(reason: unknown): void {
    this.#listings.abort(reason);
  }

  *discard(): Steps<void> {
    const added = [...this.#files].filter(([, file]) => file.isCommitted && !this.#earlier.has(file.name));
    this.#files.clear();
    for (const [relative, { name }] of added) {
      const uploads = yield* this.#s3.uploads();
      yield uploads
        .remove(this.within(relative))
        .catch(() => warn("BUNQUET_UPLOAD_LEFT", `${name} stays in the store, although its write failed; remove it`));
    }
  }
}
