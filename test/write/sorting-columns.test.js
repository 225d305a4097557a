// Other engines trust sorting columns, so a row group gets exactly those of its source that are true of its own rows.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { readBatches, readColumns, readMetadata, write, writeBuffer } from "bunquet";
import { parseSchema } from "bunquet/schema";
import { sequence } from "../support/cells.js";
import { bunquet } from "../support/cli.js";
import { freshPath } from "../support/destinations.js";
import { forSeeds } from "../support/random.js";
import { scratchFolder } from "../support/scratch.js";
import { slowTest } from "../support/slow.js";
import { claiming, key, storedFooter } from "../support/stored-metadata.js";
import { decimal, flatFile, integer } from "../support/writer/index.js";

const { folder, save } = scratchFolder();

const claimsOf = (bytes) => storedFooter(bytes).row_groups.map((group) => group.sorting_columns ?? []);
const copied = async (source, options, writing) =>
  claimsOf(await writeBuffer(await readColumns(source, options), writing));
const ints = (name, values) => ({ name, type: "INT32", values });
const sortedFile = (columns, keys, options) => flatFile(columns, { editFooter: claiming(keys), ...options }).toBytes();

/** Each type with some of its values in rising order. The two zeros are equal. */
const TYPES = [
  [{ type: "BOOLEAN" }, [false, true]],
  [{ type: "INT32" }, [-(2 ** 31), -1, 0, 256, 2 ** 31 - 1]],
  [{ type: "INT32", logical: integer(8, true) }, [-128, -1, 0, 127]],
  [{ type: "INT32", logical: integer(8, false) }, [0, 127, 128, 255]],
  [{ type: "INT32", logical: integer(32, false) }, [0, 1, 2 ** 31, 2 ** 32 - 1]],
  [{ type: "INT64" }, [-(2n ** 63n), -1n, 2n ** 53n, 2n ** 53n + 1n]],
  [{ type: "INT64", logical: integer(64, false) }, [0n, 1n, 2n ** 63n, 2n ** 64n - 1n]],
  [{ type: "FLOAT" }, [-Infinity, -2, -1, 0, 0.5, Infinity]],
  [{ type: "DOUBLE" }, [-Infinity, -2, -1, 0, 5e-324, 1]],
  [{ type: "INT64", logical: decimal(18, 2) }, [-300n, -1n, 0n, 255n]],
  [{ type: "BYTE_ARRAY", logical: decimal(30, 2) }, [-(10n ** 25n), -129n, -128n, 0n, 127n, 128n, 10n ** 25n]],
  [{ type: "FIXED_LEN_BYTE_ARRAY", length: 12, logical: decimal(25, 2) }, [-(10n ** 20n), -1n, 0n, 128n, 10n ** 20n]],
  // In UTF-16 the last two would be the other way round.
  [{ type: "BYTE_ARRAY", logical: "STRING" }, ["", "B", "a", "a\0", "aaaaaaaaa", "aaaaaaaab", "é", "\uffff", "😀"]],
  [{ type: "BYTE_ARRAY", logical: "STRING", encoding: "RLE_DICTIONARY" }, ["a", "b", "c", "d"]],
];

/** A row holds the position of each value in its type's list, or null. */
function comparing(keys) {
  return (a, b) => {
    for (const { column_idx: i, descending, nulls_first } of keys) {
      if (a[i] === b[i]) continue;
      if (a[i] === null || b[i] === null) return (a[i] === null) === nulls_first ? -1 : 1;
      return descending ? b[i] - a[i] : a[i] - b[i];
    }
    return 0;
  };
}

function trueStartOf(keys, rows) {
  const holds = rows.every((row, i) => i === 0 || comparing(keys)(rows[i - 1], row) <= 0);
  return holds ? keys : trueStartOf(keys.slice(0, -1), rows);
}

const cut = (rows, size) => sequence(Math.ceil(rows.length / size), (i) => rows.slice(i * size, (i + 1) * size));

test("each row group gets the longest start of the source's keys that is true of it", () =>
  forSeeds(200, async (random) => {
    const types = sequence(random.between(1, 4), () => random.pick(TYPES));
    const leaves = sequence(types.length);
    const some = () => random.shuffled(leaves).slice(random.below(leaves.length));
    const keys = some().map((leaf) => key(leaf, random.chance(0.5), random.chance(0.5)));
    const nulls = random.pick([0, 0.2]);
    const draw = () => types.map(([, values]) => (random.chance(nulls) ? null : random.below(values.length)));
    const groupRows = random.between(1, 30);
    const drawn = sequence(random.between(1, 60), draw);
    // The file is sorted as a whole or in each row group, and its writer may have lied about the later keys.
    const compare = comparing(random.chance(0.3) ? keys.slice(0, random.below(keys.length)) : keys);
    const groups = random.chance(0.5)
      ? cut(drawn.sort(compare), groupRows)
      : cut(drawn, groupRows).map((rows) => rows.sort(compare));
    const stored = (value) => (value === 0 && random.chance(0.5) ? -0 : value);
    const columns = types.map(([field, values], i) => ({
      ...field,
      values: groups.flat().map((row) => (row[i] === null ? null : stored(values[row[i]]))),
    }));
    const source = sortedFile(columns, keys, { groupRows });

    const selected = random.chance(0.5) ? leaves : some();
    const options = { columns: selected.map((leaf) => `c${leaf}`), dictionaries: random.chance(0.5) };
    let rows = groups.flat();
    if (random.chance(0.2)) {
      options.rowGroups = random.shuffled(sequence(groups.length));
      rows = options.rowGroups.flatMap((group) => groups[group]);
    } else if (random.chance(0.25)) {
      options.take = sequence(random.between(1, 6), () => random.below(rows.length));
      rows = options.take.map((row) => rows[row]);
    }
    const rowGroupSize = random.pick([groupRows, random.between(1, 60)]);
    const data = random.chance(0.5)
      ? await readColumns(source, options)
      : readBatches(source, { ...options, batchSize: random.between(1, 40) });
    const missing = keys.findIndex(({ column_idx }) => !selected.includes(column_idx));
    const expected = cut(rows, rowGroupSize).map((group) =>
      trueStartOf(missing < 0 ? keys : keys.slice(0, missing), group).map((each) => ({
        ...each,
        column_idx: selected.indexOf(each.column_idx),
      })),
    );
    assert.deepEqual(claimsOf(await writeBuffer(data, { rowGroupSize })), expected);
  }));

test("one edited value ends the claim, wherever it lies in a long row group", async () => {
  const rows = 8200;
  const source = sortedFile(
    [
      ints(
        "a",
        sequence(rows, () => 7),
      ),
      ints("b", sequence(rows)),
    ],
    [key(0), key(1)],
  );
  assert.deepEqual(await copied(source), [[key(0), key(1)]]);
  for (const row of [1, 4094, 4095, 4096, 4097, 8190, 8191, rows - 1]) {
    const table = await readColumns(source);
    table.column("b").values[row] -= 2;
    assert.deepEqual(claimsOf(await writeBuffer(table)), [[key(0)]], `row ${row}`);
  }
});

test("strings too long to check at once are still compared with their neighbours", async () => {
  const fileOf = (ends) => {
    const values = Array.from(ends, (end) => "x".repeat(400_000) + end);
    return sortedFile([{ type: "BYTE_ARRAY", values }], [key(0)]);
  };
  assert.deepEqual(await copied(fileOf("abcd")), [[key(0)]]);
  for (const ends of ["bacd", "acbd", "abdc"]) assert.deepEqual(await copied(fileOf(ends)), [[]]);
});

test("a key has no claim where NaN decides the order, or where its type has none", async () => {
  for (const values of [
    [1, 2, NaN],
    [NaN, 1, 2],
  ]) {
    const columns = [ints("a", [0, 0, 0]), { type: "DOUBLE", values }];
    assert.deepEqual(await copied(sortedFile(columns, [key(0), key(1)])), [[key(0)]]);
  }
  const shapes = { type: "BYTE_ARRAY", logical: "GEOMETRY", values: ["a", "b"] };
  assert.deepEqual(await copied(sortedFile([shapes], [key(0)])), [[]]);
});

test("the order is that of the written type, in the written schema's leaves", async () => {
  const source = sortedFile([ints("a", [-2, 1, 3]), ints("b", [1, 0, 1])], [key(0)]);
  const schema = parseSchema(
    "message m { optional group s { optional int32 x; optional int32 y; } required int32 b; required double a; }",
  );
  assert.deepEqual(await copied(source, {}, { schema }), [[key(3)]]);
});

test("files merged into one row group keep what is true of them together, by the columns' names", async () => {
  const first = sortedFile([ints("a", [1, 2]), ints("b", [5, 5])], [key(0), key(1)]);
  const second = sortedFile([ints("b", [4, 9]), ints("a", [2, 3])], [key(1), key(0)]);
  assert.deepEqual(
    await copied([first, second], {}, { rowGroupSize: 2 }),
    sequence(2, () => [key(0), key(1)]),
  );
  assert.deepEqual(await copied([first, second]), [[key(0)]]);
  assert.deepEqual(await copied([second, first]), [[]]);
  const upper = sortedFile([ints("B", [1, 0]), ints("A", [7, 8])], [key(1)]);
  const plain = flatFile([ints("a", [1, 2]), ints("b", [1, 0])]).toBytes();
  assert.deepEqual(await copied([plain, upper], { ignoreCase: true }), [[key(0)]]);
  assert.deepEqual(await copied(plain), [[]]);
});

test("row groups keep orders that differ, and added rows are checked too", async () => {
  const editFooter = ({ row_groups: [rising, falling] }) => {
    rising.sorting_columns = [key(0)];
    falling.sorting_columns = [key(0, true)];
  };
  const table = await readColumns(flatFile([ints("a", [1, 2, 3, 9, 8, 7])], { groupRows: 3, editFooter }).toBytes());
  const written = await writeBuffer([table, { a: 1 }, { a: 3 }, { a: 2 }], { rowGroupSize: 3 });
  assert.deepEqual(claimsOf(written), [[key(0)], [key(0, true)], []]);
});

const BY_PART = [ints("x", [1, 0, 1, 0]), ints("part", [1, 1, 2, 2]), ints("b", [5, 6, 1, 2])];

function claimsIn(root) {
  const names = readdirSync(root, { recursive: true }).filter((name) => name.endsWith(".parquet"));
  return names.flatMap((name) => claimsOf(readFileSync(join(root, name))));
}

test("a partition column is passed over, since it has one value in each file", async () => {
  const root = freshPath(folder);
  await write(root, await readColumns(sortedFile(BY_PART, [key(1), key(2)])), { partitionBy: ["part"] });
  assert.deepEqual(claimsIn(root), [[key(1)], [key(1)]]);
});

test("Metadata shows sorting columns as far as the list is sound", async () => {
  const shown = async (keys) => (await readMetadata(sortedFile(BY_PART, keys))).rowGroups[0].sortingColumns;
  const first = { columnIndex: 2, path: "b", descending: true, nullsFirst: false };
  const second = { columnIndex: 0, path: "x", descending: false, nullsFirst: true };
  assert.deepEqual(await shown([key(2, true), key(0, false, true)]), [first, second]);
  for (const damaged of [key(3), key(-1), { column_idx: 0 }, {}])
    assert.deepEqual(await shown([key(2, true), damaged, key(1)]), [first]);
  assert.deepEqual(await shown(undefined), []);
});

slowTest("`rewrite` keeps sorting columns, and `inspect` shows them", async () => {
  const source = save(flatFile(BY_PART, { editFooter: claiming([key(1), key(0, true, true)]) }));
  const [copy, root] = [freshPath(folder), freshPath(folder)];
  await bunquet(["rewrite", source, copy, "--columns", "part,x"]);
  assert.deepEqual(claimsOf(readFileSync(copy)), [[key(0), key(1, true, true)]]);
  await bunquet(["rewrite", source, root, "--partition-by", "part"]);
  assert.deepEqual(claimsIn(root), [[key(0, true, true)], [key(0, true, true)]]);
  assert.match((await bunquet(["inspect", copy])).stdout, /sorted by\n.* part asc nulls last, x desc nulls first\n/);
  const { rowGroups } = JSON.parse((await bunquet(["inspect", copy, "--json"])).stdout);
  assert.deepEqual(rowGroups[0].sortingColumns[1], { columnIndex: 1, path: "x", descending: true, nullsFirst: true });
});
