// usage: epoch.js FILE COPIES ROWS... Prints the MiB that one epoch has added to the peak once it has given so many rows.
import { readFileSync, writeFileSync } from "node:fs";

const { loadBatches } = await import(`../../dist/${process.versions.bun ? "bun/" : ""}index.js`);
const [path, copies, ...marks] = process.argv.slice(2);

function mebibytes(field) {
  return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync("/proc/self/status", "utf8"))[1]) / 1024;
}

// Resets the peak.
writeFileSync("/proc/self/clear_refs", "5");
const before = mebibytes("VmRSS");
const options = { columns: [0, 1, 2], nulls: NaN, dtype: "float64", order: "row", batchSize: 256 };
const shuffle = { seed: 1, windowSize: 16 << 20 };
const peaks = [];
let [rows, idSum] = [0, 0n];
for await (const { data, shape } of loadBatches(Array(Number(copies)).fill(path), { ...options, shuffle })) {
  let sum = 0;
  for (let i = 0; i < data.length; i += shape[1]) sum += data[i];
  idSum += BigInt(sum);
  rows += shape[0];
  if (rows >= Number(marks[peaks.length])) peaks.push(mebibytes("VmHWM") - before);
}
console.log(JSON.stringify({ peaks, idSum: String(idSum) }));
