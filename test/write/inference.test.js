import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { createWriter, readRows, write } from "bunquet";
import { parquetError } from "../support/errors.js";
import { scratchFolder } from "../support/scratch.js";

const path = join(scratchFolder().folder, "inferred.parquet");

const WAYS = {
  array: (rows) => write(path, rows),
  iterable: (rows) => write(path, rows.values(), { rowGroupSize: 4000 }),
  async add(rows) {
    const writer = createWriter(path);
    for (const row of rows) await writer.add(row);
    await writer.close();
  },
  async unawaited(rows) {
    const writer = createWriter(path);
    await Promise.all([
      writer.addAll(rows.slice(0, 1)),
      ...rows.slice(1).map((row) => writer.add(row)),
      writer.close(),
    ]);
  },
};

for (const [way, save] of Object.entries(WAYS)) {
  test(`${way}: a field of the 10,000th row is kept`, async () => {
    const rows = Array.from({ length: 10_005 }, (_, id) => ({ id, s: { a: 1 }, l: [{ a: 1 }] }));
    rows[9999] = { id: 9999, s: { a: 1, b: "x" }, l: [{ a: 1, b: true }], late: "y" };
    await save(rows);
    const read = await readRows(path);
    assert.deepEqual(
      read.map(({ id }) => id),
      [...rows.keys()],
    );
    assert.deepEqual(read[9999], rows[9999]);
    assert.deepEqual(read[0], { id: 0, s: { a: 1, b: null }, l: [{ a: 1, b: null }], late: null });
  });

  test(`${way}: numbers and bigints share a column where no value changes`, async () => {
    const big = 2n ** 60n + 1n;
    const toRows = (values) => values.map((v) => ({ v, l: [v] }));
    for (const [values, convert] of [
      [[1, -2, 2 ** 40, big], BigInt],
      [[1, 2, 2n ** 64n - 1n], BigInt],
      [[1, 2n, 0.5], Number],
      [[1n, 1, -0], Number],
      [[1, -1, 2n ** 63n], Number],
      [[3n, Number.NaN, 1e300], Number],
    ])
      for (const order of [values, values.toReversed()]) {
        await save(toRows(order));
        assert.deepEqual(await readRows(path), toRows(order.map(convert)));
      }
    for (const values of [
      [1n, big, 0.5],
      [2 ** 40, 0.5, big],
      [1, -1, 2n ** 64n - 1n],
    ])
      await assert.rejects(save(toRows(values)), parquetError("TYPE_MISMATCH", { column: "v", row: 2 }));
  });
}

test("a field that first appears after 10,000 rows is refused", async () => {
  const rows = [...Array.from({ length: 10_000 }, (_, id) => ({ id })), { id: 0, late: 1 }];
  await assert.rejects(WAYS.iterable(rows), parquetError("SCHEMA_MISMATCH", { column: "late", row: 10_000 }));
});
