import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { onEveryBackend, testUnless } from "../support/backends.js";
import { assertColumns, sequence } from "../support/cells.js";
import { parquetError } from "../support/errors.js";
import { needsLinux, needsPosix } from "../support/platform.js";
import { runProgram } from "../support/processes.js";
import { grid, gridFile, rowsIn, slowFile } from "../support/samples.js";
import { scratchFolder } from "../support/scratch.js";
import { exhaustiveOnly } from "../support/slow.js";
import { lacksBackend, shimmed } from "../support/system.js";

const { folder, save } = scratchFolder();
const path = save(gridFile(6000, 3, { groupRows: 1000, pageRows: 100, codec: "snappy" }));
const slow = save(slowFile());

onEveryBackend("hundreds of calls at once, some failing, each get their own result", async (reader) => {
  const file = await reader.open(path);
  const calls = sequence(500, async (i) => {
    const options = { columns: [i % 3], rows: [[11 * i, 11 * i + 200]] };
    if (i % 7 === 3) {
      return assert.rejects(
        reader.readMatrix(path, { ...options, columns: [2], dtype: "int8" }),
        parquetError("TYPE_MISMATCH", { row: 11 * i }),
      );
    }
    assertColumns(
      await reader.readMatrix(i % 2 ? file : path, options),
      grid(rowsIn(...options.rows), options.columns),
    );
  });
  assertColumns(reader.readMatrixSync(file), grid(6000, 3));
  await Promise.all(calls);
  file.close();
});

onEveryBackend("hundreds of calls from several Workers fill one shared matrix", ({ backend }) => {
  assert.deepEqual(runProgram("workers", { path, backend }), [150, 150, 150, 150]);
});

for (const backend of ["pread", "io_uring_odirect"]) {
  testUnless(
    needsPosix ?? lacksBackend(backend) ?? exhaustiveOnly,
    `a thousand calls at once stay within a limit of 256 descriptors [${backend}]`,
    () => {
      const launcher = ["sh", "-c", 'ulimit -n 256 && exec "$@"', "sh"];
      assert.deepEqual(runProgram("many-calls", { path, backend, calls: 1000 }, { launcher }), { rows: 6_000_000 });
    },
  );
}

onEveryBackend("terminating a Worker in mid-read harms nothing else", ({ backend }) => {
  assert.equal(runProgram("terminate-workers", { path: slow, backend }).isRight, true);
});

test("terminating a Worker in mid-read closes the file that it was reading", () => {
  assert.equal(runProgram("terminate-workers", { path: slow, backend: "pread" }).leaked, 0);
});

onEveryBackend("a script waits for its reads, then exits by itself", ({ backend }) => {
  assert.equal(runProgram("ending", { path: slow, backend, ending: "byItself" }), "read 7");
});

onEveryBackend("process.exit and an uncaught error in mid-read end the process cleanly", ({ backend }) => {
  assert.equal(runProgram("ending", { path: slow, backend, ending: "exit" }, { exitCode: 3 }), "exiting");
  assert.equal(runProgram("ending", { path: slow, backend, ending: "throw" }, { exitCode: 1 }), "throwing");
});

onEveryBackend("the event loop gets turns in mid-read, in a Worker too", ({ backend }) => {
  assert.deepEqual(runProgram("turns", { path: slow, backend }), { inWorker: true, inMainThread: true });
});

testUnless(
  needsLinux,
  "the event loop runs while the kernel holds a read, and an aborted call waits for that read",
  () => {
    const env = shimmed({ SHIM_GATE: join(folder, "gate"), SHIM_LOG: join(folder, "log") });
    const settled = [
      ...["readMetadata", "open", "readMatrix", "prefetch", "buildIndex"].map((name) => `${name} resolved`),
      "aborted rejected",
    ];
    assert.deepEqual(
      runProgram("gated-read", { path }, { env }),
      settled.flatMap((event) => ["loop ran", event]),
    );
  },
);

testUnless(needsLinux, "transferring a target away in mid-read fails the call", () => {
  const env = shimmed({ SHIM_GATE: join(folder, "transfer-gate"), SHIM_LOG: join(folder, "transfer-log") });
  assert.equal(runProgram("transfer-target", { path: slow }, { env }), "INVALID_ARGUMENT");
});

test("calls end under a test runner's fake timers", () => {
  assert.equal(runProgram("fake-timers", { path, calls: 20 }), 200);
});
