// Turns a workload into the job that contestants get, and the result that they must give.
import { join } from "node:path";
import { objectAt } from "../contestants/objects.ts";
import type { Job, Probed, Task } from "../contestants/protocol.ts";
import { probe } from "../contestants/trial.ts";
import { type BenchFile, cacheFolder, provideFiles } from "../files/provide.ts";
import { urlOf } from "../remote/serve.ts";
import type { Workload } from "../workloads.ts";
import { TIME_LIMIT_MS } from "./process.ts";

export const CALLS = 5;
const OBJECTS = 500_000;
const WRITING_TASKS: readonly Task[] = ["write", "write-rows", "csv", "jsonl"];

export interface Assignment {
  readonly job: Job;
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

/** What a recipe would record of the objects. They are in no file. */
function recordObjects(): BenchFile {
  const columns = Object.keys(objectAt(0));
  const columnIndices = columns.map((_, i) => i);
  const selection = {
    columns,
    columnIndices,
    isEveryColumn: true,
    rowGroup: null,
    firstRow: 0,
    rows: OBJECTS,
    listLength: null,
  };
  const probeRows = Array.from({ length: 1000 }, (_, i) => Math.round((i * (OBJECTS - 1)) / 999));
  const get = (row: number, column: number): unknown => objectAt(row)[columns[column]];
  const { probes } = probe({ rows: OBJECTS, get }, { ...selection, probeRows });
  return { path: "", rowGroupCount: 0, selection, probeRows, probes };
}

type Recorded = NonNullable<BenchFile["matches"]>;

function onlyColumn({ selection, probeRows, probes }: Recorded, column: string): Recorded {
  const i = selection.columns.indexOf(column);
  const chosen = { columns: [column], columnIndices: [selection.columnIndices[i]], isEveryColumn: false };
  return { selection: { ...selection, ...chosen }, probeRows, probes: [probes[i]] };
}

export function assign(workload: Workload): Assignment {
  const { file, task, calls = CALLS, order, batchSize, isFiltered, column, isServed } = workload;
  const { path, rowGroupCount, matches, ...whole } = file ? provideFiles([file])[0] : recordObjects();
  const recorded = isFiltered ? matches : whole;
  if (!recorded) throw new Error(`the recipe of ${file} records no filter`);
  const { selection, probes, probeRows } = column ? onlyColumn(recorded, column) : recorded;
  return {
    job: {
      ...selection,
      task,
      path,
      url: isServed ? urlOf(path) : undefined,
      rowGroupCount,
      order: order ?? "column",
      rowIndices: task === "transpose" || task === "epoch" ? shuffled(selection.rows) : undefined,
      batchSize,
      output: WRITING_TASKS.includes(task) ? join(cacheFolder, "output") : undefined,
      settings: {},
      calls,
      slowMs: { first: TIME_LIMIT_MS, again: TIME_LIMIT_MS },
      probeRows,
      isProbed: false,
    },
    expected: { rows: selection.rows, probes },
  };
}
