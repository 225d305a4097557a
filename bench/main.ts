// `npm run bench`. Results go to stdout as Markdown, and progress to stderr.
import { SetupError } from "../scripts/shell.js";
import { CONTESTANTS } from "./contestants/roster.ts";
import { type Choices, parseChoices, usage } from "./harness/arguments.ts";
import { measureCopySpeed } from "./harness/copy-speed.ts";
import { describeMachine } from "./harness/machine.ts";
import { measureMemory } from "./harness/memory.ts";
import { report } from "./harness/report.ts";
import type { Outcome } from "./harness/runner.ts";
import { timeWorkload } from "./harness/timing.ts";
import { type Entry, MEMORY_WORKLOADS, TIMED_WORKLOADS, type Work } from "./workloads.ts";

/** Benchmarks outside the comparison. Each resolves to its Markdown. */
const SUITES: Record<string, () => Promise<string>> = {
  "epoch-memory": async () => (await import("./epoch-memory/compare.ts")).measureEpochMemory(),
  "look-up-share": async () => (await import("./look-up-share.ts")).measureLookUpShare(),
  micro: async () => (await import("./micro.ts")).runMicrobenchmarks(),
  scaling: async () => (await import("./scaling.ts")).measureScaling(),
  "small-files": async () => (await import("./small-files/compare.ts")).compareSmallFiles(),
  snappy: async () => (await import("./snappy/compare.ts")).compareSnappy(),
  "start-up": async () => (await import("./start-up/compare.ts")).compareStartUp(),
};

const NAMES = [...new Set([...TIMED_WORKLOADS, ...MEMORY_WORKLOADS].map(({ name }) => name)), ...Object.keys(SUITES)];

async function runChosen<Workload extends Work & { name: string }, Result extends Outcome>(
  workloads: readonly Workload[],
  { names, contestants }: Choices,
  measure: (workload: Workload, entries: Entry[]) => Promise<Result[]>,
): Promise<{ workload: Workload; outcomes: Result[] }[]> {
  const results = [];
  for (const workload of workloads.filter(({ name }) => names.includes(name))) {
    const entries = workload.entries.filter(({ contestant }) => contestants.includes(contestant));
    if (entries.length === 0) continue;
    const start = performance.now();
    results.push({ workload, outcomes: await measure(workload, entries) });
    console.error(`Measured ${workload.name} in ${Math.round((performance.now() - start) / 1000)} s`);
  }
  return results;
}

async function runAll(choices: Choices): Promise<void> {
  const timed = await runChosen(TIMED_WORKLOADS, choices, (workload, entries) =>
    timeWorkload(workload, entries, choices.rounds),
  );
  const measured = await runChosen(MEMORY_WORKLOADS, choices, measureMemory);
  const copySpeed = timed.length > 0 ? await measureCopySpeed() : NaN;
  process.stdout.write(`# Benchmarks\n\n${describeMachine()}.\n\n${report(timed, measured, copySpeed)}`);
  for (const [name, run] of Object.entries(SUITES)) if (choices.names.includes(name)) process.stdout.write(await run());

  // A missed target may be noise and a missing peer is not ours to mend, but an error or a wrong result is.
  const outcomes = [...timed, ...measured].flatMap(({ outcomes }): Outcome[] => outcomes);
  if (outcomes.some(({ entry, failure }) => failure && !CONTESTANTS[entry.contestant].isPeer)) process.exitCode = 1;
}

try {
  const choices = parseChoices(process.argv.slice(2), NAMES);
  if (choices) await runAll(choices);
  else console.log(usage(NAMES));
} catch (error) {
  if (!(error instanceof SetupError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
