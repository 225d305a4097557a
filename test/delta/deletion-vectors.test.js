// Deleted rows never show and are never counted, whichever way a table is read.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import * as bunquet from "bunquet";
import { folderMaker, idsOf } from "../support/datasets.js";
import {
  add,
  inlineVector,
  jsonLines,
  logName,
  logOf,
  metaData,
  protocol,
  remove,
  storedVectors,
  VECTOR_FILE,
} from "../support/delta.js";
import { parquetError } from "../support/errors.js";
import { ascending, loadRows, range } from "../support/loading.js";
import { assertExited, runRuntime } from "../support/processes.js";
import { forSeeds } from "../support/random.js";
import { slowTest } from "../support/slow.js";
import { collect, rowsOfBatches } from "../support/tables.js";

const { countRows, countRowsSync, openDataset, readColumnsSync, readRows, readRowsSync, writeBufferSync } = bunquet;
const folderOf = folderMaker();
const START = [protocol("deletionVectors"), metaData({ id: "integer" })];

const countingFile = (start, end, rowGroupSize) =>
  writeBufferSync({ id: Int32Array.from(range(start, end)) }, { rowGroupSize });

function tableWith(deletionVector, others = {}, rows = 32) {
  return folderOf({ a: countingFile(0, rows, 50_000), ...logOf([...START, add("a", { deletionVector })]), ...others });
}

/** Gives the ids that are left, too. */
function randomTable(random) {
  const [files, adds, lists, left] = [{}, [], [], []];
  for (let file = 0; file < 3; file++) {
    const rows = range(0, random.between(1, 300));
    const share = random.pick([0, 0.05, 0.5, 0.95, 1]);
    const gap = random.below(rows.length);
    lists.push(rows.filter((row) => random.chance(share) || (file > 0 && row >= gap && row < gap + 70)));
    files[file] = countingFile(1000 * file, 1000 * file + rows.length, random.pick([30, 64, 1000]));
    left.push(...rows.filter((row) => !lists[file].includes(row)).map((row) => 1000 * file + row));
  }
  const { bytes, vectors } = storedVectors(...lists);
  for (const [file, rows] of lists.entries()) {
    const deletionVector = random.chance(0.5) ? vectors[file] : inlineVector(rows, random.chance(0.5));
    adds.push(add(String(file), { deletionVector }));
  }
  return { root: folderOf({ ...files, [VECTOR_FILE]: bytes, ...logOf([...START, ...adds]) }), left };
}

const READERS = {
  readRows: async (source, options) => idsOf(await readRows(source, options)),
  readColumnsSync: (source, options) => [...readColumnsSync(source, options).column("id")],
  readMatrix: async (source, options) => [...(await bunquet.readMatrix(source, options)).data],
  readBatches: async (source, options) =>
    idsOf(await rowsOfBatches(bunquet.readBatches(source, { ...options, batchSize: 37 }))),
  iterateRows: async (source, options) => idsOf(await collect(bunquet.iterateRows(source, options))),
  readIntoSync(source, options) {
    const target = new Int32Array(countRowsSync(source, options));
    bunquet.readIntoSync(source, [target], options);
    return [...target];
  },
};

test("every function and every way to choose rows sees only the rows that are left", () =>
  forSeeds(4, async (random) => {
    const { root, left } = randomTable(random);
    const dataset = await openDataset(root);
    const splits = JSON.parse(JSON.stringify(dataset.splits()));
    const [start, end] = ascending([random.below(left.length + 1), random.below(left.length + 1)]);
    const take = left.length > 0 ? range(0, 20).map(() => random.below(left.length)) : [];
    const [filter, passes] = [["id", "between", [20, 2100]], (id) => id >= 20 && id <= 2100];
    const cases = [
      [{}, left],
      [{ offset: start, limit: end - start }, left.slice(start, end)],
      [
        {
          rows: [
            [0, start],
            [end, left.length],
          ],
        },
        [...left.slice(0, start), ...left.slice(end)],
      ],
      [{ take }, take.map((row) => left[row])],
      [{ filter }, left.filter(passes)],
      [{ filter, offset: 5, limit: 90 }, left.filter(passes).slice(5, 95)],
      [{ filter, take }, take.map((row) => left[row]).filter(passes)],
    ];
    for (const [options, expected] of cases) {
      for (const [name, read] of Object.entries(READERS))
        assert.deepEqual(
          await read(random.pick([root, dataset, splits]), options),
          expected,
          `${name} ${JSON.stringify(options)}`,
        );
      assert.equal(await countRows(root, options), expected.length);
      await bunquet.prefetch(root, options);
    }
    await assert.rejects(readRows(root, { take: [left.length] }), parquetError("INVALID_ARGUMENT"));
    assert.deepEqual(
      splits.map(({ rows }) => rows),
      splits.map((split) => countRowsSync(split)),
    );

    const shards = range(0, 3).map((index) => ({ index, count: 3 }));
    assert.deepEqual(
      shards.flatMap((shard) => idsOf(readRowsSync(root, { shard }))),
      left,
    );
    assert.deepEqual((await loadRows(root, { batchSize: 16 })).flat(), left);
    const loaded = [];
    for (const shard of shards)
      loaded.push(
        ...(await loadRows(root, { batchSize: 16, shard, filter, shuffle: { seed: 1, windowSize: 400 } })).flat(),
      );
    assert.deepEqual(ascending(loaded), left.filter(passes));
  }));

test("a deleted list does not decide the width of a matrix without rows", () => {
  const a = writeBufferSync([{ v: [1, 2, 3] }, { v: [4, 5] }]);
  const schema = metaData({ v: { type: "array", elementType: "double" } });
  const root = folderOf({ a, ...logOf([START[0], schema, add("a", { deletionVector: inlineVector([0]) })]) });
  for (const options of [{ limit: 0 }, { filter: ["v", ">", 9] }, { shard: { index: 1, count: 2 } }])
    assert.deepEqual(bunquet.readMatrixSync(root, options).shape, [0, 2]);
});

test("the specification's inline example", () => {
  const pathOrInlineDv = "wi5b=000010000siXQKl0rr91000f55c8Xg0@@D72lkbi5=-{L";
  const root = tableWith({ storageType: "i", pathOrInlineDv, sizeInBytes: 40, cardinality: 6 });
  assert.deepEqual(
    idsOf(readRowsSync(root)),
    range(0, 32).filter((id) => ![3, 4, 7, 11, 18, 29].includes(id)),
  );
});

slowTest("arrays, bitsets and runs, in several containers", async () => {
  const isDeleted = (row) => [row % 3 === 0, row % 5 < 2, row % 900 === 0, row % 2000 < 1500, true][row >>> 16];
  const rows = range(0, 270_000);
  const left = rows.filter((row) => !isDeleted(row));
  for (const hasRuns of [false, true]) {
    const root = tableWith(inlineVector(rows.filter(isDeleted), hasRuns), {}, rows.length);
    assert.deepEqual(await READERS.readMatrix(root), left);
    assert.deepEqual(await READERS.readColumnsSync(root, { offset: 1 }), left.slice(1));
    assert.deepEqual(
      ascending((await loadRows(root, { batchSize: 4096, shuffle: { seed: 1, windowSize: 1 << 16 } })).flat()),
      left,
    );
  }
});

test("a file is known by its path and its vector, in whichever order a commit has them", () => {
  const [first, second] = [[0], [0, 1]].map((rows) => ({ deletionVector: inlineVector(rows) }));
  const log = logOf(
    [...START, add("a")],
    [add("a", first), remove("a")],
    [remove("a", first), add("a", second)],
    [remove("a", first)],
    [remove("a", second), add("a")],
    [remove("a")],
  );
  const root = folderOf({ a: countingFile(0, 3), ...log });
  assert.deepEqual(
    range(0, 6).map((version) => countRowsSync(root, { version })),
    [3, 2, 1, 1, 3, 0],
  );
});

test("a vector may lie at an absolute path", () => {
  const { bytes, vectors } = storedVectors([5], [0, 2]);
  const pathOrInlineDv = pathToFileURL(`${folderOf({ "a b.bin": bytes })}/a b.bin`).href;
  assert.deepEqual(readRowsSync(tableWith({ ...vectors[1], storageType: "p", pathOrInlineDv }, {}, 4)), [
    { id: 1 },
    { id: 3 },
  ]);
});

test("a damaged or missing vector is an error", () => {
  const {
    bytes,
    vectors: [vector],
  } = storedVectors([1, 2]);
  const stored = (content) => ({ [VECTOR_FILE]: content });
  const cases = [
    [{ ...vector, cardinality: 3 }, stored(bytes), /has 2 rows, and the log says 3/],
    [{ ...vector, offset: 2 ** 40 }, stored(bytes), /cut short/],
    [{ ...vector, sizeInBytes: "36" }, stored(bytes), /only in part/],
    [{ ...vector, pathOrInlineDv: "short" }, {}, /no UUID/],
    [vector, stored(bytes.subarray(0, -1)), /cut short/],
    [inlineVector([32]), {}, /row 32, and the file has 32/],
    [inlineVector([2, 1]), {}, /ascend/],
    [{ ...inlineVector([1]), sizeInBytes: 20 }, {}, /damaged/],
    [{ ...inlineVector([1]), pathOrInlineDv: "~~~~~" }, {}, /Z85/],
  ];
  for (const [descriptor, files, message] of cases)
    assert.throws(() => countRowsSync(tableWith(descriptor, files)), parquetError("CORRUPT", { message }));
  const root = tableWith(vector, stored(bytes));
  for (const at of bytes.keys()) {
    writeFileSync(
      `${root}/${VECTOR_FILE}`,
      bytes.map((byte, i) => (i === at ? byte ^ 4 : byte)),
    );
    assert.throws(() => countRowsSync(root), parquetError("CORRUPT"));
  }
  assert.equal(countRowsSync(root, { verifyChecksums: false }), 30);
  assert.throws(() => countRowsSync(tableWith(vector)), parquetError("IO", { file: /deletion_vector_/ }));
});

slowTest("a Dataset and its splits keep their version, in another process too", async () => {
  const {
    bytes,
    vectors: [deletionVector],
  } = storedVectors([0, 2]);
  const root = tableWith(deletionVector, { [VECTOR_FILE]: bytes }, 4);
  const dataset = await openDataset(root);
  writeFileSync(`${root}/${logName(1)}`, jsonLines([remove("a", { deletionVector })]));
  assert.deepEqual([countRowsSync(root), idsOf(readRowsSync(dataset))], [0, [1, 3]]);
  const [split] = dataset.splits();
  const script = `import { readRowsSync } from "bunquet"; console.log(JSON.stringify(readRowsSync(${JSON.stringify(split)})));`;
  writeFileSync(`${root}/read.js`, script);
  const result = runRuntime([`${root}/read.js`]);
  assertExited(result);
  assert.deepEqual(idsOf(JSON.parse(result.stdout)), [1, 3]);
  split.files[0].delta.deletionVectors.pop();
  assert.throws(() => readRowsSync(split), parquetError("INVALID_ARGUMENT", { message: /damaged or edited/ }));
});
