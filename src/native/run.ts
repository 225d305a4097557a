// Runs the jobs that `Steps` yield: `runSync` blocks, and `runAsync` leaves the event loop free.

import { builtin } from "../base/builtins.ts";
import { guardingMemory } from "../base/errors.ts";
import type { JobKind, StructWriter } from "./abi.ts";
import { runInBackground } from "./background.ts";
import { Job, JobBuilder, type JobContext, perform, type Steps } from "./job.ts";
import { library } from "./library.ts";
import { Call, currentCall, within } from "./permits.ts";
import { onAbort } from "./signals.ts";
import { runInSlices, SLICE_MICROS } from "./slices.ts";

export { awaited } from "./waits.ts";

function advance<T>(steps: Steps<T>): ReturnType<Steps<T>["next"]> {
  return guardingMemory(() => steps.next());
}

export function runSync<T>(steps: Steps<T>): T {
  for (let step = advance(steps); ; step = advance(steps)) {
    if (step.done) return step.value;
    const job = step.value as Job;
    do job.run(job.context.onProgress ? SLICE_MICROS : 0);
    while (!job.poll());
  }
}

/** The signal of the call that yielded each step of `acquirePermit`. */
const permitSignals = new WeakMap<Promise<unknown>, AbortSignal | undefined>();

/** The first step of an async call that does not begin with a job. The call can be aborted while it waits here. */
export function* acquirePermit(signal: AbortSignal | undefined): Steps<void> {
  const step = Promise.resolve();
  permitSignals.set(step, signal);
  yield step;
  signal?.throwIfAborted();
}

export async function runAsync<T>(steps: Steps<T>): Promise<T> {
  const call = new Call(true);
  try {
    const first = within(call, () => advance(steps));
    if (first.done) return first.value;
    call.begin();
    // An aborted call need not wait: its job stops before it opens anything.
    const signal = first.value instanceof Job ? first.value.context.signal : permitSignals.get(first.value);
    // A call that has moved to another queue is already waiting there, as its first step.
    const admission = call.isLocal && call.admission(signal);
    if (admission) await admission;
    return await driveAs(call, steps, first);
  } finally {
    call.end();
  }
}

/** As `runAsync`, but without taking a permit. */
export async function drive<T>(steps: Steps<T>): Promise<T> {
  const call = new Call(false);
  try {
    return await driveAs(call, steps);
  } finally {
    call.end();
  }
}

async function driveAs<T>(call: Call, steps: Steps<T>, first?: ReturnType<Steps<T>["next"]>): Promise<T> {
  const next = (): ReturnType<Steps<T>["next"]> => advance(steps);
  for (let step = first ?? within(call, next); ; step = within(call, next)) {
    if (step.done) return step.value;
    await (step.value instanceof Job ? runJob(step.value) : step.value);
  }
}

function isMainThread(): boolean {
  if (process.versions.bun) return Bun.isMainThread;
  // Loading node:worker_threads takes longer than a small read, and no Worker runs on the process's first thread.
  return library().bq_is_first_thread() === 1 || builtin("worker_threads").isMainThread;
}

async function runJob(job: Job): Promise<void> {
  const stopListening = onAbort(job.context.signal, () => job.cancel());
  // A Worker can be terminated at any moment, and its memory freed. So its jobs run only while it waits on them.
  await ((isMainThread() && runInBackground(job)) || runInSlices(job));
  stopListening();
}

/** Steps that run concurrently with the async call that starts them, under that call's permit. */
export class Spawned<T> {
  /** Resolves once they have ended, however that was. */
  readonly ended: Promise<unknown>;
  #outcome?: PromiseSettledResult<T>;

  constructor(steps: Steps<T>) {
    this.ended = Promise.allSettled([driveAs(currentCall(), steps)]).then(([outcome]) => {
      this.#outcome = outcome;
    });
  }

  *result(): Steps<T> {
    while (!this.#outcome) yield this.ended;
    if (this.#outcome.status === "rejected") throw this.#outcome.reason;
    return this.#outcome.value;
  }
}

/** Runs a short job that touches only memory, and returns its result. */
export function runInMemory<Head>(
  kind: JobKind,
  codec: StructWriter<Head>,
  headOf: (builder: JobBuilder<Head>) => Head,
  place?: JobContext["place"],
): Uint8Array {
  const job = guardingMemory(() => {
    const builder = new JobBuilder(codec, true);
    return builder.build(kind, headOf(builder), { place });
  });
  return runSync(perform(job, () => job.output("result")));
}
