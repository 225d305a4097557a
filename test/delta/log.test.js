// Which files and which schema a Delta log gives.
import assert from "node:assert/strict";
import { rmSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { canRead, countRows, openDataset, readBatches, readColumns, readMatrix, readRows, readRowsSync } from "bunquet";
import { folderMaker, idFile, idsOf } from "../support/datasets.js";
import { add, checkpointOf, jsonLines, logName, logOf, metaData, protocol, remove } from "../support/delta.js";
import { parquetError } from "../support/errors.js";
import { collect } from "../support/tables.js";

const folderOf = folderMaker();
const ids = (source, options) => idsOf(readRowsSync(source, options));

const START = [protocol(), metaData({ id: "integer" })];
const DATA = { a: idFile(1), b: idFile(2), c: idFile(3), d: idFile(4), stray: idFile(99) };
const COMMITS = logOf([...START, add("a")], [add("b")], [remove("a"), add("c"), { unknown: {} }], [add("d")]);
const AT_2 = [...START, add("b"), add("c"), remove("a")];

function without(files, ...versions) {
  return Object.fromEntries(Object.entries(files).filter(([name]) => !versions.map((v) => logName(v)).includes(name)));
}

const part = (version, index, count) =>
  logName(version, `checkpoint.${[index, count].map((n) => String(n).padStart(10, "0")).join(".")}.parquet`);

test("each version has the files that its commits leave", async () => {
  const root = folderOf({ ...DATA, ...COMMITS });
  assert.deepEqual(idsOf(await readRows(root)), [2, 3, 4]);
  assert.deepEqual(
    [0, 1, 2, 3].map((version) => ids(`${root}/`, { version })),
    [[1], [1, 2], [2, 3], [2, 3, 4]],
  );
  const dataset = await openDataset(root, { version: 1 });
  assert.deepEqual([dataset.version, dataset.files, ids(dataset)], [1, [`${root}/a`, `${root}/b`], [1, 2]]);
  assert.deepEqual(await canRead(root, { version: 0 }), { ok: true, reason: null });
  const refused = (message) => parquetError("INVALID_ARGUMENT", { message });
  assert.throws(() => ids(root, { version: 4 }), refused(/no version 4; its latest is 3/));
  assert.throws(() => ids(dataset, { version: 2 }), refused(/holds version 1/));
  for (const plain of [`${root}/a`, folderOf(DATA)])
    assert.throws(() => ids(plain, { version: 0 }), refused(/is for a Delta table/));
});

test("files come in the order of their times, whichever way the log lists them", () => {
  const adds = [
    add("a", { modificationTime: 9 }),
    add("c", { modificationTime: 5 }),
    add("b", { modificationTime: 5 }),
  ];
  assert.deepEqual(ids(folderOf({ ...DATA, ...logOf([...START, ...adds]) })), [2, 3, 1]);
});

test("every kind of checkpoint stands in for the commits before it", () => {
  const uuid = "checkpoint.80a083e8-7026-4e79-81be-64bd76c43a11";
  const v2 = [{ checkpointMetadata: { version: 2 } }, ...START, { sidecar: { path: "x%20y.parquet" } }, add("c")];
  const sidecar = { "_delta_log/_sidecars/x y.parquet": checkpointOf([add("b"), remove("a")]) };
  const kinds = [
    { [logName(2, "checkpoint.parquet")]: checkpointOf(AT_2) },
    { [part(2, 1, 2)]: checkpointOf(AT_2.slice(0, 3)), [part(2, 2, 2)]: checkpointOf(AT_2.slice(3)) },
    { [logName(2, `${uuid}.json`)]: jsonLines(v2), ...sidecar },
    { [logName(2, `${uuid}.parquet`)]: checkpointOf(v2), ...sidecar },
  ];
  for (const [i, checkpoint] of kinds.entries()) {
    const hint = { "_delta_log/_last_checkpoint": ['{"version":0,"size":3}', '{"version":7}', "{", ""][i] };
    const root = folderOf({ ...DATA, ...without(COMMITS, 0, 1), ...checkpoint, ...hint });
    assert.deepEqual(ids(root), [2, 3, 4]);
    assert.deepEqual(ids(root, { version: 2 }), [2, 3]);
    assert.throws(() => ids(root, { version: 1 }), parquetError("INVALID_ARGUMENT", { message: /oldest .* is 2/ }));
  }
  const lacksSidecar = folderOf({ ...DATA, [logName(2, `${uuid}.json`)]: jsonLines(v2) });
  assert.throws(() => ids(lacksSidecar), parquetError("IO", { file: /x y\.parquet/ }));
});

test("a checkpoint that lacks a part is passed over", () => {
  const parts = { [part(2, 1, 2)]: checkpointOf(AT_2.slice(0, 3)), [part(2, 2, 3)]: checkpointOf([add("stray")]) };
  assert.deepEqual(ids(folderOf({ ...DATA, ...COMMITS, ...parts })), [2, 3, 4]);
  assert.throws(() => ids(folderOf({ ...DATA, ...without(COMMITS, 0), ...parts })), parquetError("CORRUPT"));
});

test("a log compaction file stands in for its commits, but not for a version among them", () => {
  const compacted = { [logName(1, `${"2".padStart(20, "0")}.compacted.json`)]: jsonLines(AT_2.slice(2)) };
  assert.deepEqual(ids(folderOf({ ...DATA, ...without(COMMITS, 1, 2), ...compacted })), [2, 3, 4]);
  assert.deepEqual(ids(folderOf({ ...DATA, ...COMMITS, ...compacted }), { version: 1 }), [1, 2]);
});

test("a damaged or gapped log is an error", async () => {
  const last = (content) => ({ ...COMMITS, [logName(3)]: content });
  const cases = [
    [without(COMMITS, 1), /lacks the commit of version 1/],
    [without(COMMITS, 0), /lacks the commit of version 0/],
    [{ "_delta_log/other": "" }, /no commit/],
    [last(""), /empty/],
    [last('{"add":{"path":"d"}}\n{"remove":{"pa'), /line 2/],
    [last("[]"), /line 1/],
    [last(Buffer.of(0xff)), /UTF-8/],
    [last('{"add":{}}'), /no path/],
    [last('{"remove":7}'), /`remove`/],
    [last('{"protocol":{"minReaderVersion":3}}'), /readerFeatures/],
    [last('{"metaData":{"schemaString":"{","partitionColumns":[]}}'), /not JSON/],
    [last(jsonLines([metaData({ id: "integer" }, ["other"])])), /partition column "other"/],
    [logOf([START[0], add("a")]), /no `metaData`/],
    [logOf([START[1], add("a")]), /no `protocol`/],
    [{ ...COMMITS, [logName(3, "checkpoint.parquet")]: idFile(1) }, /no actions/],
  ];
  for (const [log, message] of cases)
    assert.throws(() => ids(folderOf({ ...DATA, ...log })), parquetError("CORRUPT", { message }));
  const gapped = folderOf({ ...DATA, ...without(COMMITS, 1) });
  assert.equal((await canRead(gapped)).ok, false);
  assert.deepEqual(ids(gapped, { version: 0 }), [1]);
});

test("what we cannot read is refused by its name", () => {
  const cases = [
    [protocol("deletionVectors", "catalogManaged"), /"catalogManaged"/],
    [protocol("catalogOwned-preview", "tomorrow"), /"catalogOwned-preview" and "tomorrow"/],
    [{ protocol: { minReaderVersion: 4 } }, /reader version 4/],
    [metaData({ id: "interval" }), /"interval"/],
    [{ metaData: { ...START[1].metaData, format: { provider: "orc" } } }, /"orc"/],
    [metaData({ id: ["integer", { "delta.typeChanges": [{ fromType: "long", toType: "integer" }] }] }), /from "long"/],
    [add("abfss://container@account/a"), /abfss/],
  ];
  for (const [action, message] of cases) {
    const root = folderOf({ ...DATA, ...logOf([...START, add("a")], [action]) });
    assert.throws(() => ids(root), parquetError("UNSUPPORTED", { message }));
    assert.deepEqual(ids(root, { version: 0 }), [1]);
  }
  const forWriters = { protocol: { minReaderVersion: 1, minWriterVersion: 7, writerFeatures: ["tomorrow"] } };
  assert.deepEqual(ids(folderOf({ ...DATA, ...logOf([forWriters, START[1], add("a")]) })), [1]);
});

test("paths are URIs, relative or absolute, and name one file in either form", () => {
  const elsewhere = pathToFileURL(`${folderOf({ "x y": idFile(7), z: idFile(8) })}/`).href;
  const adds = ["k=a%2520b+c/%C3%A9", "_hidden/[a]", `${elsewhere}x%20y`, `${elsewhere.replace("///", "/")}z`, "a"];
  const actions = adds.map((path, modificationTime) => add(path, { modificationTime }));
  const root = folderOf({
    ...DATA,
    "k=a%20b+c/é": idFile(5),
    "_hidden/[a]": idFile(6),
    ...logOf([...START, ...actions]),
  });
  assert.deepEqual(readRowsSync(root), [{ id: 5 }, { id: 6 }, { id: 7 }, { id: 8 }, { id: 1 }]);
  writeFileSync(
    `${root}/${logName(1)}`,
    jsonLines([remove(pathToFileURL(`${root}/a`).href), remove("_hidden/%5Ba%5D")]),
  );
  assert.deepEqual(ids(root), [5, 7, 8]);
});

test("a file that was vacuumed or emptied fails the read", () => {
  const root = folderOf({ ...DATA, ...COMMITS });
  rmSync(`${root}/a`);
  assert.deepEqual(ids(root), [2, 3, 4]);
  assert.throws(() => ids(root, { version: 1 }), parquetError("IO", { message: /Version 1 of the Delta .* VACUUM/ }));
  writeFileSync(`${root}/b`, "");
  assert.throws(() => ids(root), parquetError("NOT_PARQUET"));
});

test("a table without files has its columns", async () => {
  const root = folderOf({ ...DATA, ...logOf([protocol(), metaData({ k: "date", id: "long" }, ["k"])]) });
  const dataset = await openDataset(root);
  const splits = JSON.parse(JSON.stringify(dataset.splits()));
  for (const source of [root, dataset, splits, splits[0]]) {
    const table = await readColumns(source, { filter: ["id", ">", 0] });
    assert.deepEqual([table.numRows, ...table.columns.map(({ type }) => type)], [0, "date", "int64"]);
    assert.deepEqual((await readMatrix(source)).shape, [0, 2]);
    assert.deepEqual([await countRows(source), await collect(readBatches(source))], [0, []]);
    await assert.rejects(readRows(source, { columns: ["other"] }), parquetError("COLUMN_NOT_FOUND"));
    await assert.rejects(readRows(source, { filter: ["id", "=", "text"] }), parquetError("TYPE_MISMATCH"));
  }
});
