// Reports how far reading a table raises the process's peak memory.

import { readColumns } from "bunquet";
import { peakBytes } from "../support/memory.js";

const { path, options } = JSON.parse(process.argv[2]);
const peakMiB = () => peakBytes() / 2 ** 20;

await readColumns(path, { columns: [] });
const before = peakMiB();
const table = await readColumns(path, options);
console.log(JSON.stringify({ growthMiB: peakMiB() - before, last: table.columns.at(-1).get(table.numRows - 1) }));
