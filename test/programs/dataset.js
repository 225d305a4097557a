// Reads a dataset in every way, many times at once, and prints the rows that each call found.
import { readBatches, readColumns, readMatrix, readRows, readRowsSync } from "bunquet";

const { source, calls } = JSON.parse(process.argv[2]);

async function countBatches() {
  let rows = 0;
  for await (const table of readBatches(source, { batchSize: 150 })) rows += table.numRows;
  return rows;
}

const ways = [
  async () => (await readRows(source)).length,
  async () => (await readColumns(source)).numRows,
  async () => (await readMatrix(source, { filter: ["id", ">=", 0] })).shape[0],
  async () => readRowsSync(source).length,
  countBatches,
];
console.log(JSON.stringify(await Promise.all(Array.from({ length: calls }, (_, i) => ways[i % ways.length]()))));
