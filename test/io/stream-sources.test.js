// A Response, a ReadableStream and a Node Readable as sources.
import assert from "node:assert/strict";
import { createReadStream } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { test } from "node:test";
import * as bunquet from "bunquet";
import { parquetError } from "../support/errors.js";
import { scratchFolder } from "../support/scratch.js";

const { readRows, readColumns } = bunquet;
const { folder, save } = scratchFolder();
const id = new Int32Array(200_000).map((_, i) => i);
const bytes = bunquet.writeBufferSync({ id }, { compression: "none" });
const path = save(bytes);
const KINDS = {
  Response: () => new Response(bytes),
  ReadableStream: () => new Blob([bytes]).stream(),
  Readable: () => createReadStream(path, { highWaterMark: 50_001 }),
};

async function count(items, sizeOf) {
  let rows = 0;
  for await (const item of items) rows += sizeOf(item);
  return rows;
}

for (const [kind, make] of Object.entries(KINDS)) {
  test(`a ${kind} in each reading function, and in lists`, async () => {
    assert.deepEqual((await readColumns(make())).column("id").values, id);
    assert.deepEqual(await readRows(make(), { filter: ["id", "=", 70_000] }), [{ id: 70_000 }]);
    assert.deepEqual((await bunquet.readMatrix(make(), { dtype: "int32" })).data, id);
    assert.equal((await bunquet.readMetadata(make())).numRows, id.length);
    assert.equal((await bunquet.canRead(make())).ok, true);
    assert.equal(await count(bunquet.readBatches(make()), (table) => table.numRows), id.length);
    assert.equal(await count(bunquet.loadBatches(make(), { batchSize: 50_000 }), (m) => m.shape[0]), id.length);
    assert.equal(await bunquet.countRows(make()), id.length);
    assert.equal(await bunquet.countRows([make(), make()], { filter: ["id", "<", 10] }), 20);
    assert.deepEqual(await readRows(make(), { take: [150_000, 3] }), [{ id: 150_000 }, { id: 3 }]);
    assert.deepEqual(await readRows([make(), make()], { take: [200_001, 3] }), [{ id: 1 }, { id: 3 }]);
    assert.equal(await count(bunquet.iterateRows(make(), { offset: 70_000, limit: 2 }), (row) => row.id), 140_001);
    const dataset = await bunquet.openDataset([make(), path, make()]);
    for (const source of [dataset, dataset, [make(), [make(), bytes]]])
      assert.equal((await readColumns(source)).numRows, 3 * id.length);
    // An unknown name makes the call open its source again.
    await assert.rejects(readRows(make(), { columns: ["other"] }), parquetError("COLUMN_NOT_FOUND"));
    assert.throws(() => bunquet.readRowsSync(make()), /async twin/);
  });

  test(`a ${kind} that is too large, or that other code has read from, is refused`, async () => {
    const limits = { streamSize: bytes.length - 1 };
    for (const source of [make(), [make()]])
      await assert.rejects(readRows(source, { limits }), parquetError("LIMIT_EXCEEDED", { message: /streamSize/ }));
    const used = make();
    if (kind === "Readable") await used[Symbol.asyncIterator]().next();
    else {
      const reader = (used.body ?? used).getReader();
      await reader.read();
      reader.releaseLock();
    }
    await assert.rejects(readRows(used), parquetError("INVALID_ARGUMENT", { message: /already been read/ }));
    used.destroy?.();
  });
}

test("failed, partial and empty responses, text, and failing streams", async () => {
  const part = new Response(bytes.subarray(8), { status: 206, headers: { "content-range": "bytes 8-99/100" } });
  for (const [make, code, message] of [
    [() => new Response(bytes, { status: 404 }), "IO", /404/],
    [() => part, "INVALID_ARGUMENT", /only a part/],
    [() => new Response(null), "NOT_PARQUET", /./],
    [() => createReadStream(path, "utf8"), "INVALID_ARGUMENT", /gives text/],
    [() => Readable.from([{}]), "INVALID_ARGUMENT", /must give bytes/],
    [() => [path, createReadStream(join(folder, "missing"))], "IO", /ENOENT/],
    [() => new ReadableStream({ pull: (stream) => stream.error(new Error("cut")) }), "IO", /cut/],
  ])
    await assert.rejects(readRows(make()), parquetError(code, { message }));
});

test("an abort ends the wait, and the stream", async () => {
  const [first, second] = [new AbortController(), new AbortController()];
  let isCancelled = false;
  function cancel() {
    isCancelled = true;
  }
  const web = new ReadableStream({ pull: () => first.abort(), cancel }, { highWaterMark: 0 });
  await assert.rejects(readRows(web, { signal: first.signal }), { name: "AbortError" });
  const node = new Readable({ read: () => second.abort() });
  await assert.rejects(readRows(node, { signal: second.signal }), { name: "AbortError" });
  assert.ok(isCancelled && node.destroyed);
  await assert.rejects(readRows(web), parquetError("INVALID_ARGUMENT"));
});
