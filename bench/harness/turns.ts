// Times readers that take their job as arguments, for the suites whose input is no file of files/.
import { execFileSync } from "node:child_process";
import { bun, realNode } from "../../scripts/toolchain.js";
import { figure, median } from "./format.ts";
import { CALLS } from "./job.ts";
import { type Library, nameOf, type Reading } from "./readings.ts";

const ROUNDS = 5;

export interface Reader extends Library {
  /** Its last argument will be the number of calls to make. It prints a `Turn` as JSON. */
  readonly command: readonly string[];
}

interface Turn {
  readonly version?: string;
  /** Of values that were read, to check the readers against each other. */
  readonly sum: number;
  /** The milliseconds of each call. */
  readonly calls: number[];
  readonly peakMiB: number;
}

export function onEachRuntime(script: string): Reader[] {
  const [ours, node] = [{ title: "bunquet", language: "JavaScript" }, realNode()];
  const onBun: Reader = { ...ours, runtime: "bun", command: [bun(), script] };
  return node ? [onBun, { ...ours, runtime: "node", command: [node, script] }] : [onBun];
}

/** In each round, each reader gets a new process. */
export function takeTurns(readers: readonly Reader[], args: readonly (string | number)[]): Reading[] {
  const run = ({ command: [program, ...own] }: Reader): Turn =>
    JSON.parse(String(execFileSync(program, [...own, ...args, CALLS].map(String))));
  const rounds = Array.from({ length: ROUNDS }, () => readers.map(run));
  const sums = new Set(rounds.flat().map(({ sum }) => sum));
  if (sums.size > 1) throw new Error(`the readers disagree on the values of ${args.join(" ")}`);
  return readers.map(({ command: _, ...library }, i) => {
    const typical = (of: (turn: Turn) => number): number => median(rounds.map((turns) => of(turns[i])));
    return {
      version: rounds[0][i].version,
      ...library,
      first: typical(({ calls }) => calls[0]),
      again: typical(({ calls }) => calls.slice(1).reduce((sum, time) => sum + time) / (calls.length - 1)),
      peakMiB: typical((turn) => turn.peakMiB),
    };
  });
}

export const READING_HEADER = ["Reader", "First", "Again", "MiB"];

export function readingCells(reading: Reading): string[] {
  const figures = [reading.first, reading.again, reading.peakMiB];
  return [nameOf(reading), ...figures.map((value) => (value === undefined ? "" : figure(value)))];
}
