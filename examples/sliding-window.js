// @ts-check
// Reads file after file into one reused matrix, while the kernel already loads the files that come next.
// Usage: node examples/sliding-window.js [FILE...], where each FILE has float32 columns x, y and z.
import { fileURLToPath } from "node:url";
import { matrix, open, prefetch, readInto } from "bunquet";

const SAMPLE = fileURLToPath(new URL("features.parquet", import.meta.url));
/** How many files are loading beyond the one being read. Together they should fit the page cache. */
const WINDOW = 2;
const selection = { columns: ["x", "y", "z"] };

/**
 * Keeping the file open saves parsing its footer a second time.
 * @param {string} path
 * @returns {Promise<import("bunquet").ParquetFile>}
 */
async function startLoading(path) {
  const file = await open(path);
  await prefetch(file, selection);
  return file;
}

const paths = process.argv.length > 2 ? process.argv.slice(2) : Array(5).fill(SAMPLE);
const loading = paths.slice(0, WINDOW).map(startLoading);
let batch = matrix("float32", 0, selection.columns.length);

for (const [i, path] of paths.entries()) {
  if (i + WINDOW < paths.length) loading.push(startLoading(paths[i + WINDOW]));
  const file = await loading[i];
  if (file.metadata.numRows > batch.shape[0]) batch = matrix("float32", file.metadata.numRows, batch.shape[1]);
  const { rows } = await readInto(file, batch, selection).finally(() => file.close());

  // Rows beyond `rows` still hold an earlier file's values.
  const x = batch.data.subarray(0, rows);
  console.log(`${path}: ${rows} rows, the sum of x is ${x.reduce((sum, value) => sum + value, 0)}`);
}
