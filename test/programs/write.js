// Writes `rows` rows, on the main thread or in a Worker, and reports the stats or the error.
import { once } from "node:events";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { createWriter, writeSync } from "bunquet";

async function run({ path, rows, options, isSync, ending, folder }) {
  const data = Array.from({ length: rows }, (_, id) => ({ id, text: `row ${id}` }));
  try {
    if (isSync) return writeSync(path, data, options);
    const writer = createWriter(path, options);
    if (folder) process.chdir(folder);
    for (const row of data) await writer.add(row);
    if (ending) await writer.flush();
    if (ending === "kill") process.kill(process.pid, "SIGKILL");
    return ending === "forget" ? writer.stats : await writer.close();
  } catch ({ code, message }) {
    return { code, message };
  }
}

if (isMainThread) {
  const input = JSON.parse(process.argv[2]);
  // Beyond a limit on file sizes, a write then fails as it does on a full disk.
  process.on("SIGXFSZ", () => {});
  const worker = input.inWorker && new Worker(new URL(import.meta.url), { workerData: input });
  console.log(JSON.stringify(worker ? (await once(worker, "message"))[0] : await run(input)));
} else parentPort.postMessage(await run(workerData));
