// Delta tables that deltalake wrote by random appends, deletes, merges and checkpoints.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { countRows, openDataset, readColumns, readRows, readRowsSync } from "bunquet";
import { providePython } from "../../scripts/python.js";
import { root } from "../../scripts/shell.js";
import { EFFORT } from "../support/effort.js";
import { Random } from "../support/random.js";
import { once, scratchFolder } from "../support/scratch.js";

const { folder } = scratchFolder();

/** For each table, the rows of each version, by `id`. */
const written = once(() => {
  const args = ["-B", `${root}/test/interop/delta.py`, folder, String(Math.ceil(4 * EFFORT))];
  execFileSync(providePython(), args, { stdio: "pipe" });
  const withNan = (_, value) => (value === "NaN" ? Number.NaN : value);
  return JSON.parse(readFileSync(`${folder}/expected.json`, "utf8"), withNan);
});

const PLAIN = { temporal: "raw", int64: "string" };
const byId = (rows) => rows.toSorted((a, b) => a.id - b.id);

test("every version reads as deltalake reads it", async () => {
  for (const [seed, versions] of written().entries()) {
    const table = `${folder}/${seed}`;
    for (const [version, rows] of versions.entries())
      assert.deepEqual(byId(await readRows(table, { version, ...PLAIN })), rows, `seed ${seed}, version ${version}`);
    const splits = JSON.parse(JSON.stringify((await openDataset(table)).splits({ count: 3 })));
    assert.deepEqual(byId(splits.flatMap((split) => readRowsSync(split, PLAIN))), versions.at(-1));
    assert.equal(await countRows(table), versions.at(-1).length);
  }
});

test("statistics and partition values skip files, and lose no row", async () => {
  const units = (text) => BigInt(text.replace(".", ""));
  // For each column, its values in a form that JavaScript orders as the filter does.
  const orders = {
    id: Number,
    day: Number,
    ratio: Number,
    single: Number,
    "user.age": Number,
    hour: BigInt,
    big: BigInt,
    at: BigInt,
    local: BigInt,
    price: units,
    wide: units,
    region: String,
    text: String,
  };
  const operators = { "=": (a, b) => a === b, "!=": (a, b) => a !== b, "<=": (a, b) => a <= b, ">=": (a, b) => a >= b };
  let skipped = 0;
  for (const [seed, versions] of written().entries()) {
    const [table, rows, random] = [`${folder}/${seed}`, versions.at(-1), new Random(seed)];
    for (const [column, order] of Object.entries(orders)) {
      const valueIn = (row) => column.split(".").reduce((value, name) => value?.[name] ?? null, row);
      const values = rows.map(valueIn).filter((value) => value !== null && !Number.isNaN(value));
      for (const [operator, holds] of Object.entries(values.length > 0 ? operators : {})) {
        const value = random.pick(values);
        const filter = [column, operator, order === BigInt ? BigInt(value) : value];
        const expected = rows.filter((row) => valueIn(row) !== null && holds(order(valueIn(row)), order(value)));
        const found = await readColumns(table, { filter, columns: ["id"] });
        assert.deepEqual(
          [...found.column("id")].sort((a, b) => a - b),
          expected.map(({ id }) => id),
          `seed ${seed}: ${filter}`,
        );
        if (column === "id") skipped += found.stats.files.total - found.stats.files.read;
      }
    }
  }
  assert.ok(skipped > 0);
});
