// For tests that spell out the rows that a filter keeps.
import assert from "node:assert/strict";
import { inspect } from "node:util";
import { readColumnsSync } from "bunquet";
import { sequence } from "./cells.js";
import { flatFile } from "./writer/index.js";

export const INT32 = { type: "INT32" };
export const STRING = { type: "BYTE_ARRAY", logical: "STRING" };

/** The bytes of a file with the row's number as `id`, and `column` as `v`. The options are those of `flatFile`. */
export function numberedFile(column, options) {
  const id = { ...INT32, name: "id", values: sequence(column.values.length) };
  return flatFile([id, { ...column, name: "v" }], options).toBytes();
}

/** The filter keeps the rows of these `id`s, with and without pushdown. Returns the stats with it. */
export function assertKeeps(source, filter, ids, options) {
  const [stats] = [true, false].map((pushdown) => {
    const table = readColumnsSync(source, { columns: ["id"], ...options, filter, pushdown });
    const found = table.column("id").toArray();
    assert.deepEqual(found, ids, `${inspect({ filter, pushdown, found, ids }, { depth: 5, breakLength: Infinity })}`);
    return table.stats;
  });
  return stats;
}
