// Reports whether the event loop got a turn while a read was partly done, in the main thread and in a Worker.
import { once } from "node:events";
import { setImmediate } from "node:timers/promises";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { readInto } from "bunquet";
import { longRead } from "../support/samples.js";

async function seesReadUnderWay({ path, backend }) {
  const { target, options } = longRead(8192);
  const controller = new AbortController();
  const reading = readInto(path, target, { ...options, backend, threads: 1, signal: controller.signal });
  while (target[0] === 0) await Promise.race([reading, setImmediate()]);
  const isUnderWay = target.at(-1) === 0;
  controller.abort();
  await Promise.allSettled([reading]);
  return isUnderWay;
}

if (isMainThread) {
  const input = JSON.parse(process.argv[2]);
  const [inWorker] = await once(new Worker(new URL(import.meta.url), { workerData: input }), "message");
  console.log(JSON.stringify({ inWorker, inMainThread: await seesReadUnderWay(input) }));
} else {
  parentPort.postMessage(await seesReadUnderWay(workerData));
}
