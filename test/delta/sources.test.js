// The ways to reach a Delta table or its files: S3, lists, globs, the command, and writes into its folder.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { openDataset, readRows, readRowsSync, write, writeSync } from "bunquet";
import { bunquet, jsonOf } from "../support/cli.js";
import { folderMaker, idFile, idsOf } from "../support/datasets.js";
import {
  add,
  checkpointOf,
  jsonLines,
  logName,
  logOf,
  metaData,
  protocol,
  remove,
  storedVectors,
  VECTOR_FILE,
} from "../support/delta.js";
import { parquetError } from "../support/errors.js";
import { slowTest } from "../support/slow.js";
import { withWarnings } from "../support/warnings.js";
import { withWritableBucket } from "../support/writable-bucket.js";

const folderOf = folderMaker();

const [OLD, NEW] = [1, 2].map((k) => `k=${k}/part-${k}-80a083e8-7026-4e79-81be-64bd76c43a11.parquet`);
const { bytes, vectors } = storedVectors([1]);
const FIRST = [
  protocol("deletionVectors"),
  metaData({ id: "integer", k: "string" }, ["k"]),
  add(OLD, { partitionValues: { k: "1" } }),
];
const TABLE = {
  [OLD]: idFile(1),
  [NEW]: idFile(2, 3, 4),
  [VECTOR_FILE]: bytes,
  ...logOf(FIRST, [remove(OLD), add(NEW, { partitionValues: { k: "2" }, deletionVector: vectors[0] })]),
  [logName(0, "checkpoint.parquet")]: checkpointOf(FIRST),
};
const ROWS = [2, 4].map((id) => ({ id, k: "2" }));

const under = (folder, files = TABLE) =>
  Object.fromEntries(Object.entries(files).map(([path, content]) => [`${folder}/${path}`, content]));

async function assertWarns(action) {
  const { warnings } = await withWarnings(action);
  assert.deepEqual(
    warnings.map(({ code, message }) => [code, /Delta table/.test(message)]),
    [["BUNQUET_DELTA_FILES", true]],
  );
}

test("tables with one schema read together, wherever they are found", async () => {
  const lake = folderOf({ ...under("a"), ...under("b/c") });
  for (const source of [
    lake,
    `${lake}/*`,
    [`${lake}/a`, await openDataset(`${lake}/b`)],
    (await openDataset(lake)).splits(),
  ])
    assert.deepEqual(await readRows(source), [...ROWS, ...ROWS]);
});

test("a table beside other files, other tables or under a key is refused", () => {
  const other = under("b", logOf([protocol(), metaData({ id: "long" })]));
  const cases = [
    [folderOf({ ...under("a"), plain: idFile(1) }), "UNSUPPORTED"],
    [[folderOf(TABLE), idFile(1)], "UNSUPPORTED"],
    [folderOf(under("year=2024")), "UNSUPPORTED"],
    [folderOf({ ...under("a"), ...other }), "SCHEMA_MISMATCH"],
  ];
  for (const [source, code] of cases)
    assert.throws(() => readRowsSync(source), parquetError(code, { message: /Delta table/ }));
  assert.deepEqual(readRowsSync([`${folderOf(under("year=2024"))}/year=2024`]), ROWS);
});

test("a table's files that are read without its log give a warning", async () => {
  const sources = [
    (root) => `${root}/**/*.parquet`,
    (root) => `${root}/k=*`,
    (root) => `${root}/k=2`,
    (root) => `${root}/k=2/*.parquet`,
    (root) => [`${root}/${OLD}`, `${root}/${NEW}`],
    (root) => [`${root}/xy/a.parquet`, `${root}/xy/b.parquet`],
    (root) => [`${root}/_delta_log`, `${root}/k=1`, `${root}/k=2`],
  ];
  for (const sourceIn of sources)
    await assertWarns(() =>
      readRows(sourceIn(folderOf({ ...TABLE, "xy/a.parquet": idFile(5), "xy/b.parquet": idFile(6) }))),
    );
});

test("writes leave a table as it is", async () => {
  const root = folderOf(TABLE);
  const before = readdirSync(root, { recursive: true });
  const refusal = parquetError("UNSUPPORTED", { message: /Delta table/ });
  for (const existing of [undefined, "append", "replace"])
    await assert.rejects(write(root, [{ id: 9, k: "2" }], { partitionBy: ["k"], existing }), refusal);
  assert.throws(() => writeSync(`${root}/${NEW}`, [{ id: 9 }]), refusal);
  assert.deepEqual(
    [readdirSync(root, { recursive: true }), readFileSync(`${root}/${NEW}`)],
    [before, Buffer.from(TABLE[NEW])],
  );
  await assertWarns(() => write(`${root}/more.parquet`, [{ id: 9 }]));
  assert.deepEqual(readRowsSync(root), ROWS);
});

test("a table in a bucket", () =>
  withWritableBucket(undefined, async (store) => {
    const { s3 } = store;
    Object.assign(store.objects, under("t"), under("u"), under("v"), under("w"));
    for (const source of ["s3://bucket/t", "s3://bucket/t/"]) assert.deepEqual(await readRows(source, { s3 }), ROWS);
    const dataset = await openDataset("s3://bucket/t", { s3 });
    assert.deepEqual(await readRows(dataset, { take: [1] }), [ROWS[1]]);
    assert.deepEqual(await readRows(JSON.parse(JSON.stringify(dataset.splits())), { s3 }), ROWS);
    assert.deepEqual(idsOf(await readRows("s3://bucket/t", { s3, version: 0 })), [1]);

    await assertWarns(() => readRows("s3://bucket/u/k=2/", { s3 }));
    await assertWarns(() =>
      readRows(
        [OLD, NEW].map((key) => `s3://bucket/v/${key}`),
        { s3 },
      ),
    );
    const refusal = parquetError("UNSUPPORTED", { message: /Delta table/ });
    await assert.rejects(write("s3://bucket/t/", ROWS, { s3, partitionBy: ["k"] }), refusal);
    await assert.rejects(write(`s3://bucket/t/${NEW}`, ROWS, { s3 }), refusal);

    store.objects[`w/${logName(2)}`] = jsonLines([add(`s3a://bucket/t/${OLD}`)]);
    store.objects[`w/${logName(3)}`] = jsonLines([
      add(`file://${folderOf({ a: idFile(1) })}/a`.replace(/\/\/(?=\w:)/, "///")),
    ]);
    assert.deepEqual(idsOf(await readRows("s3://bucket/w", { s3, version: 2 })), [2, 4, 1]);
    await assert.rejects(readRows("s3://bucket/w", { s3 }), refusal);
    delete store.objects[`t/${OLD}`];
    await assert.rejects(readRows("s3://bucket/t", { s3, version: 0 }), parquetError("IO", { message: /VACUUM/ }));
  }));

slowTest("the command", async () => {
  const [root, out] = [folderOf(TABLE), folderOf({})];
  assert.deepEqual(jsonOf(await bunquet(["cat", root, "--filter", "k = 2"])), ROWS);
  assert.deepEqual(jsonOf(await bunquet(["head", root, "-n", "2"])), ROWS);
  assert.deepEqual(jsonOf(await bunquet(["cat", root, "--table-version", "0", "-c", "id"])), [{ id: 1 }]);
  assert.deepEqual(jsonOf(await bunquet(["count", root])), [2]);
  assert.match((await bunquet(["inspect", root])).stdout, /Delta table, version 1, with 2 rows/);
  await bunquet(["rewrite", root, `${out}/a.parquet`]);
  await bunquet(["convert", root, "--table-version", "0", "-o", `${out}/b.parquet`]);
  assert.deepEqual(readRowsSync(out), [...ROWS, { id: 1, k: "1" }]);
  const args = ["rewrite", root, root, "--partition-by", "k", "--existing", "replace"];
  assert.match((await bunquet(args, { status: 1 })).stderr, /Delta table/);
  assert.deepEqual(readRowsSync(root), ROWS);
});
