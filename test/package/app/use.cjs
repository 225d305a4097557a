// Reads, filters and writes through all four entry points, and loads everything that bunquet loads lazily.
const assert = require("node:assert/strict");
const { mkdtempSync, readFileSync, rmSync } = require("node:fs");

const CODECS = ["none", "snappy", "gzip", "zstd", "lz4", "brotli"];

/** features.parquet is pyarrow's, with x = row / 4 and y = row % 100 - 50. */
async function read({ loadBatches, readMatrix, readRows }) {
  const { data } = await readMatrix("features.parquet", { columns: ["x"] });
  assert.deepEqual(
    Array.from(data),
    Array.from({ length: 4000 }, (_, row) => row / 4),
  );
  const matches = await readRows(new Blob([readFileSync("features.parquet")]), { filter: ["y", "=", 0] });
  assert.deepEqual(
    matches.map(({ x }) => x),
    Array.from({ length: 40 }, (_, index) => (index * 100 + 50) / 4),
  );
  let rows = 0;
  for await (const { shape } of loadBatches("features.parquet", { columns: ["x"], batchSize: 1000 })) rows += shape[0];
  assert.equal(rows, 4000);
}

async function roundTrip({ readRows, write }, { parseSchema }) {
  const schema = parseSchema("message m { required int32 id; optional binary label (UTF8); required double value; }");
  const rows = Array.from({ length: 1000 }, (_, id) => ({ id, label: id % 7 ? `é${id % 50}` : null, value: id / 3 }));
  const folder = mkdtempSync("written-");
  for (const compression of CODECS) await write(`${folder}/${compression}.parquet`, rows, { schema, compression });
  assert.deepEqual(
    await readRows(`${folder}/*.parquet`, { filter: ["id", ">=", 900] }),
    CODECS.flatMap(() => rows.slice(900)),
  );
  rmSync(folder, { recursive: true });
}

module.exports = async (main, arrow, pages, schema) => {
  await read(main);
  await roundTrip(main, schema);
  assert.equal(
    arrow
      .toArrow(await main.readColumns("features.parquet"))
      .getChild("x")
      .get(10),
    2.5,
  );
  assert.equal([...pages.scanColumnSync("features.parquet", "y", { predicate: ["=", 0] })].length, 40);
  assert.throws(() => schema.parseSchema("nonsense"), main.ParquetError);
  console.log(`works on ${process.arch}`);
};
