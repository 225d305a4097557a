// The io_uring back ends on macOS and Windows, and on Linux in a build that takes macOS's path.
import assert from "node:assert/strict";
import { renameSync } from "node:fs";
import { open, readMatrix } from "bunquet";
import { testUnless } from "../support/backends.js";
import { assertColumns } from "../support/cells.js";
import { needsLinux, TAKES_MACOS_PATH } from "../support/platform.js";
import { runProgram } from "../support/processes.js";
import { grid, gridFile } from "../support/samples.js";
import { scratchFolder } from "../support/scratch.js";
import { evict, lacksDirect, lacksEviction, residency } from "../support/system.js";

const hasRing = needsLinux || TAKES_MACOS_PATH ? undefined : "needs a system without io_uring";
const { save } = scratchFolder();
const shape = [300_001, 3];
const file = gridFile(...shape, { pageRows: 7001 });

const READS = [
  {},
  { call: "readIntoSync" },
  { order: "row", threads: 4 },
  { prefetch: true },
  { preBuffer: true, cache: { rangeSizeLimit: 4096 } },
];

function assertFallsBack(path, backend) {
  const { outcomes, warnings } = runProgram("read", {
    path,
    shape,
    reads: READS.map((read) => ({ ...read, backend })),
  });
  assert.deepEqual(outcomes, Array(READS.length).fill({ backend: "pread", isRight: true }));
  assert.deepEqual(warnings, [
    `bunquet: the system refused the ${backend} back end (ENOSYS), so reads fall back to pread`,
  ]);
}

for (const backend of ["io_uring", "io_uring_odirect"]) {
  testUnless(hasRing, `${backend} falls back to pread, and warns once`, () => assertFallsBack(save(file), backend));
}

testUnless(hasRing ?? lacksEviction() ?? lacksDirect(), "io_uring_odirect still leaves the page cache alone", () => {
  const path = save(file);
  evict(path);
  assertFallsBack(path, "io_uring_odirect");
  assert.equal(residency(path).indexOf(true), -1);
});

testUnless(hasRing, "an uncached read of an open file does not take the file that now has its name", async () => {
  const path = save(file);
  const opened = await open(path, { backend: "io_uring_odirect" });
  renameSync(path, `${path}.moved`);
  renameSync(save(gridFile(7, 1)), path);
  assertColumns(await readMatrix(opened), grid(...shape));
  opened.close();
});
