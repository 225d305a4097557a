// For the tests of `loadBatches`.
import assert from "node:assert/strict";
import { loadBatches } from "bunquet";
import { flatFile } from "./writer/index.js";

export const range = (start, end) => Array.from({ length: end - start }, (_, i) => start + i);
export const ascending = (ids) => ids.toSorted((a, b) => a - b);

/** Rows `start` to `end`. Column `c0` holds the row's number, and column `cj` that plus `j`. */
export function countingFile(start, end, { columns = 2, ...options } = {}) {
  const values = (column) => range(start + column, end + column);
  return flatFile(
    range(0, columns).map((column) => ({ type: "INT32", values: values(column) })),
    options,
  );
}

export function rowsOf({ data, shape, stride, offset }) {
  return range(0, shape[0]).map((row) =>
    range(0, shape[1]).map((column) => data[offset + row * stride[0] + column * stride[1]]),
  );
}

/** A copy of every row of an epoch. It checks that the batches are dense, and of the right sizes. */
export async function loadRows(source, options) {
  const rows = [];
  for await (const batch of loadBatches(source, options)) {
    const { data, shape, stride, offset } = batch;
    assert.equal(rows.length % options.batchSize, 0, "only the last batch is short");
    assert.ok(shape[0] > 0 && shape[0] <= options.batchSize);
    assert.deepEqual(stride, options.order === "row" ? [shape[1], 1] : [1, shape[0]]);
    assert.deepEqual([offset, data.length, data.buffer.byteLength], [0, shape[0] * shape[1], data.byteLength]);
    for (const row of rowsOf(batch)) rows.push(row);
  }
  return rows;
}

/** The row numbers of an epoch over counting files. It checks that each row is whole. */
export async function loadIds(source, options) {
  const rows = await loadRows(source, options);
  assert.ok(rows.every((row) => row.every((value, column) => Number(value) === Number(row[0]) + column)));
  return rows.map(([id]) => Number(id));
}
