// A seed keeps giving the order that it gave in a release, so that a training run can be repeated after an upgrade.
// The expected orders were taken from the build of commit f9d0407. Never update them from today's output.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { loadBatches } from "bunquet";
import { countingFile, range } from "../support/loading.js";

const files = range(0, 4).map((i) => countingFile(1000 * i, 1000 * i + 1000, { groupRows: 250 }).toBytes());
const lone = countingFile(0, 4000, { pageRows: 300 }).toBytes();
const wide = countingFile(0, 600, { columns: 70, groupRows: 100 }).toBytes();
const windows = { batchSize: 16, shuffle: { seed: 7, windowSize: 5000 } };
/** With 1,100 float64 columns, 238 rows make a batch group. */
const longRows = { columns: Array(1100).fill(0), dtype: "float64", shuffle: { seed: 3 } };

/** The source, the options, the first rows, and the start of the SHA-256 of all the rows' numbers. */
const CASES = {
  "one window": [files, { batchSize: 32, shuffle: { seed: 0 } }, [2812, 977, 2938, 3078], "ba0c6be733281c5f"],
  "many windows": [files, windows, [762, 2752, 2774, 3000], "ccb9fe3831413da2"],
  "a negative seed": [
    files,
    { ...windows, shuffle: { seed: -7, windowSize: 5000 } },
    [514, 3520, 2006, 1774],
    "bfebf637e69cc860",
  ],
  "a seed of 64 bits": [
    lone,
    { batchSize: 100, shuffle: { seed: 2n ** 64n - 5n } },
    [2819, 446, 3536, 2458],
    "28dea56a9b4ad2db",
  ],
  "a row group that is split": [lone, windows, [3463, 2401, 477, 2481], "e75a9cee4c4c54e7"],
  "a filter": [
    files,
    { ...windows, filter: ["c0", "where", (id) => id % 3 === 0] },
    [786, 2757, 2823, 3000],
    "14e261027b8f2c5e",
  ],
  "row ranges and dropLast": [
    files,
    {
      ...windows,
      rows: [
        [10, 1500],
        [2200, 3999],
      ],
      dropLast: true,
    },
    [2213, 36, 1027, 30],
    "2030107617cf88e4",
  ],
  "a shard": [files, { ...windows, shard: { index: 1, count: 3 } }, [1750, 1914, 1682, 2057], "52e04e08418b52d0"],
  "fewer streams and padded rows": [
    wide,
    { batchSize: 8, dtype: "float64", shuffle: { seed: 1, windowSize: 46_000 } },
    [217, 200, 414, 206],
    "bd3a2f1b147cd418",
  ],
  "several batch groups in a window": [
    lone,
    { ...longRows, rows: [[0, 700]], batchSize: 50 },
    [307, 552, 638, 627],
    "473d1c63c601d69a",
  ],
  "batches that are groups by themselves": [
    lone,
    { ...longRows, rows: [[0, 700]], batchSize: 300 },
    [307, 552, 638, 627],
    "0c8d099976e1b18f",
  ],
};

async function loadFirstColumn(source, options) {
  const ids = [];
  for await (const { data, shape, stride } of loadBatches(source, options))
    for (let row = 0; row < shape[0]; row++) ids.push(data[row * stride[0]]);
  return ids;
}

for (const [name, [source, options, first, digest]] of Object.entries(CASES)) {
  test(`a seed gives the released order: ${name}`, async () => {
    for (const order of ["column", "row"]) {
      const ids = await loadFirstColumn(source, { ...options, order });
      assert.deepEqual(ids.slice(0, first.length), first);
      assert.equal(createHash("sha256").update(ids.join()).digest("hex").slice(0, 16), digest);
    }
  });
}
