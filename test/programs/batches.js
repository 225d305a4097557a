// Counts the rows of readBatches, on the main thread or in a Worker, and reports the process's peak memory.

import { once } from "node:events";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { readBatches } from "bunquet";
import { peakBytes } from "../support/memory.js";

async function summarize({ path, options, stopsAt = Infinity }) {
  let [rows, last] = [0, null];
  for await (const table of readBatches(path, options)) {
    rows += table.numRows;
    last = table.columns[0].get(table.numRows - 1);
    if (rows >= stopsAt) break;
  }
  return { rows, last };
}

if (isMainThread) {
  const input = JSON.parse(process.argv[2]);
  const worker = input.inWorker && new Worker(new URL(import.meta.url), { workerData: input });
  const summary = worker ? (await once(worker, "message"))[0] : await summarize(input);
  const peakMiB = peakBytes() / 2 ** 20;
  console.log(JSON.stringify({ ...summary, peakMiB }));
} else {
  parentPort.postMessage(await summarize(workerData));
}
