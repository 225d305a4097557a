// Prints what five reads of a 96 MB file add to the peak: from its bytes, or through a custom source.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { loadBatches, readBatches, readInto, writeBuffer } from "bunquet";
import { peakBytes } from "../support/memory.js";

const { call, byteBudget, isRemote } = JSON.parse(process.argv[2]);
const ROWS = 12_000_000;
const target = new Float64Array(ROWS).fill(1);
const file = await writeBuffer({ x: target }, { compression: "uncompressed", dictionary: false });
const read = (offset, length) => file.subarray(offset, offset + length);
const source = isRemote ? { size: file.length, read } : file;
const cache = { byteBudget };

async function rowsOf(batches, count) {
  let rows = 0;
  for await (const batch of batches) {
    rows += count(batch);
    batch.dispose?.();
  }
  return rows;
}

const CALLS = {
  readInto: async () => (await readInto(source, target, { cache })).rows,
  readBatches: () => rowsOf(readBatches(source, { batchSize: 65_536, cache }), ({ numRows }) => numRows),
  loadBatches: () =>
    rowsOf(loadBatches(source, { dtype: "float64", batchSize: 65_536, cache }), ({ shape }) => shape[0]),
};

// Resets the peak, which writing has raised.
writeFileSync("/proc/self/clear_refs", "5");
const before = peakBytes();
for (let i = 0; i < 5; i++) assert.equal(await CALLS[call](), ROWS);
console.log(peakBytes() - before);
