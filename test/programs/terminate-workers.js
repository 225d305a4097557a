// Terminates Workers in mid-read, which frees their targets, and then reads on in the main thread.
import { once } from "node:events";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { readInto, readMatrix } from "bunquet";
import { openDescriptors } from "../support/processes.js";
import { longRead } from "../support/samples.js";

if (isMainThread) {
  const { path, backend } = JSON.parse(process.argv[2]);
  for (let round = 0; round < 3; round++) {
    const worker = new Worker(new URL(import.meta.url), { workerData: { path, backend } });
    await once(worker, "message");
    await worker.terminate();
  }
  const { data } = await readMatrix(path, { backend });
  const leaked = openDescriptors().filter((target) => target.endsWith(".parquet")).length;
  console.log(JSON.stringify({ isRight: data.every((value) => value === 7), leaked }));
} else {
  const { path, backend } = workerData;
  const onProgress = () => parentPort.postMessage("reading");
  for (;;) {
    const { target, options } = longRead(2048);
    await readInto(path, target, { ...options, backend, onProgress });
  }
}
