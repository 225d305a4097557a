// How the steps of an async call wait for a promise.
import { type Call, currentCall, type Origin } from "./permits.ts";

/** `Steps` that run no job. */
type Wait<T> = Generator<Promise<unknown>, T, void>;

/** The value of a promise that depends only on this machine. For any other, use `awaitedFrom`. */
export function* awaited<T>(promise: Promise<T>): Wait<T> {
  let outcome: PromiseSettledResult<T> | undefined;
  yield Promise.allSettled([promise]).then((outcomes) => {
    [outcome] = outcomes;
  });
  if (outcome?.status === "fulfilled") return outcome.value;
  throw outcome?.reason;
}

/** Exchanges the call's permit for one of the queue for `origin`. */
export function* queueFor(origin: Origin, signal: AbortSignal | undefined): Wait<Call> {
  const call = currentCall();
  call.moveTo(origin);
  const admission = call.admission(signal);
  if (admission) yield admission;
  signal?.throwIfAborted();
  return call;
}

/** The result of work that depends on a server or on the caller's code. It starts once the call has its turn there. */
export function* awaitedFrom<T>(origin: Origin, signal: AbortSignal | undefined, start: () => Promise<T>): Wait<T> {
  const call = yield* queueFor(origin, signal);
  call.beginWait();
  try {
    return yield* awaited(start());
  } finally {
    call.endWait();
  }
}
