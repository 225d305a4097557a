// Test runners load the package anew for each test file, in one process.
import assert from "node:assert/strict";
import { join } from "node:path";
import { runProgram } from "../support/processes.js";
import { scratchFolder } from "../support/scratch.js";
import { slowTest } from "../support/slow.js";

const scratch = scratchFolder();

slowTest("a copy of the package that is idle keeps no pipe and no exit listener", () => {
  const held = runProgram("reloading", { path: join(scratch.folder, "reloaded.parquet"), copies: 12 });
  for (const [copy, { rows }] of held.entries()) assert.deepEqual(rows, [{ copy }]);
  // The runtime may add a few of its own.
  assert.ok(held.at(-1).listeners <= 2, JSON.stringify(held));
  assert.ok(held.at(-1).descriptors - held[1].descriptors < 10, JSON.stringify(held));
});
