// `categories` and `pad`, which make numbers of text and of lists of any length.
import assert from "node:assert/strict";
import { test } from "node:test";
import { matrix, readInto, readMatrix, readMatrixSync } from "bunquet";
import { fileOf, folderMaker } from "../support/datasets.js";
import { parquetError } from "../support/errors.js";
import { loadRows, range, rowsOf } from "../support/loading.js";
import { forSeeds } from "../support/random.js";
import { randomPageStyle } from "../support/random-reads.js";
import { scratchFolder } from "../support/scratch.js";
import { ranged, withServer } from "../support/server.js";
import { leaf, list, struct } from "../support/shapes.js";

const { save } = scratchFolder();
const makeFolder = folderMaker();
const NAMES = ["cat", "dog", "", "ünï", "a longer name than any short copy moves at once"];
const FILL = 101;
const numbersOf = (result) => rowsOf(result).map((row) => row.map(Number));
const padded = (values, length, value) =>
  range(0, length).map((i) => (values === null ? null : i < values.length ? values[i] : value));

function randomCase(random) {
  const nullShare = random.pick([0, 0, 0.02, 0.4]);
  const longest = random.pick([2, 9, 70, 3000]);
  const orNull = (value) => (random.chance(nullShare) ? null : value);
  const listOf = (make) => orNull(range(0, random.below(longest + 1)).map(() => orNull(make())));
  const rows = range(0, random.between(1, Math.min(400, 12_000 / longest))).map((id) => ({
    id,
    keep: random.below(3),
    label: orNull(random.pick(NAMES)),
    tokens: listOf(() => random.below(100)),
    words: listOf(() => random.pick(NAMES)),
  }));
  const optional = () => ({ isOptional: nullShare > 0 || random.chance(0.5) });
  const fields = {
    id: "int32",
    keep: "int32",
    label: leaf("string", optional()),
    tokens: list(leaf("int32", optional()), optional()),
    words: list(leaf("string", optional()), optional()),
  };
  const bytes = fileOf(fields, rows, {
    groupRows: random.pick([undefined, 1 + random.below(rows.length)]),
    pageEntries: random.pick([undefined, 1 + longest, 37]),
    codec: random.pick(["uncompressed", "snappy"]),
    leafOptions: ({ type, field }) => randomPageStyle(random, type ?? field.type, true),
  });
  return { rows, bytes, length: random.pick([1, 3, longest, Math.ceil(longest / 2), longest + 5]) };
}

test("random files give the positions and the padded lists of the data that went in", () =>
  forSeeds(60, async (random) => {
    const { rows, bytes, length } = randomCase(random);
    const [isFiltered, start] = [random.chance(0.4), random.pick([0, random.below(rows.length)])];
    const positionOf = (name) => (name === null ? null : NAMES.indexOf(name));
    const expected = rows
      .filter(({ id, keep }) => id >= start && (!isFiltered || keep > 0))
      .map(({ id, label, tokens, words }) => [
        [positionOf(label)],
        [id % 400],
        padded(tokens, length, 111),
        padded(words?.map(positionOf) ?? null, 2, 0),
      ]);
    const cells = expected.map((row) => row.flat().map((value) => value ?? FILL));
    const dtype = random.pick(["int16", "int32", "int64", "float32", "float64"]);
    const order = random.pick(["row", "column"]);
    const options = {
      columns: ["label", "id", "tokens", "words"],
      categories: { label: NAMES, words: NAMES },
      pad: { tokens: { length, value: 111 }, words: { length: 2 } },
      nulls: FILL,
      rows: [[start, rows.length]],
      filter: isFiltered ? ["keep", ">", 0] : undefined,
    };
    const source = random.chance(0.5) ? save(bytes) : bytes;
    assert.deepEqual(numbersOf(readMatrixSync(source, { ...options, dtype, order })), cells);

    const validity = options.columns.map(() => new Uint8Array(Math.ceil(cells.length / 8)));
    await readInto(source, matrix(dtype, cells.length, length + 4, { order }), { ...options, validity });
    assert.deepEqual(
      expected.map((_, row) => validity.map((bitmap) => Boolean((bitmap[row >> 3] >> (row & 7)) & 1))),
      expected.map((row) => row.map((values) => !values.includes(null))),
    );

    const alone = await readMatrix(source, { ...options, columns: ["tokens"], dtype, order });
    assert.deepEqual(
      numbersOf(alone),
      cells.map((row) => row.slice(2, -2)),
    );

    const loading = { ...options, dtype, order, batchSize: 7, shuffle: { seed: 1, windowSize: 2000 } };
    const loaded = (await loadRows(source, loading)).map((row) => row.map(Number));
    assert.deepEqual(
      loaded.toSorted((a, b) => a[1] - b[1]),
      cells,
    );
  }));

test("a remote file is padded though its pages arrive in rounds", () => {
  const rows = range(0, 3000).map((id) => ({ tokens: range(id, id + (id % 90)) }));
  const bytes = Buffer.from(fileOf({ tokens: list(leaf("int32")) }, rows, { pageEntries: 1000 }));
  return withServer(
    (request) => ranged(bytes, request),
    async ({ url }) => {
      const options = { pad: { tokens: { length: 40, value: -1 } }, cache: { byteBudget: 20_000 } };
      for (const order of ["row", "column"])
        assert.deepEqual(
          rowsOf(await readMatrix(url, { ...options, order })),
          rows.map(({ tokens }) => padded(tokens, 40, -1)),
        );
    },
  );
});

test("another value is an error that names it and its row, unless it is not read", async () => {
  const rows = ["cat", "dog", "bird", "cat"].map((label, id) => ({ id, label, words: ["cat", label] }));
  const categories = { label: ["dog", "cat"], words: ["dog", "cat"] };
  for (const encoding of ["PLAIN", "RLE_DICTIONARY"]) {
    const bytes = fileOf({ id: "int32", label: "string", words: list(leaf("string")) }, rows, { encoding });
    const read = (column, options) => readMatrix(bytes, { columns: [column], categories, ...options });
    const unknown = parquetError("TYPE_MISMATCH", { message: /"bird" is not among/, row: 2 });
    await assert.rejects(read("label"), unknown);
    await assert.rejects(read("words", { pad: { words: { length: 3 } } }), unknown);
    assert.deepEqual((await read("label", { filter: ["id", "!=", 2] })).data, Int32Array.of(1, 0, 1));
    assert.deepEqual((await read("label", { take: [3, 1, 1] })).data, Int32Array.of(1, 0, 0));
    assert.deepEqual((await read("words", { pad: { words: { length: 1 } } })).data, Int32Array.of(1, 1, 1, 1));
  }
});

test("a null list or value needs `nulls`, and an empty list does not", async () => {
  const read = (tokens, length) =>
    readMatrix(fileOf({ tokens: list(leaf("int32")) }, [{ tokens: [] }, { tokens }]), {
      pad: { tokens: { length, value: 9 } },
    });
  assert.deepEqual(rowsOf(await read([], 2)), [
    [9, 9],
    [9, 9],
  ]);
  assert.deepEqual(rowsOf(await read([1, null], 1)), [[9], [1]]);
  for (const tokens of [null, [1, null]]) await assert.rejects(read(tokens, 2), parquetError("NULL_VALUE", { row: 1 }));
});

test("a dataset has categories in its keys and its files, some of which lack a column", async () => {
  const untyped = {
    ...leaf("int32"),
    field: (name) => ({ name, type: "INT32", logical: "UNKNOWN", repetition: "optional" }),
  };
  const folder = makeFolder({
    "pet=cat/year=2024/0.parquet": fileOf({ size: "string", tokens: list(leaf("int32")) }, [
      { size: "L", tokens: [5] },
    ]),
    "pet=dog/year=2023/0.parquet": fileOf({ tokens: list(untyped) }, [{ tokens: [] }, { tokens: null }]),
    "pet=dog/year=__HIVE_DEFAULT_PARTITION__/0.parquet": fileOf({ size: "string" }, [{ size: "S" }]),
  });
  const categories = { pet: ["dog", "cat"], year: ["2023", "2024"], size: ["S", "L"] };
  const options = {
    columns: ["pet", "year", "size", "tokens"],
    categories,
    pad: { tokens: { length: 2, value: 7 } },
    missingColumns: "null",
    nulls: -1,
  };
  const expected = [
    [1, 1, 1, 5, 7],
    [0, 0, -1, 7, 7],
    [0, 0, -1, -1, -1],
    [0, -1, 0, -1, -1],
  ];
  assert.deepEqual(rowsOf(await readMatrix(folder, options)), expected);
  assert.deepEqual(await loadRows(folder, { ...options, batchSize: 3 }), expected);
  await assert.rejects(
    readMatrix(folder, { ...options, categories: { ...categories, pet: ["cat"] } }),
    parquetError("TYPE_MISMATCH", { message: /"dog" is not among/, column: "pet" }),
  );
});

test("options that do not suit the columns are refused", async () => {
  const fields = {
    n: "int32",
    label: "string",
    tokens: list(leaf("int32")),
    grid: list(list(leaf("int32"))),
    pair: struct({ a: leaf("string"), b: leaf("string") }),
  };
  const bytes = fileOf(fields, [{ n: 1, label: "0", tokens: [1], grid: [[1]], pair: null }]);
  const many = (count) => ({ label: range(0, count).map(String) });
  const tokens = (padding) => ({ columns: ["tokens"], pad: { tokens: padding } });
  for (const [options, code, message] of [
    [{ categories: ["a"] }, "INVALID_ARGUMENT", /must be an object/],
    [{ categories: { label: [1] } }, "INVALID_ARGUMENT", /must be a string/],
    [{ categories: { label: ["a", "a"] } }, "INVALID_ARGUMENT", /twice/],
    [{ categories: { label: ["\ud800"] } }, "INVALID_ARGUMENT", /well-formed/],
    [{ categories: { lable: ["a"] } }, "COLUMN_NOT_FOUND", /label/],
    [{ categories: { n: ["1"] } }, "TYPE_MISMATCH", /is for text/],
    [{ categories: { pair: ["1"] } }, "TYPE_MISMATCH", /group/],
    [{ categories: many(257), dtype: "uint8" }, "INVALID_ARGUMENT", /cannot hold the positions/],
    [{ categories: many(2051), dtype: "float16", cast: "round" }, "INVALID_ARGUMENT", /cannot hold the positions/],
    [{ pad: { n: { length: 2 } } }, "TYPE_MISMATCH", /no list/],
    [{ pad: { grid: { length: 2 } } }, "TYPE_MISMATCH", /lists of lists/],
    [tokens({}), "INVALID_ARGUMENT", /`length`/],
    [tokens({ length: 0 }), "INVALID_ARGUMENT", /`length`/],
    [tokens({ length: 2 ** 40 }), "LIMIT_EXCEEDED", /a row has more/],
    [tokens({ length: 2, value: 0.5 }), "INVALID_ARGUMENT", /int32 cannot hold/],
  ])
    await assert.rejects(readMatrix(bytes, { columns: ["label"], ...options }), parquetError(code, { message }));
});
