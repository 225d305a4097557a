// Buffers, Node streams, FileHandles and Bun.file as destinations, and a matrix as a column.
import assert from "node:assert/strict";
import { createWriteStream, readFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { createServer } from "node:http";
import { join } from "node:path";
import { Writable } from "node:stream";
import { test } from "node:test";
import {
  createWriter,
  matrix,
  readBatches,
  readColumns,
  readRows,
  view,
  write,
  writeBuffer,
  writeBufferSync,
  writeSync,
} from "bunquet";
import { defineSchema, t } from "bunquet/schema";
import { freshPath } from "../support/destinations.js";
import { parquetError } from "../support/errors.js";
import { scratchFolder } from "../support/scratch.js";

const { folder, save } = scratchFolder();
const ROWS = Array.from({ length: 100 }, (_, id) => ({ id, text: `row ${id}` }));
const GROUPS = { rowGroupSize: 30 };

test("writeBuffer gives the file in a buffer of its own", async () => {
  const table = await readColumns(writeBufferSync(ROWS, GROUPS));
  for (const bytes of [writeBufferSync(ROWS, GROUPS), await writeBuffer(ROWS, GROUPS), await writeBuffer([table])])
    assert.deepEqual(await readRows(bytes.buffer), ROWS);
  await assert.rejects(writeBuffer(ROWS, { partitionBy: "id" }), parquetError("INVALID_ARGUMENT"));
  await assert.rejects(writeBuffer(ROWS, { signal: AbortSignal.abort() }), { name: "AbortError" });
});

test("a Writable is finished when the write resolves, and is then refused", async () => {
  const path = freshPath(folder);
  const stream = createWriteStream(path);
  await write(stream, ROWS, GROUPS);
  assert.ok(stream.writableFinished);
  assert.deepEqual(await readRows(path), ROWS);
  await assert.rejects(write(stream, ROWS), parquetError("CLOSED"));
});

test("an HTTP response is a destination, and fetch's a source", async () => {
  let writing;
  const server = createServer((_, response) => {
    writing = write(response, ROWS, GROUPS);
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  try {
    assert.deepEqual(await readRows(await fetch(`http://127.0.0.1:${server.address().port}/`)), ROWS);
    assert.equal((await writing).rows, ROWS.length);
  } finally {
    server.closeAllConnections();
    server.close();
  }
});

test("a Writable's failure ends the write, and an abort destroys it", async () => {
  await assert.rejects(write(createWriteStream(join(folder, "no", "file")), ROWS), { code: "ENOENT" });
  const fail = (...given) => given.at(-1)(new Error("full"));
  await assert.rejects(write(new Writable({ write: fail }), ROWS), /full/);
  await assert.rejects(write(new Writable({ write: (_, __, done) => done(), final: fail }), ROWS), /full/);
  const closing = new Writable({ write: () => closing.destroy() });
  await assert.rejects(write(closing, ROWS), parquetError("IO", { message: /closed before/ }));
  const controller = new AbortController();
  const stuck = new Writable({ write: () => controller.abort() });
  await assert.rejects(write(stuck, ROWS, { signal: controller.signal }), { name: "AbortError" });
  assert.ok(stuck.destroyed && !stuck.writableFinished);
});

test("a FileHandle's content is replaced, and it stays open", async () => {
  for (const [flags, writeTo] of [
    ["r+", write],
    ["a+", write],
    ["w+", writeSync],
  ]) {
    const path = save("earlier".repeat(10_000));
    const handle = await open(path, flags);
    const { bytes } = await writeTo(handle, ROWS, GROUPS);
    assert.deepEqual(await readRows(handle), ROWS);
    await assert.rejects(write(handle, ROWS, { existing: "error" }), /already exists/);
    assert.equal(readFileSync(path).length, bytes);
    const writer = createWriter(handle);
    await writer.addAll(ROWS);
    await writer.flush();
    await writer.abort();
    assert.deepEqual(await readRows(path), ROWS);
    await handle.close();
    await assert.rejects(write(handle, ROWS), parquetError("CLOSED"));
  }
  const readOnly = await open(save("earlier"), "r");
  await assert.rejects(write(readOnly, ROWS), parquetError("IO", { message: /open for writing/ }));
  await readOnly.close();
});

test("a FileHandle's content outlasts a late bad row and a full disk, and may be the write's own source", async () => {
  const id = new Float64Array(1_200_000).map((_, i) => i);
  const plain = { compression: "none", dictionary: false, rowGroupSize: 400_000 };
  for (const earlier of ["earlier", ""]) {
    const path = save(earlier);
    const handle = await open(path, "r+");
    const writer = createWriter(handle, GROUPS);
    await writer.addAll(ROWS);
    await writer.flush();
    await assert.rejects(writer.addAll([{ id: "text" }]));
    await writer.abort();
    assert.equal(readFileSync(path, "utf8"), earlier);
    const filling = {
      fd: handle.fd,
      stat() {},
      write: (bytes, start, length, at) =>
        at < 100
          ? handle.write(bytes, start, Math.min(length, 100), at)
          : Promise.reject(Object.assign(new Error("full"), { code: "ENOSPC" })),
    };
    await assert.rejects(write(filling, ROWS), /ENOSPC/);
    assert.equal(readFileSync(path, "utf8"), earlier);
    await write(handle, { id }, plain);
    await write(handle, readBatches(handle), { ...plain, rowGroupSize: 100_000 });
    assert.deepEqual((await readColumns(path)).column("id").values, id);
    await handle.close();
  }
});

test("of all Blobs, only a Bun.file with a path is a destination", async () => {
  const path = freshPath(folder);
  for (const blob of [new Blob([]), new File([], path)])
    await assert.rejects(write(blob, ROWS), parquetError("INVALID_ARGUMENT"));
  if (!globalThis.Bun) return;
  const file = Bun.file(path);
  await write(file, ROWS);
  assert.deepEqual(await readRows(file), ROWS);
});

const listsOf = async (bytes) => (await readRows(bytes)).map(({ m }) => [...m]);

test("a matrix of any dtype, order and view is a list in each row", async () => {
  for (const dtype of ["int8", "uint16", "int32", "uint64", "float32", "float64"]) {
    for (const order of ["row", "column"]) {
      const whole = matrix(dtype, 7000, 5, { order });
      for (let i = 0; i < whole.data.length; i++) whole.data[i] = dtype === "uint64" ? BigInt(i) << 30n : i;
      const parts = [{}, { rows: [3, 9] }, { rows: [1, 40], columns: [1, 4] }, { columns: [2, 3] }, { rows: [2, 3] }];
      for (const m of [...parts, { rows: [0, 0] }, { rows: [0, 2], columns: [0, 0] }].map((part) =>
        view(whole, part),
      )) {
        const expected = Array.from({ length: m.shape[0] }, (_, i) =>
          Array.from({ length: m.shape[1] }, (_, j) => m.data[m.offset + i * m.stride[0] + j * m.stride[1]]),
        );
        const found = await listsOf(writeBufferSync({ m }, { rowGroupSize: 3000 }));
        assert.equal(found.join(";"), expected.join(";"));
        assert.equal(found.length, expected.length);
      }
    }
  }
});

test("a tensor or half floats as a column, in a writer, in partitions, and with a schema", async () => {
  const m = { data: new Float64Array([1, 2, 3, 4.5]), dims: [2, 2] };
  const lists = [
    [1, 2],
    [3, 4.5],
  ];
  const path = freshPath(folder);
  const writer = createWriter(path, { partitionBy: "key" });
  for (const key of ["a", "b"]) await writer.addAll({ m, key: [key, key] });
  await writer.close();
  assert.deepEqual(await listsOf(path), [...lists, ...lists]);
  const halves = {
    data: new Uint16Array([0x3c00, 0x4200, 0x4000, 0x4480]),
    dtype: "float16",
    shape: [2, 2],
    stride: [1, 2],
  };
  const widened = { schema: defineSchema({ m: t.list(t.float32()) }) };
  assert.deepEqual(await listsOf(writeBufferSync(await readColumns(writeBufferSync({ m: halves })), widened)), lists);
  const withType = (type) => writeBuffer({ m }, { schema: defineSchema({ m: type }) });
  assert.deepEqual(await listsOf(await withType(t.list(t.float32()))), lists);
  await assert.rejects(withType(t.list(t.int32())), parquetError("TYPE_MISMATCH", { row: 1 }));
  await assert.rejects(withType(t.int32()), parquetError("SCHEMA_MISMATCH", { column: "m" }));
  await assert.rejects(writeBuffer({ id: [1], m }), /must be equal/);
});
