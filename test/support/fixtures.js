// The files of test/fixtures, and the formulas by which make.py filled them.
import { join } from "node:path";
import { root } from "../../scripts/shell.js";

export const FIXTURE_ROWS = 600;

/** Those that have every column of FIXTURE_COLUMNS, and also a string column `label` and a list column `pair`. */
export const FIXTURES = [
  ...["default", "gzip", "brotli", "zstd", "lz4", "v2"].map((variant) => `pyarrow-${variant}`),
  ...["duckdb-default", "duckdb-v2", "polars-default", "polars-lz4"],
];

export function fixturePath(name) {
  return join(root, "test/fixtures", `${name}.parquet`);
}

/** Each numeric column's own dtype, and its value in row `i`. */
export const FIXTURE_COLUMNS = {
  flag: ["uint8", (i) => Number(i % 3 === 0)],
  i8: ["int8", (i) => (i % 256) - 128],
  u16: ["uint16", (i) => 65535 - (i % 50)],
  i32: ["int32", (i) => i * i - 70000],
  u32: ["uint32", (i) => 2 ** 32 - 1 - (i % 20)],
  i64: ["int64", (i) => BigInt(i - 300) * 2n ** 53n + 1n],
  u64: ["uint64", (i) => 2n ** 64n - 1n - BigInt(i % 9)],
  f32: ["float32", (i) => i / 4],
  f64: ["float64", (i) => (i % 40) / 7],
  sparse: ["float64", (i) => (i % 7 < 2 ? null : i % 11)],
  price: ["float64", (i) => ((i % 90) * 37 - 1000) / 100],
  wide: ["float64", (i) => ((i % 30) * 1001 - 9000) / 1000],
  day: ["int32", (i) => 19000 + Math.floor(i / 10)],
  moment: ["int64", (i) => 1_700_000_000_000_000n + BigInt(i >> 2)],
};

/** Float32 columns with no nulls, which pyarrow wrote with its defaults. */
export const FEATURES = {
  path: join(root, "examples/features.parquet"),
  rows: 4000,
  columns: { x: (i) => i / 4, y: (i) => (i % 100) - 50, z: (i) => ((i * i) % 17) / 8 },
};
