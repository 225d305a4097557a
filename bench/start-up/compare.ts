// What a short script waits for: the import, and a first small read, each time in a new process.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { bun, realNode } from "../../scripts/toolchain.js";
import type { Runtime } from "../contestants/roster.ts";
import { provideFiles } from "../files/provide.ts";
import { figure, median, notedTable } from "../harness/format.ts";

const ROWS = 1000;
const ROUNDS = 21;

function timeOnce(runtime: string, name: string, path: string): number[] {
  const output = execFileSync(runtime, [join(import.meta.dirname, "first-read.js"), name, path]);
  const { times, sum } = JSON.parse(String(output));
  if (sum !== (ROWS * (ROWS - 1)) / 2) throw new Error(`${name} read the wrong ids`);
  return times;
}

/** The median milliseconds of the import, and of the import with the read. */
function timeTypically(runtime: string, name: string): number[] {
  const [{ path }] = provideFiles(["shape-small"]);
  const samples = Array.from({ length: ROUNDS }, () => timeOnce(runtime, name, path));
  return [0, 1].map((i) => median(samples.map((times) => times[i])));
}

export function measureStartUp(): Partial<Record<Runtime, number>> {
  const node = realNode();
  return { bun: timeTypically(bun(), "readRows")[1], node: node ? timeTypically(node, "readRows")[1] : undefined };
}

export function compareStartUp(): string {
  const node = realNode();
  const rows = Object.entries({ Bun: bun(), ...(node && { Node: node }) }).flatMap(([title, runtime]) =>
    ["readInto", "readRows"].map((name) => [`\`${name}\`, ${title}`, ...timeTypically(runtime, name).map(figure)]),
  );
  const note = `Median milliseconds in a new process, for a file of ${ROWS} rows.`;
  return notedTable(note, ["Read", "Import", "Import and read"], rows);
}

if (import.meta.main) process.stdout.write(compareStartUp());
