// usage: memory-trial.js CALL SOURCE ROWS COPIES BUDGET_MIB READS
// Prints the MiB that have been added to the peak after each read. The first column must number the rows.
// Several copies of the file are read as one dataset.
import { readFileSync, writeFileSync } from "node:fs";

const { loadBatches, readBatches, readInto } = await import(`../../dist/${process.versions.bun ? "bun/" : ""}index.js`);
const [call, file, ...numbers] = process.argv.slice(2);
const [fileRows, copies, budgetMiB, reads] = numbers.map(Number);
const source = copies === 1 ? file : Array(copies).fill(file);
const rows = copies * fileRows;

function mebibytes(field) {
  return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync("/proc/self/status", "utf8"))[1]) / 1024;
}

const options = { columns: [0, 1, 2], cache: { byteBudget: budgetMiB << 20 } };
const numeric = { ...options, nulls: NaN };
// Filled, so that its pages exist before the peak is reset.
const target = call === "readInto" ? new Float64Array(3 * rows).fill(-1) : undefined;

function sumOf(values, count) {
  let sum = 0;
  for (let i = 0; i < count; i++) sum += values[i];
  return sum;
}

/** Each gives the sum of the first column. */
const CALLS = {
  async readInto() {
    await readInto(source, target, numeric);
    return sumOf(target, rows);
  },
  async readBatches() {
    let sum = 0;
    for await (const batch of readBatches(source, { ...options, batchSize: 65_536 })) {
      const { values } = batch.columns[0];
      // The numbers are int64, and small enough for the low halves to hold them.
      sum += sumOf(new Uint32Array(values.buffer, values.byteOffset), 2 * batch.numRows);
      batch.dispose();
    }
    return sum;
  },
  async loadBatches() {
    let sum = 0;
    const shuffle = { seed: 1, windowSize: 16 << 20 };
    const batches = loadBatches(source, { ...numeric, dtype: "float64", order: "column", batchSize: 4096, shuffle });
    for await (const { data, shape } of batches) sum += sumOf(data, shape[0]);
    return sum;
  },
};

// Resets the peak.
writeFileSync("/proc/self/clear_refs", "5");
const before = mebibytes("VmRSS");
const peaks = [];
while (peaks.length < reads) {
  if ((await CALLS[call]()) !== (rows * (fileRows - 1)) / 2) throw new Error(`${call} gave the wrong rows`);
  peaks.push(mebibytes("VmHWM") - before);
}
console.log(JSON.stringify(peaks));
