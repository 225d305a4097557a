// Folders that pyarrow, DuckDB, Polars and Spark wrote. Spark needs Java 17.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { openDataset, readBatches, readColumns, readMatrix, readRows } from "bunquet";
import { providePython } from "../../scripts/python.js";
import { root } from "../../scripts/shell.js";
import { parquetError } from "../support/errors.js";
import { once, scratchFolder } from "../support/scratch.js";
import { rowsOfBatches } from "../support/tables.js";

const { folder } = scratchFolder();

const written = once(() => {
  execFileSync(providePython(), ["-B", `${root}/test/interop/datasets.py`, folder], { stdio: "pipe", cwd: folder });
  const { rows, order } = JSON.parse(readFileSync(`${folder}/expected.json`, "utf8"));
  return { rows: rows.map((row) => ({ ...row, day: new Date(row.day) })), order };
});

const byId = (rows) => rows.toSorted((a, b) => Number(a.id) - Number(b.id));

const FILTERS = [
  [undefined, () => true],
  [
    [
      ["year", "=", 2024],
      ["region", "in", ["a/b=c", "50% é+"]],
    ],
    (row) => row.year === 2024 && /[/%]/.test(row.region),
  ],
  [
    [
      ["region", "is null"],
      ["day", ">", "2024-02-28"],
    ],
    (row) => row.region === null && row.day.getUTCDate() === 29,
  ],
  [
    {
      or: [
        ["year", "<", "2023"],
        ["user.age", ">", 80],
      ],
    },
    (row) => row.year < 2023 || row.user.age > 80,
  ],
];

for (const writer of ["pyarrow", "duckdb", "polars", "spark"]) {
  test(`a partitioned folder from ${writer}`, async () => {
    const { rows, order } = written();
    const source = `${folder}/${writer}`;
    if (order[writer]) assert.deepEqual((await openDataset(source)).files, order[writer]);
    for (const [filter, passes] of FILTERS) {
      const [expected, options] = [rows.filter(passes), { filter, int64: "number" }];
      assert.deepEqual(byId(await readRows(source, options)), expected);
      assert.deepEqual(byId((await readColumns(`${source}/**/*.parquet`, options)).toRows()), expected);
      assert.deepEqual(byId(await rowsOfBatches(readBatches(source, { ...options, batchSize: 17 }))), expected);
      const { data } = await readMatrix(source, { filter, columns: ["id", "year", "price"], nulls: -1, order: "row" });
      const cells = expected.map((_, i) => ({ id: data[3 * i], year: data[3 * i + 1], price: data[3 * i + 2] }));
      assert.deepEqual(
        byId(cells),
        expected.map(({ id, year, price }) => ({ id, year, price: price ?? -1 })),
      );
    }
  });
}

test("a table to which Spark appended a wider schema", async () => {
  const expected = written().rows.map(({ id, price }) => ({ id: BigInt(id), price: id < 100 ? null : price }));
  await assert.rejects(readRows(`${folder}/evolved`), parquetError("COLUMN_NOT_FOUND", { column: "price" }));
  assert.deepEqual(byId(await readRows(`${folder}/evolved`, { missingColumns: "null" })), expected);
});
