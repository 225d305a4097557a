// @ts-check
// Reads a Parquet file's numeric columns into a matrix, and prints what it read and how fast.
// Usage: npm start [-- FILE]
import { fileURLToPath } from "node:url";
import { matrix, ParquetError, readInto, readMetadata } from "bunquet";

const SAMPLE = fileURLToPath(new URL("features.parquet", import.meta.url));
const [SHOWN_ROWS, SHOWN_COLUMNS] = [5, 8];
/** A file may be larger than memory, so only its first rows are read where the matrix would outgrow this. */
const MOST_BYTES = 2 ** 30;

/**
 * @param {import("bunquet").ColumnMetadata} column
 * @returns {boolean}
 */
function isNumeric({ physicalType, logicalType, maxRepetitionLevel }) {
  const holdsNumbers = !physicalType.endsWith("BYTE_ARRAY") || /^(DECIMAL|FLOAT16)/.test(logicalType ?? "");
  return holdsNumbers && maxRepetitionLevel === 0;
}

/**
 * @param {import("bunquet").Matrix<"float32" | "float64">} values
 * @param {readonly import("bunquet").ColumnMetadata[]} columns
 * @returns {void}
 */
function printCorner({ data, shape, stride }, columns) {
  const table = columns.slice(0, SHOWN_COLUMNS).map(({ path }, j) => {
    const cells = [path, ...data.subarray(j * stride[1], j * stride[1] + Math.min(SHOWN_ROWS, shape[0]))].map(String);
    const width = Math.max(...cells.map((cell) => cell.length));
    return cells.map((cell) => cell.padStart(width));
  });
  for (const line of table[0].keys()) console.log(`  ${table.map((cells) => cells[line]).join("  ")}`);
}

/**
 * @param {string} path
 * @returns {Promise<void>}
 */
async function describe(path) {
  const metadata = await readMetadata(path);
  const columns = metadata.columns.filter(isNumeric);
  console.log(`${path}: ${metadata.numRows} rows, written by ${metadata.createdBy ?? "an unknown writer"}`);
  console.log(`${columns.length} of its ${metadata.columns.length} columns hold one number a row.`);
  if (columns.length === 0) return;

  const dtype = columns.every(({ physicalType }) => physicalType === "FLOAT") ? "float32" : "float64";
  const rowBytes = columns.length * (dtype === "float32" ? 4 : 8);
  const rows = Math.min(metadata.numRows, Math.floor(MOST_BYTES / rowBytes));
  const values = matrix(dtype, rows, columns.length);

  /** @type {import("bunquet").ReadIntoOptions} */
  const options = {
    columns: columns.map(({ index }) => index),
    nulls: Number.NaN,
    // Large integers and long decimals have no exact float.
    cast: "round",
    metadata,
  };

  // A process's first read also compiles code, which would dwarf the time that a small file takes.
  await readInto(path, values, { ...options, rows: [[0, Math.min(1, rows)]] });
  const start = performance.now();
  const { stats } = await readInto(path, values, { ...options, rows: [[0, rows]] });
  const millis = performance.now() - start;

  const speed = `${millis.toFixed(2)} ms (${(values.data.byteLength / 1000 / millis).toFixed(0)} MB/s, ${stats.backend})`;
  console.log(`Read ${rows} rows × ${columns.length} columns into a ${dtype} matrix in ${speed}. A null is NaN.\n`);
  printCorner(values, columns);
}

try {
  await describe(process.argv[2] ?? SAMPLE);
} catch (error) {
  if (!(error instanceof ParquetError)) throw error;
  console.error(`${error.code}: ${error.message}`);
  process.exitCode = 1;
}
