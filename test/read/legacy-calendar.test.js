// Files that Spark marks as written in its legacy calendar. test/interop has Spark's own.
import assert from "node:assert/strict";
import { test } from "node:test";
import { buildIndex, loadBatches, readBatches, readColumns, readMatrix, readMetadata, readRows, write } from "bunquet";
import { toArrow } from "bunquet/arrow";
import { scanColumn } from "bunquet/pages";
import { defineSchema, t } from "bunquet/schema";
import { bunquet, jsonOf } from "../support/cli.js";
import { parquetError } from "../support/errors.js";
import { forSeeds } from "../support/random.js";
import { randomPageStyle } from "../support/random-reads.js";
import { scratchFolder } from "../support/scratch.js";
import { rowsOfBatches } from "../support/tables.js";
import { withWarnings } from "../support/warnings.js";
import { recordFile } from "../support/writer/records.js";

const { folder } = scratchFolder();
const DAY = 86_400_000;
const LEGACY = { version: "3.5.1", legacyDateTime: "", legacyINT96: "", timeZone: "UTC" };
const schema = defineSchema({
  id: t.int32(),
  d: t.date().optional(),
  ms: t.timestamp("ms", { utc: true }).optional(),
  old: t.int96().optional(),
});

/** A date's day in the Julian calendar, by the usual formula for its Julian day number; and in the Gregorian. */
function daysOf(year, month, day) {
  const gregorian = new Date(0).setUTCFullYear(year, month - 1, day) / DAY;
  const [y, m] = month > 2 ? [year + 4800, month - 3] : [year + 4799, month + 9];
  const julian = day + Math.floor((153 * m + 2) / 5) + 365 * y + Math.floor(y / 4) - 32_083 - 2_440_588;
  return { stored: year * 10_000 + month * 100 + day < 15_821_015 ? julian : gregorian, read: gregorian };
}

function rowsOf(dates, side) {
  return dates.map((date, id) => {
    if (!date) return { id, d: null, ms: null, old: null };
    const midnight = daysOf(...date)[side] * DAY;
    const time = new Date(midnight + (date[3] ?? 12) * 3_600_000);
    return { id, d: new Date(midnight), ms: time, old: time };
  });
}

let files = 0;
async function marked(rows, marks = LEGACY, options = {}) {
  const path = `${folder}/${files++}.parquet`;
  const keyValueMetadata = new Map(Object.entries(marks).map(([key, value]) => [`org.apache.spark.${key}`, value]));
  await withWarnings(() => write(path, rows, { schema, keyValueMetadata, ...options }));
  return path;
}

const DATES = [[-500, 6, 1], [1, 1, 1], null, [1500, 6, 15], [1582, 10, 4], [1582, 10, 15], [2024, 2, 29]];
const [STORED, READ] = [rowsOf(DATES, "stored"), rowsOf(DATES, "read")];
const DAYS = READ.map(({ d }) => (d ? d / DAY : 0));

test("every way to read gives the dates that were written", async () => {
  for (const dictionary of [true, false]) {
    const path = await marked(STORED, LEGACY, { dictionary });
    assert.deepEqual(await readRows(path), READ);
    assert.deepEqual(await readRows(path, { metadata: await readMetadata(path) }), READ);
    assert.deepEqual(await readRows(path, { index: await buildIndex(path) }), READ);
    assert.deepEqual(await rowsOfBatches(readBatches(path, { batchSize: 2 })), READ);
    for (const dtype of ["int32", "float64"]) {
      const options = { columns: ["d"], nulls: 0, dtype };
      assert.deepEqual([...(await readMatrix(path, options)).data], DAYS);
      assert.deepEqual([...(await readMatrix(path, { ...options, index: await buildIndex(path) })).data], DAYS);
      const loaded = [];
      for await (const { data } of loadBatches(path, { ...options, batchSize: 3 })) loaded.push(...data);
      assert.deepEqual(loaded, DAYS);
    }
    const found = [];
    for await (const { value } of scanColumn(path, "d", { predicate: ["=", "1500-06-15"] })) found.push(value);
    assert.deepEqual(found, [READ[3].d]);
    const arrow = toArrow(await readColumns(path));
    assert.equal(Number(arrow.getChild("d").get(3)), Number(READ[3].d));
    assert.deepEqual([...arrow.schema.metadata.keys()], ["org.apache.spark.version"]);
    assert.equal(jsonOf(await bunquet(["cat", path]))[1].d, "0001-01-01");
    const { min, max } = (await readMetadata(path)).rowGroups[0].columns[2];
    assert.deepEqual([min, max], [READ[0].ms, READ[6].ms]);
  }
});

test("the version and the marks decide which columns are rebased", async () => {
  for (const [marks, dates, int96] of [
    [{ version: "2.4.8" }, READ, READ],
    [{ version: "3.0.3" }, STORED, READ],
    [{ version: "3.1.0" }, STORED, STORED],
    [{ version: "3.5.1", legacyDateTime: "" }, READ, STORED],
    [{ version: "3.5.1", legacyINT96: "" }, STORED, READ],
    [{ legacyDateTime: "" }, STORED, STORED],
  ]) {
    const path = await marked(STORED, { ...marks, timeZone: "UTC" });
    const expected = dates.map((row, i) => ({ ...row, old: int96[i].old }));
    assert.deepEqual(await readRows(path), expected);
    await bunquet(["rewrite", path, `${path}.new`]);
    assert.deepEqual(await readRows(`${path}.new`), expected);
  }
});

test("nested dates are rebased, and local timestamps are not", async () => {
  const nested = defineSchema({
    days: t.list(t.struct({ d: t.date().optional() })),
    local: t.timestamp("ms", { utc: false }),
  });
  const rowOf = (rows) => ({ days: rows.map(({ d }) => ({ d })), local: STORED[1].ms });
  const path = await marked([rowOf(STORED)], LEGACY, { schema: nested, dictionary: false });
  assert.deepEqual(await readRows(path, { filter: ["days.d", "=", "1500-06-15"] }), [rowOf(READ)]);
});

test("pages of every encoding are rebased, whole or under a filter", () =>
  forSeeds(20, async (random) => {
    const days = Array.from({ length: random.pick([9, 5000]) }, () =>
      random.chance(0.1) ? null : daysOf(random.between(-99, 2000), random.between(1, 9), random.between(1, 28)),
    );
    const file = recordFile(
      [{ name: "d", type: "INT32", logical: "DATE", repetition: "optional" }],
      days.map((day) => ({ d: day?.stored ?? null })),
      {
        pageEntries: random.pick([undefined, 700]),
        codec: random.pick(["uncompressed", "snappy"]),
        ...randomPageStyle(random, "INT32", true),
        editFooter: (footer) =>
          Object.assign(footer, { key_value_metadata: [{ key: "org.apache.spark.version", value: "2.4.8" }] }),
      },
    ).toBytes();
    const rows = days.map((day) => ({ d: day?.read ?? null }));
    assert.deepEqual(await readRows(file, { temporal: "raw" }), rows);
    assert.deepEqual(await readRows(file, { temporal: "raw", rows: [[5, 8]] }), rows.slice(5, 8));
    assert.deepEqual(
      await readRows(file, { temporal: "raw", filter: ["d", "<", -400_000] }),
      rows.filter(({ d }) => d !== null && d < -400_000),
    );
  }));

test("a dataset may have files in both calendars", async () => {
  const paths = [await marked(STORED), await marked(READ, {}), await marked(STORED)];
  assert.deepEqual(await readRows(paths), [...READ, ...READ, ...READ]);
  assert.deepEqual(await readRows(paths, { filter: ["d", "=", "1500-06-15"] }), [READ[3], READ[3], READ[3]]);
  assert.deepEqual([...(await readMatrix(paths, { columns: ["d"], nulls: 0 })).data], [...DAYS, ...DAYS, ...DAYS]);
});

test("pruning loses no row, also where two days become one", () =>
  forSeeds(12, async (random) => {
    const dates = [-100, 100, 1000, 1500, 1600].flatMap((year) =>
      [
        [2, 28],
        [2, 29],
        [3, 1],
        [3, 2],
      ].flatMap((day) => [1, 9, 22].map((hour) => [year, ...day, hour])),
    );
    const path = await marked(rowsOf(dates, "stored"), LEGACY, {
      dictionary: random.pick([true, false]),
      rowGroupSize: random.pick([2, 4, 7, 60]),
      pageSize: random.pick([16, 1000]),
      bloomFilters: ["d", "ms"],
    });
    const rows = rowsOf(dates, "read");
    const comparisons = { "=": (a, b) => a === b, "<=": (a, b) => a <= b, ">=": (a, b) => a >= b };
    for (let i = 0; i < 40; i++) {
      const [column, [operator, passes]] = [random.pick(["d", "ms", "old"]), random.pick(Object.entries(comparisons))];
      const value = random.pick(rows)[column];
      const expected = rows.filter((row) => passes(Number(row[column]), Number(value)));
      assert.deepEqual(await readRows(path, { filter: [column, operator, value] }), expected);
    }
  }));

test("a timestamp before 1900 is refused where it depends on a time zone's history", async () => {
  const paris = { ...LEGACY, timeZone: "Europe/Paris" };
  const path = await marked(STORED, paris);
  for (const column of ["ms", "old"]) {
    const refusal = parquetError("UNSUPPORTED", { column, message: /legacy calendar.*CORRECTED$/s });
    await assert.rejects(readRows(path, { columns: [column] }), refusal);
    await assert.rejects(readRows(path, { columns: ["id"], filter: [column, "=", READ[3].ms] }), refusal);
  }
  assert.deepEqual([...(await readMatrix(path, { columns: ["d"], nulls: 0 })).data], DAYS);
  assert.equal((await readMetadata(path)).rowGroups[0].columns[2].min, null);
  const modern = rowsOf([[1900, 1, 1, 0], DATES[6]], "read");
  assert.deepEqual(await readRows(await marked(modern, paris)), modern);
});

test("a file that names no time zone is read in the process's", async () => {
  const path = await marked(STORED, { version: "2.4.8" });
  assert.equal(jsonOf(await bunquet(["cat", path], { env: { TZ: "UTC" } }))[3].ms, "1500-06-15T12:00:00.000Z");
  assert.match((await bunquet(["cat", path], { env: { TZ: "Asia/Tokyo" }, status: 1 })).stderr, /TZ=UTC.*CORRECTED/s);
});

test("writing the marks gives a warning", async () => {
  const keyValueMetadata = { "org.apache.spark.version": "2.3.4" };
  const { warnings } = await withWarnings(() => write(`${folder}/copy.parquet`, READ, { schema, keyValueMetadata }));
  assert.deepEqual(
    warnings.map(({ code }) => code),
    ["BUNQUET_LEGACY_CALENDAR"],
  );
});
