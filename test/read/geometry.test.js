// `geometry: "geojson"`, and geospatial statistics.
import assert from "node:assert/strict";
import { test } from "node:test";
import {
  buildIndex,
  iterateRows,
  openDataset,
  readBatches,
  readColumns,
  readMetadata,
  readRows,
  readRowsSync,
  writeBuffer,
} from "bunquet";
import { scanColumn } from "bunquet/pages";
import { defineSchema, t } from "bunquet/schema";
import { folderMaker } from "../support/datasets.js";
import { parquetError } from "../support/errors.js";
import { GEO, geometryFile, point, randomGeometry, wkbOf } from "../support/geometries.js";
import { forSeeds } from "../support/random.js";
import { slowTest } from "../support/slow.js";
import { collect } from "../support/tables.js";
import { withWarnings } from "../support/warnings.js";

const makeFolder = folderMaker();
const GEOJSON = { geometry: "geojson" };
const valuesIn = (rows) => rows.map(({ g }) => g);
const read = (values, options) => valuesIn(readRowsSync(geometryFile(values, options), GEOJSON));
const schema = defineSchema({ g: t.geometry().optional() });

test("every type, in both byte orders, as ISO and as EWKB, with Z and M", () =>
  withWarnings(() =>
    forSeeds(60, (random) => {
      const [hasZ, hasM, isEwkb] = [0, 1, 2].map(() => random.chance(0.5));
      const srid = isEwkb && random.chance(0.5) ? 4326 : undefined;
      const style = { hasZ, hasM, isEwkb, srid, isBigEndian: () => random.chance(0.5) };
      const geometries = Array.from({ length: 10 }, () => (random.chance(0.1) ? null : randomGeometry(random, hasZ)));
      assert.deepEqual(read(geometries.map((geometry) => geometry && wkbOf(geometry, style))), geometries);
    }),
  ));

test("a measure is never taken for a height, and leaving it out gives a warning", async () => {
  const file = geometryFile([wkbOf(point(1, 2), { hasM: true })], { name: "measured" });
  const { result, warnings } = await withWarnings(() => readRows(file, GEOJSON));
  assert.deepEqual(result, [{ measured: point(1, 2) }]);
  assert.deepEqual(
    warnings.map(({ code }) => code),
    ["BUNQUET_MEASURES_DROPPED"],
  );
});

const POINTS = [point(1, 2), null, point(3, 4), point(1, 2)];
const STORED = POINTS.map((geometry) => geometry && wkbOf(geometry));

for (const [name, options] of Object.entries({
  GEOMETRY: {},
  "GEOGRAPHY with a dictionary": { logical: "GEOGRAPHY", encoding: "RLE_DICTIONARY" },
  GeoParquet: { geo: GEO },
  "GeoParquet whose bounds are NaN": { geo: GEO.replace("[]", '[],"bbox":[NaN,-Infinity],"x":"NaN"') },
})) {
  (name === "GeoParquet" ? test : slowTest)(`${name} is GeoJSON in every function`, async () => {
    const bytes = geometryFile(STORED, { ...options, groupRows: 2 });
    const root = makeFolder({ "k=1/a.parquet": bytes });
    const path = `${root}/k=1/a.parquet`;
    const dataset = await openDataset(root);
    const where = ["g", "where", ({ coordinates }) => coordinates[0] === 1];
    for (const source of [bytes, path, root, dataset, JSON.parse(JSON.stringify(dataset.splits({ count: 1 })[0]))]) {
      for (const more of [{}, { binary: "string" }, { ignoreCase: true }])
        assert.deepEqual(valuesIn(await readRows(source, { ...GEOJSON, ...more })), POINTS);
      assert.deepEqual(valuesIn(await collect(iterateRows(source, GEOJSON))), POINTS);
      assert.deepEqual(valuesIn((await collect(readBatches(source, GEOJSON))).flatMap((each) => [...each])), POINTS);
      const column = (await readColumns(source, { ...GEOJSON, dictionaries: true, binary: "string" })).column("g");
      assert.deepEqual(column.toArray(), POINTS);
      assert.notEqual(column.get(0), column.get(3));
      assert.deepEqual(valuesIn(await readRows(source, { ...GEOJSON, take: [2, 0] })), [POINTS[2], POINTS[0]]);
      assert.equal((await readRows(source, { ...GEOJSON, filter: where })).length, 2);
      assert.deepEqual(valuesIn(await readRows(source))[0], new Uint8Array(STORED[0]));
    }
    assert.deepEqual(valuesIn(await readRows(path, { ...GEOJSON, index: await buildIndex(path) })), POINTS);
    assert.deepEqual(valuesIn(await readRows(path, { ...GEOJSON, metadata: await readMetadata(path) })), POINTS);
    assert.deepEqual(
      (await collect(scanColumn(path, "g", GEOJSON))).map(({ value }) => value),
      POINTS,
    );
  });
}

test("other binary stays bytes, and a dataset's column is decoded if any file says so", async () => {
  const other = GEO.replaceAll('"g"', '"h"');
  for (const geo of [other, GEO.replace("WKB", "point"), "{", "null"])
    assert.deepEqual(read([STORED[0]], { geo }), [new Uint8Array(STORED[0])]);
  const files = [{ geo: other }, { geo: GEO }, { logical: { GEOMETRY: { crs: "srid:1" } } }, {}];
  for (const pair of [files.slice(0, 2), files.slice(2)]) {
    const root = makeFolder(Object.fromEntries(pair.map((each, i) => [`${i}.parquet`, geometryFile(STORED, each)])));
    assert.deepEqual(valuesIn(await readRows(root, GEOJSON)), [...POINTS, ...POINTS]);
    const filter = ["g", "where", ({ coordinates }) => coordinates[0] === 3];
    for (const binary of ["bytes", "string"])
      assert.deepEqual(valuesIn(await readRows(root, { ...GEOJSON, binary, filter })), [POINTS[2], POINTS[2]]);
  }
});

test("geometries within lists and structs, some of which are null", async () => {
  const nested = defineSchema({ s: t.struct({ g: t.geometry() }).optional(), l: t.list(t.geography()) });
  const rows = [
    { s: null, l: [point(1, 2), point(3, 4, 5)] },
    { s: { g: point(6, 7) }, l: [] },
  ];
  const bytes = await writeBuffer(rows, { schema: nested });
  assert.deepEqual(await readRows(bytes, GEOJSON), rows);
  assert.deepEqual((await readColumns([bytes, bytes], GEOJSON)).toRows(), [...rows, ...rows]);
});

test("bytes that are not one whole geometry are an error that names the place", () => {
  const line = wkbOf({ type: "LineString", coordinates: [[1, 2]] });
  const nested = (depth) => (depth ? { type: "GeometryCollection", geometries: [nested(depth - 1)] } : point(1, 2));
  assert.deepEqual(read([wkbOf(nested(100))]), [nested(100)]);
  const cases = [
    ["", "CORRUPT", /byte 0, it is cut short/],
    [`${line.toString("hex")}00`, "CORRUPT", /byte 25, more bytes follow/],
    [line.subarray(0, -1).toString("hex"), "CORRUPT", /byte 5, it is too short for its count of 1/],
    ["0107000000ffffffff", "CORRUPT", /count of 4294967295/],
    ["0201000000", "CORRUPT", /2 is no byte order/],
    ["01a10f0000", "CORRUPT", /4001 is no geometry type/],
    [`010400000001000000${line.toString("hex")}`, "CORRUPT", /byte 9, a MultiPoint holds a LineString/],
    ["010800000000000000", "UNSUPPORTED", /type 8/],
    [wkbOf(nested(101)).toString("hex"), "LIMIT_EXCEEDED", /100 levels/],
  ];
  for (const [hex, code, message] of cases)
    assert.throws(
      () => read([line, Buffer.from(hex, "hex"), line]),
      parquetError(code, { message, column: "g", row: 1 }),
    );
});

test("damaged WKB gives a geometry or a ParquetError, and WKB that is cut short always the error", () =>
  withWarnings(() =>
    forSeeds(20, async (random) => {
      const whole = Array.from({ length: 100 }, () => wkbOf(randomGeometry(random, false)));
      const damaged = whole.map((bytes) => {
        const copy = Buffer.from(bytes);
        for (let left = random.between(1, 3); left > 0; left--)
          copy[random.below(copy.length)] = random.pick([0, 1, 7, 128, 255, random.below(256)]);
        return copy;
      });
      const cut = whole.map((bytes) => bytes.subarray(0, random.below(bytes.length)));
      const column = (await readColumns(geometryFile([...cut, ...damaged]), GEOJSON)).column("g");
      for (let row = 0; row < cut.length; row++) assert.throws(() => column.get(row), parquetError("CORRUPT", { row }));
      for (let row = cut.length; row < column.length; row++) {
        let geometry;
        try {
          geometry = column.get(row);
        } catch (error) {
          parquetError(error.code === "UNSUPPORTED" ? error.code : "CORRUPT", { row })(error);
          continue;
        }
        assert.ok(Array.isArray(geometry.coordinates ?? geometry.geometries));
      }
    }),
  ));

test("a geospatial column takes GeoJSON, and stores ISO WKB", async () => {
  await forSeeds(30, async (random) => {
    const hasZ = random.chance(0.5);
    const geometries = Array.from({ length: 10 }, () => randomGeometry(random, hasZ));
    const bytes = await writeBuffer({ g: geometries }, { schema });
    const stored = (geometry) => wkbOf(geometry, { hasZ: hasZ && /\d/.test(JSON.stringify(geometry)) });
    const hex = (values) => values.map((value) => Buffer.from(value).toString("hex"));
    assert.deepEqual(hex(valuesIn(await readRows(bytes))), hex(geometries.map(stored)));
  });
  const cyclic = { type: "GeometryCollection", geometries: [] };
  cyclic.geometries.push(cyclic, cyclic);
  const mixed = { type: "MultiPoint", coordinates: [point(1, 2).coordinates, point(1, 2, 3).coordinates] };
  const feature = { type: "Feature", geometry: point(1, 2) };
  for (const g of [
    cyclic,
    mixed,
    feature,
    point(1),
    point(1, 2, 3, 4),
    point(1, "2"),
    { type: "Point" },
    "POINT (1 2)",
  ])
    await assert.rejects(writeBuffer([{ g }], { schema }), parquetError("TYPE_MISMATCH", { column: "g", row: 0 }));
  const plain = { schema: defineSchema({ g: t.binary() }) };
  await assert.rejects(writeBuffer([{ g: point(1, 2) }], plain), parquetError("TYPE_MISMATCH"));
});

test("a table that was read as GeoJSON is written as it was stored", async () => {
  const stored = wkbOf(point(1, 2), { hasM: true, isBigEndian: () => true });
  const copy = await writeBuffer(await readColumns(geometryFile([stored]), GEOJSON));
  assert.equal((await readMetadata(copy)).column("g").logicalType, "GEOMETRY");
  assert.deepEqual(await readRows(copy), [{ g: new Uint8Array(stored) }]);
});

test("a chunk shows its bounding box and geospatial types", async () => {
  const chunkWith = async (statistics, options) => {
    const editMetadata = (metadata) => Object.assign(metadata, { geospatial_statistics: statistics });
    return (await readMetadata(geometryFile(STORED, { editMetadata }), options)).rowGroups[0].columns[0];
  };
  const bbox = { xmin: 170, xmax: -170.5, ymin: 0, ymax: 1, mmin: 2, mmax: 3 };
  assert.deepEqual((await chunkWith({ bbox, geospatial_types: [1, 1006, 2002, 3007, 8, -1] })).geospatialStatistics, {
    bbox: { ...bbox, zmin: null, zmax: null },
    geospatialTypes: ["Point", "MultiPolygon Z", "LineString M", "GeometryCollection ZM", "UNKNOWN(8)", "UNKNOWN(-1)"],
  });
  for (const empty of [{}, { bbox: { xmin: 1 } }, { bbox: { ...bbox, ymin: Number.NaN } }])
    assert.deepEqual((await chunkWith(empty)).geospatialStatistics, { bbox: null, geospatialTypes: [] });
  assert.equal((await chunkWith(undefined)).geospatialStatistics, undefined);
  assert.equal((await chunkWith({ bbox }, { statistics: false })).geospatialStatistics, undefined);
});
