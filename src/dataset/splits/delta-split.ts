// What a split of a Delta table carries, so that it reads the same rows without the log, whatever is committed later.

import { checkBoolean, checkCount, checkText, listOf, oneOf } from "../../base/arguments.ts";
import { invalid } from "../../base/errors.ts";
import type { DeltaFile, DeltaTable } from "../listing/delta-log.ts";
import type { Fragment } from "../listing/fragment.ts";
import { recordOf } from "./split-schema.ts";

const TABLE_CHECKS = {
  location: checkText,
  version: checkCount,
  schemaString: checkText,
  partitionColumns: listOf(checkText),
  columnMapping: oneOf(["none", "name", "id"]),
};

export const checkDeltaTables = listOf((value, name): DeltaTable => {
  const hasZone = (value as DeltaTable | null)?.partitionTimeZone !== undefined;
  return recordOf(hasZone ? { ...TABLE_CHECKS, partitionTimeZone: checkText } : TABLE_CHECKS)(value, name);
});

const checkDeletionVector = recordOf({
  isInline: checkBoolean,
  source: checkText,
  offset: checkCount,
  size: checkCount,
  cardinality: checkCount,
});

const checkFile = recordOf({ table: checkCount, deletionVectors: listOf(checkDeletionVector) });

/** It has one deletion vector or none. A list says so without a null, which some stores of JSON drop. */
export function describeDeltaFile({ delta }: Fragment, tables: readonly DeltaTable[]): unknown {
  const { table, deletionVector } = delta as DeltaFile;
  return { table: tables.indexOf(table), deletionVectors: deletionVector ? [{ ...deletionVector }] : [] };
}

export function parseDeltaFile(value: unknown, tables: readonly DeltaTable[]): DeltaFile {
  const { table, deletionVectors } = checkFile(value, "`delta`");
  if (!tables[table]) throw invalid("a file belongs to no table");
  return { kind: "file", table: tables[table], deletionVector: deletionVectors[0] };
}
