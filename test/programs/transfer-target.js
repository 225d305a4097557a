// Transfers a target away in mid-read. The new owner keeps the memory: freeing it then is beyond any library's reach.
import { existsSync, rmSync, writeFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { open, readInto } from "bunquet";
import { longRead } from "../support/samples.js";

const { path } = JSON.parse(process.argv[2]);
const { SHIM_GATE: gate, SHIM_LOG: log } = process.env;
writeFileSync(gate, "");
const file = await open(path, { backend: "pread" });
for (const leftover of [gate, log]) rmSync(leftover);

const { target, options } = longRead();
const outcome = readInto(file, target, options).then(
  () => "finished",
  (error) => error.code,
);
// The shim logs a read of the pages, and then holds it until the gate is back.
while (!existsSync(log)) await setTimeout(1);
globalThis.newOwner = structuredClone(target.buffer, { transfer: [target.buffer] });
writeFileSync(gate, "");
console.log(JSON.stringify(await outcome));
