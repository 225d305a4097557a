// How much more memory a read takes over HTTP than from the disk, beside `cache.byteBudget`.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { bun, realNode } from "../../scripts/toolchain.js";
import { provideFiles } from "../files/provide.ts";
import { figure, notedTable } from "../harness/format.ts";
import { urlOf } from "./serve.ts";

const CALLS = ["readInto", "readBatches", "loadBatches"];
/** The default. */
const BUDGET_MIB = 64;
const READS = 5;

export function measureRemoteMemory(): string {
  const [{ path, selection }] = provideFiles(["long-tenfold"]);
  const node = realNode();
  const runtimes = Object.entries({ Bun: bun(), ...(node && { Node: node }) });
  const rows = CALLS.flatMap((call) =>
    runtimes.map(([title, runtime]) => {
      function cell(source: string): string {
        const numbers = [selection.rows, BUDGET_MIB, READS].map(String);
        const args = [join(import.meta.dirname, "memory-trial.js"), call, source, ...numbers];
        const peaks: number[] = JSON.parse(String(execFileSync(runtime, args)));
        return `${figure(peaks[0])} / ${figure(peaks[READS - 1])}`;
      }
      return [`\`${call}\``, title, cell(path), cell(urlOf(path))];
    }),
  );
  const note = `MiB added to the peak by one read / by ${READS}, of three columns of 40 million rows in one row group. Each batch is disposed, and the shuffle's window is 16 MiB.`;
  const header = ["Call", "On", "Local file", `HTTP, budget of ${BUDGET_MIB} MiB`];
  return notedTable(note, header, rows);
}
