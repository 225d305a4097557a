// `readColumns` and `readRows`.
import { checkOptions } from "../arguments.ts";
import { JobChain, type Steps } from "../native/job.ts";
import { Ahead, runAsync, runSync } from "../native/run.ts";
import { withSource } from "../source/open.ts";
import type { Source } from "../source/source.ts";
import { Table, type TableData } from "../table/table.ts";
import { arrayFor, ROW_BLOCK, RowMaker } from "../table/values.ts";
import { RowChoice } from "./choice.ts";
import { splitByRowGroup } from "./selection.ts";
import { type ReadTableOptions, TABLE_CHECKS, TableReader } from "./table-reader.ts";
import { Turns } from "./turns.ts";

/** Small row groups are read together, up to about this many rows. */
const ROWS_AT_ONCE = 64 << 10;

function* columnSteps(source: Source, given: ReadTableOptions | undefined, isSync: boolean): Steps<Table> {
  const options = checkOptions(given, TABLE_CHECKS, "readColumns");
  return yield* withSource(source, options, { isSync, keeps: "key_values" }, function* (opened) {
    const reader = new TableReader(opened, options, isSync, "table");
    const selection = yield* new RowChoice(opened, options, isSync).all();
    reader.totalRows = selection.rows;
    return new Table(yield* reader.read(selection));
  });
}

/** Reads columns of any type into Arrow's memory layout. */
export function readColumns(source: Source, options?: ReadTableOptions): Promise<Table> {
  return runAsync(columnSteps(source, options, false));
}

export function readColumnsSync(source: Source, options?: ReadTableOptions): Table {
  return runSync(columnSteps(source, options, true));
}

function* rowSteps<T>(source: Source, given: ReadTableOptions | undefined, isSync: boolean): Steps<T[]> {
  const options = checkOptions(given, TABLE_CHECKS, "readRows");
  return yield* withSource(source, options, { isSync, keeps: "summary" }, function* (opened) {
    const reader = new TableReader(opened, options, isSync, "rows");
    const selection = yield* new RowChoice(opened, options, isSync).all();
    reader.totalRows = selection.rows;
    const rows = arrayFor<T>(selection.rows);
    const parts = selection.rows === 0 ? [selection] : [...splitByRowGroup(selection, ROWS_AT_ONCE)];
    const chain = new JobChain();
    let ahead: Ahead<TableData> | undefined;
    let done = 0;
    try {
      for (const [i, part] of parts.entries()) {
        const { columns } = yield* ahead ? ahead.result() : reader.read(part, chain);
        // The pool decodes the next part while this thread makes objects.
        ahead = isSync || i + 1 === parts.length ? undefined : new Ahead(reader.read(parts[i + 1], chain));
        const maker = new RowMaker(columns);
        const turns = new Turns(isSync, options.signal);
        for (let row = 0; row < part.rows; row += ROW_BLOCK) {
          maker.fill(row, Math.min(part.rows, row + ROW_BLOCK), rows, done + row);
          yield* turns.take();
        }
        done += part.rows;
      }
      return rows;
    } finally {
      chain.cancel();
      if (ahead) yield ahead.ended;
      chain.release();
    }
  });
}

/** Reads plain objects. `T` is taken on trust: it is not checked against the file. */
export function readRows<T = Record<string, unknown>>(source: Source, options?: ReadTableOptions): Promise<T[]> {
  return runAsync(rowSteps(source, options, false));
}

export function readRowsSync<T = Record<string, unknown>>(source: Source, options?: ReadTableOptions): T[] {
  return runSync(rowSteps(source, options, true));
}
