// The destinations that are handed the file's bytes in order: memory, and a Node Writable.

import type { Writable } from "node:stream";
import { builtin } from "../base/builtins.ts";
import { allocate } from "../base/dtype.ts";
import { ParquetError } from "../base/errors.ts";
import { NONE } from "../native/abi.ts";
import type { Job, Steps } from "../native/job.ts";
import type { Destination, StreamWriter } from "./destination.ts";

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
