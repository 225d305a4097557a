// Where a file's bytes go: a stream, or a hidden file that takes the real name once it is complete and synced.

import type { Stats } from "node:fs";
import { basename, dirname } from "node:path";
import { builtin } from "../base/builtins.ts";
import { ParquetError } from "../base/errors.ts";
import { warn } from "../base/warnings.ts";
import { deltaTableAbove } from "../dataset/listing/surroundings.ts";
import type { PathSource } from "../io/source.ts";
import { NONE } from "../native/abi.ts";
import type { Job, Steps } from "../native/job.ts";
import { Call } from "../native/permits.ts";
import { awaited, runSync } from "../native/run.ts";
import { guardDeltaTable } from "./delta-guard.ts";
import { EarlySync } from "./early-sync.ts";
import {
  codeOf,
  copyAccess,
  followLinks,
  NativeFailure,
  removeFile,
  rename,
  renameExclusively,
  sync,
  syncFolder,
} from "./file-system.ts";

export interface Destination {
  readonly name: string | undefined;
  /** Whether `commit` has put it in the place of an earlier file. */
  readonly hasReplaced?: boolean;
  /** `run` performs a store job with the descriptor that it is given. The last one also syncs the file. */
  store(run: (descriptor: number) => Steps<Job>, isLast: boolean): Steps<void>;
  /** Closes the stream, or gives the file its name. It follows the last store. */
  commit(): Steps<void>;
  /** Ends any wait for the reader of a stream. */
  interrupt(reason: unknown): void;
  /** Drops what was written. No store may be under way. It never fails. A remote one gives a promise. */
  discard(): Promise<void> | undefined;
}

const OTHER_FORMATS = /\.(csv|tsv|txt|json|jsonl|ndjson|xml|xlsx?|arrow|feather|orc|avro)(\.(gz|zst|bz2|xz))?$/i;

export function warnOfOtherFormat(name: string): void {
  const [extension] = OTHER_FORMATS.exec(name) ?? [];
  if (extension)
    warn(
      "BUNQUET_FILE_EXTENSION",
      `${name} is written as Parquet, although its name ends in ${extension}; end it in .parquet`,
    );
}

export function alreadyExists(file: string | undefined): ParquetError {
  return new ParquetError("IO", 'the file already exists, and `existing: "error"` forbids the write (EEXIST)', {
    file,
  });
}

export type StreamWriter = Pick<WritableStreamDefaultWriter<Uint8Array>, "write" | "close" | "abort" | "releaseLock">;

export class StreamDestination implements Destination {
  readonly name = undefined;
  readonly #writer: StreamWriter;
  #interruption?: { reason: unknown };
  #wake?: (reason: unknown) => void;

  constructor(writer: StreamWriter) {
    this.#writer = writer;
  }

  *store(run: (descriptor: number) => Steps<Job>): Steps<void> {
    const bytes = (yield* run(NONE)).output("result");
    yield* this.#wait(() => this.#writer.write(bytes));
  }

  *commit(): Steps<void> {
    yield* this.#wait(() => this.#writer.close());
    this.#writer.releaseLock();
  }

  #wait(work: () => Promise<void>): Steps<void> {
    if (this.#interruption) throw this.#interruption.reason;
    return awaited(
      new Promise((resolve, reject) => {
        this.#wake = reject;
        work().then(resolve, reject);
      }),
    );
  }

  interrupt(reason: unknown): void {
    this.#interruption ??= { reason };
    this.#wake?.(reason);
  }

  discard(): undefined {
    this.#writer.abort(this.#interruption?.reason).catch(() => {});
    this.#writer.releaseLock();
  }
}

/**
 * The hidden files of this thread, which are removed if it exits first. A Worker that is terminated cannot remove them,
 * and on Bun it also leaves their descriptors open.
 */
const unfinished = new Set<string>();

function removeUnfinished(): void {
  unfinished.forEach(remove);
}

function addUnfinished(path: string): void {
  if (unfinished.size === 0) process.on("exit", removeUnfinished);
  unfinished.add(path);
}

/** A listener that stayed would keep each copy of the package in memory, and Jest loads many. */
function forgetUnfinished(path: string): void {
  if (unfinished.delete(path) && unfinished.size === 0) process.off("exit", removeUnfinished);
}

function remove(path: string): void {
  forgetUnfinished(path);
  removeFile(path);
}

/** The ParquetError for a failed call of node:fs, or of the native library in its place. Other errors pass through. */
export function fileError(action: string, error: unknown, file: string | undefined): unknown {
  const { code, message } = error as NodeJS.ErrnoException;
  if (error instanceof NativeFailure) return new ParquetError("IO", `cannot ${action}: ${message}`, { file });
  if (error instanceof ParquetError || typeof code !== "string") return error;
  return new ParquetError(
    "IO",
    `cannot ${action}: ${/^\w+: ([^,]*)/.exec(message)?.[1] ?? "the system refused"} (${code})`,
    { file },
  );
}

/**
 * Linux is only sure to report a failed write-back to the descriptors that were open at the time. So a file stays open
 * until it has been synced. A writer may have thousands, and those beyond this many are synced after each store.
 */
const MOST_KEPT_OPEN = 32;
const keptOpen = new Set<FileDestination>();

interface FileOptions {
  /** Refuses to replace a file. */
  isExclusive?: boolean;
  /** Called if the file's folder is missing. */
  makeFolder?: () => void;
}

export class FileDestination implements Destination {
  readonly name: string;
  #path: string;
  #hidden?: string;
  #descriptor?: number;
  /** The file that it replaces. */
  #earlier?: Stats;
  hasReplaced = false;
  #isNamed = false;
  readonly #earlySync = new EarlySync();
  #interruption?: { reason: unknown };
  #call?: Call;

  constructor(
    { path, name }: PathSource,
    private readonly isSync: boolean,
    private readonly options: FileOptions = {},
  ) {
    this.#path = path;
    this.name = name;
  }

  #create(): number {
    const earlier = builtin("fs").statSync(this.#path, { throwIfNoEntry: false });
    // A link stays, and what it points to is written.
    this.#path = followLinks(this.#path);
    if (earlier ? !earlier.isFile() : this.#path.endsWith("/")) {
      throw new ParquetError(
        "IO",
        "this is not a regular file; name a file, give `partitionBy` for a folder, or use a WritableStream",
        { file: this.name },
      );
    }
    if (earlier && this.options.isExclusive) throw alreadyExists(this.name);
    const table = runSync(deltaTableAbove({ kind: "path", path: this.#path, name: this.name }, { isSync: true }));
    if (table !== undefined) guardDeltaTable(table, this.name, earlier !== undefined);
    this.#earlier = earlier;
    const hidden = `${dirname(this.#path)}/.${basename(this.#path).slice(0, 40).toWellFormed()}.${crypto.randomUUID()}.tmp`;
    const open = (): number => builtin("fs").openSync(hidden, "wx", earlier ? 0o600 : 0o666);
    let descriptor: number;
    try {
      descriptor = open();
    } catch (error) {
      if (codeOf(error) !== "ENOENT" || !this.options.makeFolder) throw error;
      this.options.makeFolder();
      descriptor = open();
    }
    this.#hidden = hidden;
    addUnfinished(hidden);
    return descriptor;
  }

  /** A write may wait for its data for any time, so it counts among the active calls only while it opens files. */
  *#withPermit(steps: Steps<void>): Steps<void> {
    if (this.isSync) return yield* steps;
    const call = new Call(true);
    this.#call = call;
    try {
      call.begin();
      const admission = call.admission(undefined);
      if (admission && !this.#interruption) yield admission;
      if (this.#interruption) throw this.#interruption.reason;
      yield* steps;
    } finally {
      call.end();
    }
  }

  store(run: (descriptor: number) => Steps<unknown>, isLast: boolean): Steps<void> {
    return this.#withPermit(this.#store(run, isLast));
  }

  *#store(run: (descriptor: number) => Steps<unknown>, isLast: boolean): Steps<void> {
    try {
      this.#descriptor ??= this.#hidden ? builtin("fs").openSync(this.#hidden, "r+") : this.#create();
      yield* run(this.#descriptor);
      if (!isLast) {
        if (keptOpen.size < MOST_KEPT_OPEN) keptOpen.add(this);
        if (keptOpen.has(this)) return this.isSync ? undefined : this.#earlySync.offer(this.#descriptor);
        yield* sync(this.#descriptor, this.isSync);
      }
      yield* this.#earlySync.finish();
      this.#close();
    } catch (error) {
      const isOfTheSystem = (error as NodeJS.ErrnoException)?.syscall || error instanceof NativeFailure;
      throw isOfTheSystem ? fileError("write the file", error, this.name) : error;
    }
  }

  #close(): void {
    const descriptor = this.#descriptor;
    this.#descriptor = undefined;
    keptOpen.delete(this);
    if (descriptor !== undefined) this.#earlySync.close(descriptor);
  }

  commit(): Steps<void> {
    return this.#withPermit(this.#commit());
  }

  *#commit(): Steps<void> {
    const hidden = this.#hidden as string;
    try {
      if (this.#earlier) copyAccess(this.#earlier, hidden);
      if (this.options.isExclusive) renameExclusively(hidden, this.#path);
      else yield* rename(hidden, this.#path, this.isSync);
    } catch (error) {
      if (this.options.isExclusive && codeOf(error) === "EEXIST") throw alreadyExists(this.name);
      throw fileError("give the file its name", error, this.name);
    }
    this.hasReplaced = this.#earlier !== undefined;
    this.#isNamed = true;
    forgetUnfinished(hidden);
    this.#hidden = undefined;
    yield* syncFolder(dirname(this.#path), this.isSync);
  }

  /** Takes back the `commit` of an exclusive file, which has replaced nothing. */
  revoke(): void {
    if (this.#isNamed && this.options.isExclusive) removeFile(this.#path);
    this.#isNamed = false;
  }

  interrupt(reason: unknown): void {
    this.#interruption ??= { reason };
    this.#call?.admit();
  }

  discard(): undefined {
    if (this.#hidden) remove(this.#hidden);
    this.#hidden = undefined;
    try {
      this.#close();
    } catch {
      // The descriptor is gone all the same, and so is the data.
    }
  }
}
