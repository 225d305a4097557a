// Partitions whose folders Windows or macOS would refuse, or would take for one another.
import assert from "node:assert/strict";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { test } from "node:test";
import { readRows, write, writeSync } from "bunquet";
import { testUnless } from "../support/backends.js";
import { folderMaker, idFile } from "../support/datasets.js";
import { parquetError } from "../support/errors.js";
import { needsPosix } from "../support/platform.js";

const makeFolder = folderMaker();
const byId = async (source, options) => (await readRows(source, options)).sort((a, b) => a.id - b.id);
const rowsOf = (values, first = 0) => values.map((k, i) => ({ id: first + i, k }));
const ignoresCase = existsSync(`${makeFolder({ a: "" })}/A`);
const needsIgnoredCase = ignoresCase ? undefined : "this file system tells letter case apart";

test("no folder has a name that Windows forbids", async () => {
  const values = [...'<>:"/\\|?*\u0001', "a", "a.", "a..", "a ", "a. ", ".", "..", " ", "CON", "nul.txt"];
  for (const key of ["k", "aux.x", "COM1.", "nul"]) {
    const root = makeFolder({});
    const rows = values.map((value, id) => ({ id, [key]: value }));
    await write(root, rows, { partitionBy: key });
    // From Microsoft's "Naming Files, Paths, and Namespaces".
    for (const name of readdirSync(root))
      assert.doesNotMatch(name, /[<>:"/\\|?*]|[^ -~]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i);
    assert.deepEqual(await byId(root), rows);
  }
});

testUnless(needsPosix, "a folder whose name ends in a dot is still the one that is replaced", async () => {
  const root = makeFolder({ "k=Inc./part-0.parquet": idFile(9), "k=%2E./part-0.parquet": idFile(8) });
  const rows = rowsOf(["Inc.", ".."]);
  await write(root, rows, { partitionBy: "k", existing: "replace" });
  assert.deepEqual(await byId(root), rows);
});

const ALIKE = [
  ...["us", "US", "Us", "uS", "null", "NULL", "Null", "a/b", "A/B", "é", "É", "e\u0301", "σ", "ς", "Σ", "Zürich"],
  ...["zürich", "ZÜRICH", "x".repeat(240), "X".repeat(240), "%41", "%4a", "%4A"],
];

test("values that differ only in letter case keep their rows, in any order", async () => {
  for (const values of [ALIKE, ALIKE.toReversed()]) {
    const root = makeFolder({});
    const rows = rowsOf(values);
    await write(root, rows, { partitionBy: "k" });
    assert.deepEqual(await byId(root), rows);
    for (const row of rows) assert.deepEqual(await readRows(root, { filter: ["k", "==", row.k] }), [row]);
  }
});

test("also under several keys", async () => {
  const root = makeFolder({});
  const rows = ["aa", "aA", "Aa", "AA"].map(([j, k], id) => ({ id, j, k }));
  writeSync(root, rows, { partitionBy: ["j", "k"] });
  assert.deepEqual(await byId(root), rows);
});

for (const existing of ["replace", "append", "error"]) {
  test(`also over several writes, one after another or at once [${existing}]`, async () => {
    const rows = rowsOf(["us", "US", "Us", "é", "É"]);
    const [inTurn, atOnce] = [makeFolder({}), makeFolder({})];
    for (const row of rows) await write(inTurn, [row], { partitionBy: "k", existing });
    await Promise.all(rows.map((row) => write(atOnce, [row], { partitionBy: "k", existing })));
    for (const root of [inTurn, atOnce]) assert.deepEqual(await byId(root), rows);
  });
}

test("a later write finds a value's folder, also once the one that it gave way to is gone", async () => {
  const root = makeFolder({});
  await write(root, rowsOf(["us", "US"]), { partitionBy: "k" });
  rmSync(`${root}/k=us`, { recursive: true });
  await assert.rejects(write(root, rowsOf(["US"]), { partitionBy: "k", existing: "error" }), parquetError("IO"));
  await write(root, rowsOf(["US"], 5), { partitionBy: "k", existing: "replace" });
  assert.deepEqual(await byId(root), rowsOf(["US"], 5));
});

test("so does a write on another system", async () => {
  const root = makeFolder({ "k=us/part-0.parquet": idFile(0), "k=%55S/part-0.parquet": idFile(9) });
  await write(root, rowsOf(["US"], 1), { partitionBy: "k", existing: "replace" });
  assert.deepEqual(await byId(root), rowsOf(["us", "US"]));
});

testUnless(needsIgnoredCase, "a partition that can have no folder of its own is refused", async () => {
  const root = makeFolder({ "K=1/part-0.parquet": idFile(9) });
  await assert.rejects(write(root, rowsOf([1]), { partitionBy: "k" }), parquetError("IO", { message: /letter case/ }));
  assert.deepEqual(await readRows(root), [{ id: 9, K: 1 }]);
});

test("a path that spells a value in another case does not give it to the folder's rows", async () => {
  const root = makeFolder({ "k=us/1.parquet": idFile(1) });
  for (const source of [`${root}/k=US/*.parquet`, [`${root}/k=US`], [`${root}/k=US/1.parquet`]])
    await assert.rejects(readRows(source), parquetError("IO"));
});
