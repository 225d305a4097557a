// The order of a writer's calls, its back-pressure, and every way for it to end.

import assert from "node:assert/strict";
import { chmodSync, lstatSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep, setImmediate as turn } from "node:timers/promises";
import { createWriter, readColumns, readMetadata, write } from "bunquet";
import { root } from "../../scripts/shell.js";
import { testUnless } from "../support/backends.js";
import { sequence } from "../support/cells.js";
import { freshPath, occupiedPath, recordingStream, schemaOf } from "../support/destinations.js";
import { parquetError } from "../support/errors.js";
import { IS_WINDOWS, needsLinux, needsPosix } from "../support/platform.js";
import { openDescriptors, runProgram, runRuntime } from "../support/processes.js";
import { scratchFolder } from "../support/scratch.js";
import { leaf } from "../support/shapes.js";
import { shimmed } from "../support/system.js";
import { assertSame } from "../support/tables.js";

const { folder } = scratchFolder();
const schema = schemaOf({ id: leaf("int32") });
const rowsFrom = (first, count) => sequence(count, (i) => ({ id: first + i }));
const never = () => new Promise(() => {});
const failure = new Error("the test's own");
const isFailure = (error) => error === failure;

function latch() {
  const made = {};
  made.promise = new Promise((resolve) => {
    made.resolve = resolve;
  });
  return made;
}

async function assertIds(source, count) {
  assertSame(
    (await readColumns(source)).column("id").toArray(),
    sequence(count, (id) => id),
  );
}

async function* slowly(rows) {
  for (const row of rows) yield await turn(row);
}

test("calls of every kind keep their order without being awaited", async () => {
  for (const options of [{}, { schema }]) {
    const path = freshPath(folder);
    const writer = createWriter(path, { ...options, rowGroupSize: 4 });
    await Promise.all([
      writer.addAll(slowly(rowsFrom(0, 5))),
      writer.add({ id: 5 }),
      writer.addAll(new Set(rowsFrom(6, 5))),
      writer.addAll({ id: Int32Array.of(11, 12) }),
      writer.flush(),
      ...rowsFrom(13, 6).map((row) => writer.add(row)),
      writer.addAll(slowly(rowsFrom(19, 2))),
      writer.close(),
    ]);
    await assertIds(path, 21);
    assert.deepEqual(
      (await readMetadata(path)).rowGroups.map(({ numRows }) => numRows),
      [4, 4, 4, 1, 4, 4],
    );
  }
});

test("add takes a row's values at once, so one object can be used again", async () => {
  for (const options of [{}, { schema }]) {
    for (const first of [[], slowly([])]) {
      const path = freshPath(folder);
      const writer = createWriter(path, { ...options, rowGroupSize: 30 });
      const calls = [writer.addAll(first)];
      for (const row = { id: 0 }; row.id < 100; row.id++) calls.push(writer.add(row));
      await Promise.all([...calls, writer.close()]);
      await assertIds(path, 100);
    }
  }
});

test("calls from a getter or an iterable come after the call that ran it", async () => {
  const path = freshPath(folder);
  const writer = createWriter(path, { schema });
  const calls = [];
  const calling = (id) => ({
    get id() {
      calls.push(writer.add({ id: id + 1 }));
      return id;
    },
  });
  function* rows() {
    calls.push(writer.add({ id: 14 }));
    yield* rowsFrom(4, 10);
  }
  await writer.add(calling(0));
  await Promise.all([writer.flush(), writer.add(calling(2))]);
  await Promise.all(calls);
  await writer.addAll(rows());
  await Promise.all([...calls, writer.close()]);
  await assertIds(path, 15);
});

test("concurrent producers lose no row, and each keeps its order", async () => {
  const path = freshPath(folder);
  const writer = createWriter(path, { schema, rowGroupSize: 50 });
  await Promise.all(
    sequence(4, async (producer) => {
      for (let id = producer; id < 2000; id += 4) await writer.add({ id });
    }),
  );
  await writer.close();
  const ids = (await readColumns(path)).column("id").toArray();
  for (let producer = 0; producer < 4; producer++)
    assertSame(
      ids.filter((id) => id % 4 === producer),
      sequence(500, (i) => 4 * i + producer),
    );
});

test("a slow stream holds back the producer", async () => {
  const [gate, held] = [latch(), latch()];
  const sink = recordingStream({ onWrite: () => held.resolve() ?? gate.promise });
  const writer = createWriter(sink.stream, { schema, rowGroupSize: 10 });
  let mostBuffered = 0;
  const producing = (async () => {
    for (const row of rowsFrom(0, 500)) {
      await writer.add(row);
      mostBuffered = Math.max(mostBuffered, writer.buffered);
    }
  })();
  await held.promise;
  while (writer.buffered < 20) await turn();
  // A producer that is not held back gets the time to show itself.
  await sleep(30);
  assert.deepEqual([writer.buffered, writer.stats.rows], [20, 0]);
  gate.resolve();
  await producing;
  assert.deepEqual(await writer.close(), { rows: 500, rowGroups: 50, bytes: sink.bytes().length });
  assert.ok(mostBuffered <= 30, `${mostBuffered} rows were buffered`);
  assert.deepEqual([sink.state, sink.stream.locked], ["closed", false]);
  await assertIds(sink.bytes(), 500);
});

test("buffered and stats follow the rows, and the file appears with close", async () => {
  const { path, assertTidy } = occupiedPath(folder);
  const writer = createWriter(path);
  await writer.addAll(rowsFrom(0, 3));
  assert.deepEqual([writer.buffered, writer.stats], [3, { rows: 0, rowGroups: 0, bytes: 0 }]);
  await writer.flush();
  await writer.flush();
  assert.deepEqual(
    [writer.buffered, writer.stats.rows, writer.stats.rowGroups, readFileSync(path, "utf8")],
    [0, 3, 1, "earlier"],
  );
  const stats = await writer.close();
  assert.deepEqual(stats, { rows: 3, rowGroups: 1, bytes: statSync(path).size });
  assert.deepEqual(await writer.close(), stats);
  for (const call of ["add", "addAll", "flush"]) await assert.rejects(writer[call]({ id: [] }), parquetError("CLOSED"));
  await writer.abort();
  await assertIds(path, 3);
  assertTidy();
});

test("a stream's failure, at any chunk or at its end, is the writer's", async () => {
  const fail = () => Promise.reject(failure);
  for (const hooks of [...sequence(4, (bad) => ({ onWrite: (i) => i === bad && fail() })), { onClose: fail }]) {
    await assert.rejects(write(recordingStream(hooks).stream, rowsFrom(0, 30), { rowGroupSize: 10 }), isFailure);
    await assert.rejects(
      write(recordingStream(hooks).stream, rowsFrom(0, 30).values(), { rowGroupSize: 10 }),
      isFailure,
    );
  }
  const writer = createWriter(recordingStream({ onWrite: fail }).stream);
  await writer.add({ id: 0 });
  for (const call of ["flush", "add", "flush", "close"]) await assert.rejects(writer[call]({ id: 1 }), isFailure);
  await writer[Symbol.asyncDispose]();
});

/** For each stage: the calls that have ended, and those that are still under way. */
const STAGES = {
  new: {},
  "rows wait for a schema": { ended: (writer) => [writer.add({ id: null })] },
  "rows are buffered": { ended: (writer) => [writer.add({ id: 0 })] },
  "a row group is stored": { ended: (writer) => [writer.add({ id: 0 }), writer.flush()] },
  "row groups are encoded": { begun: (writer) => [writer.addAll(rowsFrom(0, 100)), writer.add({ id: 100 })] },
  "an iterable is stuck": {
    begun: (writer) => [writer.addAll({ [Symbol.asyncIterator]: () => ({ next: never, return: never }) })],
  },
  closing: { ended: (writer) => [writer.add({ id: 0 })], begun: (writer) => [writer.close()] },
};

for (const [stage, { ended, begun }] of Object.entries(STAGES)) {
  test(`abort and signal leave the destination: ${stage}`, async () => {
    for (const bySignal of [false, true]) {
      const { path, assertUntouched } = occupiedPath(folder);
      const sink = recordingStream();
      for (const destination of [path, sink.stream]) {
        const controller = new AbortController();
        const writer = createWriter(destination, { rowGroupSize: 10, signal: controller.signal });
        const isAbort = bySignal ? isFailure : parquetError("CLOSED");
        await Promise.all(ended?.(writer) ?? []);
        const calls = (begun?.(writer) ?? []).map((call) => assert.rejects(call, isAbort));
        if (bySignal) controller.abort(failure);
        await Promise.all([...calls, bySignal ? writer[Symbol.asyncDispose]() : writer.abort()]);
        await assert.rejects(writer.close(), isAbort);
      }
      assertUntouched();
      assert.deepEqual([sink.state, sink.stream.locked], ["aborted", false]);
    }
  });
}

test("an abort at any moment gives the whole file or the earlier one", async () => {
  for (let turns = 0, isComplete = false; !isComplete; turns = Math.ceil(1.3 * turns) + 1) {
    const { path, assertUntouched, assertTidy } = occupiedPath(folder);
    const controller = new AbortController();
    const writing = write(path, rowsFrom(0, 30), { rowGroupSize: 10, signal: controller.signal }).then(
      () => true,
      (error) => assert.equal(error, failure),
    );
    for (let i = 0; i < turns; i++) await turn();
    controller.abort(failure);
    isComplete = await writing;
    if (isComplete) await assertIds(path, 30).then(assertTidy);
    else assertUntouched();
  }
});

test("abort ends a wait for a stream that takes nothing", async () => {
  const stuck = latch();
  const writer = createWriter(recordingStream({ onWrite: () => never(stuck.resolve()) }).stream);
  await writer.add({ id: 0 });
  const closing = assert.rejects(writer.close(), parquetError("CLOSED"));
  await stuck.promise;
  await Promise.all([writer.abort(), closing]);
});

test("a signal that is already aborted, and an iterable that throws", async () => {
  const { path, assertUntouched } = occupiedPath(folder);
  for (const data of [rowsFrom(0, 1), slowly(rowsFrom(0, 1))])
    await assert.rejects(write(path, data, { signal: AbortSignal.abort(failure) }), isFailure);
  async function* broken() {
    yield* rowsFrom(0, 50);
    throw failure;
  }
  await assert.rejects(write(path, broken(), { rowGroupSize: 10 }), isFailure);
  assertUntouched();
});

test("disposing closes the writer", async () => {
  const path = freshPath(folder);
  const writer = createWriter(path);
  await Promise.all([writer.addAll(slowly(rowsFrom(0, 3))), writer[Symbol.asyncDispose]()]);
  await assertIds(path, 3);
});

testUnless(needsPosix, "a replaced file keeps its permissions and its links", async () => {
  const { path, folder: own } = occupiedPath(folder);
  const link = join(own, "link");
  chmodSync(path, 0o640);
  symlinkSync(path, link);
  await write(link, rowsFrom(0, 2));
  assert.deepEqual([lstatSync(link).isSymbolicLink(), statSync(path).mode & 0o777], [true, 0o640]);
  await assertIds(path, 2);
});

test("a folder is refused, and so is a path through no folder", async () => {
  const { path, folder: own } = occupiedPath(folder);
  for (const bad of [own, join(own, "missing/a"), join(path, "a")])
    await assert.rejects(write(bad, rowsFrom(0, 1)), parquetError("IO", { file: bad }));
});

const MANY = { rows: 20_000, options: { rowGroupSize: 4000 } };

test("a kill leaves the earlier file and a hidden one; an exit leaves only the earlier", () => {
  const { path, folder: own, assertUntouched } = occupiedPath(folder);
  assert.equal(runProgram("write", { ...MANY, path, ending: "forget" }).rows, MANY.rows);
  assertUntouched();
  const killed = runRuntime([join(root, "test/programs/write.js"), JSON.stringify({ ...MANY, path, ending: "kill" })]);
  assert.equal(killed.signal ?? killed.status, IS_WINDOWS ? 1 : "SIGKILL");
  assert.equal(readFileSync(path, "utf8"), "earlier");
  assert.match(readdirSync(own).sort().join(), /^\.out\.parquet\.[\w-]+\.tmp,out\.parquet$/);
});

testUnless(needsLinux, "a full disk or a failing fsync leaves the earlier file", () => {
  const { path, assertUntouched } = occupiedPath(folder);
  for (const setting of [
    { launcher: ["sh", "-c", 'ulimit -f 100; exec "$@"', "sh"] },
    { env: shimmed({ SHIM_SYNC_FAILS: "1" }) },
  ]) {
    for (const isSync of [false, true]) {
      assert.equal(runProgram("write", { ...MANY, path, isSync }, setting).code, "IO");
      assertUntouched();
    }
  }
});

testUnless(needsLinux, "the whole file is synced under its hidden name, and then its folder", () => {
  for (const isSync of [false, true]) {
    const [path, log] = [freshPath(folder), freshPath(folder)];
    const { bytes } = runProgram("write", { ...MANY, path, isSync }, { env: shimmed({ SHIM_SYNC_LOG: log }) });
    const [file, parent] = readFileSync(log, "utf8").trim().split("\n");
    assert.match(file, new RegExp(`^${bytes} .*/\\.out\\.parquet\\..*\\.tmp$`));
    // Bun makes this call without the C library.
    if (!process.versions.bun) assert.ok(statSync(parent.replace(/^\d+ /, "")).isDirectory());
  }
});

test("up to 32 files stay open until they are synced, so that a failed write-back is heard of", async () => {
  const own = freshPath(folder);
  mkdirSync(own);
  const held = () => openDescriptors().filter((path) => path.startsWith(own)).length;
  const writers = sequence(40, (i) => createWriter(join(own, `${i}`), { schema }));
  for (const first of [0, 3]) {
    for (const writer of writers) await writer.addAll(rowsFrom(first, 3)).then(() => writer.flush());
    assert.ok(held() > 0 && held() <= 32, `${held()} are open`);
  }
  await Promise.all(writers.map((writer, i) => (i % 2 ? writer.close() : writer.abort())));
  assert.equal(held(), 0);
  for (const i of [1, 39]) assertSame((await readColumns(join(own, `${i}`))).toRows(), rowsFrom(0, 6));
});

test("a Worker writes", async () => {
  for (const isSync of [false, true]) {
    const { path, assertTidy } = occupiedPath(folder);
    assert.equal(runProgram("write", { ...MANY, path, isSync, inWorker: true }).rowGroups, 5);
    await assertIds(path, MANY.rows);
    assertTidy();
  }
});

test("a relative path keeps its meaning when the working folder changes", async () => {
  const { path, folder: own } = occupiedPath(folder);
  mkdirSync(join(own, "elsewhere"));
  runProgram("write", { rows: 3, path: "out.parquet", folder: "elsewhere" }, { cwd: own });
  await assertIds(path, 3);
});
