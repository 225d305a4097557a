// Measures one workload, a round at a time. In a round each entry gets a new process, so noise falls on all alike.
import { rmSync, statSync } from "node:fs";
import type { Probed } from "../contestants/protocol.ts";
import type { Entry, Workload } from "../workloads.ts";
import type { Choices } from "./arguments.ts";
import { check } from "./check.ts";
import {
  type Comparison,
  comparisonsOf,
  fastest,
  milliseconds,
  type Outcome,
  PHASES,
  type Phase,
  titleOf,
} from "./comparisons.ts";
import { reasonOf } from "./format.ts";
import { type Assignment, assign } from "./job.ts";
import { probeOutput } from "./output.ts";
import { evict, warm } from "./page-cache.ts";
import { runProcess, TIME_LIMIT_MS } from "./process.ts";

/** An entry gets no more processes once its calls have taken this long in all, and it has `leastRounds` samples. */
const ALLOWANCE_MS = 8000;
/** A peer gets no more processes while it takes this many times as long as the fastest peer, both first and again. */
const BEHIND = 1.5;
/** A peer's process ends with a call that takes this many times as long as the fastest peer's, and at least this long. */
const FAR_BEHIND = 2;
const LEAST_SLOW_MS = { first: 300, again: 100 };

export class Measurement {
  readonly outcomes: Record<string, Outcome> = {};
  readonly #assignment: Assignment;
  readonly #comparisons: readonly Comparison[];
  readonly #entries: Entry[];
  readonly #leastRounds: number;

  constructor(
    readonly workload: Workload,
    { runtimes, peers, leastRounds }: Choices,
  ) {
    this.#leastRounds = leastRounds;
    this.#assignment = assign(workload);
    this.#comparisons = comparisonsOf(workload).filter(({ runtime }) => runtimes.includes(runtime));
    const isChosen = ({ contestant }: Entry): boolean => peers.includes(contestant);
    const entries = this.#comparisons.flatMap((line) => [line.ours, ...line.peers.filter(isChosen)]);
    this.#entries = [...new Map(entries.map((entry) => [titleOf(entry), entry])).values()];
  }

  runRound(): void {
    if (this.workload.file && !this.workload.isCold) warm(this.#assignment.job.path);
    for (const entry of this.#entries) if (this.#needsMore(entry)) this.#sample(entry);
    // So that nobody always follows the same neighbour.
    this.#entries.reverse();
  }

  /** The time that a peer has to beat to count in some comparison. Infinite for bunquet, which always counts. */
  #timeToBeat(entry: Entry, phase: Phase): number {
    const isOther = (peer: Entry): boolean => titleOf(peer) !== titleOf(entry);
    const times = this.#comparisons
      .filter(({ peers }) => !peers.every(isOther))
      .map(({ peers }) => fastest(peers.filter(isOther), this.outcomes, phase)?.milliseconds ?? Infinity);
    return times.length > 0 ? Math.max(...times) : Infinity;
  }

  #slowMs(entry: Entry, phase: Phase): number {
    return Math.min(TIME_LIMIT_MS, Math.max(LEAST_SLOW_MS[phase], FAR_BEHIND * this.#timeToBeat(entry, phase)));
  }

  #needsMore(entry: Entry): boolean {
    const outcome = this.outcomes[titleOf(entry)];
    if (!outcome) return true;
    const spent = outcome.samples.flatMap(({ calls }) => calls).reduce((sum, call) => sum + call.wallMs, 0);
    if (spent > ALLOWANCE_MS && outcome.samples.length >= this.#leastRounds) return false;
    const isNear = (phase: Phase): boolean =>
      (milliseconds(outcome, phase) ?? Infinity) < BEHIND * this.#timeToBeat(entry, phase);
    return PHASES.some(isNear);
  }

  /** An entry's first result is checked. */
  #sample(entry: Entry): void {
    const { job, expected } = this.#assignment;
    const outcome = this.outcomes[titleOf(entry)] ?? { samples: [] };
    const isProbed = outcome.samples.length === 0;
    const slowMs = { first: this.#slowMs(entry, "first"), again: this.#slowMs(entry, "again") };
    try {
      if (this.workload.isCold) evict(job.path);
      const { probed, ...sample } = runProcess(entry, { ...job, isProbed, slowMs }, this.workload.isOnOneCore);
      if (isProbed) {
        check(job.output ? probeOutput(job.output, job) : (probed as Probed), expected, job.probeRows);
        outcome.resultMiB = probed?.resultMiB;
        if (job.output) outcome.outputBytes = statSync(job.output).size;
      }
      outcome.samples.push(sample);
      this.outcomes[titleOf(entry)] = outcome;
    } catch (error) {
      this.outcomes[titleOf(entry)] = { samples: [], failure: reasonOf(error) };
    } finally {
      if (job.output) rmSync(job.output, { force: true });
    }
  }
}
