// The command takes what people type.
import assert from "node:assert/strict";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { write } from "bunquet";
import { parseSchema } from "bunquet/schema";
import { bunquet, jsonOf } from "../support/cli.js";
import { once, scratchFolder } from "../support/scratch.js";

const { folder } = scratchFolder();
const SCHEMA = `message m {
  required int32 id; required binary tag (STRING); required binary " tag" (STRING); required boolean ok;
  required float f32; required fixed_len_byte_array(2) f16 (FLOAT16); required int32 day (DATE);
  required int64 at (TIMESTAMP(MICROS,true));
}`;
const ROWS = [
  [0, "a", "True", true, 0.5, 0.5, "2024-02-28", "2024-02-29T09:05Z"],
  [1, "R&D", "[a", false, Math.fround(0.7), 0.7001953125, "2024-02-29", "2024-02-29T21:05Z"],
  [2, "x || y", "c]", true, 1, 1, "2024-03-04", "2024-03-01T00:00Z"],
  [1000, "c", "“a”", false, Math.fround(1.1), 2, "2024-04-03", "2024-03-02T00:00Z"],
].map(([id, tag, spaced, ok, f32, f16, day, at]) => ({
  id,
  tag,
  " tag": spaced,
  ok,
  f32,
  f16,
  day: new Date(day),
  at: new Date(at),
}));

const sources = once(async () => {
  const [file, keyed] = [join(folder, "typed.parquet"), join(folder, "keyed")];
  await write(file, ROWS, { schema: parseSchema(SCHEMA) });
  await write(keyed, ROWS, { schema: parseSchema(SCHEMA), partitionBy: ["ok", "day"] });
  return { file, keyed };
});

for (const [filter, ids, warning = /^$/, source = "file"] of [
  ["f32 >= 0.7 && f32 <= 1.1 AND f16 != 0.7", [2, 1000]],
  ["f32 = 0.7||tag in [a, c]", [0, 1, 1000]],
  [`ok = True & !(tag IN ['a', "b",])`, [2]],
  ["day = 2024/02/29 or day === 4 Mar 2024 or day = 28.02.2024", [0, 1, 2]],
  ["at between 2024-2-29 9:05 pm and 2024/3/1", [1, 2]],
  ["id ≥ 1_000 or “tag” = ‘a’", [0, 1000]],
  ["tag = R&D or tag = x || y", [1, 2]],
  ["' tag' = True or ' tag' = [a", [0, 1]],
  ["'tag not like _ and ok is not true'", [1]],
  ["' tag' in [a, c] or ' tag' = “a”", [1, 2, 1000], /read as text/],
  ["tag = a || c", [], /a whole comparison/],
  ["tag in [a, c", [1000], /brackets/],
  ["tag = a*", [], /like/],
  ["day in 29 Feb 2024", [1]],
  ['["day", "=", "2024/02/29"]', [1]],
  ["tag in a c", [], /commas/],
  ["day in [2024/02/29, 2024-3-4] && ok = FALSE && f32 >= 0.7", [1], undefined, "keyed"],
]) {
  test(`--filter ${filter}`, async () => {
    const result = await bunquet(["cat", (await sources())[source], "-c", "id", "-f", filter]);
    assert.deepEqual(
      jsonOf(result).map(({ id }) => id),
      ids,
    );
    assert.match(result.stderr, warning);
  });
}

test("an ambiguous spelling is refused with its cause", async () => {
  const { file, keyed } = await sources();
  for (const [source, filter, cause] of [
    [keyed, "day = 03/04/2024", /2024-03-04 or 2024-04-03/],
    [file, "day > 1/2/24", /four digits/],
    [file, "f32 > 1,5", /decimals or thousands/],
    [file, "id = '1,000'", /decimals or thousands/],
  ])
    assert.match((await bunquet(["cat", source, "-f", filter], { status: 2 })).stderr, cause);
});

test("spaces in a list are dropped, unless a column's name has them", async () => {
  const { file, keyed } = await sources();
  const first = async (...args) => jsonOf(await bunquet(args))[0];
  assert.deepEqual(await first("head", file, "-c", "id , ok, tag,", "--row-groups", " 0, "), {
    id: 0,
    ok: true,
    " tag": "True",
  });
  assert.deepEqual(await first("cat", keyed, "-c", "['id', 'ok']", "-f", "id = 2"), { id: 2, ok: true });
  assert.equal((await first("pages", file, "--json", "-c", " ok, id")).column, "ok");
  const output = join(folder, "rewritten");
  await bunquet(["rewrite", file, output, "--partition-by", "ok, id", "--bloom-filters", "tag, f32"]);
  assert.deepEqual(readdirSync(join(output, "ok=true")).sort(), ["id=0", "id=2"]);
});

test("codegen reads UTF-16, and refuses to guess a code page", async () => {
  const text = "message m {\r\n  required int32 größe;\r\n}\r\n";
  const codegen = (bytes, status) => {
    writeFileSync(join(folder, "schema.txt"), bytes);
    return bunquet(["codegen", join(folder, "schema.txt")], { status });
  };
  const marked = () => Buffer.from(`\ufeff${text}`, "utf16le");
  for (const bytes of [marked(), marked().swap16()]) assert.match((await codegen(bytes)).stdout, /größe/);
  assert.match((await codegen(Buffer.from(text, "latin1"), 1)).stderr, /save a schema as UTF-8/);
});

test("keys that hold times or decimals take the same spellings", async () => {
  const path = join(folder, "clocks");
  const data = { id: [1, 2], clock: ["09:05", "21:05"], price: ["1000.50", "9.50"] };
  await write(path, data, { partitionBy: ["clock", "price"] });
  assert.deepEqual(jsonOf(await bunquet(["cat", path, "-c", "id", "-f", "clock = 9:05 pm"])), [{ id: 2 }]);
  assert.deepEqual(jsonOf(await bunquet(["cat", path, "-c", "id", "-f", "price = 1_000.50"])), [{ id: 1 }]);
  assert.match((await bunquet(["cat", path, "-f", "price > '9,75'"], { status: 2 })).stderr, /ambiguous/);
});
