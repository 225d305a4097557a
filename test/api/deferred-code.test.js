import assert from "node:assert/strict";
import { testUnless } from "../support/backends.js";
import { runProgram } from "../support/processes.js";
import { gridFile } from "../support/samples.js";
import { scratchFolder } from "../support/scratch.js";

const { save } = scratchFolder();

testUnless(process.versions.bun && "needs Node", "a read of one file loads none of the deferred code", () => {
  const path = save(gridFile(10, 1));
  assert.deepEqual(runProgram("deferred-code", { path }), { afterRead: [], afterWrite: ["writing"] });
});
