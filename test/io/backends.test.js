import assert from "node:assert/strict";
import { readFileSync, rmSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { matrix, open, readInto } from "bunquet";
import { onEveryBackend, testUnless } from "../support/backends.js";
import { assertColumns, sequence } from "../support/cells.js";
import { parquetError } from "../support/errors.js";
import { IS_WINDOWS, needsLinux } from "../support/platform.js";
import { runProgram } from "../support/processes.js";
import { grid, gridFile, longRead, slowFile } from "../support/samples.js";
import { scratchFolder } from "../support/scratch.js";
import { lacksBackend, shimmed } from "../support/system.js";

const { folder, save } = scratchFolder();
const shape = [40_000, 4];
const file = gridFile(...shape, { groupRows: 20_000, pageRows: 6000, repetition: "optional" });
const path = save(file);

/** Runs reads under the shim, and adds the calls that it saw. */
function traced(reads, settings = {}) {
  const log = join(folder, "calls.log");
  rmSync(log, { force: true });
  const { outcomes } = runProgram("read", { path, shape, reads }, { env: shimmed({ ...settings, SHIM_LOG: log }) });
  const lines = readFileSync(log, "utf8").trim().split("\n");
  const calls = lines
    .map((line) => line.split(" "))
    .map(([call, offset, length]) => ({ call, offset: Number(offset), length: Number(length) }));
  return { outcomes, calls };
}

const inPages = (calls, kind) => calls.filter(({ call, offset }) => call === kind && offset < file.footerStart);

function assertAscending(calls) {
  const offsets = calls.map(({ offset }) => offset);
  assert.ok(offsets.length > 1);
  assert.deepEqual(
    offsets,
    offsets.toSorted((a, b) => a - b),
  );
}

const DISTURBANCES = {
  "short reads": { SHIM_SHORT: "1001" },
  "interrupted reads": { SHIM_EINTR: "1" },
  "short and interrupted reads": { SHIM_SHORT: "4096", SHIM_EINTR: "1" },
};

for (const [name, settings] of Object.entries(DISTURBANCES)) {
  onEveryBackend(
    `${name} are carried on`,
    ({ backend }) => {
      const { outcomes } = traced(
        [{ backend }, { backend, preBuffer: true }, { backend, order: "row", call: "readIntoSync" }],
        settings,
      );
      assert.deepEqual(
        outcomes.map(({ isRight, message }) => isRight ?? message),
        [true, true, true],
      );
    },
    { skip: () => needsLinux },
  );
}

testUnless(needsLinux, "a failed read is IO, and names the cause and the column", () => {
  const { outcomes } = traced([{}, { preBuffer: true }], { SHIM_EIO: String(file.chunks[1][2].start + 30_000) });
  for (const { code, message } of outcomes) {
    assert.equal(code, "IO");
    assert.match(message, /EIO/);
  }
  assert.match(outcomes[0].message, /"c2", row group 1/);
});

onEveryBackend(
  "a file that shrinks while it is open is IO",
  async (reader) => {
    for (const size of [0, file.chunks[1][1].start + 10_001]) {
      const shrinking = save(file);
      const opened = await reader.open(shrinking);
      assertColumns(await reader.readMatrix(opened), grid(...shape));
      truncateSync(shrinking, size);
      for (const preBuffer of [false, true]) {
        await assert.rejects(
          reader.readMatrix(opened, { preBuffer }),
          parquetError("IO", { file: shrinking, message: /shorter/ }),
        );
      }
      opened.close();
    }
  },
  { skip: (backend) => backend === "mmap" && IS_WINDOWS && "Windows lets no mapped file shrink" },
);

onEveryBackend(
  "a file that shrinks in mid-read is IO",
  (reader) => {
    const shrinking = save(slowFile());
    const { target, options } = longRead(8192);
    const onProgress = () => truncateSync(shrinking, 100);
    assert.throws(
      () => reader.readIntoSync(shrinking, target, { ...options, onProgress, threads: 1 }),
      parquetError("IO", { message: /shorter/ }),
    );
  },
  { skip: (backend) => backend === "mmap" && "the kernel kills a process that touches a truncated mapping" },
);

testUnless(needsLinux, "columns and row groups are read in file order, whatever order is asked for", () => {
  for (const preBuffer of [false, true]) {
    const options = {
      columns: [3, 0, 2, 1],
      rowGroups: [1, 0],
      threads: 1,
      preBuffer,
      cache: { rangeSizeLimit: 1 << 16 },
    };
    const { outcomes, calls } = traced([
      {
        ...options,
        targetRows: [
          [20_000, 40_000],
          [0, 20_000],
        ],
      },
    ]);
    assert.equal(outcomes[0].isRight, true);
    assertAscending(inPages(calls, "read"));
  }
});

onEveryBackend("of two damaged columns, the one that comes first in the file is met first", async (reader) => {
  const bytes = file.toBytes();
  for (const { start } of [file.chunks[0][1], file.chunks[0][3]]) bytes.fill(0xff, start, start + 20);
  await assert.rejects(
    reader.readMatrix(save(bytes), { columns: [3, 2, 1, 0] }),
    parquetError("CORRUPT", { column: "c1" }),
  );
});

testUnless(needsLinux, "prefetch advises in file order, and reads no page itself", () => {
  const { calls } = traced([{ call: "prefetch", columns: [3, 0], rowGroups: [1, 0] }]);
  assertAscending(inPages(calls, "advise"));
  assert.deepEqual(inPages(calls, "read"), []);
});

testUnless(needsLinux, "with prefetch: true every page is advised before it is read, and without it none is", () => {
  const { calls } = traced([{ prefetch: true, threads: 1 }]);
  for (const read of inPages(calls, "read")) {
    const advice = inPages(calls.slice(0, calls.indexOf(read)), "advise");
    assert.ok(advice.some(({ offset, length }) => offset <= read.offset && read.offset < offset + length));
  }
  assert.deepEqual(inPages(traced([{}]).calls, "advise"), []);
});

testUnless(needsLinux, "rangeSizeLimit bounds each read of preBuffer", () => {
  const { outcomes, calls } = traced([{ preBuffer: true, cache: { rangeSizeLimit: 16_384 } }]);
  assert.equal(outcomes[0].isRight, true);
  assert.equal(Math.max(...inPages(calls, "read").map(({ length }) => length)), 16_384);
});

test("preBuffer joins ranges across holes of up to holeSizeLimit", async () => {
  const narrow = gridFile(100, 40);
  const hole = narrow.chunks[0][1].end - narrow.chunks[0][1].start;
  const opened = await open(save(narrow), { backend: "pread" });
  const columns = sequence(20, (i) => 2 * i);
  for (const lazy of [false, true]) {
    for (const [holeSizeLimit, requests] of [
      [hole, 1],
      [hole - 1, 20],
    ]) {
      const target = matrix("float32", 100, 20);
      const { stats } = await readInto(opened, target, {
        columns,
        threads: 1,
        preBuffer: true,
        cache: { holeSizeLimit, lazy },
      });
      assertColumns(target, grid(100, columns));
      assert.equal(stats.requests, requests);
    }
  }
  opened.close();
});

testUnless(needsLinux, "a lazy cache reads a range when it is needed, and an eager one beforehand", () => {
  const endOfReads = (lazy) => {
    // Row 127 is the first that int8 cannot hold, so the read needs nothing after its page.
    const { outcomes, calls } = traced([
      { dtype: "int8", preBuffer: true, threads: 1, cache: { lazy, rangeSizeLimit: 8192 } },
    ]);
    assert.equal(outcomes[0].code, "TYPE_MISMATCH");
    return Math.max(...inPages(calls, "read").map(({ offset, length }) => offset + length));
  };
  assert.ok(endOfReads(true) < file.chunks[0][0].end);
  assert.ok(endOfReads(false) >= file.chunks[0][0].end);
});

testUnless(needsLinux, "an open file keeps its mapping until it is closed", async () => {
  const mapped = save(file, "mapped.parquet");
  const mappings = () =>
    readFileSync("/proc/self/maps", "utf8")
      .split("\n")
      .filter((line) => line.endsWith("/mapped.parquet"));
  const opened = await open(mapped, { backend: "mmap" });
  await readInto(opened, matrix("float32", ...shape));
  const first = mappings();
  assert.equal(first.length, 1);
  await readInto(opened, matrix("float32", ...shape));
  assert.deepEqual(mappings(), first);
  opened.close();
  await readInto(mapped, matrix("float32", ...shape), { backend: "mmap" });
  assert.deepEqual(mappings(), []);
});

testUnless(lacksBackend("io_uring_odirect"), "a forked child does not share the buffer of an O_DIRECT read", () => {
  const { calls } = traced([{ backend: "io_uring_odirect" }], { SHIM_FORK: "1" });
  assert.deepEqual(new Set(calls.map(({ call }) => call)), new Set(["read", "uninherited"]));
});

testUnless(
  needsLinux,
  "preBuffer advises the kernel of each range before it reads it, unless the cache is lazy",
  () => {
    const cache = { rangeSizeLimit: 16_384 };
    const { calls } = traced([{ preBuffer: true, threads: 1, cache }]);
    for (const read of inPages(calls, "read")) {
      const advice = inPages(calls.slice(0, calls.indexOf(read)), "advise");
      assert.ok(advice.some(({ offset, length }) => offset <= read.offset && read.offset < offset + length));
    }
    assert.deepEqual(inPages(traced([{ preBuffer: true, cache: { ...cache, lazy: true } }]).calls, "advise"), []);
  },
);
