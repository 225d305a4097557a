// What other tools leave in a folder: markers, unfinished files, Spark's log and Iceberg's metadata.
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import { openDataset, readRows, readRowsSync } from "bunquet";
import { BROKEN, folderMaker, idFile, idsOf } from "../support/datasets.js";
import { bucket, withServer } from "../support/server.js";
import { withWarnings } from "../support/warnings.js";

const makeFolder = folderMaker();

async function assertRead(source, ids, codes = []) {
  const { result, warnings } = await withWarnings(async () => [await readRows(source), readRowsSync(source)]);
  assert.deepEqual(result.map(idsOf), [ids, ids]);
  assert.deepEqual(
    warnings.map(({ code }) => code),
    codes,
  );
  return warnings;
}

test("markers and copies under way are no data, in a folder, a glob and a list", async () => {
  const root = makeFolder({
    a: idFile(1),
    "b._COPYING_": idFile(2),
    k_$folder$: "",
    "a.crc": BROKEN,
    "c.part": idFile(3),
  });
  const list = readdirSync(root)
    .sort()
    .map((name) => `${root}/${name}`);
  for (const source of [root, `${root}/*`, list]) await assertRead(source, [1, 3]);
  for (const source of [`${root}/*._COPYING_`, `${root}/b._COPYING_`]) await assertRead(source, [2]);
});

test("empty and unfinished files are left out with a warning that names them", async () => {
  const root = makeFolder({ a: "", b: idFile(1), "c.parquet.tmp": idFile(2) });
  const warnings = await assertRead(root, [1], ["BUNQUET_SKIPPED_FILE", "BUNQUET_SKIPPED_FILE"]);
  assert.ok(warnings[1].message.includes(`${root}/a`));
  await assertRead([`${root}/a`, `${root}/b`], [1]);
  assert.deepEqual((await openDataset(root)).files, [`${root}/b`]);
  await withWarnings(() => assert.rejects(readRows(makeFolder({ a: "", b: "" })), { code: "NOT_PARQUET" }));
});

test("a key may start with an underscore", async () => {
  const root = makeFolder({ "_k=1/a": idFile(1), "_k=2/a": idFile(2), "_temporary/_k=3/a": BROKEN, "_x=1": BROKEN });
  for (const source of [root, `${root}/*/a`])
    assert.deepEqual(await readRows(source, { filter: ["_k", "=", 2] }), [{ id: 2, _k: 2 }]);
});

const batch = (...paths) =>
  ["v1", ...paths.map((path) => JSON.stringify({ path: `file:///old/${path}`, action: "add" }))].join("\n");

test("Spark's log decides, once compacted and moved too", async () => {
  const files = {
    "k=a b/1": idFile(1),
    "k=a b/2": idFile(9),
    "k=c%3Ad/2": idFile(2),
    "k=é+/3": idFile(3),
    "k=é+/expired": idFile(8),
    "_spark_metadata/8": batch("k=é+/expired"),
    "_spark_metadata/9.compact": batch("k=a%20b/1", "k=c%253Ad/2"),
    "_spark_metadata/10": batch("k=é+/3"),
    "_spark_metadata/.11.tmp": batch("k=a%20b/2"),
  };
  const root = makeFolder(files);
  for (const source of [root, `${root}/*/*`]) await assertRead(source, [1, 2, 3]);
  for (const source of [`${root}/k=a b`, `${root}/k=a b/*`]) await assertRead(source, [1]);
  await assertRead(makeFolder({ ...files, "_spark_metadata/11": batch("gone") }), [1, 2, 3], ["BUNQUET_MISSING_FILE"]);
  await assertRead([`${root}/_spark_metadata`, `${root}/k=a b/1`, `${root}/k=a b/2`], [1], ["BUNQUET_SKIPPED_FILE"]);
  for (const damage of [{ "_spark_metadata/12": batch() }, { "_spark_metadata/11": 'v1\n{"pa' }])
    await assert.rejects(readRows(makeFolder({ ...files, ...damage })), { code: "CORRUPT" });
});

test("an Iceberg table is refused, and its data warns", async () => {
  const table = () => makeFolder({ "metadata/v1.metadata.json": "{}", "data/k=1/a.parquet": idFile(1) });
  await assert.rejects(readRows(table()), { code: "UNSUPPORTED", message: /Iceberg/ });
  await assert.rejects(readRows(`${table()}/*`), { code: "UNSUPPORTED", message: /Iceberg/ });
  for (const part of ["data", "data/", "data/k=1", "data/*/*", "**/*.parquet"])
    await assertRead(`${table()}/${part}`, [1], ["BUNQUET_ICEBERG_DATA"]);
  await assertRead(makeFolder({ "metadata/a": idFile(2), "data/a": idFile(1) }), [1, 2]);
});

test("an S3 prefix is listed by the same rules", async () => {
  const objects = {
    "s/k=1/a": idFile(1),
    "s/k=1/orphan": idFile(9),
    "s/_spark_metadata/0": Buffer.from(batch("k=1/a")),
    "z/_k=1/a": idFile(1),
    "z/_k=1/a._COPYING_": idFile(9),
    "z/_k=1/empty": Buffer.alloc(0),
    "t/metadata/00000-a.metadata.json": Buffer.from("{}"),
    "t/data/a": idFile(1),
  };
  await withServer(
    (request) => bucket(objects, request),
    async ({ origin }) => {
      const read = (path) => readRows(`s3://b/${path}`, { s3: { endpoint: origin, region: "x", anonymous: true } });
      const { warnings } = await withWarnings(async () => {
        for (const path of ["s", "s/k=1/", "s/*/*", "z/", "t/data"]) assert.deepEqual(idsOf(await read(path)), [1]);
      });
      assert.deepEqual(
        warnings.map(({ code }) => code),
        ["BUNQUET_SKIPPED_FILE", "BUNQUET_ICEBERG_DATA"],
      );
      await assert.rejects(read("t/"), { code: "UNSUPPORTED", message: /Iceberg/ });
    },
  );
});

test("a folder is read even if its name ends as a leftover's does", async () => {
  const names = ["k=a.crc", "k=b", "k=c.inprogress", "k=d.parquet.tmp"];
  const files = Object.fromEntries(names.map((name, id) => [`c/${name}/f`, idFile(id)]));
  const root = `${makeFolder(files)}/c`;
  for (const source of [root, `${root}/*`, `${root}/*/f`, names.map((name) => `${root}/${name}`)])
    await assertRead(source, [0, 1, 2, 3]);
  await assertRead([`${root}/*.crc`, `${root}/k=b`], [0, 1]);
  await withServer(
    (request) => bucket({ ...files, "c/f.crc": BROKEN }, request),
    async ({ origin }) => {
      const urls = names.map((name) => `s3://b/c/${name}/`);
      const withoutSlash = ["s3://b/c/f.crc", "s3://b/c/k=a.crc", ...urls.slice(1)];
      for (const source of ["s3://b/c/", "s3://b/c/*", urls, withoutSlash])
        assert.deepEqual(idsOf(await readRows(source, { s3: { endpoint: origin } })), [0, 1, 2, 3]);
    },
  );
});
