// Geometries and intervals, to and from DuckDB and pyarrow.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { readColumns, readMetadata, write } from "bunquet";
import { defineSchema, parseSchema, t } from "bunquet/schema";
import { bunquet } from "../support/cli.js";
import { point, randomGeometry } from "../support/geometries.js";
import { python } from "../support/python.js";
import { Random } from "../support/random.js";
import { scratchFolder } from "../support/scratch.js";

const { folder } = scratchFolder();

function wktOf({ type, coordinates, geometries }, dimensions) {
  const listed = (items, each) => (items.length === 0 ? "EMPTY" : `(${items.map(each).join(", ")})`);
  const text = (items) => (typeof items[0] === "number" ? items.join(" ") : listed(items, text));
  const body = geometries
    ? listed(geometries, (member) => wktOf(member, dimensions))
    : type === "Point" && coordinates.length > 0
      ? `(${text(coordinates)})`
      : text(coordinates);
  return `${type.toUpperCase()}${dimensions} ${body}`;
}

/** Well-known text has no form for a ring without positions. */
function hasEmptyRing({ type, coordinates, geometries }) {
  const rings = type === "Polygon" ? coordinates : type === "MultiPolygon" ? coordinates.flat() : [];
  return geometries?.some(hasEmptyRing) ?? rings.some((ring) => ring.length === 0);
}

for (const [version, dimensions] of [
  ["V1", ""],
  ["NONE", " Z"],
]) {
  test(`GeoJSON agrees with DuckDB's geometries, with GEOPARQUET_VERSION ${version}`, async () => {
    const random = new Random(1);
    const all = Array.from({ length: 500 }, () => randomGeometry(random, dimensions !== ""));
    const geometries = all.filter((geometry) => !hasEmptyRing(geometry) && /\d/.test(JSON.stringify(geometry)));
    const [theirs, ours] = ["theirs", "ours"].map((name) => join(folder, `${name}-${version}.parquet`));
    const texts = geometries.map((geometry) => wktOf(geometry, dimensions));
    python("write_geometries", theirs, texts, version);
    assert.deepEqual((await readColumns(theirs, { geometry: "geojson" })).column("g").toArray(), geometries);

    await write(ours, { g: geometries }, { schema: defineSchema({ g: t.geometry() }) });
    const seen = python("read_geometries", theirs);
    assert.deepEqual(python("read_geometries", ours).texts, seen.texts);
    if (version === "V1") return;
    const { geospatial_types: codes, ...bbox } = seen.statistics;
    const { geospatialStatistics } = (await readMetadata(theirs)).rowGroups[0].columns[0];
    assert.deepEqual(geospatialStatistics.bbox, bbox);
    assert.equal(geospatialStatistics.geospatialTypes.length, codes.length);
    assert.deepEqual(new Set(geospatialStatistics.geospatialTypes), new Set(geometries.map(({ type }) => `${type} Z`)));
  });
}

test("pyarrow sees the reference system and the edge algorithm after `write` and `rewrite`", async () => {
  const [written, rewritten] = ["written", "rewritten"].map((name) => join(folder, `${name}.parquet`));
  const schema = parseSchema("message m { required binary g (GEOGRAPHY(srid:4269,KARNEY)); }");
  await write(written, [{ g: point(1, 2) }], { schema });
  await bunquet(["rewrite", written, rewritten]);
  assert.deepEqual(python("read_geometry_type", rewritten), {
    Type: "Geography",
    crs: "srid:4269",
    algorithm: "karney",
  });
});

test("intervals agree with DuckDB's", async () => {
  const [theirs, ours] = ["theirs", "ours"].map((name) => join(folder, `${name}-intervals.parquet`));
  const texts = ["1 year 2 months 3 days 00:00:04.005", null];
  const intervals = [{ months: 14, days: 3, milliseconds: 4005 }, null];
  python("write_intervals", theirs, texts);
  assert.deepEqual((await readColumns(theirs, { interval: "object" })).column("i").toArray(), intervals);
  await write(ours, { i: intervals }, { schema: defineSchema({ i: t.interval().optional() }) });
  assert.deepEqual(python("read_intervals", ours), texts);
});
