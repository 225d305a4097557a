// Several Workers and the main thread each make many calls at once, into their own rows of one shared matrix.
import { once } from "node:events";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { matrix, readInto, view } from "bunquet";
import { assertColumns, sequence } from "../support/cells.js";
import { grid } from "../support/samples.js";

const [THREADS, CALLS, ROWS_PER_CALL] = [4, 150, 10];

async function readShare({ path, backend, target, thread }) {
  const calls = sequence(CALLS, (call) => {
    const start = (call * THREADS + thread) * ROWS_PER_CALL;
    const rows = [start, start + ROWS_PER_CALL];
    return readInto(path, view(target, { rows }), { backend, rows: [rows] });
  });
  return (await Promise.all(calls)).length;
}

if (isMainThread) {
  const rows = THREADS * CALLS * ROWS_PER_CALL;
  const shared = { ...JSON.parse(process.argv[2]), target: matrix("float32", rows, 3, { shared: true }) };
  const inWorkers = sequence(THREADS - 1, async (i) => {
    const worker = new Worker(new URL(import.meta.url), { workerData: { ...shared, thread: i + 1 } });
    return (await once(worker, "message"))[0];
  });
  const counts = await Promise.all([readShare({ ...shared, thread: 0 }), ...inWorkers]);
  assertColumns(shared.target, grid(rows, 3));
  console.log(JSON.stringify(counts));
} else {
  parentPort.postMessage(await readShare(workerData));
}
