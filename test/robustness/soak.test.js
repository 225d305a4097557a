import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { testUnless } from "../support/backends.js";
import { EFFORT } from "../support/effort.js";
import { saveSamples } from "../support/jobs.js";
import { needsLinux } from "../support/platform.js";
import { runProgram } from "../support/processes.js";
import { scratchFolder } from "../support/scratch.js";
import { exhaustiveOnly } from "../support/slow.js";
import { faulty } from "../support/system.js";

const { folder } = scratchFolder();
const rows = 40;
saveSamples(folder, rows);

testUnless(
  needsLinux ?? exhaustiveOnly,
  "memory, descriptors and threads stay flat over 5,000 mixed calls, times BUNQUET_TEST_EFFORT",
  (context) => {
    const env = { ...faulty(join(folder, "control")), NODE_OPTIONS: "--expose-gc" };
    const [early, late] = runProgram("soak", { folder, rows, calls: 5000 * EFFORT }, { env, effort: EFFORT });
    const figures = JSON.stringify({ early, late });
    context.diagnostic(figures);
    // A collector that scans the stack may keep a few abandoned readers, and a runtime starts threads as it likes.
    const slack = { blocks: 50, mappedPages: 0, descriptors: 2, threads: 4, heapUsed: 8e6, rss: 100e6 };
    for (const [name, most] of Object.entries(slack))
      assert.ok(late[name] - early[name] <= most, `${name}: ${figures}`);
  },
);

for (const ending of ["terminateWorkers", "exit"]) {
  test(`ending amid every kind of job neither crashes, hangs nor leaves a file open [${ending}]`, () => {
    const left = runProgram("interrupted", { folder, rows, ending });
    // A write opens its file with node:fs, and Bun does not close a Worker's descriptors of that kind.
    assert.deepEqual(
      left.filter((path) => !(process.versions.bun && /[\\/]written-/.test(path))),
      [],
    );
  });
}
