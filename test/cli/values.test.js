// What `cat` prints for random tables, against text made here with String, JSON.stringify and Date.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { write } from "bunquet";
import { parseSchema } from "bunquet/schema";
import { testUnless } from "../support/backends.js";
import { sequence } from "../support/cells.js";
import { bunquet, lacksTerminal, shell } from "../support/cli.js";
import { int96 } from "../support/column-types.js";
import { float16FromBits } from "../support/numbers.js";
import { forSeeds, Random } from "../support/random.js";
import { randomNestedFile } from "../support/random-tables.js";
import { scratchFolder } from "../support/scratch.js";
import { leaf, list, map, shapedFile, struct } from "../support/shapes.js";
import { slowTest } from "../support/slow.js";
import { VALUE_TYPES } from "../support/value-types.js";

const { folder, save } = scratchFolder();

const PER_MILLI = { ms: 1n, us: 1000n, ns: 1_000_000n };

function instantText(units, unit) {
  const perMilli = PER_MILLI[unit];
  const rest = ((units % perMilli) + perMilli) % perMilli;
  return new Date(Number((units - rest) / perMilli)).toISOString().slice(0, -1) + String(perMilli + rest).slice(1);
}

/** A leaf's text, and whether it is a `number`, a string that is `plain`, or `text` that may need escapes. */
function leafText(type, stored, style) {
  const [, name, unit] = /^([a-z]+)(?:\[(\w+))?/.exec(type.text);
  if (name === "timestamp") {
    const isInt96 = type.field.type === "INT96";
    const isUtc = isInt96 || type.field.logical.TIMESTAMP.isAdjustedToUTC;
    return ["plain", instantText(isInt96 ? type.meaning(stored) : stored, unit) + (isUtc ? "Z" : "")];
  }
  if (name === "time") return ["plain", instantText(BigInt(stored), unit).split("T")[1]];
  const value = type.inRows(stored, {});
  if (name === "date") return ["plain", value.toISOString().split("T")[0]];
  if (name === "binary") return ["text", Buffer.from(value).toString("base64")];
  if (typeof value === "string") return [name === "string" ? "text" : "plain", value];
  if (name === "float") return [Number.isFinite(value) ? "number" : "plain", floatText(value)];
  if (name === "boolean") return ["number", String(Boolean(value))];
  return [typeof value === "bigint" && style.quotesInt64 ? "plain" : "number", String(value)];
}

const floatText = (value) => (Object.is(value, -0) ? "-0.0" : String(value));

function shown(text, { isTerminal }) {
  const escaped = (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return isTerminal ? text.replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu, escaped) : text;
}

function jsonOf(shape, data, style) {
  if (data === null) return "null";
  if (shape.kind === "leaf") {
    const [form, text] = leafText(shape.type, data, style);
    return form === "number" ? text : shown(JSON.stringify(text), style);
  }
  if (shape.kind === "list") return `[${data.map((item) => jsonOf(shape.element, item, style))}]`;
  if (shape.kind === "struct") {
    const members = shape.fields.map(
      ([name, field]) => `${shown(JSON.stringify(name), style)}:${jsonOf(field, data[name], style)}`,
    );
    return `{${members}}`;
  }
  const { fields } = shape.element;
  const pairs = data.map((entry) => fields.map(([name, field]) => jsonOf(field, entry[name], style)));
  return fields[0][1].type?.text === "string"
    ? `{${pairs.map((pair) => pair.join(":"))}}`
    : `[${pairs.map((pair) => `[${pair}]`)}]`;
}

function cellOf(text, style) {
  const cell = shown(!style.isUnguarded && /^'*[-=+@\t\r]/.test(text) ? `'${text}` : text, style);
  return cell === "" || /[",;\t\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
}

function csvOf(shape, data, style) {
  if (data === null) return "";
  const [form, text] = shape.kind === "leaf" ? leafText(shape.type, data, style) : ["text", jsonOf(shape, data, style)];
  return form === "text" ? cellOf(text, style) : text;
}

function assertLines(found, lines) {
  const expected = lines.map((line) => `${line}\n`).join("");
  if (found === expected) return;
  let at = 0;
  while (found[at] === expected[at]) at++;
  const around = (text) => text.slice(Math.max(0, at - 60), at + 60);
  assert.equal(around(found), around(expected));
}

async function checkBothFormats(path, root, rows, style = {}) {
  const flags = [
    ...(style.quotesInt64 ? ["--int64=string"] : []),
    ...(style.isUnguarded ? ["--no-formula-guard"] : []),
  ];
  async function printed(format) {
    const args = ["cat", path, `--format=${format}`, ...flags];
    if (!style.isTerminal) return (await bunquet(args)).stdout;
    return (await shell(`bunquet ${args.join(" ")}`, { isTerminal: true })).stdout.replaceAll("\r\n", "\n");
  }
  const [jsonl, csv] = await Promise.all(["jsonl", "csv"].map(printed));
  assertLines(
    jsonl,
    rows.map((row) => jsonOf(root, row, style)),
  );
  assertLines(csv, [
    root.fields.map(([name]) => cellOf(name, style)).join(),
    ...rows.map((row) => root.fields.map(([name, field]) => csvOf(field, row[name], style)).join()),
  ]);
}

function checkRows(fields, rows, style) {
  const root = struct(fields, { isOptional: false });
  return checkBothFormats(save(shapedFile(root, rows)), root, rows, style);
}

test("random nested files, with random flags", () =>
  forSeeds(10, (random) => {
    const { file, root, rows } = randomNestedFile(random, { mostValues: 200 });
    return checkBothFormats(save(file), root, rows, {
      quotesInt64: random.chance(0.5),
      isUnguarded: random.chance(0.3),
    });
  }));

test("every type, by itself and in a list", () =>
  forSeeds(2, (random) => {
    const types = Object.entries(VALUE_TYPES);
    const rows = sequence(100, (i) =>
      Object.fromEntries(
        types.flatMap(([name, { edges, pick }]) => [
          [name, i < edges.length ? edges[i] : pick(random)],
          [`${name}s`, sequence(i % 3, () => pick(random))],
        ]),
      ),
    );
    const fields = types.flatMap(([name]) => [
      [name, leaf(name)],
      [`${name}s`, list(leaf(name))],
    ]);
    return checkRows(fields, rows, { quotesInt64: random.chance(0.5) });
  }));

test("floats print as String prints them", () =>
  forSeeds(1, async (random) => {
    const anyBits = new Uint32Array(sequence(100_000, () => random.below(2 ** 32))).buffer;
    const neighbours = (value) => [value, value * (1 + 2 ** -52), value * (1 - 2 ** -53)];
    const values = [
      ...new Float64Array(anyBits),
      ...new Float32Array(anyBits, 0, 20_000),
      ...sequence(2 ** 16, float16FromBits),
      ...sequence(2100, (i) => neighbours(2 ** (i - 1075))).flat(),
      ...sequence(634, (i) => neighbours(Number(`1e${i - 324}`))).flat(),
      ...sequence(30_000, () => Number(`${random.signedBits(random.between(1, 58))}e${random.between(-26, 23)}`)),
    ];
    const path = join(folder, "floats.parquet");
    await write(path, { x: Float64Array.from(values) });
    assertLines((await bunquet(["cat", path, "--format=csv"])).stdout, ["x", ...values.map(floatText)]);
  }));

slowTest("each day of four centuries, and INT96 beyond 64 bits of nanoseconds", async () => {
  const days = sequence(146_098, (i) => ({ day: new Date((i - 100_000) * 86_400_000) }));
  const path = join(folder, "days.parquet");
  await write(path, days, { schema: parseSchema("message m { required int32 day (DATE); }") });
  assertLines(
    (await bunquet(["cat", path])).stdout,
    days.map(({ day }) => JSON.stringify({ day: day.toISOString().slice(0, 10) })),
  );
  const nanos = [1n, 253_402_300_799_999_999_999n, 253_402_300_800_000_000_000n, -62_167_219_200_000_000_001n];
  await checkRows(
    { at: leaf("int96") },
    nanos.map((since1970) => ({ at: int96(since1970) })),
  );
});

/** Each is escaped somewhere, or shares its first byte with one that is. */
const AWKWARD = [
  ..."\"\\,;'=+-@\0\b\t\n\v\f\r\x1b\x1f \x7f\x80\x9f\xa0é\u061b\u061c\u200d\u200e\u200f\u2010\u2027\u2028\u2029",
  ..."\u202a\u202e\u202f\u2065\u2066\u2069\u206a\ufeff😀",
];

function checkAwkwardText(style) {
  const random = new Random(1);
  const character = (share) => (random.chance(share) ? random.pick(AWKWARD) : "x");
  const text = (share = random.pick([0.03, 0.3, 1])) => sequence(random.below(50), () => character(share)).join("");
  const name = AWKWARD.slice(4).join("");
  const fields = {
    [name]: leaf("string"),
    nested: struct({ [name]: map(leaf("string", { isOptional: false }), leaf("string")) }),
  };
  const texts = [...AWKWARD, ...AWKWARD.map((first) => `''${first}`), ...sequence(500, () => text())];
  const rows = texts.map((value) => ({ [name]: value, nested: { [name]: [{ key: text(), value }] } }));
  return checkRows(fields, rows, style);
}

test("text with quotes, separators and controls at any position", async () => {
  await checkAwkwardText({});
  await checkAwkwardText({ isUnguarded: true });
});

testUnless(lacksTerminal, "the same on a terminal", () => checkAwkwardText({ isTerminal: true }));

slowTest("rows keep their order when their sizes change suddenly, and some exceed the output's buffers", async () => {
  const sizeOf = (i) => (i % 9000 === 8999 ? 1_500_000 : i > 20_000 && i < 20_600 ? 5000 : i % 5);
  const rows = sequence(40_000, (i) => ({ i, text: '"'.repeat(sizeOf(i)) }));
  const path = join(folder, "uneven.parquet");
  await write(path, rows);
  const fields = { i: leaf("int32"), text: leaf("string") };
  await checkBothFormats(path, struct(fields, { isOptional: false }), rows);
});

slowTest("the first value that is not UTF-8 is the one reported, after all the rows before it", async () => {
  const flaws = [[0x80], [0xc0, 0x80], [0xed, 0xa0, 0x80], [0xf4, 0x90, 0x80, 0x80], [0x22, 0xe2, 0x80]];
  const root = struct({ words: list(leaf("string")) }, { isOptional: false });
  for (const [i, flaw] of flaws.entries()) {
    const bad = { words: ["é", Buffer.concat([Buffer.alloc(7 * i, "x"), Buffer.from(flaw)])] };
    const good = sequence(700, () => ({ words: ["é"] }));
    const path = save(shapedFile(root, [...good, bad, ...good, bad]));
    const { stdout, stderr } = await bunquet(["cat", path, `--format=${i % 2 ? "csv" : "jsonl"}`], { status: 1 });
    assert.equal(stdout, i % 2 ? `words\n${'"[""é""]"\n'.repeat(700)}` : '{"words":["é"]}\n'.repeat(700));
    assert.match(stderr, /column "words.list.element", row group 0, row 700: .* not UTF-8\n$/);
  }
});
