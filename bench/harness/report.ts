// The comparison's results, as Markdown.
import { CONTESTANT_NAMES, CONTESTANTS, type ContestantName } from "../contestants/roster.ts";
import {
  type Claim,
  type Entry,
  FILE_GROWTH,
  type MemoryWorkload,
  NODE_SLOWDOWN,
  type TimedWorkload,
} from "../workloads.ts";
import { figure, median, section, times } from "./format.ts";
import type { Footprint } from "./memory.ts";
import type { Outcome } from "./runner.ts";
import type { Timing } from "./timing.ts";

export interface TimedResult {
  readonly workload: TimedWorkload;
  readonly outcomes: Timing[];
}

export interface MemoryResult {
  readonly workload: MemoryWorkload;
  readonly outcomes: Footprint[];
}

const isPeer = ({ entry }: Outcome): boolean => CONTESTANTS[entry.contestant].isPeer;
const absence = (outcome: Outcome): string => (isPeer(outcome) ? "missing" : "failed");
const verdict = (isMet: boolean): string => (isMet ? "met" : "**missed**");

function titleOf({ contestant, variant }: Entry): string {
  return CONTESTANTS[contestant].title + (variant ? `, ${variant}` : "");
}

function of<T extends Outcome>(contestant: ContestantName, outcomes: T[]): T[] {
  return outcomes.filter(({ entry }) => entry.contestant === contestant);
}

function fastest(timings: Timing[]): Timing | undefined {
  const finished = timings.filter(({ failure }) => failure === undefined);
  return finished.sort((a, b) => median(a.samples) - median(b.samples))[0];
}

function fastestPeer(timings: Timing[]): Timing | undefined {
  return fastest(timings.filter((timing) => isPeer(timing) && !timing.entry.isAside));
}

function ratio(dividend: Timing | undefined, divisor: Timing | undefined): number | undefined {
  return dividend && divisor && median(dividend.samples) / median(divisor.samples);
}

function timeCell(timings: Timing[]): string {
  const best = fastest(timings);
  if (!best) return timings.length > 0 ? absence(timings[0]) : "";
  return `${figure(median(best.samples))} (${figure(best.samples.reduce((a, b) => Math.min(a, b)))})`;
}

function claimed({ variant }: Claim, runtime: ContestantName, timings: Timing[]): Timing[] {
  return of(runtime, timings).filter(({ entry }) => variant === undefined || entry.variant === variant);
}

function copyShare(timing: Timing | undefined, copySpeed: number): string {
  // Less than this would be copied within the cache.
  if (!timing?.arrayBytes || timing.arrayBytes < 1e7) return "";
  return `${Math.round((100 * timing.arrayBytes) / median(timing.samples) / copySpeed)}%`;
}

function summary(results: TimedResult[], copySpeed: number): string {
  const all = results.flatMap(({ outcomes }) => outcomes);
  const peers = CONTESTANT_NAMES.filter((name) => of(name, all).some(isPeer));
  const asides = new Set(all.filter(({ entry }) => entry.isAside).map(({ entry }) => titleOf(entry)));
  const exception = asides.size > 0 ? ` other than ${[...asides].join(", ")}` : "";

  function row(claim: Claim, timings: Timing[]): string[] {
    const ours = claimed(claim, "bun", timings);
    const achieved = ratio(fastestPeer(timings), fastest(ours));
    return [
      claim.title,
      timeCell(ours),
      timeCell(claimed(claim, "node", timings)),
      ...peers.map((peer) => timeCell(of(peer, timings))),
      achieved ? times(achieved) : "",
      claim.speedup ? `${claim.speedup}×` : "",
      achieved && claim.speedup ? verdict(achieved >= claim.speedup) : "",
      copyShare(fastest(ours), copySpeed),
    ];
  }
  return section(
    "Against the peers",
    `Milliseconds: median (minimum). The ratio is the median of the fastest peer${exception} over ours on Bun. ` +
      `"Copy" is the speed at which we fill our arrays, as a share of memcpy's ${figure(copySpeed / 1e6)} GB/s.`,
    ["Workload", "Bun", "Node", ...peers.map((peer) => CONTESTANTS[peer].title), "Ratio", "Target", "Result", "Copy"],
    results.flatMap(({ workload, outcomes }) => workload.claims.map((claim) => row(claim, outcomes))),
  );
}

function nodeAgainstBun(results: TimedResult[]): string {
  const rows = results.flatMap(({ workload, outcomes }) =>
    workload.claims.flatMap((claim) => {
      const slowdown = ratio(fastest(claimed(claim, "node", outcomes)), fastest(claimed(claim, "bun", outcomes)));
      if (!slowdown || workload.task !== "matrix") return [];
      return [[claim.title, times(slowdown), `at most ${NODE_SLOWDOWN}×`, verdict(slowdown <= NODE_SLOWDOWN)]];
    }),
  );
  const header = ["Workload", "Node / Bun", "Target", "Result"];
  return section("Node against Bun", "The ratio of the medians, in `readInto`.", header, rows);
}

function fileSizes(results: TimedResult[]): string {
  const rows = results.flatMap(({ workload, outcomes }) => {
    const pyarrowBytes = of("pyarrow", outcomes)[0]?.bytes;
    return outcomes.flatMap((timing) => {
      if (timing.bytes === undefined) return [];
      const growth = pyarrowBytes && timing.bytes / pyarrowBytes;
      const judged = growth && !isPeer(timing) ? [`at most ${FILE_GROWTH}×`, verdict(growth <= FILE_GROWTH)] : ["", ""];
      return [
        [workload.name, titleOf(timing.entry), figure(timing.bytes / 1e6), growth ? times(growth) : "", ...judged],
      ];
    });
  });
  const header = ["Workload", "Contestant", "MB", "Ratio", "Target", "Result"];
  return section("Files written", "The ratio is to the size of pyarrow's file.", header, rows);
}

function everyEntry(results: TimedResult[]): string {
  const rows = results.flatMap(({ workload, outcomes }) =>
    outcomes
      .filter(({ failure }) => failure === undefined)
      .map((timing) => {
        const achieved = ratio(fastestPeer(outcomes), timing);
        const figures = [timeCell([timing]), String(timing.samples.length), achieved ? times(achieved) : ""];
        return [workload.name, titleOf(timing.entry), ...figures];
      }),
  );
  const header = ["Workload", "Contestant", "Milliseconds", "Samples", "Ratio"];
  return section("Every contestant and setting", "Median (minimum), and the ratio as above.", header, rows);
}

function allowedMebibytes({ name, limit }: MemoryWorkload, entry: Entry, results: MemoryResult[]): number | undefined {
  if (!limit || CONTESTANTS[entry.contestant].isPeer) return undefined;
  if ("mebibytes" in limit) return limit.mebibytes;
  const earlier =
    results.find(({ workload }) => workload.name === name && workload.file === limit.file)?.outcomes ?? [];
  const mebibytes = of(entry.contestant, earlier)[0]?.mebibytes;
  return mebibytes && mebibytes * limit.times;
}

function memory(results: MemoryResult[]): string {
  const rows = results.flatMap(({ workload, outcomes }) =>
    outcomes.map((footprint) => {
      const { entry, mebibytes } = footprint;
      const allowed = allowedMebibytes(workload, entry, results);
      return [
        workload.title,
        titleOf(entry),
        mebibytes === undefined ? absence(footprint) : figure(mebibytes),
        allowed ? `at most ${figure(allowed)}` : "",
        allowed && mebibytes !== undefined ? verdict(mebibytes <= allowed) : "",
      ];
    }),
  );
  const note = "Peak resident memory during the reads, less that before the first read, the touched target included.";
  return section("Peak memory", note, ["Workload", "Contestant", "MiB", "Target", "Result"], rows);
}

function failures(results: (TimedResult | MemoryResult)[]): string {
  const lines = results.flatMap(({ workload, outcomes }) =>
    outcomes
      .filter(({ failure }) => failure !== undefined)
      .map(({ entry, failure }) => `- ${workload.name}: ${titleOf(entry)}: ${failure}\n`),
  );
  return lines.length > 0 ? `## Missing or failed\n\n${[...new Set(lines)].join("")}\n` : "";
}

function versions(results: (TimedResult | MemoryResult)[]): string {
  const outcomes = results.flatMap(({ outcomes }): Outcome[] => outcomes);
  const known = CONTESTANT_NAMES.flatMap((name) => {
    const version = of(name, outcomes).find((outcome) => outcome.version)?.version;
    return version ? [`${CONTESTANTS[name].title} ${version}`] : [];
  });
  return known.length > 0 ? `Versions: ${known.join(", ")}.\n\n` : "";
}

/** `copySpeed` is in bytes a millisecond. */
export function report(timed: TimedResult[], measured: MemoryResult[], copySpeed: number): string {
  const all = [...timed, ...measured];
  return [
    versions(all),
    summary(timed, copySpeed),
    nodeAgainstBun(timed),
    fileSizes(timed),
    memory(measured),
    everyEntry(timed),
    failures(all),
  ].join("");
}
