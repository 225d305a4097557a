// Delta tables are only read. Their logs would not list a new file, and would describe a replaced one wrongly.

import { ParquetError } from "../base/errors.ts";
import { warn } from "../base/warnings.ts";

export function deltaRefusal(table: string, file: string): ParquetError {
  const message = `this belongs to the Delta table ${table}, which bunquet cannot write to; write to another folder`;
  return new ParquetError("UNSUPPORTED", message, { file });
}

/** For one file that is written within a table's folder. */
export function guardDeltaTable(table: string, file: string, isReplacing: boolean): void {
  if (isReplacing) throw deltaRefusal(table, file);
  warn(
    "BUNQUET_DELTA_FILES",
    `${file} does not become part of the Delta table ${table}, and VACUUM would remove it; write to another folder`,
    table,
  );
}
