// Writes into folders that other programs, or an earlier version, have filled.

import assert from "node:assert/strict";
import fs from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { readRows, write } from "bunquet";
import { parquetError } from "../support/errors.js";
import { scratchFolder } from "../support/scratch.js";
import { withWarnings } from "../support/warnings.js";

const { folder } = scratchFolder();
let count = 0;

/** `files` has the rows or the text of each file, by its path. */
async function folderOf(files) {
  const root = join(folder, String(count++));
  for (const [name, content] of Object.entries(files)) {
    const path = join(root, name);
    fs.mkdirSync(dirname(path), { recursive: true });
    if (typeof content === "string") fs.writeFileSync(path, content);
    else await write(path, content);
  }
  return root;
}

const codesOf = async (action) => (await withWarnings(action)).warnings.map(({ code }) => code);
const rowsIn = async (root) => (await readRows(root)).sort((a, b) => a.id - b.id);
const idsIn = async (root) => (await rowsIn(root)).map(({ id }) => id);

for (const [name, key, value] of [
  ["k=NULL", "k", "NULL"],
  ["k=a b", "k", "a b"],
  ["k=%C3%A9", "k", "é"],
  ["_k=2", "_k", 2],
  ["k=True", "k", true],
  ["k=1e-07", "k", 1e-7],
  ["k=2024-03-01%2006%3A00%3A00.000000", "k", new Date("2024-03-01T06:00Z")],
]) {
  test(`${name} is the partition of its value`, async () => {
    const root = await folderOf({
      [`${name}/j=1/part-0.parquet`]: [{ id: 1 }],
      [`${name}/j=2/a.parquet`]: [{ id: 2 }],
    });
    const put = (id, j, existing) => write(root, [{ id, j, [key]: value }], { partitionBy: [key, "j"], existing });
    await assert.rejects(put(3, 1, "error"), parquetError("IO"));
    assert.deepEqual(fs.readdirSync(root), [name]);
    assert.deepEqual(await codesOf(() => put(3, 1)), ["BUNQUET_REPLACED_FILES"]);
    assert.deepEqual(await idsIn(root), [2, 3]);
    assert.deepEqual(await codesOf(() => put(4, 2, "replace")), ["BUNQUET_KEPT_FILES"]);
    assert.deepEqual(await codesOf(() => put(5, 1, "append")), []);
    assert.deepEqual(await idsIn(root), [2, 3, 4, 5]);
    assert.equal(new Set((await rowsIn(root)).map((row) => row[key])).size, 1);
  });
}

test("NULL is the partition of null among numbers, and of the text otherwise", async () => {
  const files = { "k=NULL/part-0.parquet": [{ id: 1 }], "k=1/part-0.parquet": [{ id: 2 }] };
  for (const [values, ids] of [
    [
      [null, 1],
      [3, 4],
    ],
    [
      ["NULL", "1"],
      [3, 4],
    ],
    [
      [null, "a"],
      [1, 2, 3, 4],
    ],
  ]) {
    const root = await folderOf(files);
    const rows = values.map((k, i) => ({ id: 3 + i, k }));
    await write(root, rows, { partitionBy: "k", existing: "replace" });
    assert.deepEqual(await idsIn(root), ids);
    assert.deepEqual((await rowsIn(root)).slice(-2), rows);
  }
});

test("texts that look like one number stay apart", async () => {
  const root = await folderOf({ "k=1.0/part-0.parquet": [{ id: 1 }] });
  await write(root, [{ id: 2, k: "1" }], { partitionBy: "k", existing: "error" });
  assert.deepEqual(await rowsIn(root), [
    { id: 1, k: "1.0" },
    { id: 2, k: "1" },
  ]);
});

test("an append warns if it turns a key into text", async () => {
  const root = await folderOf({ "j=1/k=5/a.parquet": [{ id: 1 }] });
  const append = (j, k) =>
    codesOf(() => write(root, [{ id: 2, j, k }], { partitionBy: ["j", "k"], existing: "append" }));
  assert.deepEqual(await append(2, 6.5), []);
  assert.deepEqual(await append(3, "unknown"), ["BUNQUET_APPENDED_COLUMNS"]);
  assert.deepEqual(await append(3, "other"), []);
});

test("stored keys and leftovers do not trouble a write", async () => {
  const root = await folderOf({ "k=1/0.parquet": [{ id: 1, k: 1 }], "k=2/Thumbs.db": "x" });
  const put = (id, existing) => codesOf(() => write(root, [{ id, k: 2 }], { partitionBy: "k", existing }));
  assert.deepEqual([await put(2, "error"), await put(3, "replace"), await put(4, "append")], [[], [], []]);
  assert.deepEqual(await idsIn(root), [1, 3, 4]);
});

test("rows that Spark's log would hide are not written in silence", async () => {
  const root = await folderOf({ "k=1/a.parquet": [{ id: 1 }], "_spark_metadata/0": 'v1\n{"path":"/t/k=1/a.parquet"}' });
  const put = (existing) => write(root, [{ id: 2, k: 2 }], { partitionBy: "k", existing });
  await assert.rejects(put("append"), parquetError("UNSUPPORTED"));
  assert.deepEqual(await codesOf(() => put("replace")), ["BUNQUET_SKIPPED_FILE"]);
});
