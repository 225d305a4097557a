// Runs jobs in short blocking time slices, and lets the event loop run after each. No native thread touches a job's
// memory between its slices.

import { setImmediate } from "../base/timers.ts";
import type { Job } from "./job.ts";

/** How long a slice holds up the event loop. A blocking call reports its progress as often. */
export const SLICE_MICROS = 4000;

const queue = new Map<Job, () => void>();
let isScheduled = false;

/** Resolves when the job has stopped. */
export function runInSlices(job: Job): Promise<void> {
  return new Promise((resolve) => {
    queue.set(job, resolve);
    schedule();
  });
}

function schedule(): void {
  if (isScheduled || queue.size === 0) return;
  isScheduled = true;
  setImmediate(runSlice);
}

/** All queued jobs share one slice. A job that is not finished goes to the back of the queue. */
function runSlice(): void {
  isScheduled = false;
  const end = performance.now() + SLICE_MICROS / 1000;
  for (const [job, resolve] of queue) {
    job.run(Math.max(1, Math.round(1000 * (end - performance.now()))));
    queue.delete(job);
    if (job.poll()) resolve();
    else queue.set(job, resolve);
    if (performance.now() >= end) break;
  }
  schedule();
}
