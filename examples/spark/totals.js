// Runs on an executor. Takes a split, and prints for each value of one column the rows that have it, and
// their sum in another.
import { json } from "node:stream/consumers";
import { readBatches } from "bunquet";

const [keyColumn, valueColumn] = process.argv.slice(2);
const split = await json(process.stdin);

const totals = new Map();
for await (const batch of readBatches(split, { columns: [keyColumn, valueColumn], int64: "number" })) {
  const [keys, values] = batch.columns;
  for (let row = 0; row < batch.numRows; row++) {
    const key = JSON.stringify(keys.get(row));
    const total = totals.get(key) ?? { key, rows: 0, sum: 0 };
    total.rows++;
    total.sum += Number(values.get(row));
    totals.set(key, total);
  }
}
for (const total of totals.values()) console.log(JSON.stringify(total));
