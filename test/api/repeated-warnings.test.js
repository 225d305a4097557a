// Warnings whose text differs with each value or file do not fill the log.

import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { readRows, write } from "bunquet";
import { scratchFolder } from "../support/scratch.js";
import { withWarnings } from "../support/warnings.js";

const { folder } = scratchFolder();

test("a folder of many empty files names ten", async () => {
  const root = join(folder, "empty");
  const rows = Array.from({ length: 15 }, (_, k) => ({ id: k, k }));
  await write(root, rows, { partitionBy: "k" });
  for (const { k } of rows) fs.writeFileSync(join(root, `k=${k}`, "000001_0"), "");
  const { warnings } = await withWarnings(async () => assert.equal((await readRows(root)).length, 15));
  assert.equal(warnings.length, 10);
  assert.match(warnings[9].message, /Further warnings/);
});

test("a loop over values warns ten times for each column", async () => {
  const path = join(folder, "floats.parquet");
  await write(path, { looped: Float32Array.of(1), other: Float32Array.of(1) });
  const { warnings } = await withWarnings(async () => {
    for (let i = 0; i < 15; i++) await readRows(path, { filter: ["looped", "=", i + 0.1] });
    await readRows(path, { filter: ["other", "=", 0.1] });
  });
  assert.equal(warnings.length, 11);
});
