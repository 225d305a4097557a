import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { buildIndex, readMatrix } from "bunquet";
import { onEveryBackend } from "../support/backends.js";
import { assertColumns } from "../support/cells.js";
import { parquetError } from "../support/errors.js";
import { python } from "../support/python.js";
import { grid, gridFile, rowsIn } from "../support/samples.js";
import { once, scratchFolder } from "../support/scratch.js";

const { folder, save } = scratchFolder();
// DuckDB makes no smaller row groups. From 15 items on, a Thrift list has a longer header.
const [GROUP_ROWS, GROUPS, COLUMNS] = [2048, 16, 20];
const selected = grid(rowsIn([3 * GROUP_ROWS, 4 * GROUP_ROWS], [15 * GROUP_ROWS, 16 * GROUP_ROWS]), [2, 19]);

const WRITERS = {
  "pyarrow's defaults": ["pyarrow", {}],
  "pyarrow with page indexes": ["pyarrow", { write_page_index: true, use_dictionary: false, store_schema: false }],
  Polars: ["polars", {}],
  DuckDB: ["duckdb", {}],
};

for (const [name, [writer, options]] of Object.entries(WRITERS)) {
  const sample = once(() => {
    const [path, theirs] = [".parquet", ".index"].map((ending) => join(folder, name + ending));
    python("write_grid", path, writer, GROUP_ROWS * GROUPS, COLUMNS, GROUP_ROWS, options);
    python("build_index", path, theirs);
    return { path, theirs };
  });

  onEveryBackend(`we read PalletJack's index of a file from ${name}`, async (reader) => {
    const { path, theirs: index } = sample();
    assertColumns(await reader.readMatrix(path, { index, rowGroups: [3, 15], columns: ["c2", "c19"] }), selected);
    assert.equal((await reader.readMetadata(path, { index })).numRows, GROUP_ROWS * GROUPS);
  });

  test(`PalletJack reads our index of a file from ${name}`, async () => {
    const ours = save(await buildIndex(sample().path), "ours.index");
    assert.deepEqual(python("read_through_index", sample().path, ours, [3, 15], ["c2", "c19"]), selected);
  });

  test(`PalletJack's index of a file from ${name} is stale for another file`, async () => {
    await assert.rejects(
      readMatrix(save(gridFile(100, COLUMNS)), { index: sample().theirs }),
      parquetError("STALE_METADATA"),
    );
  });

  if (writer !== "pyarrow") continue;

  // PalletJack encodes the footer anew, which keeps its bytes only where Arrow wrote it.
  test(`both indexes of a file from ${name} are the same bytes`, async () => {
    assert.ok(readFileSync(sample().theirs).equals(await buildIndex(sample().path)));
  });
}

test("PalletJack reads our index of a file with no column orders", async () => {
  const path = save(gridFile(30, 3, { groupRows: 10 }));
  assert.deepEqual(
    python("read_through_index", path, save(await buildIndex(path), "bare.index"), [1], ["c2"]),
    grid(rowsIn([10, 20]), [2]),
  );
});
