// The figures of docs/performance.md, in one form whether a workload or a suite measured them.
import { CONTESTANTS, type Contestant, RUNTIMES, type Runtime } from "../contestants/roster.ts";
import { comparisonsOf, milliseconds, type Phase, peakMiB, titleOf } from "./comparisons.ts";
import type { Measured } from "./report.ts";

export interface Library {
  readonly title: string;
  readonly version?: string;
  /** The language of the program that calls it. */
  readonly language: string;
  /** For JavaScript. */
  readonly runtime?: Runtime;
}

/** One library's medians on one job, with one choice of settings. */
export interface Reading extends Library {
  readonly first: number;
  /** Absent for a peer so slow that it made only one call. */
  readonly again?: number;
  readonly peakMiB?: number;
}

export const isOurs = ({ title }: Library): boolean => title === "bunquet";

/** Such as "Polars (Python)" or "hyparquet (JavaScript, Bun)". */
export function nameOf({ title, language, runtime }: Library): string {
  return `${title} (${language}${runtime ? `, ${RUNTIMES[runtime]}` : ""})`;
}

export function fastestIn(readings: readonly Reading[], phase: Phase): Reading | undefined {
  const timed = readings.filter((reading) => reading[phase] !== undefined);
  return timed.sort((a, b) => Number(a[phase]) - Number(b[phase]))[0];
}

/** Leaves out the entries that failed. */
export function readingsOf({ workload, outcomes }: Measured): Reading[] {
  const entries = comparisonsOf(workload).flatMap(({ ours, peers }) => [ours, ...peers]);
  return [...new Map(entries.map((entry) => [titleOf(entry), entry]))].flatMap(([key, entry]) => {
    const outcome = outcomes[key];
    const first = milliseconds(outcome, "first");
    if (first === undefined) return [];
    const { title, language, usualRuntime }: Contestant = CONTESTANTS[entry.contestant];
    const library = { title, language, version: outcome?.samples[0].version, runtime: entry.runtime ?? usualRuntime };
    return [{ ...library, first, again: milliseconds(outcome, "again"), peakMiB: peakMiB(outcome) }];
  });
}
