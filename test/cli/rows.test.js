// What `cat` and `head` print.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { write } from "bunquet";
import { parseSchema } from "bunquet/schema";
import { testUnless } from "../support/backends.js";
import { bunquet, jsonOf, lacksTerminal, linesOf, shell } from "../support/cli.js";
import { needsPosix } from "../support/platform.js";
import { scratchFolder } from "../support/scratch.js";

const { folder, save } = scratchFolder();

async function written(name, data, fields, options) {
  const path = join(folder, name);
  await write(path, data, { schema: fields && parseSchema(`message m { ${fields} }`), ...options });
  return path;
}

const LIST = "group v (LIST) { repeated group list { optional double element; } }";
const mapOf = (key) => `group v (MAP) { repeated group key_value { required ${key}; optional int32 value; } }`;
const UUID = "00112233-4455-6677-8899-aabbccddeeff";

/** A field, a value, its JSON, and its CSV where that is not the JSON without quotes. */
const FORMS = [
  ["boolean v;", true, "true"],
  ["int32 v;", -2147483648, "-2147483648"],
  ["int32 v (INT(32,false));", 4294967295, "4294967295"],
  ["int64 v;", -(2n ** 63n), "-9223372036854775808"],
  ["int64 v;", -(2n ** 53n) - 1n, "-9007199254740993"],
  ["int64 v;", 2n ** 53n - 1n, "9007199254740991"],
  ["int64 v;", 5000000007n, "5000000007"],
  ["int64 v (INT(64,false));", 2n ** 64n - 1n, "18446744073709551615"],
  ["double v;", Number.NaN, '"NaN"'],
  ["double v;", -Infinity, '"-Infinity"'],
  ["double v;", -0, "-0.0"],
  ["float v;", 0.1, "0.10000000149011612"],
  ["fixed_len_byte_array(2) v (FLOAT16);", -1.5, "-1.5"],
  ["binary v (DECIMAL(70,2));", `-${"9".repeat(68)}.10`, `"-${"9".repeat(68)}.10"`],
  ["int32 v (DATE);", -1, '"1969-12-31"'],
  ["int32 v (DATE);", 2 ** 31 - 1, '"+5881580-07-11"'],
  ["int64 v (TIMESTAMP(NANOS,true));", -1n, '"1969-12-31T23:59:59.999999999Z"'],
  ["int64 v (TIMESTAMP(NANOS,true));", 2n ** 63n - 1n, '"2262-04-11T23:47:16.854775807Z"'],
  ["int64 v (TIMESTAMP(MICROS,false));", 1706702400000001n, '"2024-01-31T12:00:00.000001"'],
  ["int64 v (TIMESTAMP(MILLIS,true));", 2n ** 63n - 1n, '"+292278994-08-17T07:12:55.807Z"'],
  ["int96 v;", 1000000001n, '"1970-01-01T00:00:01.000000001Z"'],
  ["int64 v (TIME(NANOS,false));", 45015250000001n, '"12:30:15.250000001"'],
  ["fixed_len_byte_array(16) v (UUID);", UUID, `"${UUID}"`],
  ["binary v;", Uint8Array.of(0, 255), '"AP8="'],
  ["binary v;", Uint8Array.of(0xf8), '"+A=="', "'+A=="],
  ["binary v (STRING);", "", '""', '""'],
  ["binary v (STRING);", "é😀", '"é😀"'],
  ["binary v (STRING);", 'a,"b"\\', '"a,\\"b\\"\\\\"', '"a,""b""\\"'],
  [LIST, [1, null, Number.NaN], '[1,null,"NaN"]', '"[1,null,""NaN""]"'],
  [mapOf("binary key (STRING)"), new Map([["a", null]]), '{"a":null}', '"{""a"":null}"'],
  [mapOf("int32 key"), new Map([[1, 2]]), "[[1,2]]", '"[[1,2]]"'],
  ["group v { optional int32 a; }", { a: 1 }, '{"a":1}', '"{""a"":1}"'],
];

test("every type has its stated form, and null its own", async () => {
  const names = FORMS.map((_, i) => `c${i}`);
  const path = await written(
    "forms.parquet",
    Object.fromEntries(FORMS.map(([, value], i) => [names[i], [value, null]])),
    FORMS.map(([field], i) => `optional ${field.replace(/\bv\b/, names[i])}`).join(" "),
  );
  const object = (textOf) => `{${FORMS.map((form, i) => `"${names[i]}":${textOf(form)}`)}}`;
  assert.deepEqual(linesOf(await bunquet(["cat", path])), [object((form) => form[2]), object(() => "null")]);
  assert.deepEqual(linesOf(await bunquet(["cat", path, "--format", "csv"])), [
    names.join(),
    FORMS.map(([, , json, csv]) => csv ?? json.replaceAll('"', "")).join(),
    ",".repeat(FORMS.length - 1),
  ]);
  const quoted = await bunquet(["head", path, "-n1", "-c", "c4,c1", "--int64", "string"]);
  assert.deepEqual(jsonOf(quoted), [{ c4: "-9007199254740993", c1: -2147483648 }]);
});

testUnless(
  needsPosix,
  "many rows agree with Date and JSON, through a slow pipe, and a closed one is no failure",
  async () => {
    const rows = Array.from({ length: 40_000 }, (_, i) => ({
      at: new Date(Math.round(Math.sin(i) * (i % 2 ? 8e15 : 4e12))),
      n: Math.round(Math.cos(i) * 2 ** (i % 53)) || 0,
      text: i === 7 ? "long".repeat(300_000) : String.fromCharCode(i % 300).repeat(i % 4),
    }));
    const fields = "required int64 at (TIMESTAMP(MILLIS,true)); required int64 n; required binary text (STRING);";
    await written("many.parquet", rows, fields);
    const slow = await shell("bunquet cat many.parquet | (sleep 0.5; cat)", { cwd: folder });
    assert.ok(slow.stdout === rows.map((row) => `${JSON.stringify(row)}\n`).join(""));
    const closed = await shell("bunquet cat many.parquet | head -c 1", { cwd: folder });
    assert.deepEqual([closed.status, closed.stdout, closed.stderr], [0, "{", ""]);
    const full = await shell("bunquet cat many.parquet > /dev/full", { cwd: folder });
    assert.equal(full.status, 1);
    assert.match(full.stderr, /^bunquet: standard output: .*ENOSPC\)\n$/);
  },
);

testUnless(
  needsPosix,
  "output that is redirected to a file arrives whole, and the shell can go on writing to it",
  async () => {
    await written("short.parquet", { n: [1, 2] });
    const script = "{ bunquet cat short.parquet --format csv; echo end; } > short.csv; cat short.csv";
    const { stdout, stderr } = await shell(script, { cwd: folder });
    assert.deepEqual([stdout, stderr], ["n\n1\n2\nend\n", ""]);
  },
);

test("CSV text cannot be a formula, unless that is asked for", async () => {
  const texts = ["=1", "+1", "-1", "@a", "\ta", "\ra", "'=1", "'a", "a;=1"];
  const path = await written("formulas.parquet", { "=h": texts, n: texts.map(() => -1) });
  const csv = (header, cells) => `${header},n\n${cells.map((cell) => `${cell},-1\n`).join("")}`;
  assert.equal(
    (await bunquet(["cat", path, "--format=csv"])).stdout,
    csv("'=h", ["'=1", "'+1", "'-1", "'@a", '"\'\ta"', '"\'\ra"', "''=1", "'a", '"a;=1"']),
  );
  assert.equal(
    (await bunquet(["cat", path, "--format=csv", "--no-formula-guard"])).stdout,
    csv("=h", ["=1", "+1", "-1", "@a", '"\ta"', '"\ra"', "'=1", "'a", '"a;=1"']),
  );
});

test("text that is not UTF-8 is an error, after the whole rows before it", async () => {
  const path = join(folder, "cut.parquet");
  await write(path, { s: ["ok", "QQQ", "ZZZ"] }, { compression: "none", dictionary: false, checksums: false });
  const cut = readFileSync(path, "latin1").replaceAll("QQQ", "QQ\xc3").replaceAll("ZZZ", "\xa9ZZ");
  const result = await bunquet(["cat", save(Buffer.from(cut, "latin1"))], { status: 1 });
  assert.equal(result.stdout, '{"s":"ok"}\n');
  assert.match(result.stderr, /row 1: .*not UTF-8/);
});

test("filters, typed and as JSON", async () => {
  const big = 2n ** 53n;
  const data = { id: [0, 1, 2, 3], big: [big, big + 1n, 5n, null], "the name": ["it's", "New York", "007", "7"] };
  const path = await written("filtered.parquet", data);
  for (const [filters, ids] of [
    [["big=9007199254740993"], [1]],
    [['[["big", "=", 9007199254740993], ["the name", "matches", "^N"]]'], [1]],
    [
      ["id >= 1", "'the name' in New York,7"],
      [1, 3],
    ],
    [[`not (id between 1 and 2) AND ("the name" = 'it''s' or big is null)`], [0, 3]],
  ]) {
    const rows = jsonOf(await bunquet(["cat", path, ...filters.flatMap((filter) => ["--filter", filter])]));
    assert.deepEqual(
      rows.map(({ id }) => id),
      ids,
      String(filters),
    );
  }
  assert.equal((await bunquet(["cat", path, "-f", "id > 9", "-c", "id", "--format", "csv"])).stdout, "id\n");
  assert.match((await bunquet(["cat", path, "-f", "id => 1"], { status: 2 })).stderr, /expected a value at "> 1"/);
});

test("partition keys compare as numbers, and folders that are ruled out stay unopened", async () => {
  const data = { year: [2023, 2024, 2024, 2024], month: ["10", "09", "10", "11"], code: ["7", "7", "7", "8"] };
  const path = await written("sales", data, undefined, { partitionBy: ["year", "month"] });
  assert.equal(jsonOf(await bunquet(["head", path])).length, 4);
  save("not Parquet", "sales/year=2023/month=10/part-0.parquet");
  const rows = jsonOf(await bunquet(["head", path, "-f", "year = 2024 and month > 9", "-f", "code = 7"]));
  assert.deepEqual(
    rows.map(({ code, month }) => [code, Number(month)]),
    [["7", 10]],
  );
});

testUnless(lacksTerminal, "long work shows its progress on a terminal, and then takes it away", async () => {
  await written("long", { id: new Int32Array(300_000) }, undefined, { rowGroupSize: 50_000 });
  // A reader that pauses makes the work long.
  const script = "bunquet cat long | { head -c 1 >/dev/null; sleep 0.6; cat >/dev/null; }";
  const { stdout } = await shell(script, { cwd: folder, isTerminal: true });
  assert.match(stdout.replaceAll("\x1b[K", "<clear>"), /^(\r\d+% {2}[\d,]+ of 300,000 rows<clear>)+\r<clear>$/);
  assert.equal((await shell(script, { cwd: folder })).stderr, "");
});

testUnless(lacksTerminal, "a terminal gets no control character", async () => {
  const nasty = "a\x1b[2J\x07\x7f\x9b\u202e\u2066\r\nb";
  const options = { keyValueMetadata: { [nasty]: nasty }, columnMetadata: { [nasty]: { [nasty]: nasty } } };
  await written(`nasty${nasty}`, { [nasty]: [nasty], nested: [{ [nasty]: [nasty] }] }, undefined, options);
  const commands = [
    "inspect --chunks",
    "inspect --json",
    "schema",
    "pages",
    "cat",
    "cat --format csv",
    "codegen",
    "cat -c no",
  ];
  const script = `${commands.map((command) => `bunquet ${command} nasty*;`).join("")} bunquet rewrite nasty* -`;
  const { stdout, status } = await shell(script, { cwd: folder, isTerminal: true });
  assert.equal(status, 2);
  assert.doesNotMatch(stdout.replaceAll("\r\n", ""), /[\p{Cc}\u202e\u2066]/u);
  assert.doesNotMatch(stdout, /\nb(?!unquet)/);
  assert.match(
    stdout,
    /\nbunquet: nastya\\u001b\[2J\\u0007\\u007f\\u009b\\u202e\\u2066\\u000d\\u000ab.*\r\nbunquet: the output is binary/,
  );
});
