// Lists of lists of one shape, read into a matrix.
import assert from "node:assert/strict";
import { test } from "node:test";
import { loadBatches, ParquetError, readInto, readMatrix } from "bunquet";
import { sequence } from "../support/cells.js";
import { parquetError } from "../support/errors.js";
import { forSeeds } from "../support/random.js";
import { randomPageStyle } from "../support/random-reads.js";
import { leaf, list, shapedFile, struct } from "../support/shapes.js";

const typeOf = (depth) => (depth === 0 ? leaf("float32") : list(typeOf(depth - 1)));
const fileOf = (values, depth = 2, options = {}) =>
  shapedFile(
    struct({ id: leaf("int32"), v: typeOf(depth) }),
    values.map((v, id) => ({ id, v })),
    options,
  ).toBytes();
const filled = ([length, ...rest], make) => (length ? sequence(length, () => filled(rest, make)) : make());
const ROWS = { columns: ["v"], order: "row" };

test("any shape fills the target in stored order, with nulls at any depth", () =>
  forSeeds(60, async (random) => {
    const shape = sequence(random.pick([2, 2, 3, 4]), () => random.pick([1, 2, 3, 5]));
    const nullShare = random.pick([0, 0.1]);
    let next = 0;
    const make = (lengths, mayBeNull) => {
      if (mayBeNull && random.chance(nullShare)) return null;
      return lengths.length === 0 ? next++ : sequence(lengths[0], () => make(lengths.slice(1), mayBeNull));
    };
    const values = [...sequence(random.pick([1, 30, 300]), () => make(shape, true)), make(shape, false)];
    const cellsOf = (value, lengths) => {
      if (value === null) return [filled(lengths, () => -1)].flat(Infinity);
      return lengths.length === 0 ? [value] : value.flatMap((item) => cellsOf(item, lengths.slice(1)));
    };
    const rows = values.map((value) => cellsOf(value, shape));
    const file = fileOf(values, shape.length, {
      groupRows: random.pick([undefined, 11]),
      pageEntries: random.pick([undefined, 13, 500]),
      leafOptions: ({ type }) => randomPageStyle(random, type, true),
    });
    const options = { ...ROWS, nulls: -1 };

    const matrix = await readMatrix(file, options);
    assert.deepEqual([matrix.shape, [...matrix.data]], [[rows.length, rows[0].length], rows.flat()]);
    const byColumn = await readMatrix(file, { ...options, order: "column" });
    assert.deepEqual(
      [...byColumn.data],
      rows[0].flatMap((_, j) => rows.map((row) => row[j])),
    );
    const validity = new Uint8Array(Math.ceil(rows.length / 8));
    await readInto(file, matrix, { columns: ["v"], validity: [validity] });
    assert.deepEqual(
      rows.map((_, i) => Boolean((validity[i >> 3] >> (i & 7)) & 1)),
      rows.map((row) => !row.includes(-1)),
    );
    const ids = [...rows.keys()].filter((id) => id % 3 === 1);
    const some = await readMatrix(file, { ...options, filter: ["id", "in", ids] });
    assert.deepEqual(
      [...some.data],
      ids.flatMap((id) => rows[id]),
    );
    const loaded = [];
    for await (const { data } of loadBatches([file, file], { ...options, batchSize: 7 })) loaded.push(...data);
    assert.deepEqual(loaded, [...rows, ...rows].flat());
  }));

test("rows may be longer than a batch of levels, and stand beside other lists", async () => {
  let next = 0;
  const rows = sequence(3, () => ({
    a: filled([70, 90], () => next++),
    b: [next++],
    c: filled([1, 2, 3], () => next++),
  }));
  const file = shapedFile(struct({ a: typeOf(2), b: typeOf(1), c: typeOf(3) }), rows).toBytes();
  assert.deepEqual(
    [...(await readMatrix(file, { order: "row" })).data],
    sequence(next, (i) => i),
  );
});

test("a row of another shape is an error that names it, even with as many values", async () => {
  const good = filled([2, 3], () => 1);
  const lengthsOfBad = [[2, 2, 2], [6], [3], [3, 3, 3], [2, 4], [4, 2], [3, 2], [3, 4], [3, 0], [0, 3], [3, 3, 0], []];
  const bads = lengthsOfBad.map((lengths) => lengths.map((length) => sequence(length, () => 1)));
  for (const bad of [...bads, [null], [...good, null], [[1, 2], null]]) {
    for (const after of [[], [good], [null]]) {
      await assert.rejects(
        readMatrix(fileOf([good, good, bad, ...after]), { ...ROWS, nulls: 0 }),
        parquetError("TYPE_MISMATCH", { row: 2, message: /shape 2 x 3.*readColumns/ }),
      );
    }
  }
  await assert.rejects(
    readMatrix([fileOf([good]), fileOf([filled([3, 2], () => 1)])], ROWS),
    parquetError("TYPE_MISMATCH", { row: 0 }),
  );
});

test("a null list needs `nulls`, and some row must show the whole shape", async () => {
  const good = filled([2, 2], () => 1);
  for (const bad of [null, [null, [1, 2]], [[1, 2], null]])
    await assert.rejects(readMatrix(fileOf([good, bad]), ROWS), parquetError("NULL_VALUE", { row: 1 }));
  await assert.rejects(
    readMatrix(fileOf([[null, null]]), { ...ROWS, nulls: 0 }),
    parquetError("TYPE_MISMATCH", { message: /null or empty/ }),
  );
});

test("damaged levels give an error or values, and write nothing beyond the target", () =>
  forSeeds(20, async (random) => {
    const block = () => sequence(2, () => (random.chance(0.2) ? null : [1, random.pick([2, null]), 3]));
    const values = [
      filled([2, 2, 3], () => 1),
      ...sequence(20, () => (random.chance(0.1) ? null : [block(), block()])),
    ];
    const file = fileOf(values, 3, { pageEntries: random.pick([undefined, 17]) });
    for (let i = 0; i < 60; i++) {
      const damaged = Uint8Array.from(file);
      damaged[random.below(damaged.length)] ^= 1 << random.below(8);
      const memory = new Float32Array(21 * 12 + 64).fill(7);
      const target = {
        data: memory.subarray(32, -32),
        shape: [21, 12],
        stride: random.pick([
          [12, 1],
          [1, 21],
        ]),
      };
      await readInto(damaged, target, { columns: ["v"], nulls: 0 }).catch((error) => {
        assert.ok(error instanceof ParquetError && error.code !== "INVALID_ARGUMENT", error);
      });
      assert.ok([...memory.subarray(0, 32), ...memory.subarray(-32)].every((cell) => cell === 7));
    }
  }));
