// Turns a workload into the job that contestants get, and the result that they must give.
import type { Job, Probed } from "../contestants/protocol.ts";
import { provideFiles } from "../files/provide.ts";
import type { Work } from "../workloads.ts";

export interface Assignment {
  readonly job: Omit<Job, "settings">;
  readonly expected: Probed;
}

/** The same permutation in every run. */
function shuffled(length: number): number[] {
  const order = Array.from({ length }, (_, i) => i);
  let state = 1;
  for (let i = length - 1; i > 0; i--) {
    state = (state * 48_271) % 0x7fff_ffff;
    const j = state % (i + 1);
    [order[i], order[j]] = [order[j], order[i]];
  }
  return order;
}

export function assign({ file, task, order, rowLimit, batchSize, isFiltered }: Work): Assignment {
  const [{ path, matches, ...whole }] = provideFiles([file]);
  const recorded = isFiltered ? matches : whole;
  if (!recorded) throw new Error(`the recipe of ${file} records no filter`);
  const { selection, probes, probeRows: recordedRows } = recorded;
  const rows = rowLimit ?? selection.rows;
  const probeRows = recordedRows.filter((row) => row < rows);
  const rowIndices = task === "transpose" || task === "epoch" ? shuffled(rows) : undefined;
  return {
    job: {
      ...selection,
      rows,
      task,
      path,
      output: `${path}.${process.pid}.written`,
      probeRows,
      order: order ?? "column",
      rowIndices,
      batchSize,
    },
    expected: { rows, probes: probes.map((column) => column.slice(0, probeRows.length)) },
  };
}
