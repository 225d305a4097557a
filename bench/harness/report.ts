// The results that a run prints, as Markdown.
import { CONTESTANTS, RUNTIMES } from "../contestants/roster.ts";
import type { Entry, Workload } from "../workloads.ts";
import {
  type Comparison,
  comparisonsOf,
  fastest,
  firstCallMiB,
  milliseconds,
  type Outcomes,
  oneThreadShare,
  PHASES,
  peakMiB,
  titleOf,
} from "./comparisons.ts";
import { figure, table, times } from "./format.ts";
import { describeMachine } from "./machine.ts";

export interface Measured {
  readonly workload: Workload;
  /** That the workload could use. */
  readonly cores: number;
  readonly outcomes: Outcomes;
}

const cell = (value: number | undefined): string => (value === undefined ? "" : figure(value));
const pair = (cells: string[]): string => cells.filter(Boolean).join(" / ");
const peersOf = ({ cases }: Workload): Entry[] => cases.flatMap(({ peers }) => peers);

function comparisonRow({ title, runtime, ours, peers }: Comparison, { outcomes, cores }: Measured): string[] {
  const outcome = outcomes[titleOf(ours)];
  const best = PHASES.map((phase) => fastest(peers, outcomes, phase));
  const timesAndRatios = PHASES.flatMap((phase, i) => {
    const time = milliseconds(outcome, phase);
    return [outcome?.failure ? "failed" : cell(time), time && best[i] ? times(best[i].milliseconds / time) : ""];
  });
  const shares = PHASES.map((phase) => oneThreadShare(outcome, phase, cores));
  const bestOverall = best[1] ?? best[0];
  return [
    title,
    RUNTIMES[runtime],
    ...timesAndRatios,
    cell(peakMiB(outcome)),
    pair(shares.map((share) => (share === undefined ? "" : `${Math.round(100 * share)}%`))),
    pair([...new Set(best.map((peer) => (peer ? CONTESTANTS[peer.entry.contestant].title : "")))]),
    pair(best.map((peer) => cell(peer?.milliseconds))),
    cell(bestOverall && peakMiB(outcomes[titleOf(bestOverall.entry)])),
  ];
}

export function comparisonTable(results: readonly Measured[]): string {
  const header = [
    "Workload",
    "On",
    "First",
    "Ratio",
    "Again",
    "Ratio",
    "MiB",
    "One thread",
    "Fastest peer",
    "Its ms",
    "Its MiB",
  ];
  const rows = results.flatMap((result) =>
    comparisonsOf(result.workload)
      .filter(({ ours }) => result.outcomes[titleOf(ours)])
      .map((comparison) => comparisonRow(comparison, result)),
  );
  const isFilled = (_: string, column: number): boolean => rows.some((row) => row[column]);
  return table(
    header.filter(isFilled),
    rows.map((row) => row.filter(isFilled)),
  );
}

/** What one call adds to the idle process, beside the size of a table. */
export function memoryTable(results: readonly Measured[]): string {
  const rows = results.flatMap(({ workload, outcomes }) => {
    // `dispose` does nothing before the second call, and cases that differ only in their peers are the same calls.
    const lines = comparisonsOf(workload).filter(({ ours }) => !ours.settings?.dispose);
    const distinct = lines.filter((line) => line === lines.find(({ ours }) => titleOf(ours) === titleOf(line.ours)));
    return [...Map.groupBy(distinct, ({ title }) => title)].map(([title, byRuntime]) => {
      const ours = byRuntime.map((line) => outcomes[titleOf(line.ours)]);
      const peer = fastest(byRuntime[0].peers, outcomes, "first")?.entry;
      const theirs = peer
        ? `${cell(firstCallMiB(outcomes[titleOf(peer)]))} (${CONTESTANTS[peer.contestant].title})`
        : "";
      return [
        title,
        cell(ours.find(Boolean)?.resultMiB),
        ...ours.map((outcome) => cell(firstCallMiB(outcome))),
        theirs,
      ];
    });
  });
  return table(["Workload", "Result", ...Object.values(RUNTIMES), "Fastest peer"], rows);
}

export function entryTable(results: readonly Measured[]): string {
  const rows = results.flatMap(({ workload, outcomes }) =>
    Object.entries(outcomes).map(([title, outcome]) => [
      workload.name,
      title,
      String(outcome?.samples.length),
      ...PHASES.map((phase) => cell(milliseconds(outcome, phase))),
      cell(peakMiB(outcome)),
      outcome?.failure ?? (outcome?.outputBytes ? `wrote ${figure(outcome.outputBytes / 1e6)} MB` : ""),
    ]),
  );
  return table(["Workload", "Contestant", "Processes", "First", "Again", "MiB", "Note"], rows);
}

export function describeSetting(results: readonly Measured[]): string {
  const versions = results.flatMap(({ workload, outcomes }) =>
    peersOf(workload).flatMap((entry) => {
      const version = outcomes[titleOf(entry)]?.samples[0]?.version;
      // The bare `pread` calls have no version of their own.
      return version && entry.contestant !== "pread" ? [`${CONTESTANTS[entry.contestant].title} ${version}`] : [];
    }),
  );
  const counts = results.flatMap(({ workload, outcomes }) =>
    comparisonsOf(workload).flatMap(({ ours }) => outcomes[titleOf(ours)]?.samples.length || []),
  );
  const range = [...new Set([Math.min(...counts), Math.max(...counts)])].join(" to ");
  const lines = [
    describeMachine(),
    [...new Set(versions)].join(", "),
    counts.length > 0 ? `Processes behind each of bunquet's figures: ${range}` : "",
  ];
  return lines.map((line) => line && `- ${line}.\n`).join("");
}
