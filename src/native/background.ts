// Runs jobs on the native pool while the event loop goes on. The pool notifies us through a self-pipe when a job stops
// or makes progress. A read of that pipe is pending only while a job is, so the process can exit by itself.
import { builtin } from "../base/builtins.ts";
import type { Job } from "./job.ts";
import { returnPipe, type SelfPipe, takePipe } from "./self-pipes.ts";

const running = new Map<Job, () => void>();
const notifications = new Uint8Array(4096);
/** Held only while jobs run, or a read of it is pending. */
let selfPipe: SelfPipe | undefined;
/**
 * The first read of the pipe blocks for about this long, to load node:fs. So a process first spends this budget on
 * waiting for its jobs directly, and a short program never needs the pipe.
 */
let blockingBudgetMillis = 3;
/** Each wait costs at least this much of the budget, which bounds the calls that end without the event loop running. */
const SHORTEST_WAIT_MILLIS = 0.25;

/** Resolves when the job has stopped. Undefined where the system has no pipe or thread to spare. */
export function runInBackground(job: Job): Promise<void> | undefined {
  const pipe = selfPipe ?? takePipe();
  if (!pipe) return undefined;
  if (!job.start(pipe[1])) {
    if (!selfPipe) returnPipe(pipe);
    return undefined;
  }
  return new Promise((resolve) => {
    running.set(job, resolve);
    if (selfPipe) return;
    selfPipe = pipe;
    process.on("exit", cancelJobs);
    // Deferred, because the caller may still abort synchronously. Fake timers would swallow a `queueMicrotask`.
    if (blockingBudgetMillis > 0) Promise.resolve().then(() => blockOn(job));
    else listen();
  });
}

/** Finishes a job on this thread, with the pool's help, if it is running in the background. */
export function finishInline(job: Job): void {
  if (!running.has(job)) return;
  job.run(0);
  settleIfStopped(job);
}

/** Whether a native thread may be using the buffer now. Any other job checks its buffers before it goes on. */
export function isInUse(buffer: ArrayBufferLike): boolean {
  for (const job of running.keys()) if (job.context.pins.has(buffer)) return true;
  return false;
}

function settleIfStopped(job: Job): void {
  if (!job.poll()) return;
  running.get(job)?.();
  running.delete(job);
}

function blockOn(job: Job): void {
  const start = performance.now();
  job.wait(Math.ceil(1000 * blockingBudgetMillis));
  blockingBudgetMillis -= Math.max(SHORTEST_WAIT_MILLIS, performance.now() - start);
  settleStoppedJobs();
}

/** Exit waits for the pending read of the pipe, and so for a job to stop. */
function cancelJobs(): void {
  for (const job of running.keys()) job.cancel();
}

function listen(): void {
  blockingBudgetMillis = 0;
  builtin("fs").read((selfPipe as SelfPipe)[0], notifications, 0, notifications.length, null, settleStoppedJobs);
}

function settleStoppedJobs(): void {
  for (const job of [...running.keys()]) settleIfStopped(job);
  if (running.size > 0) {
    listen();
    return;
  }
  process.off("exit", cancelJobs);
  returnPipe(selfPipe as SelfPipe);
  selfPipe = undefined;
}
