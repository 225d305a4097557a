// How much more memory a read takes over HTTP than from the disk, beside `cache.byteBudget`.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { bun, realNode } from "../../scripts/toolchain.js";
import { provideFiles } from "../files/provide.ts";
import { figure, notedTable } from "../harness/format.ts";
import { urlOf } from "./serve.ts";

const CALLS = ["readInto", "readBatches", "loadBatches"];
const INPUTS = [
  { title: "One file", name: "long-tenfold", copies: 1 },
  { title: "Ten files", name: "long", copies: 10 },
];
/** The second is the default. */
const BUDGETS_MIB = [16, 64, 128];
const READS = 3;

export function measureRemoteMemory(): string {
  const node = realNode();
  const runtimes = Object.entries({ Bun: bun(), ...(node && { Node: node }) });
  const rows: string[][] = [];
  for (const { title, name, copies } of INPUTS) {
    const [{ path, selection }] = provideFiles([name]);
    for (const call of CALLS) {
      for (const [runtimeTitle, runtime] of runtimes) {
        function cell(source: string, budgetMiB: number): string {
          const numbers = [selection.rows, copies, budgetMiB, READS].map(String);
          const args = [join(import.meta.dirname, "memory-trial.js"), call, source, ...numbers];
          const peaks: number[] = JSON.parse(String(execFileSync(runtime, args)));
          return `${figure(peaks[0])} / ${figure(peaks[READS - 1])}`;
        }
        const remote = BUDGETS_MIB.map((budgetMiB) => cell(urlOf(path), budgetMiB));
        rows.push([title, `\`${call}\``, runtimeTitle, cell(path, BUDGETS_MIB[0]), ...remote]);
      }
    }
  }
  const note = `MiB added to the peak by one read / by ${READS}, of three columns of 40 million rows. A file has one row group. Each batch is disposed, and the shuffle's window is 16 MiB.`;
  const header = [
    "Input",
    "Call",
    "On",
    "Local",
    ...BUDGETS_MIB.map((budgetMiB) => `HTTP, budget of ${budgetMiB} MiB`),
  ];
  return notedTable(note, header, rows);
}
