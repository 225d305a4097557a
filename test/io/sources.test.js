import assert from "node:assert/strict";
import * as fs from "node:fs";
import { open as openHandle } from "node:fs/promises";
import { devNull } from "node:os";
import { join, relative } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { open, readMatrix, readMetadata } from "bunquet";
import { onEveryBackend } from "../support/backends.js";
import { assertColumns } from "../support/cells.js";
import { parquetError } from "../support/errors.js";
import { IS_WINDOWS, needsLinux, needsSymlinks } from "../support/platform.js";
import { openDescriptors } from "../support/processes.js";
import { grid, gridFile } from "../support/samples.js";
import { scratchFolder } from "../support/scratch.js";

const { folder, save } = scratchFolder();
const file = gridFile(50, 3, { groupRows: 20 });
const path = save(file, "a file with ünïcode, % and #.parquet");

async function assertReadable(reader, source) {
  assertColumns(await reader.readMatrix(source), grid(50, 3));
  assertColumns(reader.readMatrixSync(source), grid(50, 3));
  assert.equal((await reader.readMetadata(source)).numRows, 50);
  assert.equal(reader.readMetadataSync(source).numRows, 50);
}

const descriptorsOn = (name) => openDescriptors().filter((target) => target === fs.realpathSync(name)).length;

onEveryBackend("a path, absolute or relative", async (reader) => {
  for (const source of [path, relative(process.cwd(), path)]) await assertReadable(reader, source);
});

onEveryBackend(
  "a link",
  async (reader) => {
    const link = join(folder, `link to ${reader.backend}`);
    fs.symlinkSync(path, link);
    await assertReadable(reader, link);
  },
  { skip: () => needsSymlinks },
);

onEveryBackend("a file: URL, as an object or a string", async (reader) => {
  await assertReadable(reader, pathToFileURL(path));
  await assertReadable(reader, pathToFileURL(path).href);
});

onEveryBackend("a descriptor stays open, at its position and with its flags", async (reader) => {
  const descriptor = fs.openSync(path);
  const state = () => needsLinux ?? fs.readFileSync(`/proc/self/fdinfo/${descriptor}`, "utf8");
  fs.readSync(descriptor, Buffer.alloc(3));
  const before = state();
  await assertReadable(reader, descriptor);
  (await reader.open(descriptor)).close();
  assert.equal(state(), before);
  const next = Buffer.alloc(8);
  fs.readSync(descriptor, next);
  assert.deepEqual(next, Buffer.from(file.toBytes().subarray(3, 11)));
  fs.closeSync(descriptor);
});

onEveryBackend("a FileHandle stays open, and is CLOSED once its owner closes it", async (reader) => {
  const handle = await openHandle(path);
  await assertReadable(reader, handle);
  assert.equal((await handle.stat()).size, file.size);
  await handle.close();
  await assert.rejects(reader.readMatrix(handle), parquetError("CLOSED"));
});

onEveryBackend("bytes, in any kind of buffer and at any offset, stay as they were", async (reader) => {
  const bytes = file.toBytes();
  const shared = new Uint8Array(new SharedArrayBuffer(file.size));
  shared.set(bytes);
  const unaligned = Buffer.concat([Buffer.alloc(3), bytes, Buffer.alloc(9)]).subarray(3, -9);
  for (const source of [bytes, Uint8Array.from(bytes).buffer, shared, shared.buffer, unaligned]) {
    await assertReadable(reader, source);
  }
  assert.deepEqual(bytes, file.toBytes());
});

onEveryBackend("a ParquetFile, opened from any source", async (reader) => {
  const handle = await openHandle(path);
  const files = [await reader.open(path), reader.openSync(file.toBytes()), await reader.open(handle)];
  await handle.close();
  for (const opened of files) {
    assert.equal(opened.metadata.numRows, 50);
    await assertReadable(reader, opened);
    opened.close();
  }
});

onEveryBackend("a ParquetFile goes on reading a file that has been replaced", async (reader) => {
  const replaced = save(file);
  const opened = await reader.open(replaced);
  // On Windows, node:fs can rename an open file, but not rename another over it.
  if (IS_WINDOWS) fs.renameSync(replaced, `${replaced}.earlier`);
  fs.renameSync(save(gridFile(7, 1)), replaced);
  await assertReadable(reader, opened);
  opened.close();
  assertColumns(await reader.readMatrix(replaced), grid(7, 1));
});

onEveryBackend("use after close or disposal is CLOSED, and closing twice is harmless", async (reader) => {
  for (const method of ["close", Symbol.dispose]) {
    const opened = await reader.open(path);
    opened[method]();
    opened[method]();
    const closed = parquetError("CLOSED", { file: path, message: /closed/ });
    await assert.rejects(reader.readInto(opened, new Float32Array(150)), closed);
    await assert.rejects(reader.prefetch(opened), closed);
    assert.throws(() => reader.readMatrixSync(opened), closed);
    assert.equal(opened.metadata.columns.length, 3);
  }
});

onEveryBackend("close lets begun reads finish, then frees the descriptor", async (reader) => {
  const own = save(file);
  const opened = await reader.open(own);
  const reads = Array.from({ length: 100 }, () => reader.readMatrix(opened));
  opened.close();
  for (const result of await Promise.all(reads)) assertColumns(result, grid(50, 3));
  assert.equal(descriptorsOn(own), 0);
});

onEveryBackend("no descriptor outlives a call, whether it succeeds or fails", async (reader) => {
  const [own, notParquet] = [save(file), save("a,b\n1,2\n")];
  await assertReadable(reader, own);
  await reader.prefetch(own);
  await assert.rejects(reader.readMatrix(own, { columns: ["nothing"] }), parquetError("COLUMN_NOT_FOUND"));
  await assert.rejects(reader.readMatrix(own, { dtype: "int8" }), parquetError("TYPE_MISMATCH"));
  await assert.rejects(reader.readMatrix(own, { index: notParquet }), parquetError("CORRUPT"));
  await assert.rejects(reader.open(notParquet), parquetError("NOT_PARQUET"));
  assert.equal(descriptorsOn(own) + descriptorsOn(notParquet), 0);
});

test("a file opened from another ParquetFile outlives it", async () => {
  const first = await open(path);
  const second = await open(first);
  first.close();
  assertColumns(await readMatrix(second), grid(50, 3));
  second.close();
});

test("what is no source is refused, as a rejection", async () => {
  for (const source of [undefined, null, true, -1, 1.5, "", "a\0b", {}, new Float32Array(4)]) {
    await assert.rejects(readMetadata(source), parquetError("INVALID_ARGUMENT"));
  }
});

test("a descriptor that is not open, and a device, are IO errors", async () => {
  await assert.rejects(readMetadata(1_000_000), parquetError("IO", { message: /EBADF/ }));
  await assert.rejects(readMetadata(devNull), parquetError("IO", { message: /not a regular file/ }));
});

test("a descriptor that is closed just after the call never leads to the file that takes its number", async () => {
  const other = save(gridFile(7, 1));
  for (let attempt = 0; attempt < 20; attempt++) {
    const descriptor = fs.openSync(path);
    const reading = readMatrix(descriptor);
    fs.closeSync(descriptor);
    const successor = fs.openSync(other);
    const outcome = await reading.catch((error) => error);
    fs.closeSync(successor);
    if (outcome instanceof Error) parquetError(/^(IO|CLOSED)$/)(outcome);
    else assertColumns(outcome, grid(50, 3));
  }
});

test("bytes that were transferred away after open are refused", async () => {
  const bytes = Uint8Array.from(file.toBytes());
  const opened = await open(bytes);
  structuredClone(bytes.buffer, { transfer: [bytes.buffer] });
  await assert.rejects(readMatrix(opened), parquetError("INVALID_ARGUMENT", { message: /detached/ }));
  opened.close();
});
