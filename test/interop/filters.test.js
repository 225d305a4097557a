import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";
import { inspect } from "node:util";
import { readColumns, readRows } from "bunquet";
import { providePython } from "../../scripts/python.js";
import { sequence } from "../support/cells.js";
import { randomFilterTable } from "../support/filter-files.js";
import { forSeeds } from "../support/random.js";
import { randomFilter } from "../support/random-filters.js";
import { scratchFolder } from "../support/scratch.js";
import { shapedFile } from "../support/shapes.js";
import { assertSame } from "../support/tables.js";

const { folder, save } = scratchFolder();

/** Those that every writer keeps as they are. */
const TYPES =
  `boolean int8 int16 int32 int64 uint8 uint16 uint32 uint64 float32 float64 date timestampMicros string binary
  binaryOf3 decimalInInt32 decimalInInt64 decimalIn5Bytes decimalIn16Bytes`.split(/\s+/);

const WRITERS = {
  pyarrow: (random, rows) => ({
    compression: random.pick(["none", "snappy", "zstd"]),
    use_dictionary: random.chance(0.5),
    dictionary_pagesize_limit: random.pick([64, 1 << 20]),
    data_page_version: random.pick(["1.0", "2.0"]),
    data_page_size: random.pick([64, 2000]),
    write_batch_size: random.pick([7, 100]),
    row_group_size: random.between(Math.ceil(rows / 6), rows),
    store_decimal_as_integer: random.chance(0.5),
    write_page_index: random.chance(0.8),
  }),
  polars: (random, rows) => ({
    compression: random.pick(["uncompressed", "zstd"]),
    statistics: random.pick([true, "full"]),
    data_page_size: random.pick([64, 2000]),
    row_group_size: random.between(Math.ceil(rows / 6), rows),
  }),
  duckdb: (random) => ({
    ROW_GROUP_SIZE: 2048,
    PARQUET_VERSION: random.pick(["V1", "V2"]),
    DICTIONARY_SIZE_LIMIT: random.pick([4, 5000]),
  }),
};

/** DuckDB refuses a map that has a key twice. */
function withDistinctKeys(shape, data) {
  if (data === null || shape.kind === "leaf") return data;
  if (shape.kind === "struct")
    return Object.fromEntries(shape.fields.map(([name, field]) => [name, withDistinctKeys(field, data[name])]));
  const items = data.map((item) => withDistinctKeys(shape.element, item));
  const textOf = ({ key }) => JSON.stringify(key, (_, part) => (typeof part === "bigint" ? String(part) : part));
  return shape.kind === "map" ? [...new Map(items.map((entry) => [textOf(entry), entry])).values()] : items;
}

function askPython(jobs) {
  const command = ["-B", join(import.meta.dirname, "filter_peers.py")];
  return JSON.parse(execFileSync(providePython(), command, { input: JSON.stringify(jobs), maxBuffer: 1 << 28 }));
}

for (const [writer, optionsFor] of Object.entries(WRITERS)) {
  test(`any filter on any file that ${writer} wrote keeps the rows that DuckDB's SQL does`, async () => {
    const [jobs, questions] = [[], []];
    await forSeeds(15, (random) => {
      // DuckDB makes no smaller row groups than 2,048.
      const mostRows = writer === "duckdb" ? 5000 : 600;
      const types = writer === "polars" ? TYPES : [...TYPES, "uuid"];
      const { root, rows: made } = randomFilterTable(random, {
        mostRows,
        types,
        isPlain: true,
        isFlat: random.chance(0.5),
      });
      const rows = made.map((row) => withDistinctKeys(root, row));
      const filters = sequence(20, () => randomFilter(random, root, rows, { isForSql: true }));
      questions.push(filters.map(({ filter }) => filter));
      jobs.push({
        writer,
        source: save(shapedFile(root, rows)),
        path: join(folder, `${writer}-${jobs.length}.parquet`),
        options: optionsFor(random, rows.length),
        hasBlooms: random.chance(0.7),
        conditions: filters.map(({ sql }) => sql("r")),
      });
    });
    let savings = 0;
    for (const [i, answers] of askPython(jobs).entries()) {
      const { path } = jobs[i];
      const all = await readRows(path);
      for (const [j, filter] of questions[i].entries()) {
        const label = `seed ${i + 1}, ${inspect(filter, { depth: 9, breakLength: Infinity, maxArrayLength: 9 })}: rows`;
        const tables = await Promise.all([true, false].map((pushdown) => readColumns(path, { filter, pushdown })));
        const expected = answers[j].map((id) => all[id]);
        for (const table of tables) assertSame(table.toRows(), expected, label);
        savings += Number(tables[0].stats.pages.read < tables[1].stats.pages.read);
      }
    }
    assert.ok(savings > jobs.length, `pushdown saved pages only ${savings} times`);
  });
}
