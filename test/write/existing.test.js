// What a write does to the files that are already there.

import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createWriter, readRows, write, writeSync } from "bunquet";
import { parseSchema } from "bunquet/schema";
import { root } from "../../scripts/shell.js";
import { testUnless } from "../support/backends.js";
import { start } from "../support/cli.js";
import { parquetError } from "../support/errors.js";
import { needsSymlinks, withSlashes } from "../support/platform.js";
import { scratchFolder } from "../support/scratch.js";
import { withWarnings } from "../support/warnings.js";

const { folder } = scratchFolder();
const at = (name) => join(folder, name);
const idsIn = async (path) => (await readRows(path, { columns: ["id"] })).map(({ id }) => id).sort((a, b) => a - b);
const treeOf = (path) => fs.readdirSync(path, { recursive: true }).map(withSlashes).sort();
const codesOf = async (action) => (await withWarnings(action)).warnings.map(({ code }) => code);
/** Rows such as "a1": the key, then the id. */
const rowsOf = (text) => text.split(" ").map(([k, id]) => ({ k, id: Number(id) }));
const writeParts = (path, text, existing) => write(path, rowsOf(text), { partitionBy: "k", existing });

test("replacing partitions warns unless it was asked for, and removes earlier appends", async () => {
  const path = at("replace");
  assert.deepEqual(await codesOf(() => writeParts(path, "a1 b2")), []);
  assert.deepEqual(await codesOf(() => writeParts(path, "c3")), []);
  assert.deepEqual(await codesOf(() => writeParts(path, "a4 b5", "append")), []);
  assert.deepEqual(await idsIn(path), [1, 2, 3, 4, 5]);
  assert.deepEqual(await codesOf(() => writeParts(path, "a6", "replace")), []);
  assert.deepEqual(await idsIn(path), [2, 3, 5, 6]);
  assert.deepEqual(await codesOf(() => writeParts(path, "b7")), ["BUNQUET_REPLACED_FILES"]);
  await write(`${path}/k=c/data_0.parquet`, [{ id: 8 }]);
  assert.deepEqual(await codesOf(() => writeParts(path, "c9", "replace")), ["BUNQUET_KEPT_FILES"]);
  assert.deepEqual(await idsIn(path), [6, 7, 8, 9]);
  assert.deepEqual(await codesOf(() => write(path, rowsOf("a1"), { partitionBy: "id" })), ["BUNQUET_KEPT_FILES"]);
});

test('"error" changes nothing, also where the file appears during the write', async () => {
  const path = at("error");
  await writeParts(path, "b1", "append");
  const before = treeOf(path);
  await assert.rejects(writeParts(path, "a2 b3", "error"), parquetError("IO"));
  assert.deepEqual(treeOf(path), before);

  const file = at("error.parquet");
  const writer = createWriter(file, { existing: "error" });
  await writer.add({ id: 1 });
  await writer.flush();
  writeSync(file, [{ id: 2 }], { existing: "error" });
  await assert.rejects(writer.close(), /already exists/);
  assert.throws(() => writeSync(file, [{ id: 3 }], { existing: "error" }), /already exists/);
  await assert.rejects(write(file, [{ id: 4 }], { existing: "append" }), parquetError("INVALID_ARGUMENT"));
  assert.deepEqual(await idsIn(file), [2]);
  assert.deepEqual(
    treeOf(folder).filter((name) => name.endsWith(".tmp")),
    [],
  );
});

test('of two writes at once with "error", one is kept whole', async () => {
  const path = at("race");
  const ends = await Promise.allSettled([writeParts(path, "a1 b2 c3", "error"), writeParts(path, "d4 c5 b6", "error")]);
  assert.deepEqual(ends.map(({ status }) => status).sort(), ["fulfilled", "rejected"]);
  assert.deepEqual(await idsIn(path), ends[0].status === "fulfilled" ? [1, 2, 3] : [4, 5, 6]);
});

test("appends from two processes all survive", async () => {
  const path = at("processes");
  const program = (first) => `import("bunquet").then(async ({ write }) => {
    for (let id = ${first}; id < ${first + 10}; id++)
      await write(${JSON.stringify(path)}, [{ id, k: id % 2 }], { partitionBy: "k", existing: "append" });
  })`;
  const ends = await Promise.all([0, 10].map((n) => start([process.execPath, "-e", program(n)], { cwd: root }).ended));
  assert.deepEqual(
    ends.map(({ stderr }) => stderr),
    ["", ""],
  );
  assert.deepEqual(await idsIn(path), [...Array(20).keys()]);
});

test("an append outlasts the abort of the writer that made its folder", async () => {
  const path = at("aborted");
  const [first, second] = [0, 1].map(() => createWriter(path, { partitionBy: "k", existing: "append" }));
  for (const writer of [first, second]) await writer.addAll({ k: ["a"], id: [1] });
  await first.abort();
  await second.close();
  assert.deepEqual(await idsIn(path), [1]);
});

test("an append that would make the folder unreadable is refused", async () => {
  const path = at("schemas");
  const append = (row, partitionBy = "k") => write(path, [{ k: "a", ...row }], { partitionBy, existing: "append" });
  const row = { id: 1, s: { l: [1], m: new Map([["x", true]]) } };
  await append(row);
  const before = treeOf(path);
  for (const change of [{ id: "one" }, { s: 1 }, { s: { ...row.s, l: ["x"] } }])
    await assert.rejects(append({ ...row, ...change }), parquetError("SCHEMA_MISMATCH"));
  await assert.rejects(append(row, "id"), /partitioned by \["k"\]/);
  assert.deepEqual(treeOf(path), before);
  assert.deepEqual(await codesOf(() => append({ id: 2.5, s: null })), []);
  assert.deepEqual(await codesOf(() => append({ ...row, id: 3, more: 1 })), ["BUNQUET_APPENDED_COLUMNS"]);
  assert.deepEqual(await idsIn(path), [1, 2.5, 3]);
});

test("an append names a clash of local time and UTC, and where to find the folder's schema", async () => {
  const [path, rows] = [at("zones"), [{ k: "a", at: new Date(0) }]];
  const schema = parseSchema("message m { required binary k (STRING); required int64 at (TIMESTAMP(MILLIS,false)); }");
  await write(path, rows, { partitionBy: "k", schema });
  await assert.rejects(write(path, rows, { partitionBy: "k", existing: "append" }), /local time.*UTC.*openDataset/);
});

test("onDispose decides what becomes of a writer that was not closed", async () => {
  const path = at("disposed.parquet");
  await write(path, [{ id: 0 }]);
  const use = (id, onDispose, closes) =>
    codesOf(async () => {
      const writer = createWriter(path, { onDispose });
      await writer.add({ id });
      if (closes) writer.close();
      await writer[Symbol.asyncDispose]();
    });
  assert.deepEqual([await use(1, "abort"), await idsIn(path)], [[], [0]]);
  assert.deepEqual([await use(2, "abort", true), await idsIn(path)], [[], [2]]);
  assert.deepEqual([await use(3, "close"), await idsIn(path)], [[], [3]]);
  assert.deepEqual([await use(4), await idsIn(path)], [["BUNQUET_CLOSED_ON_DISPOSE"], [4]]);
});

test("disposing warns when it replaces a partition's files", async () => {
  const use = (k, options) =>
    codesOf(async () => {
      const writer = createWriter(at("disposed"), { partitionBy: "k", existing: "replace", ...options });
      await writer.add({ k, id: 1 });
      await writer[Symbol.asyncDispose]();
    });
  assert.deepEqual([await use("a"), await use("b")], [[], []]);
  assert.deepEqual([await use("a", { onDispose: "close" }), await use("a", { existing: "append" })], [[], []]);
  assert.deepEqual(await use("a"), ["BUNQUET_CLOSED_ON_DISPOSE"]);
});

test("a name of another format warns", async () => {
  assert.deepEqual(await codesOf(() => write(at("a.CSV"), [{ id: 1 }])), ["BUNQUET_FILE_EXTENSION"]);
  assert.deepEqual(await codesOf(() => write(at("a.csv.parquet"), [{ id: 1 }])), []);
});

testUnless(process.getuid?.() !== 0 && "needs root", "a replaced file keeps its owner and group", async () => {
  const path = at("owned.parquet");
  fs.writeFileSync(path, "", { mode: 0o640 });
  fs.chownSync(path, 1234, 5678);
  await write(path, [{ id: 1 }]);
  const { uid, gid, mode } = fs.statSync(path);
  assert.deepEqual([uid, gid, mode & 0o777], [1234, 5678, 0o640]);
});

testUnless(needsSymlinks, "dangling links are written through", async () => {
  fs.mkdirSync(at("deep/inner"), { recursive: true });
  fs.symlinkSync("deep/inner", at("short"));
  fs.symlinkSync("../end.parquet", at("short/second"));
  fs.symlinkSync("short/second", at("first"));
  for (const id of [1, 2]) {
    await write(at("first"), [{ id }]);
    assert.deepEqual(await idsIn(at("deep/end.parquet")), [id]);
  }
  assert.deepEqual(
    [fs.readlinkSync(at("first")), fs.readlinkSync(at("short/second"))],
    ["short/second", "../end.parquet"],
  );
  fs.symlinkSync("deep/parts", at("parts"));
  await writeParts(at("parts"), "a1");
  assert.deepEqual(await idsIn(at("deep/parts")), [1]);
  fs.symlinkSync("loop", at("loop"));
  await assert.rejects(write(at("loop"), [{ id: 1 }]), /ELOOP/);
  await assert.rejects(writeParts(at("loop"), "a1"), /ELOOP/);
});
