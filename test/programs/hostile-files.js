// Gives each file to every reading function. Prints those that did not refuse it, or took much memory to do so.

import { writeFileSync } from "node:fs";
import * as bunquet from "bunquet";
import { scanColumn } from "bunquet/pages";
import { peakBytes } from "../support/memory.js";

async function drain(iterable) {
  for await (const _ of iterable);
}

const filter = {
  or: [
    ["c0", ">", "0"],
    ["c0", "<", "0"],
  ],
};
const unaided = { filter: ["c0", "where", () => true], pushdown: false };
const READERS = {
  readInto: (path) => bunquet.readInto(path, new Float64Array(100)),
  readMatrix: bunquet.readMatrix,
  readColumns: bunquet.readColumns,
  readRows: bunquet.readRows,
  readBatches: (path) => drain(bunquet.readBatches(path)),
  smallBatches: (path) => drain(bunquet.readBatches(path, { batchSize: 100 })),
  filter: (path) => bunquet.readColumns(path, { filter }),
  nullFilter: (path) => bunquet.readColumns(path, { filter: ["c0", "is not null"] }),
  unaidedFilter: (path) => bunquet.readRows(path, unaided),
  loadBatches: (path) => drain(bunquet.loadBatches(path, { batchSize: 100 })),
  shuffled: (path) => drain(bunquet.loadBatches(path, { batchSize: 100, shuffle: { seed: 1 } })),
  filteredLoad: (path) => drain(bunquet.loadBatches(path, { batchSize: 100, ...unaided })),
  scanColumn: (path) => drain(scanColumn(path, "c0")),
  datasetTable: (path) => bunquet.readColumns([path, path]),
  datasetMatrix: (path) => bunquet.readMatrix([path, path]),
  datasetFilter: (path) => bunquet.readRows([path, path], unaided),
  missingColumn: (path) => bunquet.readColumns([path], { columns: ["other", "c0"], missingColumns: "null" }),
};

const problems = [];
for (const [file, path] of Object.entries(JSON.parse(process.argv[2]))) {
  for (const [reader, read] of Object.entries(READERS)) {
    // Resets the peak. Elsewhere, a read is measured against the highest so far.
    if (process.platform === "linux") writeFileSync("/proc/self/clear_refs", "5");
    const before = peakBytes();
    const [{ reason }] = await Promise.allSettled([read(path)]);
    const growth = peakBytes() - before;
    if (!(reason instanceof bunquet.ParquetError)) problems.push(`${file}, ${reader}: ${reason?.stack ?? "accepted"}`);
    if (growth > 100e6) problems.push(`${file}, ${reader}: took ${growth} bytes`);
  }
}
console.log(JSON.stringify(problems));
