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

/**
 * Reads a `Table`, whose columns are in Arrow's memory layout. The `schema` selects them, checks the file and gives
 * them their types.
 *
 * @example
 * import { readColumns } from "bunquet";
 * import { defineSchema, t } from "bunquet/schema";
 *
 * const schema = defineSchema({ x: t.float32().optional() });
 * const table = await readColumns("features.parquet", { schema });
 * console.log(table.column("x").values); // a Float32Array
 */
export function readColumns<Model extends object, const Options extends ReadTableOptions>(
  source: Source,
  options: WithSchema<Model, Options, ReadTableOptions>,
): Promise<Table<RowFor<Model, Options>, ColumnsFor<Model, Options>>>;
/**
 * Reads columns of any type into a `Table`, in Arrow's memory layout.
 *
 * @example
 * import { readColumns } from "bunquet";
 *
 * const table = await readColumns("features.parquet", { columns: ["x", "y"] });
 * console.log(table.numRows, table.column("x").values);
 */
export function readColumns(source: Source, options?: ReadTableOptions): Promise<Table>;
export function readColumns(source: Source, options?: ReadTableOptions): Promise<Table> {
  return runAsync(columnSteps(source, options, false));
}

/**
 * Reads a `Table`, and blocks until it is done. The `schema` selects its columns, checks the file and gives them their
 * types.
 *
 * @example
 * import { readColumnsSync } from "bunquet";
 * import { defineSchema, t } from "bunquet/schema";
 *
 * const schema = defineSchema({ x: t.float32().optional() });
 * const table = readColumnsSync("features.parquet", { schema });
 * console.log(table.column("x").values); // a Float32Array
 */
export function readColumnsSync<Model extends object, const Options extends ReadTableOptions>(
  source: Source,
  options: WithSchema<Model, Options, ReadTableOptions>,
): Table<RowFor<Model, Options>, ColumnsFor<Model, Options>>;
/**
 * Reads columns of any type into a `Table`, and blocks until it is done.
 *
 * @example
 * import { readColumnsSync } from "bunquet";
 *
 * const table = readColumnsSync("features.parquet", { columns: ["x", "y"] });
 * console.log(table.numRows, table.column("x").values);
 */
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

/**
 * Reads rows as plain objects. The `schema` selects their fields, checks the file and gives them their types.
 *
 * @example
 * import { readRows } from "bunquet";
 * import { defineSchema, t } from "bunquet/schema";
 *
 * const schema = defineSchema({ x: t.float32().optional() });
 * const rows = await readRows("features.parquet", { schema, limit: 10 }); // { x: number | null }[]
 * console.log(rows);
 */
export function readRows<Model extends object, const Options extends ReadTableOptions>(
  source: Source,
  options: WithSchema<Model, Options, ReadTableOptions>,
): Promise<RowFor<Model, Options>[]>;
/**
 * Reads rows as plain objects. `T` is not checked against the file: for checked types, give a `schema`.
 *
 * @example
 * import { readRows } from "bunquet";
 *
 * const rows = await readRows("features.parquet", { columns: ["x", "y"], filter: ["y", ">", 0], limit: 10 });
 * console.log(rows);
 */
export function readRows<T = Record<string, unknown>>(source: Source, options?: ReadTableOptions): Promise<T[]>;
export function readRows<T = Record<string, unknown>>(source: Source, options?: ReadTableOptions): Promise<T[]> {
  return runAsync(rowSteps(source, options, false));
}

/**
 * Reads rows as plain objects, and blocks until it is done. The `schema` selects their fields, checks the file and
 * gives them their types.
 *
 * @example
 * import { readRowsSync } from "bunquet";
 * import { defineSchema, t } from "bunquet/schema";
 *
 * const schema = defineSchema({ x: t.float32().optional() });
 * const rows = readRowsSync("features.parquet", { schema, limit: 10 }); // { x: number | null }[]
 * console.log(rows);
 */
export function readRowsSync<Model extends object, const Options extends ReadTableOptions>(
  source: Source,
  options: WithSchema<Model, Options, ReadTableOptions>,
): RowFor<Model, Options>[];
/**
 * Reads rows as plain objects, and blocks until it is done. `T` is not checked against the file.
 *
 * @example
 * import { readRowsSync } from "bunquet";
 *
 * console.log(readRowsSync("features.parquet", { filter: ["y", ">", 0], limit: 10 }));
 */
export function readRowsSync<T = Record<string, unknown>>(source: Source, options?: ReadTableOptions): T[];
export function readRowsSync<T = Record<string, unknown>>(source: Source, options?: ReadTableOptions): T[] {
  return runSync(rowSteps(source, options, true));
}
