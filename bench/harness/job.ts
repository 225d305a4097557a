// Turns a workload into the job that contestants get, and the result that they must give.
import type { Job, Probed, Selection } from "../contestants/protocol.ts";
import { CONTESTANTS } from "../contestants/roster.ts";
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

function narrowed(selection: Selection, count: number): Selection {
  const [columns, columnIndices] = [selection.columns.slice(0, count), selection.columnIndices.slice(0, count)];
  return { ...selection, columns, columnIndices, isEveryColumn: false };
}

export function assign({ file, task, order, rowLimit, columnLimit, batchSize, isFiltered, entries }: Work): Assignment {
  const [{ path, matches, ...whole }] = provideFiles([file]);
  const recorded = isFiltered ? matches : whole;
  if (!recorded) throw new Error(`the recipe of ${file} records no filter`);
  const { probeRows: recordedRows } = recorded;
  const selection = columnLimit ? narrowed(recorded.selection, columnLimit) : recorded.selection;
  const probes = recorded.probes.slice(0, columnLimit);
  const rows = rowLimit ?? selection.rows;
  const probeRows = recordedRows.filter((row) => row < rows);
  const hasPeer = entries.some(({ contestant }) => CONTESTANTS[contestant].isPeer);
  const rowIndices = task === "transpose" || (task === "epoch" && hasPeer) ? shuffled(rows) : undefined;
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
