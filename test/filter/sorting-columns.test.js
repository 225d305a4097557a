// Sorting columns choose which test of a filter runs first, and never which rows pass.
import assert from "node:assert/strict";
import { test } from "node:test";
import { readColumns } from "bunquet";
import { sequence } from "../support/cells.js";
import { Random } from "../support/random.js";
import { claiming, key } from "../support/stored-metadata.js";
import { flatFile } from "../support/writer/index.js";

const [ROWS, PAGES] = [1000, 20];
const IDS = sequence(ROWS);

/** It has statistics and no page index, as pyarrow writes by default. */
function fileOf(ids, keys) {
  const columns = [
    { name: "x", type: "INT32", values: ids.map((id) => id % 7) },
    { name: "id", type: "INT32", values: ids },
  ];
  return flatFile(columns, { pageRows: ROWS / PAGES, bounds: {}, editFooter: claiming(keys) }).toBytes();
}

async function read(file, filter) {
  const table = await readColumns(file, { columns: ["id"], filter });
  return { ids: table.column("id").toArray(), pages: table.stats.pages.read };
}

const NARROW = [
  ["x", ">", 2],
  ["id", "between", [110, 130]],
];
const passes = (id) => id % 7 > 2 && id >= 110 && id <= 130;

test("the test on the first sorting column runs first, so the others skip pages", async () => {
  const ids = IDS.filter(passes);
  assert.deepEqual(await read(fileOf(IDS, undefined), NARROW), { ids, pages: 2 * PAGES + 1 });
  assert.deepEqual(await read(fileOf(IDS, [key(1)]), NARROW), { ids, pages: PAGES + 2 });
});

test("it stays in its place if every row passes it", async () => {
  const filter = [
    ["x", "<", 0],
    ["id", ">=", -5],
  ];
  const ids = IDS.with(0, -1);
  assert.deepEqual(await read(fileOf(ids, [key(1)]), filter), { ids: [-1], pages: PAGES + 2 });
});

test("a false claim loses no row", async () => {
  const ids = new Random(1).shuffled(IDS);
  assert.deepEqual((await read(fileOf(ids, [key(1)]), NARROW)).ids, ids.filter(passes));
});
