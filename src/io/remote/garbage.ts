// Frees spent buffers early. Left to itself, a collector lets hundreds of megabytes of them accumulate during a read.
import { builtin } from "../../base/builtins.ts";

/** Freeing a smaller buffer takes longer than it is worth. */
const SMALLEST_FREED = 4 << 10;
const COLLECTED_EVERY = 8 << 20;

let closedPort: import("node:worker_threads").MessagePort | undefined;

/** Frees now the memory of bytes that nothing else refers to, unless they are only a part of their buffer. */
export function free(bytes: Uint8Array): void {
  const buffer: ArrayBufferLike & { transfer?(length: number): unknown } = bytes.buffer;
  if (bytes.length < SMALLEST_FREED || bytes.length < buffer.byteLength) return;
  if (buffer.transfer) buffer.transfer(0);
  else {
    // Node 20 lacks `transfer`. A closed port takes the buffer over all the same, and drops it with the message.
    if (!closedPort) {
      closedPort = new (builtin("worker_threads").MessageChannel)().port1;
      closedPort.close();
    }
    closedPort.postMessage(undefined, [buffer as ArrayBuffer]);
  }
}

let uncollectedBytes = 0;
let collectionThreshold = COLLECTED_EVERY;

/**
 * For bytes that we have copied and must leave alone, since the caller's code gave them. They are usually garbage, so
 * Bun is asked to collect now and then, less often where the heap is large. Node collects soon enough by itself.
 */
export function noteGarbage(bytes: Uint8Array): void {
  // Part of a larger buffer, such as a file in memory, is probably no new allocation.
  if (!process.versions.bun || bytes.buffer.byteLength > 2 * bytes.length) return;
  uncollectedBytes += bytes.length;
  if (uncollectedBytes < collectionThreshold) return;
  Bun.gc(false);
  uncollectedBytes = 0;
  collectionThreshold = Math.max(COLLECTED_EVERY, process.memoryUsage().heapTotal);
}
