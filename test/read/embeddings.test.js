// List columns of one length, through readInto and readMatrix.
import assert from "node:assert/strict";
import { test } from "node:test";
import { readInto, readMatrix } from "bunquet";
import { onEveryBackend } from "../support/backends.js";
import {
  assertColumns,
  assertMarginUntouched,
  assertSameValues,
  assertUntouched,
  bitsOf,
  guardedArray,
  guardedMatrix,
  sequence,
  valuesOf,
} from "../support/cells.js";
import { parquetError } from "../support/errors.js";
import { forSeeds } from "../support/random.js";
import {
  lengthToHold,
  randomPageStyle,
  randomRows,
  randomTarget,
  randomTargetRanges,
  randomTuning,
} from "../support/random-reads.js";
import { grid, gridValue, rowsIn } from "../support/samples.js";
import { scratchFolder } from "../support/scratch.js";
import { LIST_STYLES, leaf, list, shapedFile, struct } from "../support/shapes.js";

const { save } = scratchFolder();

const floats = list(leaf("float32"));
const fileOf = (lists, options, shape = floats) =>
  shapedFile(
    struct({ v: shape }),
    lists.map((v) => ({ v })),
    options,
  );
const gridLists = (rows, size) => sequence(rows, (i) => sequence(size, (j) => gridValue(i, j)));

function randomEmbeddings(random) {
  const rowCount = random.between(1, random.pick([5, 60]));
  const columns = sequence(random.between(1, 3), () => {
    const size = random.pick([undefined, 1, 2, 7, 64, 130]);
    const [nullRows, nullValues] = sequence(2, () => random.pick([0, 0, 0.02, 0.4]));
    const cell = () => (random.chance(nullValues) ? null : random.below(100));
    const rowAt = (i) => (i > 0 && random.chance(nullRows) ? null : sequence(size ?? 1, cell));
    const element = leaf(random.pick(["int32", "float32", "float64"]));
    return { size: size ?? 1, isList: size !== undefined, element, lists: sequence(rowCount, rowAt) };
  });
  const root = struct(columns.map(({ isList, element }, j) => [`c${j}`, isList ? list(element) : element]));
  const rows = sequence(rowCount, (i) =>
    Object.fromEntries(columns.map(({ isList, lists }, j) => [`c${j}`, isList ? lists[i] : (lists[i]?.[0] ?? null)])),
  );
  const groupRows = random.between(1, 2 * rowCount);
  const leafOptions = ({ type }) => randomPageStyle(random, type, true);
  const options = {
    groupRows,
    pageEntries: random.pick([undefined, 61, 500]),
    codec: random.pick(["uncompressed", "snappy"]),
    leafOptions,
  };
  const groupSizes = sequence(Math.ceil(rowCount / groupRows), (i) => Math.min(groupRows, rowCount - i * groupRows));
  return { file: shapedFile(root, rows, options), columns, groupSizes };
}

/** The first target column of each column: in any order, with gaps. */
function randomStarts(random, columns) {
  const starts = [];
  let end = 0;
  for (const j of random.shuffled(sequence(columns.length))) {
    starts[j] = end + random.pick([0, 0, 2]);
    end = starts[j] + columns[j].size;
  }
  return { starts, width: end };
}

onEveryBackend("any selection of embeddings and plain columns arrives in any target", (reader) =>
  forSeeds(30, async (random) => {
    const { file, columns, groupSizes } = randomEmbeddings(random);
    const { options, sourceRows } = randomRows(random, groupSizes);
    const ranges = random.chance(0.5) ? randomTargetRanges(random, sourceRows.length) : undefined;
    const targetRows = ranges ? rowsIn(...ranges) : sequence(sourceRows.length);
    const { starts, width } = randomStarts(random, columns);
    const [dtype, height] = [random.pick(["int8", "float16", "float32", "float64"]), lengthToHold(targetRows)];
    const { data, stride, offset, target } = randomTarget(random, dtype, height, width, !ranges);
    const validity = columns.map(() => guardedArray("uint8", Math.ceil(height / 8) + 1));

    const expected = valuesOf(data, dtype);
    const expectedBits = validity.map((bitmap) => bitsOf(bitmap));
    for (const [j, { size, lists }] of columns.entries()) {
      for (const [i, row] of sourceRows.entries()) {
        const cells = lists[row] ?? Array(size).fill(null);
        for (const [k, cell] of cells.entries())
          expected[offset + targetRows[i] * stride[0] + (starts[j] + k) * stride[1]] = cell ?? -1;
        expectedBits[j][targetRows[i]] = Number(!cells.includes(null));
      }
    }
    const placement = { targetRows: ranges, targetColumns: starts, validity, nulls: -1 };
    const read = reader[random.pick(["readInto", "readIntoSync"])];
    const result = await read(save(file, "random.parquet"), target, {
      ...options,
      ...randomTuning(random),
      ...placement,
    });
    assert.deepEqual(
      [result.rows, result.columns],
      [sourceRows.length, columns.reduce((sum, { size }) => sum + size, 0)],
    );
    assertSameValues(valuesOf(data, dtype), expected, "the target's memory");
    for (const [j, bits] of expectedBits.entries()) assertSameValues(bitsOf(validity[j]), bits, `bitmap ${j}`);
  }),
);

onEveryBackend("every form of list fills as many columns as it has values", async (reader) => {
  for (const style of Object.keys(LIST_STYLES)) {
    const path = save(
      fileOf(gridLists(9, 4), { pageEntries: 7 }, list(leaf("float32", { isOptional: false }), { style })),
    );
    const all = await reader.readMatrix(path);
    assert.equal(all.dtype, "float32");
    assertColumns(all, grid(9, 4), style);
    assertColumns(await reader.readMatrix(path, { columns: ["v"], order: "row" }), grid(9, 4), style);
  }
});

test("embeddings of many tiles, among threads, and rows longer than the decoder's batches", async () => {
  for (const [rows, size] of [
    [1200, 100],
    [3, 9000],
  ]) {
    const lists = sequence(rows, (i) => (i === 1 ? null : sequence(size, (j) => i * size + j)));
    const bytes = fileOf(lists, { groupRows: 900, pageEntries: 50_001 }).toBytes();
    const expected = sequence(size, (j) => lists.map((values) => values?.[j] ?? -1));
    for (const order of ["row", "column"])
      assertColumns(await readMatrix(bytes, { order, nulls: -1, threads: 4 }), expected);
  }
});

onEveryBackend(
  "a ragged or empty row is an error that names it, and is never written beyond its cells",
  async (reader) => {
    for (const row of [1, 4, 5, 9]) {
      for (const length of [0, 2, 4, 40]) {
        const lists = gridLists(10, 3).with(row, sequence(length));
        const path = save(fileOf(lists, { groupRows: 5, pageEntries: 4 }));
        for (const [order, margin] of [
          ["row", 0],
          ["row", 1],
          ["column", 1],
        ]) {
          const target = margin
            ? guardedMatrix("float32", 10, 3, { order })
            : { data: guardedArray("float32", 80), shape: [10, 3], stride: [3, 1], offset: 0 };
          const refusal = parquetError("TYPE_MISMATCH", {
            column: "v.list.element",
            row,
            rowGroup: Math.floor(row / 5),
          });
          await assert.rejects(reader.readInto(path, target, { nulls: 0 }), refusal);
          assertMarginUntouched(target);
        }
      }
    }
  },
);

test("an empty first row is named, and ragged rows outside `rows` do no harm", async () => {
  const bytes = fileOf([[], [1], [1, 2], [3, 4], [5, 6, 7], [8, 9]]).toBytes();
  await assert.rejects(readMatrix(bytes), parquetError("TYPE_MISMATCH", { row: 0 }));
  assertColumns(
    await readMatrix(bytes, {
      rows: [
        [2, 4],
        [5, 6],
      ],
    }),
    [
      [1, 3, 8],
      [2, 4, 9],
    ],
  );
});

onEveryBackend(
  "a null row or value is an error that names the row, unless `nulls` or `validity` covers it",
  async (reader) => {
    for (const [missing, cells] of [
      [null, [0, 0]],
      [
        [5, null],
        [5, 0],
      ],
    ]) {
      for (const row of [0, 3]) {
        const lists = gridLists(5, 2);
        const path = save(fileOf(lists.with(row, missing), { groupRows: 2, pageEntries: 3 }));
        await assert.rejects(reader.readMatrix(path), parquetError("NULL_VALUE", { row, rowGroup: row >> 1 }));
        const validity = [new Uint8Array(1)];
        assertSameValues(
          (await reader.readMatrix(path, { order: "row", validity })).data,
          lists.with(row, cells).flat(),
        );
        assert.equal(validity[0][0], 0b11111 & ~(1 << row));
      }
    }
  },
);

test("a null struct above the list is a null row", async () => {
  const shape = struct({ embedding: list(leaf("float32"), { isOptional: false }) });
  const bytes = fileOf([null, { embedding: [1, 2] }], {}, shape).toBytes();
  assertColumns(await readMatrix(bytes, { columns: ["v.embedding"], nulls: -1 }), [
    [-1, 1],
    [-1, 2],
  ]);
});

test("where the selected rows are all null, or none, the file's other rows give the length", async () => {
  const bytes = fileOf([null, null, [1, 2]], { groupRows: 2 }).toBytes();
  assertColumns(await readMatrix(bytes, { rowGroups: [0], nulls: -1 }), [
    [-1, -1],
    [-1, -1],
  ]);
  assert.deepEqual((await readMatrix(bytes, { rows: [] })).shape, [0, 2]);
  await assert.rejects(readMatrix(fileOf([null, null]).toBytes(), { nulls: 0 }), parquetError("TYPE_MISMATCH"));
});

test("a value that does not fit names its row", async () => {
  const bytes = fileOf(
    [
      [1, 2],
      [3, 4],
      [5, 0.5],
    ],
    { pageEntries: 5 },
  ).toBytes();
  for (const order of ["row", "column"])
    await assert.rejects(readMatrix(bytes, { dtype: "int32", order }), parquetError("TYPE_MISMATCH", { row: 2 }));
});

test("a target that is too narrow, overlapping columns and mixed arrays are refused before anything is written", async () => {
  const bytes = fileOf(gridLists(2, 3)).toBytes();
  const data = guardedArray("float32", 12);
  await assert.rejects(readInto(bytes, data.subarray(0, 5)), parquetError("TARGET_TOO_SMALL"));
  await assert.rejects(readInto(bytes, { data, dims: [6, 2] }), parquetError("TARGET_TOO_SMALL"));
  await assert.rejects(
    readInto(bytes, data, { columns: ["v", "v"], targetColumns: [0, 2] }),
    parquetError("INVALID_ARGUMENT"),
  );
  await assert.rejects(
    readInto(bytes, [data, new Float32Array(2), new Float64Array(2)]),
    parquetError("INVALID_ARGUMENT"),
  );
  assertUntouched(data);
});

test("lists of strings point to readColumns", async () => {
  for (const [shape, value] of [
    [list(list(leaf("string"))), [["a"]]],
    [list(leaf("string")), ["a"]],
  ])
    await assert.rejects(
      readMatrix(fileOf([value], {}, shape).toBytes()),
      parquetError("TYPE_MISMATCH", { message: /readColumns/ }),
    );
});
