// Times a workload's entries in interleaved rounds, so that a noisy spell falls on all of them alike.
import type { Entry, TimedWorkload } from "../workloads.ts";
import { assign } from "./job.ts";
import { evict, warm } from "./page-cache.ts";
import { type Outcome, Runner, reasonOf } from "./runner.ts";

export const DEFAULT_ROUNDS = 6;

const WARM_UP_MS = 200;
const TURN_MS = 150;
/** Runs longer than this get no warm-up beyond the checked run. */
const SLOW_MS = 1000;
/** An entry leaves the rounds once it has had this much time for each, which spares the run the very slow ones. */
const ALLOWANCE_MS = 500;
const LEAST_SAMPLES = 2;

export interface Timing extends Outcome {
  /** In milliseconds, as are the runs that do not count. */
  readonly samples: number[];
  readonly discarded: number[];
  /** Of the file that it wrote. */
  bytes?: number;
  arrayBytes?: number;
}

async function enter(runner: Runner, timing: Timing): Promise<void> {
  timing.version = await runner.prepare();
  const start = performance.now();
  ({ bytes: timing.bytes, arrayBytes: timing.arrayBytes } = await runner.check());
  if (performance.now() - start < SLOW_MS) await runner.time(WARM_UP_MS);
}

async function warmTurn(runner: Runner, { samples, discarded }: Timing): Promise<void> {
  // Allocators give memory back during a pause, and faulting it in again can double the next run's time.
  const [first] = await runner.time(0);
  const isSlow = first > SLOW_MS;
  (isSlow ? samples : discarded).push(first);
  if (!isSlow) samples.push(...(await runner.time(TURN_MS)));
}

async function coldTurn(runner: Runner, { samples }: Timing, path: string): Promise<void> {
  evict(path);
  samples.push(...(await runner.time(0)));
}

function isSpent({ samples, discarded }: Timing, rounds: number): boolean {
  const spent = [...samples, ...discarded].reduce((sum, milliseconds) => sum + milliseconds, 0);
  return samples.length >= LEAST_SAMPLES && spent > rounds * ALLOWANCE_MS;
}

export async function timeWorkload(workload: TimedWorkload, entries: Entry[], rounds: number): Promise<Timing[]> {
  const assignment = assign(workload);
  const timings = entries.map((entry): Timing => ({ entry, samples: [], discarded: [] }));
  const runners = new Map<Timing, Runner>();

  async function attempt(timing: Timing, step: () => Promise<void>): Promise<void> {
    try {
      await step();
    } catch (error) {
      timing.failure = reasonOf(error);
    }
    if (timing.failure === undefined && !isSpent(timing, rounds)) return;
    await runners.get(timing)?.end();
    runners.delete(timing);
  }

  warm(assignment.job.path);
  for (const timing of timings) {
    await attempt(timing, () => {
      const runner = new Runner(timing.entry, assignment);
      runners.set(timing, runner);
      return enter(runner, timing);
    });
  }
  for (let round = 0; round < rounds; round++) {
    // Alternate directions, so that nobody always follows the same neighbour.
    for (const [timing, runner] of round % 2 === 0 ? [...runners] : [...runners].reverse()) {
      await attempt(timing, () =>
        workload.isCold ? coldTurn(runner, timing, assignment.job.path) : warmTurn(runner, timing),
      );
    }
  }
  for (const runner of runners.values()) await runner.end();
  return timings;
}
