// Transfers a target away in mid-read. The new owner keeps the memory: freeing it then is beyond any library's reach.
import { setImmediate } from "node:timers/promises";
import { readInto } from "bunquet";
import { longRead } from "../support/samples.js";

const { path } = JSON.parse(process.argv[2]);
const { target, options } = longRead(4096);
const outcome = readInto(path, target, options).then(
  () => "finished",
  (error) => error.code,
);
while (target[0] === 0) await setImmediate();
globalThis.newOwner = structuredClone(target.buffer, { transfer: [target.buffer] });
console.log(JSON.stringify(await outcome));
