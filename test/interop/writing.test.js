// pyarrow, DuckDB, Polars and Spark read and filter what we write. Spark needs Java 17.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { readdirSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";
import { readColumns, readMetadata, write } from "bunquet";
import { providePython } from "../../scripts/python.js";
import { root } from "../../scripts/shell.js";
import { sequence } from "../support/cells.js";
import { once, scratchFolder } from "../support/scratch.js";
import { flatFile } from "../support/writer/index.js";

const { folder, save } = scratchFolder();

/** What a peer cannot do even with another writer's file. The test fails once it can. */
const BEYOND = {
  pyarrow: { filter: ["float16", "json", "uuid"] },
  duckdb: { read: ["bson", "split-fixed"] },
  polars: { read: ["decimal76", "delta-fixed", "interval", "split-fixed"] },
  spark: { read: ["brotli", "decimal76", "float16", "interval", "nanos", "split-integers", "times", "uuid"] },
};

/** Types that pyarrow does not write. */
const OTHER_TYPES = {
  enum: [{ type: "BYTE_ARRAY", logical: "ENUM", converted: "ENUM" }, ["a", "z", "é"]],
  bson: [
    { type: "BYTE_ARRAY", logical: "BSON", converted: "BSON" },
    [Uint8Array.of(5, 0, 0, 0, 0), Uint8Array.of(8, 0, 0, 0, 10, 97, 0, 0)],
  ],
  interval: [
    { type: "FIXED_LEN_BYTE_ARRAY", length: 12, converted: "INTERVAL" },
    [new Uint8Array(12), new Uint8Array(12).fill(1)],
  ],
  "binary-decimal": [
    { type: "BYTE_ARRAY", converted: "DECIMAL", precision: 20, scale: 2 },
    [-(10n ** 19n), -129n, -1n, 0n, 127n, 128n, 10n ** 19n],
  ],
};

const SMALL_PARTS = { rowGroupSize: 250, pageSize: 100 };
const DELTAS = { INT32: "DELTA_BINARY_PACKED", INT64: "DELTA_BINARY_PACKED", BYTE_ARRAY: "DELTA_BYTE_ARRAY" };
const STREAMS = { FLOAT: "BYTE_STREAM_SPLIT", DOUBLE: "BYTE_STREAM_SPLIT", BYTE_ARRAY: "DELTA_LENGTH_BYTE_ARRAY" };
const NEWER_ENCODINGS = {
  "split-integers": { INT32: "BYTE_STREAM_SPLIT", INT64: "BYTE_STREAM_SPLIT" },
  "split-fixed": { FIXED_LEN_BYTE_ARRAY: "BYTE_STREAM_SPLIT" },
  "delta-fixed": { FIXED_LEN_BYTE_ARRAY: "DELTA_BYTE_ARRAY" },
};

const REGIONS = ["EU", "../a/b=c", "50% é+", null, "x:y #1"];
const PARTITIONED = sequence(60, (id) => ({ id, year: 2022 + (id % 3), region: REGIONS[id % 5] }));

async function python(script, ...args) {
  const command = ["-B", `${root}/test/interop/${script}`, folder, ...args];
  return (await promisify(execFile)(providePython(), command, { cwd: folder, maxBuffer: 1 << 26 })).stdout;
}

/** Writes a source's table in several ways. The peers read all of `files`, and filter those in `filtered`. */
async function writeCase(name) {
  const source = `${folder}/${name}.parquet`;
  const table = await readColumns(source, { temporal: "raw" });
  const { columns } = await readMetadata(source);
  const files = [];
  async function add(variant, options, data = table) {
    files.push(`${folder}/${name}.${variant}.parquet`);
    await write(files.at(-1), data, options);
  }
  const encodingsBy = (types) =>
    Object.fromEntries(
      columns
        .filter(({ physicalType }) => types[physicalType])
        .map(({ path, physicalType }) => [path, types[physicalType]]),
    );

  if (name === "fallback") {
    await add("plain", { dictionary: true, bloomFilters: true, pageSize: 100_000 });
    await add("delta", { dictionary: true, encodings: encodingsBy(DELTAS), pageSize: 100_000 });
    return { source, files, filtered: files };
  }
  // Not every peer has these, so their sources use them too.
  if (name === "brotli" || name in NEWER_ENCODINGS) {
    await add(
      "ours",
      name === "brotli" ? { compression: name } : { ...SMALL_PARTS, encodings: encodingsBy(NEWER_ENCODINGS[name]) },
    );
    return { source, files, filtered: [] };
  }
  await add("plain", { ...SMALL_PARTS, dictionary: false, bloomFilters: true, compression: "none" });
  const numbered = { ...SMALL_PARTS, dictionary: true, bloomFilters: true, pageSize: 1000 };
  // Time zones, durations and list sizes come only with a table.
  if (name === "nanos" || name === "arrow-types") await add("dictionary", numbered);
  else await add("rows", { ...numbered, schema: table.schema }, table.toRows());
  if (name === "flat" || name === "nested") {
    await add("defaults");
    await add("deltas", { ...SMALL_PARTS, encodings: encodingsBy(DELTAS), compression: "zstd" });
    await add("streams", { ...SMALL_PARTS, encodings: encodingsBy(STREAMS), compression: "gzip" });
    await add("lz4", { compression: "lz4", compressionLevel: name === "flat" ? 1 : 9, checksums: false });
  }
  return { source, files, filtered: files.slice(0, 2) };
}

const reports = once(async () => {
  await python("writing_data.py");
  for (const [name, [field, steps]] of Object.entries(OTHER_TYPES)) {
    const values = sequence(700, (row) => (row % 11 === 3 ? null : steps[Math.floor((row * steps.length) / 700)]));
    const ids = { name: "id", type: "INT32", values: sequence(700, (row) => row) };
    save(flatFile([ids, { name: "value", ...field, values }]), `${name}.parquet`);
  }
  const cases = {};
  for (const name of readdirSync(folder).map((file) => basename(file, ".parquet"))) cases[name] = await writeCase(name);
  writeFileSync(`${folder}/cases.json`, JSON.stringify(cases));
  await write(`${folder}/partitioned`, PARTITIONED, { partitionBy: ["year", "region"] });
  const metadata = { keyValueMetadata: { owner: "é" }, columnMetadata: { x: { unit: "m" } } };
  await write(`${folder}/described.parquet`, { x: Float32Array.of(1, 2, 3) }, { ...metadata, rowGroupSize: 2 });

  const peers = Object.keys(BEYOND);
  const outputs = await Promise.all(peers.map((peer) => python("writing.py", peer)));
  return Object.fromEntries(peers.map((peer, i) => [peer, JSON.parse(outputs[i])]));
});

for (const [peer, beyond] of Object.entries(BEYOND)) {
  test(`${peer} reads and filters every type, encoding and codec`, async () => {
    const { cases } = (await reports())[peer];
    const outcomes = Object.entries(cases);
    assert.deepEqual(
      outcomes.flatMap(([, { faults = [] }]) => faults),
      [],
    );
    for (const step of ["read", "filter"]) {
      const refused = outcomes.filter(([, { cannot }]) => cannot === step);
      const reasons = refused.map(([name, { why }]) => `${name}: ${why}`).join("\n");
      assert.deepEqual(refused.map(([name]) => name).sort(), beyond[step] ?? [], reasons);
    }
    assert.ok(cases.flat.matches > 10_000);
  });

  test(`${peer} reads a partitioned folder`, async () => {
    assert.deepEqual((await reports())[peer].partitions, PARTITIONED.map(Object.values));
  });
}

test("pyarrow finds the metadata of the file, a field and its chunks", async () => {
  const unit = { unit: "m" };
  assert.deepEqual((await reports()).pyarrow.metadata, { file: { owner: "é" }, field: unit, chunks: [unit, unit] });
});

test("parquet-mr trusts the statistics, and finds the page index and Bloom filters", async () => {
  const { flat, fallback } = (await reports()).spark.evidence;
  assert.equal(Object.keys(flat).length, 28);
  for (const [name, chunk] of Object.entries(flat)) {
    const isEmpty = name.startsWith("no_");
    const nulls = isEmpty ? 250 : ["id", "constant", "empty_text"].includes(name) ? 0 : 23;
    const { pages } = chunk;
    const expected = {
      hasBounds: !isEmpty,
      nulls,
      pages,
      indexedPages: pages,
      hasBloomFilter: name !== "boolean",
      fallsBack: false,
    };
    assert.deepEqual(chunk, expected, name);
    assert.ok(isEmpty || pages > 1, name);
  }
  assert.equal(fallback.value.fallsBack, true);
});
