// Bounds the async calls that are active at once, and with them descriptors and memory, however many calls are made.
// A call holds a permit of one queue. It begins in that of local calls, and moves to another before it first waits for
// a server or for the caller's code. So it can hold up only calls that wait for the same.
import { clearTimeout, setTimeout } from "../base/timers.ts";
import { onAbort } from "./signals.ts";

/** The permits of each queue. */
const MOST_ACTIVE = 64;
/** The most files that one call works on at once. */
export const MOST_CONCURRENT = 16;
/** A queue has stalled when all its active calls have waited this long, and none has had an answer. */
const FIRST_STALL_MILLIS = 50;
/** That time grows by this factor for each further `MOST_ACTIVE` calls under way, so that an outage admits few. */
const STALL_GROWTH = 1.15;

/**
 * What a call waits for: the origin of a server, or `CALLERS_CODE`. That code may itself call bunquet, and wait for the
 * result. So only calls that were made together, with no `await` between them, share a queue for it.
 */
export type Origin = string;
export const CALLERS_CODE: Origin = "the caller's code";

/** The queues that have calls. */
const queues = new Map<Origin | object, Queue>();

class Queue {
  /** Each call has one worker of its own in `mapConcurrent`. It needs one of these for each further worker. */
  spareWorkers = MOST_CONCURRENT - 1;
  readonly #active = new Set<Call>();
  readonly #withoutPermit = new Set<Call>();
  /** Calls whose permits have gone to others. Each is active again once it has an answer. */
  readonly #stalled = new Set<Call>();
  readonly #waiting = new Set<Call>();
  #hasHadAnswer = false;
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** The queue of local calls has no key. */
  constructor(readonly key?: Origin | object) {}

  /** Returns whether the call has a permit at once. */
  add(call: Call, needsPermit: boolean): boolean {
    const isAdmitted = !needsPermit || this.#active.size < MOST_ACTIVE;
    if (!needsPermit) this.#withoutPermit.add(call);
    else (isAdmitted ? this.#active : this.#waiting).add(call);
    this.#watchForStall();
    return isAdmitted;
  }

  remove(call: Call): void {
    for (const calls of [this.#active, this.#withoutPermit, this.#stalled, this.#waiting]) calls.delete(call);
    this.#admit(this.#waiting);
    if (this.key && this.#active.size + this.#withoutPermit.size + this.#stalled.size === 0) queues.delete(this.key);
  }

  noteAnswer(call: Call): void {
    this.#hasHadAnswer = true;
    if (this.#stalled.delete(call)) this.#active.add(call);
  }

  #admit(calls: Iterable<Call>): void {
    for (const call of calls) {
      if (this.#active.size >= MOST_ACTIVE) break;
      this.#waiting.delete(call);
      this.#active.add(call);
      call.admit();
    }
    this.#watchForStall();
  }

  #watchForStall(): void {
    if (!this.key) return;
    if (this.#waiting.size === 0) {
      clearTimeout(this.#timer);
      this.#timer = undefined;
    } else if (!this.#timer) {
      this.#hasHadAnswer = false;
      const stalls = (this.#active.size + this.#stalled.size) / MOST_ACTIVE - 1;
      this.#timer = setTimeout(() => this.#admitIfStalled(), FIRST_STALL_MILLIS * STALL_GROWTH ** stalls);
    }
  }

  /** The active calls may be waiting for a call that is queued behind them, most likely one of the latest. */
  #admitIfStalled(): void {
    this.#timer = undefined;
    if (!this.#hasHadAnswer && [...this.#active].every((call) => call.isWaiting)) {
      for (const call of this.#active) this.#stalled.add(call);
      this.#active.clear();
    }
    this.#admit(this.#active.size === 0 ? [...this.#waiting].slice(-MOST_ACTIVE) : []);
  }
}

const localQueue = new Queue();

/** Stands for the calls that are being made together. */
let burst: object | undefined;

function currentBurst(): object {
  if (burst) return burst;
  Promise.resolve().then(() => {
    burst = undefined;
  });
  burst = {};
  return burst;
}

/** One run of async steps, with all the steps that it spawns. */
export class Call {
  readonly #burst = currentBurst();
  #queue = localQueue;
  #isQueued = false;
  #hasEnded = false;
  /** Each resumes steps that wait for the permit. */
  readonly #onAdmission = new Set<() => void>();
  #externalWaits = 0;
  #extraWorkers = 0;

  /** A call that needs no permit only shares the spare workers of its queue. */
  constructor(private readonly needsPermit: boolean) {}

  get isLocal(): boolean {
    return this.#queue === localQueue;
  }

  get isWaiting(): boolean {
    return this.#externalWaits > 0;
  }

  /** Asks for a permit among the local calls, unless the call has already moved. */
  begin(): void {
    if (this.isLocal) this.#isQueued = !localQueue.add(this, this.needsPermit);
  }

  /** A call that waits for several servers stays in the queue of the first. */
  moveTo(origin: Origin): void {
    const key = origin === CALLERS_CODE ? this.#burst : origin;
    const previous = this.#queue;
    if (this.#hasEnded || previous.key === key || (previous !== localQueue && origin !== CALLERS_CODE)) return;
    this.#queue = queues.get(key) ?? new Queue(key);
    queues.set(key, this.#queue);
    previous.spareWorkers += this.#extraWorkers;
    this.#queue.spareWorkers -= this.#extraWorkers;
    previous.remove(this);
    if (this.#queue.add(this, this.needsPermit)) this.admit();
    else this.#isQueued = true;
  }

  /** Resolves when the call has its permit, or `signal` aborts. Undefined if there is nothing to wait for. */
  admission(signal: AbortSignal | undefined): Promise<void> | undefined {
    if (!this.#isQueued || signal?.aborted) return undefined;
    return new Promise((resolve) => {
      const resume = (): void => {
        this.#onAdmission.delete(resume);
        stopListening();
        resolve();
      };
      const stopListening = onAbort(signal, resume);
      this.#onAdmission.add(resume);
    });
  }

  admit(): void {
    this.#isQueued = false;
    for (const resume of this.#onAdmission) resume();
  }

  beginWait(): void {
    this.#externalWaits++;
  }

  endWait(): void {
    this.#externalWaits--;
    if (this.needsPermit) this.#queue.noteAnswer(this);
  }

  takeSpareWorker(): boolean {
    if (this.#queue.spareWorkers <= 0) return false;
    this.#queue.spareWorkers--;
    this.#extraWorkers++;
    return true;
  }

  returnSpareWorker(): void {
    this.#queue.spareWorkers++;
    this.#extraWorkers--;
  }

  /** Steps that it has spawned may go on, as a writer's do. They need no permit. */
  end(): void {
    this.#hasEnded = true;
    this.#queue.remove(this);
    this.admit();
  }
}

let current: Call | undefined;

/** The async call whose steps are running at this moment. */
export function currentCall(): Call {
  return current ?? new Call(false);
}

export function within<T>(call: Call, work: () => T): T {
  const outer = current;
  current = call;
  try {
    return work();
  } finally {
    current = outer;
  }
}
