// `readColumns` and `readRows`.

import { checkOptions } from "../base/arguments.ts";
import type { RowFor, WithSchema } from "../format/row-types.ts";
import type { Steps } from "../native/job.ts";
import { runAsync, runSync } from "../native/run.ts";
import type { ScanPlan } from "../scan/plan.ts";
import { readObjects } from "../scan/row-sink.ts";
import { TableSink } from "../scan/table-sink.ts";
import type { TakenRows } from "../scan/taken-rows.ts";
import type { ColumnsFor } from "../table/column-types.ts";
import type { Table } from "../table/table.ts";
import { withPlan } from "./open-plan.ts";
import { type ReadTableOptions, TABLE_CHECKS } from "./read-options.ts";
import type { Source } from "./source-type.ts";

function* columnSteps(source: Source, given: ReadTableOptions | undefined, isSync: boolean): Steps<Table> {
  const options = checkOptions(given, TABLE_CHECKS, "readColumns");
  return yield* withPlan(source, options, { isSync, keeps: "key_values" }, (plan, taken) => {
    const sink = new TableSink(plan);
    return taken ? taken.readTable(sink) : sink.readAll();
  });
}

/** Reads the schema's columns into Arrow's memory layout. */
export function readColumns<Model extends object, const Options extends ReadTableOptions>(
  source: Source,
  options: WithSchema<Model, Options, ReadTableOptions>,
): Promise<Table<RowFor<Model, Options>, ColumnsFor<Model, Options>>>;
/** Reads columns of any type into Arrow's memory layout. */
export function readColumns(source: Source, options?: ReadTableOptions): Promise<Table>;
export function readColumns(source: Source, options?: ReadTableOptions): Promise<Table> {
  return runAsync(columnSteps(source, options, false));
}

export function readColumnsSync<Model extends object, const Options extends ReadTableOptions>(
  source: Source,
  options: WithSchema<Model, Options, ReadTableOptions>,
): Table<RowFor<Model, Options>, ColumnsFor<Model, Options>>;
export function readColumnsSync(source: Source, options?: ReadTableOptions): Table;
export function readColumnsSync(source: Source, options?: ReadTableOptions): Table {
  return runSync(columnSteps(source, options, true));
}

/** By way of a table, so that a row that is taken twice gives two objects that share nothing. */
function* takenObjects<T>(plan: ScanPlan, taken: TakenRows): Steps<T[]> {
  return (yield* taken.readTable(new TableSink(plan))).toRows<T>();
}

function* rowSteps<T>(source: Source, given: ReadTableOptions | undefined, isSync: boolean): Steps<T[]> {
  const options = checkOptions(given, TABLE_CHECKS, "readRows");
  return yield* withPlan(source, options, { isSync, keeps: "summary" }, (plan, taken) =>
    taken ? takenObjects<T>(plan, taken) : readObjects<T>(plan),
  );
}

/** Reads plain objects, whose type follows from the schema. */
export function readRows<Model extends object, const Options extends ReadTableOptions>(
  source: Source,
  options: WithSchema<Model, Options, ReadTableOptions>,
): Promise<RowFor<Model, Options>[]>;
/** Reads plain objects. `T` is taken on trust: it is not checked against the file. */
export function readRows<T = Record<string, unknown>>(source: Source, options?: ReadTableOptions): Promise<T[]>;
export function readRows<T = Record<string, unknown>>(source: Source, options?: ReadTableOptions): Promise<T[]> {
  return runAsync(rowSteps(source, options, false));
}

export function readRowsSync<Model extends object, const Options extends ReadTableOptions>(
  source: Source,
  options: WithSchema<Model, Options, ReadTableOptions>,
): RowFor<Model, Options>[];
export function readRowsSync<T = Record<string, unknown>>(source: Source, options?: ReadTableOptions): T[];
export function readRowsSync<T = Record<string, unknown>>(source: Source, options?: ReadTableOptions): T[] {
  return runSync(rowSteps(source, options, true));
}
