// Makes many calls at once, and reports the rows that they read in all.
import { readMatrix } from "bunquet";

const { path, backend, calls } = JSON.parse(process.argv[2]);
const counts = await Promise.all(
  Array.from({ length: calls }, async () => (await readMatrix(path, { backend })).shape[0]),
);
console.log(JSON.stringify({ rows: counts.reduce((sum, count) => sum + count) }));
