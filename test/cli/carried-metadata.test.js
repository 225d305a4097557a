import assert from "node:assert/strict";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { readBatches, readColumns, readMetadata, write } from "bunquet";
import { toArrow } from "bunquet/arrow";
import { parseSchema } from "bunquet/schema";
import { bunquet } from "../support/cli.js";
import { scratchFolder } from "../support/scratch.js";
import { slowTest } from "../support/slow.js";
import { withWarnings } from "../support/warnings.js";
import { flatFile } from "../support/writer/index.js";

const { folder, save } = scratchFolder();
let count = 0;
const newPath = () => join(folder, `made${count++}`);

/** A folder with a file for each object of metadata. */
async function partsWith(...metadata) {
  const parts = newPath();
  mkdirSync(parts);
  for (const [i, pairs] of metadata.entries()) {
    const keyValueMetadata = new Map(Object.entries(pairs).map(([key, value]) => [key, JSON.stringify(value)]));
    const columns = { id: Int32Array.of(1, 2), g: [Uint8Array.of(1), Uint8Array.of(2)], box: [{ x: 1 }, { x: 2 }] };
    await write(join(parts, `${i}.parquet`), columns, { keyValueMetadata });
  }
  return parts;
}

async function rewritten(source, ...flags) {
  const path = newPath();
  const { stderr } = await bunquet(["rewrite", source, path, ...flags]);
  if (flags.includes("--partition-by")) return { path };
  const { keyValueMetadata, schema } = await readMetadata(path);
  return {
    path,
    stderr,
    schema,
    ...Object.fromEntries([...keyValueMetadata].map(([key, text]) => [key, JSON.parse(text)])),
  };
}

const geoOf = (g) => ({ version: "1.1.0", primary_column: "g", columns: { g: { encoding: "WKB", ...g } } });
const covering = { bbox: { xmin: ["box", "x"] } };

slowTest("GeoParquet's metadata describes the rows and columns that were written", async () => {
  const first = { geometry_types: ["Point"], bbox: [1, 1, 1, 2], covering };
  const second = { geometry_types: ["Polygon"], bbox: [50, 0, 50, 50], covering };
  const parts = await partsWith({ geo: geoOf(first), same: 1, own: 1 }, { geo: geoOf(second), same: 1, own: 2 });
  const joined = await rewritten(parts);
  assert.deepEqual(joined.geo, geoOf({ geometry_types: ["Point", "Polygon"], bbox: [1, 0, 50, 50], covering }));
  assert.deepEqual([joined.same, joined.own], [1, undefined]);
  assert.deepEqual((await rewritten(join(parts, "0.parquet"))).geo, geoOf(first));
  assert.deepEqual((await rewritten(parts, "--filter", "id = 1", "-c", "g")).geo, geoOf({ geometry_types: [] }));
  assert.equal((await rewritten(parts, "-c", "id")).geo, undefined);

  const mixed = await rewritten(await partsWith({ geo: geoOf(first) }, { geo: geoOf({ ...first, crs: { id: 1 } }) }));
  assert.deepEqual(mixed.geo, geoOf({ geometry_types: ["Point"], crs: null, covering }));
  assert.match(mixed.stderr, /disagree on the coordinate reference system/);
});

slowTest(
  "the metadata of pandas and Hugging Face stores a RangeIndex of other rows, and loses columns that are gone",
  async () => {
    const range = { kind: "range", name: "key", start: 2021, stop: 2023, step: 1 };
    const columns = ["id", "g"].map((name) => ({ name, field_name: name }));
    const pandas = { index_columns: [range], column_indexes: [], columns };
    const huggingface = { info: { features: { id: { dtype: "int32" }, g: { dtype: "binary" } } }, fingerprint: "f" };
    const parts = await partsWith({ pandas, huggingface }, { pandas, huggingface });
    const one = join(parts, "0.parquet");
    const narrow = await rewritten(one, "-c", "id");
    assert.deepEqual(narrow.pandas, { ...pandas, columns: [columns[0]] });
    assert.deepEqual(narrow.huggingface, { info: { features: { id: { dtype: "int32" } } } });
    for (const changed of [await rewritten(one, "--filter", "id = 2"), await rewritten(parts)]) {
      assert.deepEqual(changed.pandas.index_columns, ["key"]);
      assert.equal(changed.stderr, "");
    }
    const keysOf = async (...args) => (await readColumns((await rewritten(...args)).path)).column("key").toArray();
    assert.deepEqual(await keysOf(one, "--filter", "id = 2", "-c", "g"), [2022n]);
    assert.deepEqual(await keysOf(one, "--partition-by", "id"), [2021n, 2022n]);
    assert.deepEqual(await keysOf(parts), [2021n, 2022n, 2021n, 2022n]);
    assert.match((await rewritten(await partsWith({ pandas }, {}))).stderr, /RangeIndex "key" is dropped/);
  },
);

test("`toArrow` passes on only what is true of its table, and `write` warns of what is not", async () => {
  const geo = geoOf({ geometry_types: ["Point"], bbox: [1, 1, 1, 2] });
  const range = { kind: "range", name: null, start: 5, stop: 7, step: 1 };
  const pandas = { index_columns: [range], column_indexes: [], columns: [] };
  const parts = await partsWith({ geo, pandas }, { geo, pandas });
  const one = join(parts, "0.parquet");
  const passed = (table, key) => JSON.parse(toArrow(table).schema.metadata.get(key) ?? "null");
  const whole = await readColumns(one);
  assert.deepEqual([passed(whole, "geo"), passed(whole, "pandas")], [geo, pandas]);
  assert.equal(passed(await readColumns(one, { columns: ["id"] }), "geo"), null);
  const filtered = await readColumns(one, { filter: ["id", "=", 2] });
  for (const table of [filtered, await readColumns(parts)]) {
    assert.deepEqual(passed(table, "geo"), geoOf({ geometry_types: [] }));
    assert.deepEqual(passed(table, "pandas").index_columns, []);
  }
  const mixed = await partsWith({ geo }, { geo: geoOf({ crs: { id: 1 } }) });
  assert.equal(passed(await readColumns(mixed), "geo").columns.g.crs, null);

  const { keyValueMetadata } = await readMetadata(one);
  const warningsOf = async (data) => (await withWarnings(() => write(newPath(), data, { keyValueMetadata }))).warnings;
  assert.deepEqual([await warningsOf(whole), await warningsOf(readBatches(one, { batchSize: 1 }))], [[], []]);
  const [box, index] = await warningsOf(filtered);
  assert.match(box.message, /bbox/);
  assert.match(index.message, /RangeIndex/);
});

test("an index that only some of the files have becomes a column", async () => {
  const pandas = { index_columns: ["id"], column_indexes: [], columns: [{ name: null, field_name: "id" }] };
  const joined = await rewritten(await partsWith({ pandas }, {}));
  assert.deepEqual(joined.pandas, { ...pandas, index_columns: [], columns: [{ name: "id", field_name: "id" }] });
});

const geospatial = (logical) => flatFile([{ name: "g", type: "BYTE_ARRAY", logical, values: [Buffer.of(1)] }]);

slowTest("GEOMETRY and GEOGRAPHY keep their reference system and edge algorithm", async () => {
  const projjson = '{"name": "a (b, \\"c"}';
  const cases = [
    [{ GEOMETRY: {} }, "GEOMETRY"],
    [{ GEOMETRY: { crs: "srid:5070" } }, "GEOMETRY(srid:5070)"],
    [{ GEOGRAPHY: { algorithm: 4 } }, "GEOGRAPHY(OGC:CRS84,KARNEY)"],
    [{ GEOGRAPHY: { crs: projjson, algorithm: 9 } }, `GEOGRAPHY(${JSON.stringify(projjson)},9)`],
  ];
  for (const [logical, text] of cases) {
    const source = save(geospatial(logical));
    const { schema, columns } = await readMetadata(source);
    assert.equal(columns[0].logicalType, text);
    const [fromTable, fromText] = [newPath(), newPath()];
    await write(fromTable, await readColumns([source, source]));
    await write(fromText, [{ g: Uint8Array.of(1) }], { schema: parseSchema(String(schema)) });
    for (const copy of [await readMetadata(fromTable), await readMetadata(fromText), await rewritten(source)])
      assert.equal(copy.schema.fields[0].logicalType, text);
  }
  for (const other of ["Geography(crs=srid:1, algorithm=thomas)", "GEOGRAPHY(THOMAS, srid:1)"])
    assert.equal(parseSchema(`required binary g (${other});`).fields[0].logicalType, "GEOGRAPHY(srid:1,THOMAS)");
  const differing = ["srid:1", "srid:2"].map((crs) => save(geospatial({ GEOMETRY: { crs } })));
  assert.equal((await readColumns(differing)).schema.fields[0].logicalType, null);
});
