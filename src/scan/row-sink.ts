// Runs a plan's tasks into plain objects.
import { CooperativeYield, type ExecContext } from "../native/cooperative-yield.ts";
import { JobChain, type Steps } from "../native/job.ts";
import { Spawned } from "../native/run.ts";
import type { ColumnData } from "../table/column-data.ts";
import { checkArrayLength } from "../table/heap.ts";
import { concatArrays, distinctFields, ROW_BATCH, RowMaker } from "../table/values.ts";
import type { ScanPlan } from "./plan.ts";
import { type Selection, splitByRowGroup } from "./selection.ts";
import { TableReader } from "./table-reader.ts";
import type { FileScanTask, TaskContext } from "./task.ts";

/** Small row groups are read together, up to about this many rows. */
const ROWS_AT_ONCE = 64 << 10;

/** The least that a row takes beyond its values, on either runtime. */
const OBJECT_SIZE = 32;

export function* readObjects<T>(plan: ScanPlan): Steps<T[]> {
  const mapping = plan.tableMapping("rows");
  distinctFields([...mapping.concat([])]);
  const reservation = plan.reservation();
  // Without a filter the rows are known beforehand, and too many are refused before any is read.
  let count = 0;
  const reserveRows = (rows: number): void => {
    count += rows;
    reservation.spend(rows * OBJECT_SIZE);
    checkArrayLength(count);
  };
  reserveRows(plan.tasks.reduce((sum, task) => sum + (task.filter ? 0 : task.count), 0));
  function* readOpened(task: FileScanTask, context: TaskContext): Steps<T[]> {
    const selection = yield* plan.select(task, context);
    if (selection.rows === 0) return [];
    if (task.filter) reserveRows(selection.rows);
    const reader = new TableReader(context, mapping.projectionOf(task), "rows");
    reader.reservation = reservation;
    const fieldsOf = (part: Selection, columns: ColumnData[]): ColumnData[] => [
      ...mapping.concat([{ task, rows: part.rows, selection: part, columns }]),
    ];
    return yield* makeObjects<T>(reader, selection, plan.context, fieldsOf);
  }
  const tasks = plan.tasks.filter((task) => task.count > 0 || task.filter);
  const parts = yield* plan.each(tasks, (task) => plan.within(task, (context) => readOpened(task, context)));
  plan.metrics.report();
  return concatArrays(parts);
}

/** `fieldsOf` gives the objects' fields from the columns that were read. */
function* makeObjects<T>(
  reader: TableReader,
  selection: Selection,
  { isSync, signal }: ExecContext,
  fieldsOf: (part: Selection, columns: ColumnData[]) => ColumnData[],
): Steps<T[]> {
  const batches: T[][] = [];
  const parts = [...splitByRowGroup(selection, ROWS_AT_ONCE)];
  const chain = new JobChain();
  let ahead: Spawned<ColumnData[]> | undefined;
  try {
    for (const [i, part] of parts.entries()) {
      const data = yield* ahead ? ahead.result() : reader.read(part, chain);
      // The pool decodes the next part while this thread makes objects.
      ahead = isSync || i + 1 === parts.length ? undefined : new Spawned(reader.read(parts[i + 1], chain));
      const maker = new RowMaker(fieldsOf(part, data));
      const eventLoop = new CooperativeYield(isSync, signal);
      for (let row = 0; row < part.rows; row += ROW_BATCH) {
        batches.push(maker.make(row, Math.min(part.rows, row + ROW_BATCH)) as T[]);
        yield* eventLoop.yieldIfDue();
      }
    }
    return concatArrays(batches);
  } finally {
    chain.cancel();
    if (ahead) yield ahead.ended;
    chain.release();
  }
}
