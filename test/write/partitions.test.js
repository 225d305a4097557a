import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setImmediate as turn } from "node:timers/promises";
import { createWriter, readColumns, readRows, write, writeSync } from "bunquet";
import { testUnless } from "../support/backends.js";
import { sequence } from "../support/cells.js";
import { freshPath, schemaOf } from "../support/destinations.js";
import { parquetError } from "../support/errors.js";
import { needsPosix, withSlashes } from "../support/platform.js";
import { runProgram } from "../support/processes.js";
import { scratchFolder } from "../support/scratch.js";
import { leaf } from "../support/shapes.js";
import { exhaustiveOnly } from "../support/slow.js";
import { assertSame } from "../support/tables.js";

const { folder } = scratchFolder();
const filesIn = (path) =>
  readdirSync(path, { recursive: true })
    .filter((name) => /\.(parquet|tmp)$/.test(name))
    .map(withSlashes)
    .sort();
const byId = async (path) => (await readRows(path)).sort((a, b) => a.id - b.id);

test("no name or value leaves the folder, and each is read back", async () => {
  const values = [
    "..",
    ".",
    "../../up",
    "/abs",
    "a/b",
    "a\\b",
    "a=b",
    "%2F",
    "a b+c",
    "*?[x]",
    "\0\n",
    "città🙂",
    "_x",
    "",
    null,
    "null",
    "NULL",
    "__HIVE_DEFAULT_PARTITION__",
    "x".repeat(200),
  ];
  for (const key of ["k", "../k", "_k", "a=b"]) {
    const rows = values.map((value, id) => ({ id, [key]: value }));
    const parent = join(freshPath(folder), "..");
    await write(join(parent, "a/b"), rows, { partitionBy: key });
    const files = filesIn(parent);
    assert.equal(files.length, values.length);
    for (const file of files) assert.match(file, /^a\/b\/[\w%.-]+=[\w%.à🙂-]*\/part-0\.parquet$/u);
    assertSame(await byId(join(parent, "a/b")), rows);
  }
});

test("the folders of each type of key", () => {
  const path = freshPath(folder);
  const keys = {
    n: leaf("int64"),
    f: leaf("float32"),
    b: leaf("boolean"),
    d: leaf("date"),
    t: leaf("timestampMillis"),
  };
  const row = { id: 0, n: -5n, f: 0.1, b: true, d: new Date("2024-02-29"), t: new Date("2024-02-29T01:02:03.004Z") };
  writeSync(path, [row], { schema: schemaOf({ id: leaf("int32"), ...keys }), partitionBy: Object.keys(keys) });
  assert.deepEqual(filesIn(path), ["n=-5/f=0.1/b=true/d=2024-02-29/t=2024-02-29%2001%3A02%3A03.004/part-0.parquet"]);
});

test("rows, columns and tables keep their order within each partition", async () => {
  const rows = sequence(40_000, (id) => ({ id, list: id % 5 ? [`v${id}`, null] : null, k: `k${id % 3}` }));
  const [source, path] = [freshPath(folder), freshPath(folder)];
  await write(source, rows.slice(20_000));
  const writer = createWriter(path, { partitionBy: "k", rowGroupSize: 5000 });
  for (const row of rows.slice(0, 20_000)) await writer.add(row);
  await writer.addAll(await readColumns(source));
  const stats = await writer.close();
  assert.deepEqual([stats.rows, stats.rowGroups, writer.buffered], [40_000, 9, 0]);
  assertSame(
    await readRows(path),
    rows.toSorted((a, b) => (a.id % 3) - (b.id % 3)),
  );
});

test("a value that makes too long a name is refused, also while the schema is inferred", async () => {
  for (const late of [null, "settled"]) {
    const path = freshPath(folder);
    const writer = createWriter(path, { partitionBy: "k" });
    const kept = { id: 0, late, k: "a" };
    await writer.add(kept);
    for (const k of ["x".repeat(254), "日".repeat(85), "/".repeat(85)]) {
      await assert.rejects(writer.add({ id: 1, late, k }), parquetError("LIMIT_EXCEEDED", { row: 1, column: "k" }));
      await assert.rejects(
        writer.addAll({ id: [1, 2], k: ["b", k] }),
        parquetError("LIMIT_EXCEEDED", { row: 2, column: "k" }),
      );
    }
    await writer.close();
    assertSame(await readRows(path), [kept]);
  }
});

test("columns that cannot be keys", async () => {
  const path = freshPath(folder);
  const long = "n".repeat(250);
  for (const partitionBy of ["list", "bytes", long, ["id", "id"]])
    await assert.rejects(
      write(path, [{ id: 1, list: [1], bytes: Uint8Array.of(1), [long]: 1 }], { partitionBy }),
      parquetError("INVALID_ARGUMENT"),
    );
  await assert.rejects(write(path, [{ id: 1 }], { partitionBy: "di" }), parquetError("COLUMN_NOT_FOUND"));
  assert.equal(existsSync(path), false);
});

test("a partition's file is replaced, others stay, and an abort removes what it made", async () => {
  const path = freshPath(folder);
  await write(path, { id: [0, 1], k: ["a", "b"] }, { partitionBy: "k" });
  writeFileSync(join(path, "_notes"), "mine");
  await write(path, { id: [2], k: ["b"] }, { partitionBy: "k" });
  const before = readdirSync(path, { recursive: true }).sort();
  const writer = createWriter(path, { partitionBy: "k" });
  await writer.addAll({ id: [3, 4], k: ["a", "c"] });
  await writer.flush();
  await writer.abort();
  assert.deepEqual(readdirSync(path, { recursive: true }).sort(), before);
  assertSame(await byId(path), [
    { id: 0, k: "a" },
    { id: 2, k: "b" },
  ]);
  assert.equal(readFileSync(join(path, "_notes"), "utf8"), "mine");
});

test("an abort once the first file has its name lets the others follow", async () => {
  const path = freshPath(folder);
  const writer = createWriter(path, { partitionBy: "k" });
  await writer.addAll({ id: sequence(100, (id) => id), k: sequence(100, (id) => `k${id}`) });
  const closing = writer.close();
  while (!existsSync(join(path, "k=k0/part-0.parquet"))) await turn();
  await Promise.all([writer.abort(), closing]);
  assert.equal((await readRows(path)).length, 100);
});

testUnless(needsPosix ?? exhaustiveOnly, "thousands of partitions need few descriptors", async () => {
  const path = freshPath(folder);
  const launcher = ["sh", "-c", 'ulimit -n 128; exec "$@"', "sh"];
  assert.equal(
    runProgram("write", { path, rows: 2000, options: { partitionBy: "text" } }, { launcher }).rowGroups,
    2000,
  );
  assertSame(
    await byId(path),
    sequence(2000, (id) => ({ id, text: `row ${id}` })),
  );
});
