// Partition timestamps that name no zone. The instants are those of Java's `LocalDateTime.atZone`.
import assert from "node:assert/strict";
import { test } from "node:test";
import { countRows, openDataset, readMatrixSync, readRows, readRowsSync } from "bunquet";
import { bunquet, jsonOf } from "../support/cli.js";
import { folderMaker, idFile } from "../support/datasets.js";
import { add, checkpointOf, logName, logOf, metaData, protocol } from "../support/delta.js";
import { parquetError } from "../support/errors.js";
import { withWarnings } from "../support/warnings.js";

const folderOf = folderMaker();
const partitionTimeZone = "America/Los_Angeles";

function actionsOf(texts, type = "timestamp") {
  const adds = texts.map((t, i) => add("abcdefghijkl"[i], { partitionValues: { t } }));
  return [protocol("timestampNtz"), metaData({ id: "integer", t: type }, ["t"]), ...adds];
}

function tableOf(texts, log = logOf(actionsOf(texts))) {
  return folderOf({ ...Object.fromEntries(texts.map((_, id) => ["abcdefghijkl"[id], idFile(id)])), ...log });
}

const timesOf = (source, options) => readRowsSync(source, options).map(({ t }) => t?.toISOString() ?? null);

test("a timestamp is in the given zone, and has the earlier offset where the clocks changed", () => {
  const zones = {
    "America/Los_Angeles": [
      ["2021-09-08 11:11:11", "2021-09-08T18:11:11.000Z"],
      ["2021-03-14 01:59:59.999", "2021-03-14T09:59:59.999Z"],
      ["2021-03-14 02:30:00", "2021-03-14T10:30:00.000Z"],
      ["2021-03-14 03:00:00", "2021-03-14T10:00:00.000Z"],
      ["2021-11-07 01:30:00", "2021-11-07T08:30:00.000Z"],
      ["2021-11-07 02:00:00", "2021-11-07T10:00:00.000Z"],
      ["1800-01-01 00:00:00.5", "1800-01-01T07:52:58.500Z"],
      ["2021-01-02", "2021-01-02T08:00:00.000Z"],
      ["9999-12-31 23:59:59", "+010000-01-01T07:59:59.000Z"],
      ["2021-09-08T11:11:11.000000Z", "2021-09-08T11:11:11.000Z"],
      ["2021-09-08T11:11:11+02:00", "2021-09-08T09:11:11.000Z"],
      [null, null],
    ],
    "Australia/Lord_Howe": [
      ["2021-10-03 02:15:00", "2021-10-02T15:45:00.000Z"],
      ["2021-04-04 01:45:00", "2021-04-03T14:45:00.000Z"],
    ],
    "Pacific/Apia": [["2011-12-30 12:00:00", "2011-12-30T22:00:00.000Z"]],
    "Asia/Tokyo": [["0001-01-01 00:00:00", "0000-12-31T14:41:01.000Z"]],
    UTC: [["2021-09-08 11:11:11", "2021-09-08T11:11:11.000Z"]],
  };
  for (const [zone, cases] of Object.entries(zones))
    assert.deepEqual(
      timesOf(tableOf(cases.map(([text]) => text)), { partitionTimeZone: zone }),
      cases.map(([, instant]) => instant),
    );
  const texts = ["2021-09-08 11:11:11"];
  const local = tableOf(texts, logOf(actionsOf(texts, "timestamp_ntz")));
  assert.deepEqual(timesOf(local, { partitionTimeZone }), ["2021-09-08T11:11:11.000Z"]);
});

test("filters, matrices, Datasets, splits and the command follow the zone", async () => {
  const root = tableOf(["2021-09-08 11:11:11.000001", "2021-09-08 18:11:11.000001"]);
  const filter = ["t", "==", "2021-09-08T18:11:11.000001Z"];
  const dataset = await openDataset(root, { partitionTimeZone });
  const splits = JSON.parse(JSON.stringify(dataset.splits()));
  const { warnings } = await withWarnings(() => {
    for (const [source, options] of [
      [root, { partitionTimeZone }],
      [dataset],
      [splits],
      [splits, { partitionTimeZone }],
    ]) {
      assert.deepEqual(readRowsSync(source, { ...options, filter, columns: ["id"] }), [{ id: 0 }]);
      const { data } = readMatrixSync(source, { ...options, columns: ["t"], dtype: "int64" });
      assert.deepEqual([...data], [1631124671000001n, 1631149871000001n]);
    }
  });
  assert.deepEqual(warnings, []);
  assert.equal(await countRows(root, { partitionTimeZone, filter: ["t", ">", new Date("2021-09-09")] }), 1);
  const flags = ["--partition-time-zone", partitionTimeZone, "-f", "t > 2021-09-09", "-c", "id"];
  assert.deepEqual(jsonOf(await bunquet(["cat", root, ...flags])), [{ id: 1 }]);

  const refused = (source, zone, message) =>
    assert.rejects(readRows(source, { partitionTimeZone: zone }), parquetError("INVALID_ARGUMENT", message));
  await refused(splits, "UTC", /opened with the `partitionTimeZone` America/);
  await refused(await openDataset(root), "UTC", /opened with no/);
  for (const plain of [`${root}/a`, folderOf({ "a.parquet": idFile(1) })])
    await refused(plain, "UTC", /`partitionTimeZone` is for a Delta table/);
  for (const zone of ["Mars/Olympus", "", 5]) await refused(root, zone, /IANA/);
});

test("without a zone, a read that uses such a timestamp warns, unless delta-rs wrote it", async () => {
  const codesOf = async (source, options) =>
    (await withWarnings(() => readRowsSync(source, options))).warnings.map(({ code }) => code);
  const [plain, padded] = [["2021-09-08 11:11:11"], ["2021-09-08 11:11:11.000000"]];
  const by = (commitInfo, texts) => tableOf(texts, logOf([{ commitInfo }, ...actionsOf(texts)]));
  const checkpointed = (texts) =>
    tableOf(texts, { [logName(3, "checkpoint.parquet")]: checkpointOf(actionsOf(texts)) });
  for (const [source, options] of [
    [tableOf(plain)],
    [tableOf(plain), { columns: ["id"], filter: ["t", "<", "2000-01-01"] }],
    [by({ engineInfo: "Apache-Spark/3.5.0 Delta-Lake/3.0.0" }, padded)],
    [checkpointed(plain)],
    [(await openDataset(tableOf(plain))).splits()],
  ])
    assert.deepEqual(await codesOf(source, options), ["BUNQUET_DELTA_TIME_ZONE"]);
  for (const [source, options] of [
    [tableOf(plain), { columns: ["id"] }],
    [tableOf(plain), { partitionTimeZone: "UTC" }],
    [tableOf(["2021-09-08T11:11:11Z"])],
    [by({ clientVersion: "delta-rs.0.17.0" }, plain)],
    [by({ engineInfo: "delta-rs:py-1.7.0" }, padded)],
    [checkpointed(padded)],
  ])
    assert.deepEqual(await codesOf(source, options), []);
});
