// Files and checks that the tests of remote sources share.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { inspect } from "node:util";
import { readMatrix } from "bunquet";
import { assertColumns } from "./cells.js";
import { grid, gridFile } from "./samples.js";
import { once } from "./scratch.js";

export const TAIL = 64 << 10;
export const [ROWS, GROUP_ROWS, COLUMNS] = [40_000, 10_000, 4];
/** About how long a column chunk of `sample` is. */
export const CHUNK = 4 * GROUP_ROWS;

export const sample = once(() => {
  const layout = { groupRows: GROUP_ROWS, pageRows: 1000, offsetIndex: "exact", bounds: {} };
  return gridFile(ROWS, COLUMNS, layout).toBytes();
});

/** Reads the first column of `sample`, which takes a request for each of its four row groups. */
export async function checkFirstColumn(source, options) {
  assertColumns(await readMatrix(source, { columns: [0], ...options }), grid(ROWS, 1));
}

/** A `{ size, read }` that notes each `[start, end]`. `before` may hold a read back. */
export function sourceOf(bytes, before) {
  const ranges = [];
  async function read(offset, length, signal) {
    assert.ok(length > 0 && offset + length <= bytes.length, "a read outside the file");
    ranges.push([offset, offset + length]);
    await before?.(offset, length, signal);
    return bytes.subarray(offset, offset + length);
  }
  return { size: bytes.length, read, ranges };
}

export const bytesIn = (ranges) => ranges.reduce((sum, [start, end]) => sum + end - start, 0);

export function assertOnce(ranges, label) {
  const sorted = ranges.toSorted((a, b) => a[0] - b[0]);
  for (const [i, [start]] of sorted.entries())
    assert.ok(i === 0 || start >= sorted[i - 1][1], `${label}: byte ${start} twice`);
}

export async function until(condition, what) {
  for (let tries = 0; !condition(); tries++) {
    assert.ok(tries < 5000, `never happened: ${what}`);
    await sleep(2);
  }
}

export const SECRET = "hunter2".toUpperCase();

export function assertDiscreet(value) {
  const text = `${value?.stack} ${JSON.stringify(value)} ${inspect(value, { depth: 9, showHidden: true })}`;
  assert.ok(!text.includes(SECRET), `a secret shows in ${text}`);
  return true;
}

export const GROUPS = 100;
/** A file of 1.6 MB, whose first column takes a request for nearly every one of its row groups. */
export const manyGroups = once(() => gridFile(GROUPS * 1000, COLUMNS, { groupRows: 1000 }).toBytes());
const firstOfManyGroups = once(() => grid(GROUPS * 1000, 1));

export async function checkManyGroups(source, options) {
  const matrix = await readMatrix(source, { columns: [0], cache: { holeSizeLimit: 0 }, ...options });
  assertColumns(matrix, firstOfManyGroups());
}
