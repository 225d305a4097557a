// Which files a dataset has, in what order, and what goes wrong with them.

import assert from "node:assert/strict";
import { closeSync, mkdirSync, openSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { relative } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import * as bunquet from "bunquet";
import { testUnless } from "../support/backends.js";
import { sequence } from "../support/cells.js";
import { BROKEN, fileOf, folderMaker, idFile, idsOf } from "../support/datasets.js";
import { parquetError } from "../support/errors.js";
import { IS_WINDOWS, needsPosix, needsSymlinks, renameOverOpen, withSlashes } from "../support/platform.js";
import { openDescriptors, runProgram } from "../support/processes.js";
import { exhaustiveOnly, slowTest } from "../support/slow.js";
import { collect, rowsOfBatches } from "../support/tables.js";

const { buildIndex, canRead, open, openDataset, prefetch, prefetchSync, readBatches, readColumns } = bunquet;
const { loadBatches, readInto, readMatrix, readMatrixSync, readMetadata, readRows, readRowsSync } = bunquet;
const makeFolder = folderMaker();

async function assertIds(source, expected, options) {
  assert.deepEqual(idsOf(await readRows(source, options)), expected);
  assert.deepEqual(idsOf(readRowsSync(source, options)), expected);
}

const manyFiles = (count) => makeFolder(Object.fromEntries(sequence(count, (i) => [`${1000 + i}`, idFile(i)])));
const openWithin = (root) => openDescriptors().filter((path) => withSlashes(path).startsWith(root));

test("a folder's files come in the order of their paths' bytes, without hidden ones", async () => {
  const names = ["B", "a-b/x", "a.parquet", "a/part-10", "a/part-2", "é", "\uFF5E", "😀"];
  const hidden = { _SUCCESS: "", ".a.crc": BROKEN, "_temporary/0/x": BROKEN, "a/.git/x": BROKEN };
  const root = makeFolder({ ...hidden, ...Object.fromEntries(names.map((name, i) => [name, idFile(i)]).reverse()) });
  const ids = [...names.keys()];
  for (const source of [root, `${root}/`, pathToFileURL(root), relative(".", root)]) await assertIds(source, ids);
  assert.deepEqual(
    (await openDataset(root)).files,
    names.map((name) => `${root}/${name}`),
  );
});

test("globs", async () => {
  const names = ["a/1.parquet", "a/2.pq", "a/deep/3.parquet", "b (1)/4.parquet", "c.parquet/part", "top.parquet"];
  const root = makeFolder({
    ...Object.fromEntries(names.map((name, i) => [name, idFile(i)])),
    "_old/7.parquet": idFile(7),
    "a/.1.parquet": BROKEN,
  });
  const cases = {
    "*.parquet": [4, 5],
    "*/*.parquet": [0, 3],
    "**/*.parquet": [0, 2, 3, 4, 5],
    "a/**": [0, 1, 2],
    "a/?.{parquet,pq}": [0, 1],
    "{a/deep,b (1)}/*": [2, 3],
    "* (1)/*": [3],
    "[!a]*/": [3, 4],
    "a/[2-9].*": [1],
    "_old/*": [7],
    "_*/*": [7],
  };
  for (const [glob, ids] of Object.entries(cases)) await assertIds(`${root}/${glob}`, ids);
  await assertIds(`${relative(".", root)}/*/*.pq`, [1]);
  await assert.rejects(readRows(`${root}/*.csv`), parquetError("IO", { message: /no files match/ }));
  await assert.rejects(readRows(`${root}/none/*`), parquetError("IO", { message: /ENOENT/ }));
});

test("a name that exists is not a glob", async () => {
  const root = makeFolder({ "[ab]": idFile(1), a: idFile(2), "k=1/[c]/x": idFile(3) });
  await assertIds(`${root}/[ab]`, [1]);
  const escaped = IS_WINDOWS ? "[[]c]" : "\\[c\\]";
  await assertIds([`${root}/[ab]`, `${root}/[a]`, `${root}/k=1/[c]`, `${root}/*/${escaped}/*`], [1, 2, 3, 3]);
});

test("a list keeps its order, and takes every kind of source", async () => {
  const root = makeFolder({ a: idFile(1), b: idFile(2), "more/c": idFile(3), "more/d": idFile(4) });
  const [file, descriptor, dataset] = [
    await open(`${root}/b`),
    openSync(`${root}/a`),
    await openDataset(`${root}/more`),
  ];
  const list = [file, `${root}/more`, idFile(9), descriptor, [`${root}/more/d*`, dataset], `${root}/b`];
  const ids = [2, 3, 4, 9, 1, 4, 3, 4, 2];
  await assertIds(list, ids);
  const kept = await openDataset(list);
  assert.deepEqual(kept.files.slice(2, 5), [`${root}/more/d`, null, null]);
  const begun = readRows(kept);
  file.close();
  assert.deepEqual(idsOf(await begun), ids);
  await assert.rejects(readRows(kept), parquetError("CLOSED"));
  closeSync(descriptor);
  assert.deepEqual(openWithin(root), []);
});

test("an empty folder, a broken file and bad lists give clear errors", async () => {
  const empty = makeFolder({ _SUCCESS: "" });
  mkdirSync(`${empty}/k=1`);
  await assert.rejects(readRows(empty), parquetError("IO", { file: empty, message: /empty/ }));
  const root = makeFolder(Object.fromEntries(sequence(40, (i) => [`${10 + i}`, i < 20 ? idFile(i) : BROKEN])));
  await assert.rejects(readColumns(root), parquetError("NOT_PARQUET", { file: `${root}/30` }));
  assert.deepEqual(openWithin(root), []);
  await assert.rejects(readRows([idFile(1), BROKEN]), parquetError("NOT_PARQUET", { file: "source[1]" }));
  await assert.rejects(readRows([idFile(1), `${root}/no`]), parquetError("IO", { file: `${root}/no` }));
  await assert.rejects(readRows([idFile(1), {}]), parquetError("INVALID_ARGUMENT", { message: /source\[1\]/ }));
  const endless = [];
  endless.push(endless);
  for (const list of [[], [[]], endless]) await assert.rejects(readRows(list), parquetError("INVALID_ARGUMENT"));
});

testUnless(needsSymlinks, "links are followed, and a loop of them is an error", async () => {
  const [root, other] = [makeFolder({ "a/1": idFile(1) }), makeFolder({ 2: idFile(2) })];
  symlinkSync(other, `${root}/b`);
  symlinkSync(`${other}/2`, `${root}/c`);
  await assertIds(root, [1, 2, 2]);
  for (const [destination, message] of [
    ["..", /loop/],
    ["../..", /loop/],
    ["link", /loop/],
    ["nowhere", /ENOENT/],
  ]) {
    const folder = makeFolder({ "a/1": idFile(1) });
    symlinkSync(destination, `${folder}/a/link`);
    const error = parquetError("IO", { message, file: `${folder}/a/link` });
    await assert.rejects(readRows(folder), error);
    assert.throws(() => readRowsSync(`${folder}/**/1`), error);
    await assertIds(`${folder}/*/1`, [1]);
  }
  symlinkSync(root, `${other}/back`);
  await assert.rejects(readRows(root), parquetError("IO", { message: /loop/ }));
});

test("what takes one file says so", async () => {
  const root = makeFolder({ a: idFile(1), b: idFile(2) });
  for (const call of [open, readMetadata, buildIndex]) {
    await assert.rejects(call(root), parquetError("IO", { message: /directory, not a file/ }));
    await assert.rejects(call([`${root}/a`]), parquetError("INVALID_ARGUMENT", { message: /one file/ }));
  }
  const [metadata, index] = [await readMetadata(`${root}/a`), await buildIndex(`${root}/a`)];
  for (const options of [{ metadata }, { index }]) {
    await assert.rejects(readRows(root, options), parquetError("INVALID_ARGUMENT", { message: /one file/ }));
    const rows = await readRows(`${root}/a`, { ...options, columns: ["id", "x"], missingColumns: "null" });
    assert.deepEqual(rows, [{ id: 1, x: null }]);
  }
});

test("canRead and prefetch", async () => {
  const root = makeFolder({ "k=1/a": idFile(1), "k=2/b": idFile(2) });
  assert.deepEqual(await canRead(root), { ok: true, reason: null });
  assert.match((await canRead([root, fileOf({ id: "string" }, [{ id: "x" }])])).reason, /"id".*int32.*string/);
  assert.match((await canRead(makeFolder({}))).reason, /empty/);
  writeFileSync(`${root}/k=2/b`, BROKEN);
  assert.match((await canRead(root)).reason, /k=2\/b/);
  await prefetch(root, { columns: ["k", "id"], filter: ["k", "=", 1] });
  assert.throws(() => prefetchSync(root), parquetError("NOT_PARQUET"));
});

test("a Dataset keeps its files, and notices one that has changed", async () => {
  const root = makeFolder({ a: idFile(1), b: idFile(2) });
  const dataset = await openDataset(root, { backend: "mmap" });
  writeFileSync(`${root}/c`, idFile(3));
  await assertIds(dataset, [1, 2]);
  assert.equal((await readColumns(dataset)).stats.backend, "mmap");
  for (const bytes of [idFile(2, 3), fileOf({ id: "float32" }, [{ id: 1 }])]) {
    writeFileSync(`${root}/b`, bytes);
    await assert.rejects(readMatrix(dataset), parquetError("STALE_METADATA", { file: `${root}/b` }));
  }
});

test("a file that is replaced by one of the same shape, once it has been filtered, does not get the old mask", async () => {
  function renameOver(path) {
    writeFileSync(`${path}.new`, idFile(8, 9));
    renameOverOpen(`${path}.new`, path);
  }
  function overwrite(path) {
    writeFileSync(path, idFile(8, 9));
    // The clock of a file system may not have moved on yet.
    utimesSync(path, 1, 1);
  }
  const reads = [readMatrix, readMatrixSync, (root, options) => loadBatches(root, { ...options, batchSize: 9 }).next()];
  for (const replace of [renameOver, overwrite]) {
    for (const read of reads) {
      const root = makeFolder({ a: idFile(1, 2) });
      function isTwo(id) {
        replace(`${root}/a`);
        return id === 2;
      }
      const reading = async () => read(root, { filter: ["id", "where", isTwo] });
      await assert.rejects(reading, parquetError("STALE_METADATA", { file: `${root}/a` }));
    }
  }
});

test("`rowGroups` and `rows` count across the files, before the filter", async () => {
  const root = makeFolder({ "k=1/a": idFile(0, 1, 2), "k=1/b": idFile(), "k=2/c": idFile(3, 4, 5, 6) });
  await assertIds(root, [5, 6, 0, 1, 3, 4, 3, 4], { rowGroups: [3, 0, 2, 2] });
  await assertIds(root, [2, 3, 4], { rows: [[2, 5]] });
  await assertIds(root, [3, 4], { rows: [[2, 5]], filter: ["k", "=", 2] });
  await assertIds(root, [6, 2], { rowGroups: [3, 1], rows: [[1, 3]] });
  await assert.rejects(readRows(root, { rowGroups: [4] }), parquetError("INVALID_ARGUMENT", { message: /have 4/ }));
  await assert.rejects(readRows(root, { rows: [[0, 8]] }), parquetError("INVALID_ARGUMENT", { message: /have 7/ }));
});

test("batches run across files, and read no data before its turn", async () => {
  const damaged = idFile(8, 9).fill(255, 4, 16);
  const root = makeFolder({ a: idFile(0, 1, 2), b: idFile(3), c: idFile(4, 5, 6, 7) });
  const batchIds = async (options) => (await collect(readBatches(root, options))).map((table) => idsOf(table.toRows()));
  assert.deepEqual(await batchIds(), [[0, 1], [2], [3], [4, 5], [6, 7]]);
  assert.deepEqual(await batchIds({ batchSize: 5 }), [sequence(5, (i) => i), [5, 6, 7]]);
  assert.deepEqual(await batchIds({ batchSize: 3, filter: ["id", "in", [1, 3, 4, 7]] }), [[1, 3, 4], [7]]);
  const seen = [];
  const loop = async () => {
    for await (const table of readBatches([root, damaged], { batchSize: 4 })) seen.push(...idsOf(table.toRows()));
  };
  await assert.rejects(loop, parquetError("CORRUPT", { file: "source[3]" }));
  assert.equal(seen.length, 8);
  for await (const _ of readBatches(root, { batchSize: 1 })) break;
  assert.deepEqual(openWithin(root), []);
});

test("an error in the data names its own file and row", async () => {
  const root = makeFolder({ a: idFile(1, 2, 3), b: idFile(4, 5, null), c: idFile(null) });
  const place = { file: `${root}/b`, column: "id", rowGroup: 1, row: 2 };
  await assert.rejects(readMatrix(root), parquetError("NULL_VALUE", place));
  const large = makeFolder({ a: idFile(1, 2), b: fileOf({ id: "int64" }, [{ id: 1n }, { id: 2n ** 60n + 1n }]) });
  const table = await readColumns(large, { int64: "number" });
  assert.throws(() => table.toRows(), parquetError("TYPE_MISMATCH", { file: `${large}/b`, row: 1 }));
});

test("stats and progress add up", async () => {
  const root = manyFiles(30);
  const filter = ["id", "<", 20];
  const reads = [
    async (options) => (await readColumns(root, options)).stats,
    async (options) => (await readInto(root, new Int32Array(30), options)).stats,
    (options) => readRows(root, options).then(() => {}),
    (options) => rowsOfBatches(readBatches(root, { ...options, batchSize: 7 })).then(() => {}),
  ];
  for (const read of reads) {
    for (const [options, rows] of [
      [{}, 30],
      [{ filter }, 20],
    ]) {
      const reports = [];
      const stats = await read({ ...options, onProgress: (progress) => reports.push(progress) });
      assert.ok(reports.every((now, i) => now.rows <= now.totalRows && now.rows >= (reports[i - 1]?.rows ?? 0)));
      assert.deepEqual([reports.at(-1).rows, reports.at(-1).totalRows], [rows, rows]);
      if (!stats) continue;
      assert.deepEqual(stats.files, { total: 30, read: 30 });
      assert.equal(stats.rowGroups.total, 30);
      assert.equal(stats.bytesRead, reports.at(-1).bytes);
      if (!options.filter) assert.deepEqual([stats.rowGroups.read, stats.pages.read], [30, 30]);
    }
  }
  assert.equal((await readColumns([idFile(1), idFile(2)])).stats.backend, "memory");
});

test("a signal stops the read, and closes every file", async () => {
  const root = manyFiles(200);
  for (const read of [readRows, readColumns, readMatrix, (...args) => collect(readBatches(...args))]) {
    const controller = new AbortController();
    let rows = 0;
    const onProgress = (progress) => {
      rows = progress.rows;
      controller.abort("enough");
    };
    await assert.rejects(read(root, { signal: controller.signal, onProgress }), (reason) => reason === "enough");
    assert.ok(rows < 100);
    assert.deepEqual(openWithin(root), []);
  }
});

slowTest("the event loop runs while many small files are read", async () => {
  const root = manyFiles(1500);
  for (const read of [readColumns, (...args) => collect(readBatches(...args))]) {
    let turns = 0;
    const timer = setInterval(() => turns++, 0);
    const seen = new Set();
    await read(root, { onProgress: () => seen.add(turns) }).finally(() => clearInterval(timer));
    assert.ok(seen.size > 1);
  }
});

testUnless(needsPosix ?? exhaustiveOnly, "many calls on many files need few descriptors", () => {
  const launcher = ["sh", "-c", 'ulimit -n 64 && exec "$@"', "sh"];
  const counts = runProgram("dataset", { source: manyFiles(400), calls: 10 }, { launcher });
  assert.deepEqual(counts, Array(10).fill(400));
});
