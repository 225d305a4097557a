// Several matrices in one batch, and the warning for those who use two loaders instead.
import assert from "node:assert/strict";
import { test } from "node:test";
import { loadBatches, openDataset } from "bunquet";
import { fileOf, folderMaker } from "../support/datasets.js";
import { parquetError } from "../support/errors.js";
import { ascending, countingFile, loadIds, range, rowsOf } from "../support/loading.js";
import { forSeeds } from "../support/random.js";
import { scratchFolder } from "../support/scratch.js";
import { ranged, withServer } from "../support/server.js";
import { leaf, list } from "../support/shapes.js";
import { withWarnings } from "../support/warnings.js";

const { save } = scratchFolder();
const makeFolder = folderMaker();
const KINDS = ["a", "b", "c"];
const FIELDS = { id: "int32", embedding: list(leaf("int32")), kind: "string", gap: "int32" };
const rowOf = (id) => ({ id, embedding: [id, -id - 1, 7], kind: KINDS[id % 3], gap: id % 2 ? id : null });
const fileOfIds = (start, end, options) => fileOf(FIELDS, range(start, end).map(rowOf), options);

/** The ids of an epoch. It checks that each output has the values of those rows. */
async function loadAligned(source, options, [first, second] = ["row", "column"], partOf = undefined) {
  const outputs = {
    x: { columns: ["embedding", "gap"], dtype: "float32", order: first, nulls: NaN },
    y: { columns: ["kind"], dtype: "uint8" },
    ids: { columns: ["gap", "id"], order: second },
    ...(partOf && { part: { columns: ["part"], dtype: "int64" } }),
  };
  const all = [];
  const categories = { kind: KINDS, ...(partOf && { part: ["p", "q"] }) };
  for await (const { x, y, ids, part } of loadBatches(source, { ...options, outputs, categories, nulls: 9 })) {
    const own = rowsOf(ids).map(([, id]) => id);
    assert.deepEqual([x.dtype, y.dtype, ids.dtype], ["float32", "uint8", "int32"]);
    assert.deepEqual(x.stride, first === "row" ? [4, 1] : [1, own.length]);
    assert.deepEqual(
      rowsOf(x),
      own.map(rowOf).map(({ embedding, gap }) => [...embedding, gap ?? NaN]),
    );
    assert.deepEqual(
      rowsOf(ids),
      own.map((id) => [rowOf(id).gap ?? 9, id]),
    );
    assert.deepEqual(
      [...y.data],
      own.map((id) => id % 3),
    );
    if (partOf) assert.deepEqual([...part.data], own.map(partOf));
    all.push(...own);
  }
  return all;
}

test("outputs hold the same rows, with any filter, shards and shuffle", () =>
  forSeeds(24, async (random) => {
    const [middle, end] = [random.between(1, 300), random.between(301, 600)];
    const layout = { groupRows: random.pick([7, 90, 600]), pageEntries: random.pick([20, 2000]) };
    const folder = makeFolder({
      "part=p/0.parquet": fileOfIds(0, middle, layout),
      "part=q/0.parquet": fileOfIds(middle, end, layout),
    });
    const options = {
      batchSize: random.pick([1, 16, 100, 1000]),
      shuffle: random.pick([false, true, { seed: 1, windowSize: 900 }, { seed: 2, windowSize: 5000 }]),
      filter: random.pick([undefined, ["kind", "!=", "b"]]),
      prefetchDepth: random.below(3),
    };
    const orders = range(0, 2).map(() => random.pick(["row", "column"]));
    const count = random.between(1, 3);
    const ids = [];
    for (const index of range(0, count))
      ids.push(
        ...(await loadAligned(folder, { ...options, shard: { index, count } }, orders, (id) =>
          id < middle ? 0n : 1n,
        )),
      );
    assert.deepEqual(
      options.shuffle ? ascending(ids) : ids,
      range(0, end).filter((id) => !options.filter || id % 3 !== 1),
    );
  }));

test("outputs of a remote file come in the order that the same bytes give from memory", () => {
  const bytes = Buffer.from(fileOfIds(0, 9000, { groupRows: 3000, pageEntries: 500 }));
  const options = { batchSize: 200, shuffle: { seed: 3, windowSize: 40_000 }, filter: ["id", ">", 10] };
  return withServer(
    (request) => ranged(bytes, request),
    async ({ url }) => assert.deepEqual(await loadAligned(url, options), await loadAligned(bytes, options)),
  );
});

test("each output has its own `cast`", async () => {
  const bytes = countingFile(2 ** 24 + 1, 2 ** 24 + 2).toBytes();
  const rounded = { columns: ["c0"], dtype: "float32", cast: "round" };
  const load = (y) => loadBatches(bytes, { batchSize: 1, outputs: { x: rounded, y } });
  for await (const { x, y } of load({ columns: ["c0"] }))
    assert.deepEqual([x.data[0], y.data[0]], [2 ** 24, 2 ** 24 + 1]);
  await assert.rejects(load({ ...rounded, cast: "exact" }).next(), parquetError("TYPE_MISMATCH"));
});

test("`shuffle: true` gives another order each time", async () => {
  const bytes = countingFile(0, 100).toBytes();
  const load = () => loadIds(bytes, { batchSize: 8, shuffle: true });
  const ids = await load();
  assert.deepEqual(ascending(ids), range(0, 100));
  assert.notDeepEqual(await load(), ids);
});

test("bad outputs are refused", async () => {
  for (const [options, message] of [
    [{ outputs: {} }, /`outputs` must be an object/],
    [{ outputs: [{ columns: [0] }] }, /`outputs` must be an object/],
    [{ outputs: { x: {} } }, /"x" needs `columns`/],
    [{ outputs: { x: { columns: [0], filter: [] } } }, /no option "filter"/],
    [{ outputs: { x: { columns: [0] } }, columns: [0] }, /its own `columns`/],
  ])
    await assert.rejects(
      loadBatches(countingFile(0, 1).toBytes(), { batchSize: 1, ...options }).next(),
      parquetError("INVALID_ARGUMENT", { message }),
    );
});

/** Runs two loaders side by side, whose first column is the row's number. */
async function runTwo([source, otherSource = source], options, otherOptions) {
  const { result, warnings } = await withWarnings(async () => {
    const common = { batchSize: 10, order: "column", ...options };
    const other = loadBatches(otherSource, { ...common, ...otherOptions });
    const idsOf = (batch) => String(batch && rowsOf(batch).map(([id]) => id));
    let agree = true;
    for await (const batch of loadBatches(source, common))
      if (idsOf(batch) !== idsOf((await other.next()).value)) agree = false;
    await other.return();
    return agree;
  });
  return { agree: result, codes: warnings.map(({ code }) => code) };
}

const WARNED = { agree: false, codes: ["BUNQUET_LOADER_ORDER"] };

test("two loaders with one seed warn exactly where their orders differ", () =>
  forSeeds(40, async (random) => {
    const path = save(countingFile(0, 300, { columns: 30, groupRows: random.pick([7, 20, 110, 300]) }));
    const shuffle = { seed: 5, windowSize: random.pick([1500, 20_000, 1 << 20]) };
    const outcome = await runTwo([path], { shuffle, columns: range(0, random.pick([1, 2, 30])) }, { columns: [0] });
    assert.deepEqual(outcome, outcome.agree ? { agree: true, codes: [] } : WARNED);
  }));

test("the warning knows a source by its files, and spares loaders that nobody pairs", async () => {
  const shuffle = { seed: 5, windowSize: 1500 };
  const newFolder = () => makeFolder({ "0.parquet": countingFile(0, 300, { columns: 9, groupRows: 50 }).toBytes() });
  const [folder, labels] = [newFolder(), { columns: [0] }];
  assert.deepEqual(await runTwo([folder, await openDataset(folder)], { shuffle }, labels), WARNED);
  assert.deepEqual(await runTwo([newFolder()], { shuffle }, { ...labels, filter: ["c0", ">", 5] }), WARNED);
  const small = { shuffle: { seed: 5 }, filter: ["c0", ">", 5] };
  assert.deepEqual(await runTwo([newFolder()], small, labels), { agree: true, codes: [] });
  for (const [sources, options, otherOptions] of [
    [[newFolder(), newFolder()], { shuffle }, labels],
    [[newFolder()], { shuffle }, { ...labels, shuffle: { ...shuffle, seed: 6 } }],
    [[newFolder()], { shuffle, shard: { index: 0, count: 2 } }, { shard: { index: 1, count: 2 } }],
  ])
    assert.deepEqual(await runTwo(sources, options, otherOptions), { agree: false, codes: [] });
  const source = newFolder();
  const inTurn = await withWarnings(async () => {
    for (const columns of [undefined, [0]]) await loadIds(source, { batchSize: 10, shuffle, columns });
  });
  assert.deepEqual(inTurn.warnings, []);
});
