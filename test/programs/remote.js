// Ends remote reads in several ways, here and in Workers, and must then exit by itself.
import assert from "node:assert/strict";
import { once } from "node:events";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { readBatches, readRows } from "bunquet";
import { checkFirstColumn } from "../support/remote.js";

const origin = isMainThread ? process.argv[2] : workerData;
// A timer or a connection that was left behind would outlast the test.
const http = { timeout: 1e9 };

await checkFirstColumn(`${origin}/good`, { http });
for await (const _ of readBatches(`${origin}/late`, { http, columns: [0] })) break;
for (const path of ["stall", "half", "busy"])
  await assert.rejects(readRows(`${origin}/${path}`, { http, signal: AbortSignal.timeout(100) }), {
    name: "TimeoutError",
  });

if (isMainThread) {
  const worker = new Worker(new URL(import.meta.url), { workerData: origin });
  await once(worker, "message");
  await worker.terminate();
  console.log("done");
} else {
  readRows(`${origin}/half`, { http });
  setTimeout(() => parentPort.postMessage("reading"), 50);
}
