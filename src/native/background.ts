// Runs jobs on the native pool while the event loop goes on. The pool writes to a pipe when there is news.
// A read of that pipe is pending only while a job is, so a script exits by itself.
import { builtin } from "../builtins.ts";
import type { Job } from "./job.ts";
import { library } from "./library.ts";

const running = new Map<Job, () => void>();
const rings = new Uint8Array(4096);
let doorbell: Int32Array | undefined;
let isListening = false;

/** Resolves when the job has stopped. Undefined where the system has no pipe or thread to spare. */
export function runInBackground(job: Job): Promise<void> | undefined {
  doorbell ??= makeDoorbell();
  if (!doorbell || !job.start(doorbell[1])) return undefined;
  return new Promise((resolve) => {
    running.set(job, resolve);
    if (!isListening) listen();
  });
}

function makeDoorbell(): Int32Array | undefined {
  const ends = new Int32Array(new ArrayBuffer(8));
  if (library().bq_doorbell(ends) === 0) return undefined;
  // Exit waits for the pending read, and so for a job to stop.
  process.on("exit", () => {
    for (const job of running.keys()) job.cancel();
  });
  return ends;
}

function listen(): void {
  isListening = true;
  builtin("fs").read((doorbell as Int32Array)[0], rings, 0, rings.length, null, () => {
    for (const [job, resolve] of [...running]) {
      if (!job.poll()) continue;
      running.delete(job);
      resolve();
    }
    isListening = false;
    if (running.size > 0) listen();
  });
}
