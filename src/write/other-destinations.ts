// The destinations that are handed the file's bytes in order: memory, a FileHandle, and a Node Writable.

import type { FileHandle } from "node:fs/promises";
import type { Writable } from "node:stream";
import { builtin } from "../base/builtins.ts";
import { allocate } from "../base/dtype.ts";
import { ParquetError } from "../base/errors.ts";
import { NONE } from "../native/abi.ts";
import type { Job, Steps } from "../native/job.ts";
import { awaited } from "../native/run.ts";
import { alreadyExists, type Destination, fileError, type StreamWriter } from "./destination.ts";
import { sync } from "./file-system.ts";

export class MemoryDestination implements Destination {
  readonly name = undefined;
  #chunks: Uint8Array[] = [];

  *store(run: (descriptor: number) => Steps<Job>): Steps<void> {
    this.#chunks.push((yield* run(NONE)).output("result"));
  }

  /** The whole file, in a buffer of its own. */
  take(): Uint8Array<ArrayBuffer> {
    const size = this.#chunks.reduce((sum, { length }) => sum + length, 0);
    const bytes = allocate("uint8", size, "write to a file or a stream") as Uint8Array<ArrayBuffer>;
    let at = 0;
    for (const chunk of this.#chunks.splice(0)) {
      bytes.set(chunk, at);
      at += chunk.length;
    }
    return bytes;
  }

  *commit(): Steps<void> {}

  interrupt(): void {}

  discard(): undefined {
    this.#chunks = [];
  }
}

/** One call of `write` takes less than 2 GiB. */
const LARGEST_WRITE = 1 << 30;

/** A footer's offsets count from the start of the file, so a regular file is emptied first, wherever the handle stands. */
export class HandleDestination implements Destination {
  readonly name = undefined;
  /** Undefined before the first store, and null for a pipe or a device. */
  #position?: number | null | undefined;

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

  #begin(): number | null {
    const stats = builtin("fs").fstatSync(this.#descriptor);
    if (!stats.isFile()) return null;
    if (stats.size > 0 && this.isExclusive) throw alreadyExists(undefined);
    if (stats.size > 0) builtin("fs").ftruncateSync(this.#descriptor, 0);
    return 0;
  }

  *store(run: (descriptor: number) => Steps<Job>, isLast: boolean): Steps<void> {
    const bytes = (yield* run(NONE)).output("result");
    try {
      if (this.#position === undefined) this.#position = this.#begin();
      for (let done = 0; done < bytes.length; ) {
        const [descriptor, length] = [this.#descriptor, Math.min(LARGEST_WRITE, bytes.length - done)];
        const count: number = this.isSync
          ? builtin("fs").writeSync(descriptor, bytes, done, length, this.#position)
          : (yield* awaited(this.handle.write(bytes, done, length, this.#position))).bytesWritten;
        done += count;
        if (this.#position !== null) this.#position += count;
      }
      if (isLast && this.#position !== null) yield* sync(this.#descriptor, this.isSync);
    } catch (error) {
      throw fileError("write to the FileHandle, which must be open for writing", error, undefined);
    }
  }

  *commit(): Steps<void> {}

  interrupt(): void {}

  discard(): undefined {
    try {
      if (this.#position) builtin("fs").ftruncateSync(this.#descriptor, 0);
    } catch {
      // What stays has no footer, so no reader takes it for a file.
    }
    this.#position = undefined;
  }
}

/** `Writable.toWeb` would do, but it refuses an HTTP response on some runtimes, and ends standard output. */
export function writerOfNodeStream(stream: Writable): StreamWriter {
  const isStandard = stream === process.stdout || stream === process.stderr;
  let stopListening: () => void;
  const finished = new Promise<void>((resolve, reject) => {
    const closedEarly = (): Error => new ParquetError("IO", "the stream was closed before the file was complete");
    stopListening = builtin("stream").finished(stream, { readable: false }, (error) => {
      if (error && error.code !== "ERR_STREAM_PREMATURE_CLOSE") reject(error);
      else if (error || !isEnding) reject(closedEarly());
      else resolve();
    });
  });
  let isEnding = false;
  let failWrite: ((error: unknown) => void) | undefined;
  let failure: { error: unknown } | undefined;
  // A stream that is destroyed may never call back.
  finished.catch((error) => {
    failure = { error };
    failWrite?.(error);
  });
  return {
    write: (bytes: Uint8Array): Promise<void> =>
      new Promise((resolve, reject) => {
        if (failure) return reject(failure.error);
        failWrite = reject;
        stream.write(bytes, (error) => (error ? reject(stream.errored ?? error) : resolve()));
      }),
    async close(): Promise<void> {
      if (isStandard) return stopListening();
      isEnding = true;
      stream.end();
      await finished;
    },
    async abort(): Promise<void> {
      if (isStandard) stopListening();
      else stream.destroy();
    },
    releaseLock(): void {},
  };
}
