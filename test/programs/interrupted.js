// Repeats every kind of job at once, and ends in the middle of them: by terminating their Worker, or by exiting.
import { once } from "node:events";
import { setTimeout } from "node:timers/promises";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { readRows } from "bunquet";
import { jobsOn } from "../support/jobs.js";
import { openDescriptors } from "../support/processes.js";
import { ranged, withServer } from "../support/server.js";

const input = workerData ?? JSON.parse(process.argv[2]);
// `open` holds a descriptor of its own, which nothing would close.
const { open, ...jobs } = jobsOn(input.folder, input.rows);

/** Resolves once each has run, while they go on. One more waits for a server that stalls. */
function repeatAll(url) {
  readRows(url);
  const repeat = (job) => job({}).then(() => void setImmediate(repeat, job));
  return Promise.all(Object.values(jobs).map(repeat));
}

async function terminateWorkers({ url }) {
  for (const delay of [0, 7, 23]) {
    const worker = new Worker(new URL(import.meta.url), { workerData: { ...input, url } });
    await once(worker, "message");
    await setTimeout(delay);
    await worker.terminate();
  }
  await jobs.filter({});
  console.log(
    JSON.stringify(
      openDescriptors().filter((target) => target.startsWith(input.folder) || target.includes("io_uring")),
    ),
  );
}

async function exit({ url }) {
  await repeatAll(url);
  console.log("[]");
  process.exit(0);
}

if (isMainThread) {
  const stall = (request) => ({ ...ranged(Buffer.alloc(1000), request), stallAt: 10 });
  await withServer(stall, { terminateWorkers, exit }[input.ending]);
} else {
  await repeatAll(input.url);
  parentPort.postMessage("busy");
}
