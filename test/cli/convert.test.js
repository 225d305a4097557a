import assert from "node:assert/strict";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { readMetadata, readRows, write } from "bunquet";
import { bunquet } from "../support/cli.js";
import { scratchFolder } from "../support/scratch.js";

const { folder: cwd } = scratchFolder();
let count = 0;

async function convert(input, flags = [], status = 0) {
  const output = join(cwd, `${count++}.parquet`);
  const { stderr } = await bunquet(["convert", "-", "-o", output, ...flags], { cwd, input, status });
  assert.equal(existsSync(output), status === 0);
  return { stderr, rows: status === 0 ? await readRows(output) : undefined };
}

test("files as people save them give the rows of the clean one", async () => {
  const clean = "zip,name,price,day\n01234,Zoë,1.5,2024-01-31\n99999,,1234.25,2024-02-01\n";
  const expected = [
    { zip: "01234", name: "Zoë", price: 1.5, day: new Date("2024-01-31") },
    { zip: "99999", name: null, price: 1234.25, day: new Date("2024-02-01") },
  ];
  for (const input of [
    clean,
    gzipSync(`\ufeff${clean.replaceAll(",", "\t")}`),
    Buffer.from(`\ufeff${clean.replaceAll("\n", "\r\n")}`, "utf16le"),
    Buffer.from(clean.replaceAll("\n", "\r"), "latin1"),
    "Sales;;;\n\nzip;name;price;day\r\n01234;Zoë;1,5;31.01.2024\n;;;\n99999;;1.234,25;01.02.2024",
    expected.map((row) => JSON.stringify({ ...row, day: row.day.toISOString().slice(0, 10) })).join("\n"),
  ])
    assert.deepEqual((await convert(input)).rows, expected);
});

test("long numbers stay exact, and a late value widens its column or names its line", async () => {
  const exact = [{ a: 9007199254740993n, b: "0.12345678901234567891" }];
  assert.deepEqual((await convert("a,b\n9007199254740993,0.12345678901234567891")).rows, exact);
  assert.deepEqual((await convert('{"a":9007199254740993,"b":0.12345678901234567891}')).rows, exact);
  const late = `a,b\n${'1,"x\ny"\n'.repeat(40_000)}2.5,z\n`;
  const { rows } = await convert(late);
  assert.deepEqual(rows, [...Array(40_000).fill({ a: 1, b: "x\ny" }), { a: 2.5, b: "z" }]);
  assert.match((await convert(late, ["--schema", "a:int32"], 1)).stderr, /line 80002: column "a"/);
  assert.match((await convert("a,b\n1,2\n1,2\n1,2,3\n", [], 1)).stderr, /line 4: the row has 3 cells/);
  assert.match((await convert('a,b\n1,2\n1,"2\n', [], 1)).stderr, /line 3: a quote/);
});

test("what is ambiguous stays text, and the flag that is named decides", async () => {
  const input = "d;n;m\n03/04/2024;1,234;NA\n03/04/2024;1,234;7\n";
  const { rows, stderr } = await convert(input);
  assert.deepEqual(rows[0], { d: "03/04/2024", n: "1,234", m: "NA" });
  assert.match(stderr, /--date-order.*--decimal.*--null/s);
  const decided = await convert(input, ["--date-order", "dmy", "--decimal", "comma", "--null", "NA"]);
  assert.deepEqual(decided.rows[0], { d: new Date("2024-04-03"), n: 1.234, m: null });
});

test("what cat prints converts back, and Parquet files merge with their metadata", async () => {
  const rows = [
    { s: "", f: -0, at: new Date(1), list: [{ k: 2n ** 62n }], bytes: Uint8Array.of(1, 255) },
    { s: '=a,"b"\r\n', f: Number.NaN, at: null, list: [], bytes: null },
    { s: null, f: 0.1 + 0.2, at: new Date(-1), list: null, bytes: new Uint8Array() },
  ];
  await write(join(cwd, "in.parquet"), rows, { keyValueMetadata: { owner: "me" } });
  for (const format of ["csv", "jsonl"]) {
    const { stdout } = await bunquet(["cat", "in.parquet", "--format", format], { cwd });
    assert.deepEqual((await convert(stdout, ["--schema", "in.parquet", "--strip-formula-guard"])).rows, rows);
  }
  await write(join(cwd, "more.parquet"), rows, { keyValueMetadata: { owner: "me" } });
  writeFileSync(join(cwd, "both.parquet"), "earlier");
  const { stderr } = await bunquet(["convert", "in.parquet", "more.parquet", "-o", "both.parquet"], { cwd });
  assert.match(stderr, /replaced both.parquet/);
  assert.deepEqual(await readRows(join(cwd, "both.parquet")), [...rows, ...rows]);
  assert.equal((await readMetadata(join(cwd, "both.parquet"))).keyValueMetadata.get("owner"), "me");
});

test("a cell that turns a column of numbers into text is pointed out", async () => {
  const { rows, stderr } = await convert("a,zip\n#DIV/0!,01234\n2,10115\n3,99999\n");
  assert.deepEqual(rows[1], { a: "2", zip: "10115" });
  assert.match(stderr, /^[^\n]*column "a" is text, because standard input has "#DIV\/0!" on line 2[^\n]*\n$/);
});
