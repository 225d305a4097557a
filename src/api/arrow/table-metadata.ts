// The key-value metadata that a table passes on to Arrow: what is still true of its rows and columns.
import { carriedKeyValues } from "../../format/carried/key-values.ts";
import type { KeyValueMetadata } from "../../format/key-values.ts";
import type { Schema } from "../../format/public-schema.ts";
import type { TableData } from "../../table/table.ts";

/** The keys that describe rows or columns, and that readers act on. */
const DESCRIPTIONS = ["geo", "pandas", "huggingface"];

/** The batches of one read share their schema, and so need this only once. */
const ofBatches = new WeakMap<Schema, KeyValueMetadata>();

export function keyValuesOf({ annotations, schema, numRows, fileRows }: TableData): KeyValueMetadata {
  const { keyValues } = annotations;
  if (fileRows === undefined || !DESCRIPTIONS.some((key) => keyValues.has(key))) return keyValues;
  const selectsRows = numRows !== fileRows;
  const carried =
    ofBatches.get(schema()) ?? carriedKeyValues(annotations.originals, schema().fields, selectsRows, () => {});
  if (selectsRows) ofBatches.set(schema(), carried);
  const kept = new Map(keyValues);
  for (const key of DESCRIPTIONS) {
    const value = carried.get(key);
    if (value === undefined) kept.delete(key);
    else kept.set(key, value);
  }
  return kept;
}
