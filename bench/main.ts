// `npm run bench`. Results go to stdout as Markdown, and progress to stderr.
import { availableParallelism } from "node:os";
import { SetupError } from "../scripts/shell.js";
import { provideFiles } from "./files/provide.ts";
import { type Choices, parseChoices, USAGE } from "./harness/arguments.ts";
import { comparisonsOf, titleOf } from "./harness/comparisons.ts";
import { measureDocs, writeDocs } from "./harness/docs.ts";
import { Measurement } from "./harness/measure.ts";
import { comparisonTable, describeSetting, entryTable, type Measured, memoryTable } from "./harness/report.ts";
import { SUITES } from "./suites.ts";

function print(heading: string, markdown: string): void {
  if (markdown) console.log(`## ${heading}\n\n${markdown}`);
}

function noteProgress(name: string, start: number): void {
  console.error(`Measured ${name} in ${Math.round((performance.now() - start) / 1000)} s`);
}

/** Each round goes through all workloads, so that the time limit costs each of them about as many samples. */
function measureAll(choices: Choices): Measured[] {
  provideFiles(choices.workloads.flatMap(({ file }) => file ?? []));
  const measurements = choices.workloads.map((workload) => new Measurement(workload, choices));
  const deadline = performance.now() + 60_000 * choices.minutes;
  for (let round = 1; round <= choices.rounds; round++) {
    for (const measurement of measurements) {
      const start = performance.now();
      if (round > choices.leastRounds && start > deadline) break;
      measurement.runRound();
      noteProgress(`round ${round} of ${measurement.workload.name}`, start);
    }
  }
  return measurements.map(({ workload, outcomes }) => {
    return { workload, outcomes, cores: workload.isOnOneCore ? 1 : availableParallelism() };
  });
}

/** A missing peer is not ours to mend, but our own error or wrong result is. */
function hasFailed({ workload, outcomes }: Measured): boolean {
  return comparisonsOf(workload).some(({ ours }) => outcomes[titleOf(ours)]?.failure);
}

function runWorkloads(choices: Choices): Measured[] {
  const results = measureAll(choices);
  if (results.some(hasFailed)) process.exitCode = 1;
  print("Machine and peers", describeSetting(results));
  print("Every contestant and setting", entryTable(results));
  print("MiB that the first call adds to the process", memoryTable(results));
  print("Milliseconds, against the fastest peer", comparisonTable(results));
  return results;
}

async function runSuites({ suites }: Choices): Promise<void> {
  for (const name of suites) {
    const start = performance.now();
    const markdown = await SUITES[name]();
    noteProgress(name, start);
    print(name, markdown);
  }
}

try {
  const choices = parseChoices(process.argv.slice(2));
  if (choices.action === "help") console.log(USAGE);
  else if (choices.action === "redraw") writeDocs();
  else if (choices.action === "docs") {
    measureDocs(() => runWorkloads(choices));
    writeDocs();
  } else {
    runWorkloads(choices);
    await runSuites(choices);
  }
} catch (error) {
  if (!(error instanceof SetupError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
