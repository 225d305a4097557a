// The fixtures are too small for full pages, long matches, and dictionaries that overflow.
import { join } from "node:path";
import { onEveryBackend } from "../support/backends.js";
import { assertColumns } from "../support/cells.js";
import { python } from "../support/python.js";
import { grid, rowsIn } from "../support/samples.js";
import { once, scratchFolder } from "../support/scratch.js";

const { folder } = scratchFolder();
const ROWS = 400_000;
const whole = once(() => grid(ROWS, 2));
const someRows = [
  [19_999, 20_001],
  [262_000, 263_000],
  [ROWS - 1, ROWS],
];

const FILES = [
  ...["none", "snappy", "gzip", "brotli", "zstd", "lz4"].map((compression) => ["pyarrow", compression]),
  ...["snappy", "zstd"].flatMap((compression) => [
    ["polars", compression],
    ["duckdb", compression],
  ]),
];

for (const [writer, compression] of FILES) {
  const sample = once(() => {
    const path = join(folder, `${writer}-${compression}.parquet`);
    python("write_grid", path, writer, ROWS, 2, ROWS, { compression });
    return path;
  });

  onEveryBackend(`long chunks from ${writer}, compression ${compression}`, async (reader) => {
    assertColumns(await reader.readMatrix(sample(), { threads: 5 }), whole());
    assertColumns(await reader.readMatrix(sample(), { rows: someRows, order: "row" }), grid(rowsIn(...someRows), 2));
  });
}
