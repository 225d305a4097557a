import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { readColumns, readMetadata, write } from "bunquet";
import { python } from "../support/python.js";
import { scratchFolder } from "../support/scratch.js";
import { storedSizes } from "../support/stored-metadata.js";

const { folder } = scratchFolder();

test("size statistics equal pyarrow's for every Arrow type", async () => {
  const [theirs, ours] = [join(folder, "types.parquet"), join(folder, "types-copy.parquet")];
  python("write_every_type", theirs, { row_group_size: 3, write_page_index: true });
  await write(ours, await readColumns(theirs), { rowGroupSize: 3 });
  const [expected, actual] = [theirs, ours].map((path) => storedSizes(readFileSync(path)).flat());
  assert.equal(actual.length, expected.length);
  for (const [i, chunk] of expected.entries()) {
    // The pages' histograms lie in the column index, which the two leave out for different chunks.
    const pages = chunk.definitions && actual[i].definitions ? {} : { definitions: null, repetitions: null };
    assert.deepEqual({ ...actual[i], ...pages }, { ...chunk, ...pages }, `chunk ${i}`);
  }
});

test("pyarrow finds its sorting columns in a copy, and the rows in that order", async () => {
  const [theirs, ours] = [join(folder, "sorted.parquet"), join(folder, "sorted-copy.parquet")];
  python("write_sorted", theirs);
  assert.deepEqual((await readMetadata(theirs)).rowGroups[0].sortingColumns, [
    { columnIndex: 1, path: "name", descending: true, nullsFirst: false },
    { columnIndex: 3, path: "point.y", descending: false, nullsFirst: false },
    { columnIndex: 4, path: "price", descending: true, nullsFirst: false },
  ]);
  const keys = [
    ["name", "descending"],
    ["point.y", "ascending"],
    ["price", "descending"],
  ];
  for (const [columns, expected] of [
    [undefined, keys],
    [["price", "point.y", "tags", "name"], keys],
    [["price", "name"], keys.slice(0, 1)],
    [["price", "point"], []],
  ]) {
    await write(ours, await readColumns(theirs, { columns }), { rowGroupSize: 7000 });
    assert.deepEqual(python("checked_sort_keys", ours), [expected, expected, expected]);
  }
});
