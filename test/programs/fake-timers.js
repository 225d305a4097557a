// The first calls of a process, under fakes like Jest's: the clock stands still, and nothing that is scheduled runs.
import { readRows } from "bunquet";

const { path, calls } = JSON.parse(process.argv[2]);
for (const name of ["queueMicrotask", "setImmediate", "setInterval", "setTimeout"]) globalThis[name] = () => {};
performance.now = () => 0;
let rows = 0;
for (let call = 0; call < calls; call++) rows += (await readRows(path, { rows: [[0, 10]] })).length;
console.log(JSON.stringify(rows));
process.exit(0);
