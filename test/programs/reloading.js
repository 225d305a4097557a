// Loads the package again and again, as Jest does. Prints what the process holds after each copy's work.
import { createRequire } from "node:module";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { root } from "../../scripts/shell.js";
import { openDescriptors } from "../support/open-files.js";

const { path, copies } = JSON.parse(process.argv[2]);
const require = createRequire(import.meta.url);
const folder = join(root, "dist", "commonjs");
const listenersBefore = process.listenerCount("exit");
const held = [];
for (let copy = 0; copy < copies; copy++) {
  for (const name of Object.keys(require.cache)) if (name.startsWith(folder)) delete require.cache[name];
  const { readRows, write } = require(join(folder, "index.cjs"));
  await write(path, [{ copy }]);
  const rows = await readRows(path);
  await sleep(20);
  held.push({
    rows,
    listeners: process.listenerCount("exit") - listenersBefore,
    descriptors: openDescriptors().length,
  });
}
console.log(JSON.stringify(held));
