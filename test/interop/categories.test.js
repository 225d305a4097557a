import assert from "node:assert/strict";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { readBatches, readColumns, readMetadata, write } from "bunquet";
import { fromArrow, toArrow } from "bunquet/arrow";
import { bunquet } from "../support/cli.js";
import { python } from "../support/python.js";
import { scratchFolder } from "../support/scratch.js";
import { withWarnings } from "../support/warnings.js";

const { folder } = scratchFolder();
const ORDER = ["low", "mid", "high", "unused"];

/** Each case gives a new file, and what pandas should see in it. */
function checker() {
  const [paths, expected] = [[], []];
  const next = (seen) => {
    expected.push(seen);
    paths.push(join(folder, `${crypto.randomUUID()}.parquet`));
    return paths.at(-1);
  };
  return { next, check: () => assert.deepEqual(python("read_categorical", paths), expected) };
}

test("pandas sees the same categories after `rewrite` and `write`", async () => {
  const source = join(folder, "ordered.parquet");
  python("write_categorical", source, [
    [ORDER, ["high", "low", null]],
    [ORDER, ["mid", "high"]],
  ]);
  const { next, check } = checker();
  const whole = { values: ["high", "low", null, "mid", "high"], categories: ORDER, ordered: true };
  for (const flags of [[], ["--row-group-size", "1"], ["-c", "c"]])
    assert.equal((await bunquet(["rewrite", source, next(whole), ...flags])).stderr, "");
  await bunquet(["rewrite", source, next({ ...whole, values: ["mid"] }), "--filter", "c = 'mid'"]);
  const table = await readColumns(source, { dictionaries: true });
  await write(next(whole), table, { schema: table.schema });
  await write(next(whole), readBatches(source, { dictionaries: true, batchSize: 2 }));
  const copy = next(whole);
  await write(copy, table, { rowGroupSize: 2 });
  const nested = (await readColumns(copy, { dictionaries: true })).column("nested.c");
  assert.deepEqual(nested.dictionary.toArray(), ORDER);

  const unordered = { ...whole, categories: ["high", "low", "mid"], ordered: false };
  assert.match((await bunquet(["rewrite", source, next(unordered), "--direct"])).stderr, /lose their order/);
  const { keyValueMetadata } = await readMetadata(source);
  const plain = await readColumns(source);
  assert.deepEqual([plain.column("c").dictionary, plain.toRows()], [null, table.toRows()]);
  await write(next(whole), plain);
  await withWarnings(() => write(next(whole), plain, { keyValueMetadata }));
  await write(next(whole), readBatches(source, { batchSize: 2 }));
  await write(next({ ...whole, values: ["mid"] }), await readColumns(source, { filter: ["c", "=", "mid"] }));
  await write(next({ ...whole, values: [...whole.values, ...whole.values] }), await readColumns([source, source]));
  await write(next(whole), fromArrow(toArrow(table)));
  const rows = next({ ...unordered, categories: null });
  const { warnings } = await withWarnings(() => write(rows, table.toRows(), { keyValueMetadata }));
  assert.equal(warnings[0].code, "BUNQUET_CATEGORY_ORDER");
  check();
});

test("a table keeps its categories where a row group begins with a null, or has only nulls", async () => {
  const { next, check } = checker();
  for (const values of [[null, "high", "low"], [null]]) {
    const source = join(folder, `nulls${values.length}.parquet`);
    python("write_categorical", source, [[ORDER, values]]);
    await write(next({ values, categories: ORDER, ordered: true }), await readColumns(source));
  }
  check();
});

test("the categories of several files are joined, and keep an order only where one suits them all", async () => {
  const { next, check } = checker();
  const numbered = (first) => Array.from({ length: 100 }, (_, i) => `v${first + i}`);
  const cases = [
    [["low", "high"], ORDER, ORDER, true],
    [["low", "high"], ["high", "low"], ["low", "high"], false],
    [numbered(0), numbered(100), [...numbered(0), ...numbered(100)], true],
  ];
  for (const [i, [first, second, categories, ordered]] of cases.entries()) {
    const parts = join(folder, `parts${i}`);
    mkdirSync(parts);
    python("write_categorical", join(parts, "a.parquet"), [[first, [first[1]]]]);
    python("write_categorical", join(parts, "b.parquet"), [[second, [second[1]]]]);
    const { stderr } = await bunquet(["rewrite", parts, next({ values: [first[1], second[1]], categories, ordered })]);
    assert.equal(/lose their order/.test(stderr), !ordered);
    for (const dictionaries of [false, true]) {
      const table = await readColumns(parts, { dictionaries });
      await withWarnings(() => write(next({ values: [first[1], second[1]], categories, ordered }), table));
      // The table's own dictionary has the values as they first appear, which is their order only in the last case.
      if (dictionaries) assert.equal(toArrow(table).getChild("c").type.isOrdered, i === 2);
    }
  }
  check();
});
