// Files that are open while they are read again, replaced or removed. Windows needs calls of its own for each of these.
import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { open, readMatrix, readMatrixSync, readRows, write, writeSync } from "bunquet";
import { testUnless } from "../support/backends.js";
import { assertColumns } from "../support/cells.js";
import { bunquet } from "../support/cli.js";
import { parquetError } from "../support/errors.js";
import { needsWindows } from "../support/platform.js";
import { grid, gridFile } from "../support/samples.js";
import { scratchFolder } from "../support/scratch.js";

const { folder } = scratchFolder();
const shape = [3000, 2];
const earlierBytes = gridFile(...shape).toBytes();
const later = [{ n: 1 }, { n: 2 }];

/** A file that is alone in its folder. */
function earlierFile() {
  const home = fs.mkdtempSync(join(folder, "é-"));
  const path = join(home, "data.parquet");
  fs.writeFileSync(path, earlierBytes);
  return { home, path };
}

async function openWith(backend, path) {
  const file = await open(path, { backend });
  await readMatrix(file);
  return { source: file, close: () => file.close() };
}

const HOLDERS = {
  "a ParquetFile": (path) => openWith("pread", path),
  "a mapped ParquetFile": (path) => openWith("mmap", path),
  "a descriptor": (path) => {
    const descriptor = fs.openSync(path, "r");
    return { source: descriptor, close: () => fs.closeSync(descriptor) };
  },
};

for (const [holder, hold] of Object.entries(HOLDERS)) {
  for (const [name, call] of Object.entries({ write, writeSync })) {
    test(`${name} replaces a file that ${holder} holds, which goes on reading the earlier one`, async () => {
      const { home, path } = earlierFile();
      const first = await hold(path);
      await call(path, [{ n: 0 }]);
      const second = await hold(path);
      await call(path, later);
      assert.deepEqual(await readRows(path), later);
      assertColumns(await readMatrix(first.source), grid(...shape));
      assert.deepEqual(await readRows(second.source), [{ n: 0 }]);
      first.close();
      second.close();
      assert.deepEqual(fs.readdirSync(home), ["data.parquet"]);
    });
  }

  test(`rewrite replaces its own source, which ${holder} of another process holds`, async () => {
    const { home, path } = earlierFile();
    const { source, close } = await hold(path);
    await bunquet(["rewrite", path, path, "--compression", "gzip"]);
    assert.notEqual(fs.statSync(path).size, earlierBytes.length);
    for (const either of [path, source]) assertColumns(await readMatrix(either), grid(...shape));
    close();
    assert.deepEqual(fs.readdirSync(home), ["data.parquet"]);
  });

  test(`replacing a partition removes an appended file that ${holder} holds`, async () => {
    const root = fs.mkdtempSync(join(folder, "dataset-"));
    await write(root, [{ k: "a", n: 1 }], { partitionBy: ["k"], existing: "append" });
    const [appended] = fs.readdirSync(join(root, "k=a"));
    const { source, close } = await hold(join(root, "k=a", appended));
    await write(root, [{ k: "a", n: 2 }], { partitionBy: ["k"], existing: "replace" });
    assert.deepEqual(await readRows(root), [{ k: "a", n: 2 }]);
    assert.deepEqual(await readRows(source), [{ n: 1 }]);
    close();
    assert.deepEqual(fs.readdirSync(join(root, "k=a")), ["part-0.parquet"]);
  });

  test(`a read-only file that ${holder} holds is replaced, and stays read-only`, async () => {
    const { home, path } = earlierFile();
    fs.chmodSync(path, 0o444);
    const { close } = await hold(path);
    await write(path, later);
    close();
    assert.deepEqual(await readRows(path), later);
    assert.equal(fs.statSync(path).mode & 0o222, 0);
    assert.deepEqual(fs.readdirSync(home), ["data.parquet"]);
  });
}

for (const isDeleted of [false, true]) {
  test(`reading a descriptor${isDeleted ? " of a deleted file" : ""} leaves its position alone`, async () => {
    const { path } = earlierFile();
    const descriptor = fs.openSync(path, "r");
    if (isDeleted) fs.unlinkSync(path);
    const bytes = new Uint8Array(300);
    for (const [i, backend] of ["pread", "mmap", "pread"].entries()) {
      fs.readSync(descriptor, bytes, 100 * i, 100, null);
      assertColumns(await readMatrix(descriptor, { backend, threads: 4 }), grid(...shape));
    }
    fs.closeSync(descriptor);
    assert.deepEqual(bytes, new Uint8Array(earlierBytes.subarray(0, 300)));
  });
}

test("writers that replace one file at once all succeed, and its readers always find a whole file", async () => {
  const { home, path } = earlierFile();
  await write(path, [{ n: 0 }]);
  const held = await open(path);
  const inTurn = async (call) => {
    for (let round = 0; round < 10; round++) await call();
  };
  await Promise.all([
    ...[1, 2, 3].map((n) => inTurn(() => write(path, [{ n }]))),
    ...[1, 2, 3].map(() => inTurn(async () => assert.equal((await readRows(path)).length, 1))),
  ]);
  held.close();
  assert.notEqual((await readRows(path))[0].n, 0);
  assert.deepEqual(fs.readdirSync(home), ["data.parquet"]);
});

const cannotLock = needsWindows ?? (process.versions.bun && "Bun cannot open a file without sharing it");

testUnless(cannotLock, "a file that its holder does not share is EBUSY, and stays as it was", async () => {
  const { home, path } = earlierFile();
  const UV_FS_O_EXLOCK = 0x1000_0000;
  const descriptor = fs.openSync(path, UV_FS_O_EXLOCK);
  const isBusy = parquetError("IO", { file: path, message: /\(EBUSY\)/ });
  await assert.rejects(write(path, later), isBusy);
  await assert.rejects(open(path), isBusy);
  assertColumns(await readMatrix(descriptor), grid(...shape));
  fs.closeSync(descriptor);
  assert.deepEqual(fs.readdirSync(home), ["data.parquet"]);
});

test("a long name in any script is replaced while it is open", async () => {
  const home = join(folder, ...Array(4).fill("данные 😀 ".padEnd(90, "x")));
  const path = join(home, "表.parquet");
  fs.mkdirSync(home, { recursive: true });
  await write(path, [{ n: 0 }]);
  const file = await open(path);
  await write(path, later);
  assert.deepEqual([await readRows(file), await readRows(path)], [[{ n: 0 }], later]);
  file.close();
});

test("failures have the same names on every system", async () => {
  const { home } = earlierFile();
  const failed = (message) => parquetError("IO", { message });
  await assert.rejects(open(join(home, "absent.parquet")), failed(/No such file or directory \(ENOENT\)/));
  await assert.rejects(open(join(home, "absent", "a.parquet")), failed(/\(ENOENT\)/));
  await assert.rejects(open(home), failed(/\(EISDIR\)/));
  assert.throws(() => readMatrixSync(987_654), failed(/Bad file descriptor \(EBADF\)/));
});
