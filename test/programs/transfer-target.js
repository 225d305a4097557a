// Transfers a target away in mid-read and collects the garbage, which frees its memory unless the read prevents that.
import { setImmediate, setTimeout } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { readInto } from "bunquet";
import { longRead } from "../support/samples.js";

function collectGarbage() {
  if (globalThis.Bun) return globalThis.Bun.gc(true);
  setFlagsFromString("--expose-gc");
  runInNewContext("gc")();
}

const { path } = JSON.parse(process.argv[2]);
const { target, options } = longRead(4096);
const outcome = readInto(path, target, options).then(
  () => "finished",
  (error) => error.code,
);
while (target[0] === 0) await setImmediate();
try {
  structuredClone(target.buffer, { transfer: [target.buffer] });
} catch {
  // Refusing the transfer is safe too.
}
for (let round = 0; round < 3; round++) {
  collectGarbage();
  await setTimeout(5);
}
console.log(JSON.stringify(await outcome));
