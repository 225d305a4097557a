// Measures what docs/performance.md and docs/speed.svg show, and writes the figures into them.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { root, SetupError } from "../../scripts/shell.js";
import { runBin } from "../../scripts/toolchain.js";
import { measureAlp } from "../alp/compare.ts";
import { measureDeltaTable } from "../delta-table/compare.ts";
import { cacheFolder } from "../files/provide.ts";
import { measureStartUp } from "../start-up/compare.ts";
import { drawChart } from "./chart.ts";
import { describeMachine } from "./machine.ts";
import { PARTS, type PageFigures } from "./page.ts";
import { readingsOf } from "./readings.ts";
import type { Measured } from "./report.ts";

const PART = /(?<=^<!-- (?!end)([\w-]+) -->\n)[\s\S]*?(?=^<!-- end -->)/gm;

const savedPath = join(cacheFolder, "page.json");

/** The suites go first, so that a missing `cargo` shows at once. */
export function measureDocs(measureWorkloads: () => readonly Measured[]): void {
  const fromSuites = { alp: measureAlp(), "delta-table": measureDeltaTable() };
  const startUp = measureStartUp();
  const results = measureWorkloads();
  const figures: PageFigures = {
    machine: describeMachine(),
    cores: availableParallelism(),
    readings: {
      ...Object.fromEntries(results.map((result) => [result.workload.name, readingsOf(result)])),
      ...fromSuites,
    },
    startUp,
  };
  writeFileSync(savedPath, JSON.stringify(figures));
  // Without the peer that failed, the page might call a slower one the fastest.
  if (results.some(({ outcomes }) => Object.values(outcomes).some((outcome) => outcome?.failure)))
    throw new SetupError("A contestant failed, so the docs are unchanged. --redraw writes them without it.");
}

export function writeDocs(): void {
  if (!existsSync(savedPath)) throw new SetupError("There are no figures yet. Run: npm run bench -- --docs");
  const figures: PageFigures = JSON.parse(readFileSync(savedPath, "utf8"));
  const path = join(root, "docs/performance.md");
  const page = readFileSync(path, "utf8").replace(PART, (_, name: string) => `\n${PARTS[name](figures)}\n`);
  writeFileSync(path, page);
  runBin("biome", ["format", "--write", path]);
  writeFileSync(join(root, "docs/speed.svg"), drawChart(figures));
}
