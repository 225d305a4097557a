// In a Worker, makes other calls while many nested ones wait.
import { once } from "node:events";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { whileOthersWait, withNestedCalls } from "../support/waiting.js";

if (isMainThread) {
  const worker = new Worker(new URL(import.meta.url), { workerData: JSON.parse(process.argv[2]) });
  console.log(JSON.stringify((await once(worker, "message"))[0]));
} else {
  await whileOthersWait(workerData.path, (gate) => withNestedCalls(1, gate));
  parentPort.postMessage("ended");
}
