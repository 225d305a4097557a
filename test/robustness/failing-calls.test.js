// Whichever allocation or system call fails, a call gives the right result or a ParquetError, and leaks nothing.

import assert from "node:assert/strict";
import { join } from "node:path";
import { testUnless } from "../support/backends.js";
import { jobsOn, saveSamples } from "../support/jobs.js";
import { needsLinux } from "../support/platform.js";
import { runProgram } from "../support/processes.js";
import { scratchFolder } from "../support/scratch.js";
import { exhaustiveOnly } from "../support/slow.js";
import { faulty, lacksBackend, lacksSeccomp } from "../support/system.js";

const { folder } = scratchFolder();
const rows = 100;
saveSamples(folder, rows);
const jobs = Object.keys(jobsOn(folder, rows));
const MANNERS = ["once", "from then on", "interrupted", "short"];

function sweep(names, calls, { manners = MANNERS, ...options } = {}) {
  const env = faulty(join(folder, "control"), options);
  const { problems, disturbed } = runProgram("failing-calls", { folder, rows, names, manners }, { env });
  assert.deepEqual(problems, []);
  for (const call of calls) assert.ok(disturbed[call] > 0, `${call} was never disturbed`);
}

testUnless(needsLinux ?? exhaustiveOnly, "reading", () => {
  const calls = ["malloc", "posix_memalign", "open", "statx", "fcntl", "pread", "pipe2", "pthread_create"];
  sweep(
    jobs.filter((name) => !/^(write|large)/.test(name)),
    calls,
  );
});

for (const name of jobs.filter((each) => each.startsWith("write"))) {
  testUnless(needsLinux ?? exhaustiveOnly, name, () => sweep([name], ["malloc", "pwrite", "fsync"]));
}

testUnless(needsLinux ?? exhaustiveOnly, "large buffers", () =>
  sweep(["large"], ["mmap", "mremap"], { manners: ["once"] }),
);

testUnless(lacksBackend("io_uring") ?? lacksSeccomp(), "inside io_uring", () => {
  const calls = ["io_uring_setup", "ring mmap", "io_uring_enter", "ring read"];
  sweep(["io_uring", "io_uring_odirect"], calls, { trapsRing: true });
});

testUnless(needsLinux, "JavaScript's own buffers", () => {
  const { problems, failures } = runProgram(
    "failing-buffers",
    { folder, rows },
    { env: faulty(join(folder, "control")) },
  );
  assert.deepEqual(problems, []);
  assert.ok(failures > 50);
});
