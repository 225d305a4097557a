// Reports how far one read raises the process's peak memory, beyond its target.

import { matrix, readInto } from "bunquet";
import { peakBytes } from "../support/memory.js";

const { path, shape, order, options } = JSON.parse(process.argv[2]);
const peakMiB = () => peakBytes() / 2 ** 20;

const target = matrix("float32", ...shape, { order });
target.data.fill(-1);
await readInto(path, target, { columns: [] });
const before = peakMiB();
await readInto(path, target, options);
console.log(JSON.stringify({ growthMiB: peakMiB() - before, last: target.data.at(-1) }));
