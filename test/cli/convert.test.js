import assert from "node:assert/strict";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { readMetadata, readRows, write } from "bunquet";
import { bunquet } from "../support/cli.js";
import { scratchFolder } from "../support/scratch.js";
import { withServer } from "../support/server.js";
import { slowTest } from "../support/slow.js";

const { folder: cwd } = scratchFolder();
let count = 0;

async function convert(input, flags = [], status = 0) {
  const output = join(cwd, `${count++}.parquet`);
  const { stderr } = await bunquet(["convert", "-", "-o", output, ...flags], { cwd, input, status });
  assert.equal(existsSync(output), status === 0);
  return { stderr, rows: status === 0 ? await readRows(output) : undefined };
}

slowTest("files as people save them give the rows of the clean one", async () => {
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

slowTest("long numbers stay exact, and a late value widens its column or names its line", async () => {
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

slowTest("what cat prints converts back, and Parquet files merge with their metadata", async () => {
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

slowTest("a title of several cells, and empty lines, are left out above the header", async () => {
  const table = "id,name,city\n1,Ann,Rome\n2,Bob,Oslo\n";
  const expected = [
    { id: 1n, name: "Ann", city: "Rome" },
    { id: 2n, name: "Bob", city: "Oslo" },
  ];
  for (const title of [
    "Sales, 2024\n",
    "Sales, all regions, by name\n\n",
    "Account:,123\nFrom:,2024-01-01\nTo:,2024-01-31\nBy:,me\n\n",
    "People,Details,\n",
    `${"\n".repeat(300)}Sales\n`,
  ]) {
    const { rows, stderr } = await convert(title + table);
    assert.deepEqual(rows, expected, title);
    assert.match(stderr, /what is above it is left out/);
  }
  const { rows } = await convert("name,score\n\nAnn,absent\nBob,3\n");
  assert.deepEqual(rows[0], { name: "Ann", score: "absent" });
});

slowTest("a row that may not be what it seems is kept and pointed out", async () => {
  for (const [input, length, message] of [
    ["a,b\nx,1\ny,2\nTotal,3\n", 3, /line 4: the last row looks like a total/],
    ["a,b\nx,y\na,b\nz,w\n", 3, /line 3: this repeats the header/],
    ["who,,,what\nid,first,last,job\n1,a,b,c\n", 2, /line 1: .* lacks names.*--skip-lines/],
    ["Ann,1\nBob,2\n", 1, /line 1: .* looks like data.*--names/],
    ['a\tb\n"x\t1\ny"\t2\n', 1, /line 2: a quoted cell holds tabs/],
    ["region,2023,2024\nTotal,1,2\nnorth,1,2\n", 2, /^$/],
  ]) {
    const { rows, stderr } = await convert(input);
    assert.equal(rows.length, length, input);
    assert.match(stderr, message);
  }
});

test("--keep-empty-rows makes rows of nulls", async () => {
  const { rows } = await convert("a,b\nx,y\n,\n\n", ["--keep-empty-rows"]);
  assert.deepEqual(rows, [
    { a: "x", b: "y" },
    { a: null, b: null },
  ]);
});

test("TSV without quoting keeps the quotes in its cells", async () => {
  const cells = ['"open', '"Hi" she said', '""x"" y', "plain"];
  const { rows } = await convert(`a\tb\r\n${cells.map((cell) => `${cell}\tz\r\n`).join("")}`);
  assert.deepEqual(
    rows,
    cells.map((a) => ({ a, b: "z" })),
  );
});

test("amounts, codes, and numbers or dates in mixed spellings stay text", async () => {
  const { rows, stderr } = await convert(
    "price;mark;day;order;code\n$1234.5;1.5;2024-01-01;13.01.2024;2310009E13\n$7;2,5;2024-02-30;03/04/2024;17\n",
  );
  assert.deepEqual(rows, [
    { price: "$1234.5", mark: "1.5", day: "2024-01-01", order: "13.01.2024", code: "2310009E13" },
    { price: "$7", mark: "2,5", day: "2024-02-30", order: "03/04/2024", code: "17" },
  ]);
  assert.match(stderr, /"\$1234.5" on line 2.*"2,5" on line 3.*"2024-02-30" on line 3.*"03\/04\/2024" is ambiguous/s);
  assert.match((await convert('{"a":1}\n{"a":"x"}')).stderr, /column "a" holds text, so values such as 1 become text/);
});

test("a key that a JSON object has twice is an error", async () => {
  for (const row of ['{"a":1,"a":2}', '{"b":[{"a" :1,"c":{"a":1},"\\u0061":2}]}'])
    assert.match((await convert(`{}\n${row}`, [], 1)).stderr, /line 2: an object has the key "a" twice/);
  const row = { a: '"a": {', b: { a: ":" } };
  assert.deepEqual((await convert(JSON.stringify(row))).rows, [row]);
});

slowTest("--schema guesses no spelling in a column that would have been text", async () => {
  const dates = '{"d":""}\n{"d":"03/04/2024"}\n';
  assert.match((await convert(dates, ["--schema", "d:date"], 1)).stderr, /line 2.*--date-order/);
  const { rows } = await convert(`${dates}{"d":"03/14/2024"}`, ["--schema", "d:date"]);
  assert.deepEqual(rows[1], { d: new Date("2024-03-04") });
  const numbers = ["--schema", "n:float64"];
  assert.match((await convert("n;b\n007;x\n1,234;y\n", numbers, 1)).stderr, /line 3.*--decimal/);
  const mixed = await convert('{"n":"1,234"}\n{"n":1.234}', [...numbers, "--decimal", "comma"]);
  assert.deepEqual(mixed.rows, [{ n: 1.234 }, { n: 1.234 }]);
  const { stderr } = await convert("t\n1700000000\n", ["--schema", "t:timestamp"]);
  assert.match(stderr, /1700000000 is read as microseconds since 1970/);
});

test("--schema changes the types of Parquet inputs, and refuses what does not fit", async () => {
  await write(join(cwd, "wide.parquet"), [{ a: 300n, b: "x" }]);
  const args = ["convert", "wide.parquet", "-o", "narrow.parquet", "--schema"];
  assert.match((await bunquet([...args, "a:int8"], { cwd, status: 1 })).stderr, /"a".*300/);
  await bunquet([...args, "a:int32"], { cwd });
  assert.deepEqual(await readRows(join(cwd, "narrow.parquet")), [{ a: 300, b: "x" }]);
});

test("text comes from folders, globs and URLs", async () => {
  mkdirSync(join(cwd, "parts", "year=2024"), { recursive: true });
  const files = { "b.csv": "b", "a.csv": "a", ".hidden.csv": "h", "notes.md": "n", "year=2024/c.csv": "c" };
  for (const [name, value] of Object.entries(files)) writeFileSync(join(cwd, "parts", name), `v,w\n${value},x\n`);
  const from = async (input) => {
    const output = join(cwd, `${count++}.parquet`);
    const { stderr } = await bunquet(["convert", input, "-o", output], { cwd });
    return { stderr, values: (await readRows(output)).map(({ v }) => v).join("") };
  };
  assert.deepEqual(await from(join("parts", "*.csv")), { stderr: "", values: "ab" });
  assert.equal((await from(join(cwd, "parts", "**", "?.csv"))).values, "abc");
  const { stderr, values } = await from("parts");
  assert.equal(values, "abc");
  assert.match(stderr, /left out, such as .*notes\.md.*year=2024 gives no column/s);
  const none = await bunquet(["convert", "parts/*.tsv", "-o", "none.parquet"], { cwd, status: 1 });
  assert.match(none.stderr, /no files match/);
  await withServer(
    () => ({ body: gzipSync("v,w\nu,x\n") }),
    async ({ origin }) => assert.equal((await from(`${origin}/rows.csv.gz?version=1`)).values, "u"),
  );
});

test("a type without a zone refuses an offset", async () => {
  const input = "t\n2024-03-01 22:00-02:00\n";
  for (const type of ["timestamp", "date"])
    assert.match((await convert(input, ["--schema", `t:${type}`], 1)).stderr, /line 2.*offset.*timestamptz/);
  assert.deepEqual((await convert(input, ["--schema", "t:timestamptz(ms)"])).rows, [{ t: new Date("2024-03-02") }]);
});

test("spaces around cells are padding, and those within quotes are text", async () => {
  const { rows } = await convert('a, b, c\r\n" x ", " y, ""z"" " , w \r\nv , "", " "\r\n');
  assert.deepEqual(rows, [
    { a: " x ", b: ' y, "z" ', c: "w" },
    { a: "v", b: "", c: " " },
  ]);
});

test("1.234 alone has a decimal point, except between semicolons", async () => {
  for (const delimiter of [",", "\t", "|"])
    assert.deepEqual((await convert("a,n\nx,1.234\n".replaceAll(",", delimiter))).rows, [{ a: "x", n: 1.234 }]);
  const { rows, stderr } = await convert("a;n\nx;1.234\n");
  assert.deepEqual(rows, [{ a: "x", n: "1.234" }]);
  assert.match(stderr, /--decimal/);
});
