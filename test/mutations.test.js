// Damage may go unnoticed, but it must never crash, hang, or write outside the target.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { buildIndex, ParquetError, readInto, readMetadata } from "bunquet";
import { onEveryBackend } from "./support/backends.js";
import { assertMarginUntouched, assertUntouched, guardedArray, guardedMatrix, sequence } from "./support/cells.js";
import { FIXTURE_COLUMNS, FIXTURE_ROWS, FIXTURES, fixturePath } from "./support/fixtures.js";
import { forSeeds } from "./support/random.js";
import { randomFile } from "./support/random-reads.js";
import { scratchFolder } from "./support/scratch.js";

const { save } = scratchFolder();
const HUGE_VARINT = [0xff, 0xff, 0xff, 0xff, 0x07];

/** `spots` are the offsets near which structure lies. */
function mutated(random, original, spots = [0]) {
  const bytes = Buffer.from(original);
  for (let left = random.between(1, 3); left > 0; left--) {
    const at = (random.chance(0.6) ? random.pick(spots) + random.below(32) : random.below(bytes.length)) % bytes.length;
    const from = random.below(bytes.length);
    random.pick([
      () => bytes.writeUInt8(bytes[at] ^ (1 << random.below(8)), at),
      () => bytes.writeUInt8((bytes[at] + random.pick([1, 2, 254, 255])) % 256, at),
      () => bytes.writeUInt8(random.pick([0, 1, 0x7f, 0x80, 0xff]), at),
      () => Buffer.from(HUGE_VARINT).copy(bytes, at),
      () => bytes.copyWithin(at, from, from + 9),
    ])();
  }
  return bytes;
}

function spotsOf(file) {
  const pages = file.chunks.flat().flatMap((chunk) => [chunk.dictionary ?? [], chunk.pages].flat());
  const footer = sequence(Math.ceil((file.size - file.footerStart) / 64), (i) => file.footerStart + 64 * i);
  return [...pages.flatMap(({ start, bodyStart }) => [start, bodyStart]), ...footer];
}

/** Resolves to whether the call was refused. */
async function isRefused(call) {
  try {
    await call();
    return false;
  } catch (error) {
    assert.ok(error instanceof ParquetError, `not a ParquetError: ${error.stack}`);
    return true;
  }
}

async function readGuarded(random, read, { dtype, rows, columns }) {
  const target = guardedMatrix(dtype, rows, columns.length, { order: random.pick(["column", "row"]), margin: 2 });
  const bitmapSize = Math.ceil(rows / 8);
  const validity = columns.map(() => guardedArray("uint8", bitmapSize + 8));
  const start = random.pick([0, random.below(rows)]);
  const options = {
    columns,
    validity,
    cast: "round",
    rows: start > 0 ? [[start, rows]] : undefined,
    preBuffer: random.chance(0.2),
  };
  const wasRefused = await isRefused(() => read(target, options));
  assertMarginUntouched(target);
  for (const bitmap of validity) assertUntouched(bitmap.subarray(bitmapSize));
  return wasRefused;
}

const shapeOf = ({ dtype, rows, columns }) => ({ dtype, rows, columns: sequence(columns.length) });

/** A run in which nothing was refused would show that the damage missed. */
async function expectRefusals(seeds, attemptsFor) {
  let refusals = 0;
  await forSeeds(seeds, async (random) => {
    const attempt = await attemptsFor(random);
    for (let i = 0; i < 20; i++) refusals += await attempt();
  });
  assert.ok(refusals > seeds, `only ${refusals} refusals`);
}

onEveryBackend("damaged files", (reader) =>
  expectRefusals(15, (random) => {
    const model = randomFile(random, { mostRows: 600, hasChecksums: false });
    return () => {
      const path = save(mutated(random, model.file.toBytes(), spotsOf(model.file)));
      return readGuarded(random, (target, options) => reader.readInto(path, target, options), shapeOf(model));
    };
  }),
);

test("damaged bytes, read and described and indexed", () =>
  expectRefusals(100, (random) => {
    const model = randomFile(random, { mostRows: 600, hasChecksums: false });
    return async () => {
      const bytes = mutated(random, model.file.toBytes(), spotsOf(model.file));
      await isRefused(() => buildIndex(bytes));
      await isRefused(async () => {
        const { schema, columns, rowGroups } = await readMetadata(bytes);
        JSON.stringify([String(schema), columns.map(({ path }) => path), rowGroups.map(({ numRows }) => numRows)]);
      });
      return readGuarded(random, (target, options) => readInto(bytes, target, options), shapeOf(model));
    };
  }));

test("damaged files of real writers", () =>
  expectRefusals(30, (random) => {
    const original = readFileSync(fixturePath(random.pick(FIXTURES)));
    const shape = { dtype: "float64", rows: FIXTURE_ROWS, columns: Object.keys(FIXTURE_COLUMNS) };
    return () => readGuarded(random, (target, options) => readInto(mutated(random, original), target, options), shape);
  }));

test("damaged indexes", () =>
  expectRefusals(50, async (random) => {
    const model = randomFile(random, { mostRows: 100, deepest: 1 });
    const bytes = model.file.toBytes();
    const original = await buildIndex(bytes);
    return async () => {
      const index = mutated(random, original, [0, 32, 64, 96]);
      await isRefused(() => readMetadata(bytes, { index }));
      return readGuarded(random, (target, options) => readInto(bytes, target, { ...options, index }), shapeOf(model));
    };
  }));
