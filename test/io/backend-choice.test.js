import assert from "node:assert/strict";
import { test } from "node:test";
import { open, readInto } from "bunquet";
import { BACKENDS, testUnless } from "../support/backends.js";
import { runProgram } from "../support/processes.js";
import { gridFile } from "../support/samples.js";
import { scratchFolder } from "../support/scratch.js";
import { lacksBackend, lacksSeccomp, refusing, shimmed } from "../support/system.js";

const { save } = scratchFolder();
const shape = [30_000, 4];
const path = save(gridFile(...shape, { pageRows: 7000 }));

const run = (reads, options) => runProgram("read", { path, shape, reads }, options);
const backendUnder = (env, options = {}) => run([options], { env }).outcomes[0].backend;

test("the option comes first, then BUNQUET_BACKEND, then JJ_READER_BACKEND, then pread", () => {
  assert.equal(backendUnder({}), "pread");
  assert.equal(backendUnder({ JJ_READER_BACKEND: "mmap" }), "mmap");
  assert.equal(backendUnder({ BUNQUET_BACKEND: "", JJ_READER_BACKEND: "mmap" }), "mmap");
  assert.equal(backendUnder({ BUNQUET_BACKEND: "pread", JJ_READER_BACKEND: "mmap" }), "pread");
  assert.equal(backendUnder({ BUNQUET_BACKEND: "pread" }, { backend: "mmap" }), "mmap");
});

for (const backend of BACKENDS) {
  testUnless(lacksBackend(backend), `BUNQUET_BACKEND=${backend} runs with no warning`, () => {
    assert.deepEqual(run([{}, { preBuffer: true }], { env: { BUNQUET_BACKEND: backend } }), {
      outcomes: Array(2).fill({ backend, isRight: true }),
      warnings: [],
    });
  });
}

for (const variable of ["BUNQUET_BACKEND", "JJ_READER_BACKEND"]) {
  test(`an unknown name in ${variable} is an error`, () => {
    const [{ code, message }] = run([{}], { env: { [variable]: "iouring" } }).outcomes;
    assert.equal(code, "INVALID_ARGUMENT");
    assert.match(message, new RegExp(`${variable}.*mean "io_uring"`));
  });
}

test("a ParquetFile keeps the back end that it was opened with, unless a read names another", async () => {
  const file = await open(path, { backend: "mmap" });
  const target = new Float32Array(shape[0] * shape[1]);
  assert.equal((await readInto(file, target)).stats.backend, "mmap");
  assert.equal((await readInto(file, target, { backend: "pread" })).stats.backend, "pread");
  file.close();
});

function assertFallsBack(backend, errno, options) {
  const reads = [{}, { call: "readIntoSync" }, { order: "row" }, { preBuffer: true, threads: 4 }];
  const { outcomes, warnings } = run(
    reads.map((read) => ({ ...read, backend })),
    options,
  );
  assert.deepEqual(outcomes, Array(reads.length).fill({ backend: "pread", isRight: true }));
  assert.equal(warnings.length, 1, warnings.join("\n"));
  assert.match(warnings[0], new RegExp(`${backend} .*${errno}.*pread`));
}

const REFUSALS = [
  ["io_uring", "io_uring_setup", ["EPERM", "ENOSYS", "ENOMEM"]],
  ["io_uring", "io_uring_enter", ["EPERM", "EAGAIN"]],
  ["io_uring_odirect", "io_uring_setup", ["EPERM"]],
  ["io_uring_odirect", "io_uring_enter", ["ENOSYS"]],
  ["io_uring_odirect", "open_direct", ["EINVAL", "EACCES"]],
  ["mmap", "map_shared", ["ENODEV"]],
];

for (const [backend, call, errnos] of REFUSALS) {
  for (const errno of errnos) {
    testUnless(
      lacksSeccomp() ?? lacksBackend(backend),
      `${backend} falls back and warns once where ${call} fails with ${errno}`,
      () => {
        assertFallsBack(backend, errno, { launcher: refusing(call, errno) });
      },
    );
  }
}

testUnless(
  lacksBackend("io_uring_odirect"),
  "io_uring_odirect falls back where O_DIRECT is refused at the first read",
  () => {
    assertFallsBack("io_uring_odirect", "EINVAL", { env: shimmed({ SHIM_MISALIGN: "1" }) });
  },
);

testUnless(lacksSeccomp(), "a refusal of io_uring does not concern the other back ends", () => {
  const { outcomes, warnings } = run([{}, { backend: "mmap" }], { launcher: refusing("io_uring_setup", "EPERM") });
  assert.deepEqual(
    outcomes.map(({ backend }) => backend),
    ["pread", "mmap"],
  );
  assert.deepEqual(warnings, []);
});
