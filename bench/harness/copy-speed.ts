// How fast this machine copies memory that fits no cache, on all cores.
import { availableParallelism } from "node:os";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { median } from "./format.ts";

const BYTES = 384e6;
const RUNS = 15;

/** Resolves to bytes a millisecond. */
export async function measureCopySpeed(): Promise<number> {
  const cores = availableParallelism();
  const workers = Array.from({ length: cores }, () => new Worker(import.meta.filename, { workerData: BYTES / cores }));
  const copyOn = (worker: Worker): Promise<void> =>
    new Promise((resolve) => worker.once("message", resolve).postMessage(null));
  const samples: number[] = [];
  while (samples.length < RUNS) {
    const start = performance.now();
    await Promise.all(workers.map(copyOn));
    samples.push(performance.now() - start);
  }
  await Promise.all(workers.map((worker) => worker.terminate()));
  return BYTES / median(samples);
}

if (!isMainThread) {
  const [from, to] = [1, 2].map((value) => new Uint8Array(Math.ceil(workerData)).fill(value));
  parentPort?.on("message", () => {
    to.set(from);
    parentPort?.postMessage(null);
  });
}
