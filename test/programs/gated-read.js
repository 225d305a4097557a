// Under the shim's gate, no read of the file returns until the event loop has run a timer and file I/O.
import { existsSync, rmSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { setTimeout } from "node:timers/promises";
import { buildIndex, open, prefetch, readMatrix, readMetadata } from "bunquet";

const { path } = JSON.parse(process.argv[2]);
const { SHIM_GATE: gate, SHIM_LOG: log } = process.env;
const events = [];

async function whileBlocked(name, call, action = () => {}) {
  for (const leftover of [gate, log]) rmSync(leftover, { force: true });
  const settled = call().then(
    () => events.push(`${name} resolved`),
    () => events.push(`${name} rejected`),
  );
  // The shim logs a read before it waits.
  while (!existsSync(log)) await setTimeout(1);
  action();
  await setTimeout(20);
  events.push("loop ran");
  await writeFile(gate, "");
  await settled;
}

for (const [name, call] of Object.entries({ readMetadata, open, readMatrix, prefetch, buildIndex })) {
  await whileBlocked(name, () => call(path));
}

const file = await open(path);
const controller = new AbortController();
await whileBlocked(
  "aborted",
  () => readMatrix(file, { signal: controller.signal }),
  () => controller.abort(),
);
console.log(JSON.stringify(events));
