// An open file: the reference-counted native handle, and the `ParquetFile` that users hold.
import { ParquetError } from "../base/errors.ts";
import type { Backend } from "../base/stats.ts";
import type { NamedFooter } from "../format/footer.ts";
import type { Limits } from "../format/limits.ts";
import type { Metadata } from "../format/metadata.ts";
import { library } from "../native/library.ts";
import type { Bytes } from "../native/memory.ts";
import type { Origin } from "../native/permits.ts";
import type { Fetcher } from "./remote/fetcher.ts";
import type { RemoteFile } from "./remote/remote-file.ts";

export interface OpenFileInfo extends NamedFooter {
  readonly handle: number;
  /** It differs once a local file has been replaced or written to. */
  readonly version: bigint;
  /** The footer did not come from this file itself, but from the caller's metadata or index. */
  readonly isFooterBorrowed: boolean;
  /** The caller's memory that the native file points into. */
  readonly sourceBytes: Bytes | undefined;
  readonly indexBytes: Bytes | undefined;
  readonly remote?: RemoteFile | undefined;
  readonly Fetcher?: typeof Fetcher | undefined;
  readonly origin?: Origin | undefined;
  readonly limits?: Limits;
  /** The back end that `open` was given. */
  readonly backend: Backend | undefined;
}

/** A native file, closed when its last user lets go. So `close()` does not disturb reads that have begun. */
export class OpenFile {
  #users = 1;

  constructor(readonly info: OpenFileInfo) {}

  retain(): this {
    this.#users++;
    return this;
  }

  release(): void {
    if (--this.#users === 0) library().bq_release(this.info.handle);
  }
}

const openFiles = new WeakMap<ParquetFile, { file: OpenFile; isClosed: boolean }>();
const forgotten = new FinalizationRegistry<OpenFile>((file) => file.release());

/** Undefined for anything but a ParquetFile. */
export function openFileOf(value: unknown): OpenFile | undefined {
  const entry = openFiles.get(value as ParquetFile);
  if (entry?.isClosed)
    throw new ParquetError("CLOSED", "the file has been closed; open it again", { file: entry.file.info.name });
  return entry?.file;
}

/** A source that keeps its descriptor and footer between reads. */
export class ParquetFile {
  readonly metadata: Metadata;

  /** @internal */
  constructor(file: OpenFile, metadata: Metadata) {
    this.metadata = metadata;
    openFiles.set(this, { file, isClosed: false });
    forgotten.register(this, file, this);
  }

  /** Reads that have begun still finish. Closing twice is harmless. */
  close(): void {
    const entry = openFiles.get(this);
    if (!entry || entry.isClosed) return;
    entry.isClosed = true;
    forgotten.unregister(this);
    entry.file.release();
  }

  [Symbol.dispose](): void {
    this.close();
  }
}
