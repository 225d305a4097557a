// Files in Spark's legacy calendar, against what Spark reads from them. Spark needs Java 17.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { readRows } from "bunquet";
import { providePython } from "../../scripts/python.js";
import { root } from "../../scripts/shell.js";
import { bunquet, jsonOf } from "../support/cli.js";
import { parquetError } from "../support/errors.js";
import { once, scratchFolder } from "../support/scratch.js";

const { folder } = scratchFolder();

const readBySpark = once(() => {
  const script = `${root}/test/interop/legacy_calendar.py`;
  execFileSync(providePython(), ["-B", script, folder], { stdio: "pipe", cwd: folder });
  return JSON.parse(readFileSync(`${folder}/expected.json`, "utf8"));
});

/** Where a file names no time zone, the result depends on the process's. So those are read by another process. */
const READ_IN_UTC = `
  import { readRows } from "bunquet";
  const files = {};
  for (const name of JSON.parse(process.env.NAMES)) {
    const rows = await readRows(process.env.FOLDER + "/" + name, { temporal: "raw" });
    files[name] = rows.map(({ id, d, t, local }) => [id, d, String(t), String(local)]);
  }
  console.log(JSON.stringify(files));`;

const INT96 = new Set(["INT96", "marked-2", "marked-3", "marked-4"]);

test("dates and timestamps are what Spark reads, with each kind of mark, unit and fixed time zone", () => {
  const expected = readBySpark();
  const env = { ...process.env, TZ: "UTC", FOLDER: folder, NAMES: JSON.stringify(Object.keys(expected)) };
  const files = JSON.parse(
    execFileSync(process.execPath, ["--input-type=module", "-e", READ_IN_UTC], { env, cwd: root, maxBuffer: 1 << 26 }),
  );
  for (const [name, rows] of Object.entries(expected)) {
    const inUnit = (micros) => (name === "TIMESTAMP_MILLIS" ? BigInt(micros) / 1000n : micros);
    const stored = rows.map(([id, day, time, local]) =>
      INT96.has(name)
        ? [id, day, `${time}000`, name === "INT96" ? local : `${local}000`]
        : [id, day, String(inUnit(time)), local],
    );
    assert.deepEqual(files[name], stored, name);
  }
});

test("filters on Spark's own files keep the rows that Spark's values pass", async () => {
  for (const name of ["INT96", "TIMESTAMP_MICROS"]) {
    const rows = readBySpark()[name];
    for (const [, day, micros] of rows.filter(([id]) => id % 23 === 0)) {
      const idsOf = async (filter) => (await readRows(`${folder}/${name}`, { filter })).map(({ id }) => id);
      const idsWhere = (passes) => rows.filter(passes).map(([id]) => id);
      const time = BigInt(micros) * (name === "INT96" ? 1000n : 1n);
      assert.deepEqual(
        await idsOf(["d", "=", new Date(day * 86_400_000)]),
        idsWhere((row) => row[1] === day),
      );
      assert.deepEqual(
        await idsOf(["t", "<=", time]),
        idsWhere((row) => BigInt(row[2]) <= BigInt(micros)),
      );
    }
  }
});

test("in a regional time zone dates are read, and early timestamps are refused", async () => {
  const days = readBySpark().INT96.map((row) => new Date(row[1] * 86_400_000).toISOString().split("T")[0]);
  const rows = jsonOf(await bunquet(["cat", `${folder}/los-angeles`, "-c", "d"]));
  assert.deepEqual(
    rows.map(({ d }) => new Date(d).toISOString().split("T")[0]),
    days,
  );
  await assert.rejects(readRows(`${folder}/los-angeles`), parquetError("UNSUPPORTED", { message: /legacy calendar/ }));
});
