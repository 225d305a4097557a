// A FileHandle as a destination. A handle has no name that a finished file could take, so it is rewritten in place.

import type { FileHandle } from "node:fs/promises";
import { builtin } from "../base/builtins.ts";
import { ParquetError } from "../base/errors.ts";
import { LARGEST_TRANSFER, TemporaryFile } from "../io/temporary-file.ts";
import { NONE } from "../native/abi.ts";
import type { Job, Steps } from "../native/job.ts";
import { awaited } from "../native/run.ts";
import { alreadyExists, type Destination, fileError } from "./destination.ts";
import { sync } from "./file-system.ts";

const COPY_SIZE = 4 << 20;
const WRITING = "write to the FileHandle, which must be open for writing";

export class HandleDestination implements Destination {
  readonly name = undefined;
  hasReplaced = false;
  #hasBegun = false;
  /** False for a pipe or a device. */
  #isFile = false;
  #size = 0;
  /** Where the handle's file has content, the new file waits here until it is complete. */
  #staged?: TemporaryFile;
  /** The size that `discard` cuts the handle's file to, once that has been changed. */
  #sizeToRestore?: number | undefined;

  constructor(
    private readonly handle: FileHandle,
    private readonly isSync: boolean,
    private readonly isExclusive: boolean,
  ) {}

  /** Asked for each call, because the number of a closed handle may by now be another file's. */
  get #descriptor(): number {
    if (this.handle.fd < 0) throw new ParquetError("CLOSED", "the FileHandle has been closed; open the file again");
    return this.handle.fd;
  }

  #truncate(size: number): void {
    builtin("fs").ftruncateSync(this.#descriptor, size);
  }

  #begin(): void {
    const stats = builtin("fs").fstatSync(this.#descriptor);
    this.#hasBegun = true;
    this.#isFile = stats.isFile();
    if (!this.#isFile) return;
    if (stats.size === 0) {
      this.#sizeToRestore = 0;
      return;
    }
    if (this.isExclusive) throw alreadyExists(undefined);
    // This cuts nothing off, but refuses at once a handle that could not be rewritten later.
    this.#truncate(stats.size);
    this.#staged = new TemporaryFile();
  }

  *#write(bytes: Uint8Array, position: number): Steps<void> {
    for (let done = 0; done < bytes.length; ) {
      const [descriptor, length] = [this.#descriptor, Math.min(LARGEST_TRANSFER, bytes.length - done)];
      const at = this.#isFile ? position + done : null;
      done += this.isSync
        ? builtin("fs").writeSync(descriptor, bytes, done, length, at)
        : (yield* awaited(this.handle.write(bytes, done, length, at))).bytesWritten;
    }
  }

  *store(run: (descriptor: number) => Steps<Job>): Steps<void> {
    const bytes = (yield* run(NONE)).output("result");
    try {
      if (!this.#hasBegun) this.#begin();
      if (this.#staged) this.#staged.transfer("write", bytes, this.#size);
      else yield* this.#write(bytes, this.#size);
      this.#size += bytes.length;
    } catch (error) {
      throw fileError(WRITING, error, undefined);
    }
  }

  *#copyFrom(staged: TemporaryFile, start: number): Steps<void> {
    const buffer = new Uint8Array(Math.min(COPY_SIZE, this.#size));
    for (let position = start; position < this.#size; position += COPY_SIZE) {
      const bytes = buffer.subarray(0, this.#size - position);
      staged.transfer("read", bytes, position);
      yield* this.#write(bytes, position);
    }
  }

  *#replaceBy(staged: TemporaryFile): Steps<void> {
    // The file first grows to its new size, so that a full disk shows while the earlier content is still whole.
    this.#sizeToRestore = builtin("fs").fstatSync(this.#descriptor).size;
    yield* this.#copyFrom(staged, this.#sizeToRestore);
    // Emptying the file keeps a crash from leaving new pages under the earlier footer. It also makes a handle that was
    // opened for appending, which ignores positions, write from the start.
    this.#truncate(0);
    this.#sizeToRestore = 0;
    this.hasReplaced = true;
    yield* this.#copyFrom(staged, 0);
    staged.close();
  }

  *commit(): Steps<void> {
    try {
      if (this.#staged) yield* this.#replaceBy(this.#staged);
      if (this.#isFile) yield* sync(this.#descriptor, this.isSync);
      this.#sizeToRestore = undefined;
    } catch (error) {
      throw fileError(
        this.hasReplaced ? "rewrite the FileHandle, whose earlier content is lost" : WRITING,
        error,
        undefined,
      );
    }
  }

  interrupt(): void {}

  discard(): undefined {
    this.#staged?.close();
    try {
      if (this.#sizeToRestore !== undefined) this.#truncate(this.#sizeToRestore);
    } catch {
      // The write's own error is the one to report.
    }
    this.#sizeToRestore = undefined;
  }
}
