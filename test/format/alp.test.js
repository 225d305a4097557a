// ALP is also among the test writer's ENCODINGS, so the tests of pages, filters and random reads cover it too.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { canRead, readBatches, readColumns, readInto, readMatrix, readMetadata, readRows, write } from "bunquet";
import { scanColumn } from "bunquet/pages";
import { onEveryBackend } from "../support/backends.js";
import { assertColumns, assertMarginUntouched, bytesOf, guardedMatrix, sequence } from "../support/cells.js";
import { bunquet } from "../support/cli.js";
import { parquetError } from "../support/errors.js";
import { fixturePath } from "../support/fixtures.js";
import { Random } from "../support/random.js";
import { sourceOf } from "../support/remote.js";
import { rowsIn } from "../support/samples.js";
import { once, scratchFolder } from "../support/scratch.js";
import { slowTest } from "../support/slow.js";
import { assertSame, collect, rowsOfBatches } from "../support/tables.js";
import { alpPage, valuesOfAlpVector } from "../support/writer/alp.js";
import { flatFile } from "../support/writer/index.js";

const { folder, save } = scratchFolder();

// bench/alp/arrow-rs/src/files.rs wrote the fixtures from these formulas.
const ROWS = 2403;
const ODD_FLOATS = [0x7fc01234, 0xff800001, 0x80000000, 0x7f800000, 0xff800000, 1, 0x7f7fffff];
const ODD_DOUBLES = [
  ...[0x7ff8000000001234n, 0xfff0000000000001n, 1n << 63n, 0x7ffn << 52n, 0xfffn << 52n],
  ...[1n, 0x7fefffffffffffffn],
];
const odd32 = Float32Array.from({ length: ROWS }, (_, i) => i % 4);
const odd64 = new Float64Array(ROWS).fill(2.5);
for (let i = 0; i < ROWS; i += 31) {
  new Uint32Array(odd32.buffer)[i] = ODD_FLOATS[i % 7];
  new BigUint64Array(odd64.buffer)[i] = ODD_DOUBLES[i % 7];
}
const price = (i) => (((i * 7919) % 1009) - 300) / 100;
const expected = sequence(ROWS, (i) => ({
  f32: Math.fround(price(i)),
  f64: price(i),
  odd32: odd32[i],
  odd64: odd64[i],
  sparse: i % 5 === 0 || i >= 2300 ? null : price(i),
  large: (i % 16) * 1024 - 2 ** 60,
  list: sequence(i % 4, (j) => ((i + j) % 50) / 2),
}));

async function assertExactBits(source) {
  const table = await readColumns(source, { columns: ["odd32", "odd64"] });
  assert.deepEqual(bytesOf(table.column("odd32").values), bytesOf(odd32));
  assert.deepEqual(bytesOf(table.column("odd64").values), bytesOf(odd64));
}

for (const version of ["v1", "v2"]) {
  const path = fixturePath(`arrow-rs-alp-${version}`);

  onEveryBackend(`arrow-rs's ALP in ${version} pages, whole and in parts`, async (reader) => {
    assertSame(await reader.readRows(path), expected);
    await assertExactBits(path);
    const rows = [
      [3, 4],
      [1021, 1030],
      [2047, 2305],
    ];
    const some = rowsIn(...rows).map((row) => expected[row]);
    assertSame(await reader.readRows(path, { rows }), some);
    const columns = ["f32", "f64", "sparse", "large"];
    for (const order of ["row", "column"]) {
      const target = guardedMatrix("float32", some.length, columns.length, { order });
      await reader.readInto(path, target, { columns, rows, nulls: -7, cast: "round" });
      assertColumns(
        target,
        columns.map((name) => some.map((row) => Math.fround(row[name] ?? -7))),
      );
      assertMarginUntouched(target);
    }
  });

  test(`ALP in ${version} pages through filters, batches, cursors and a remote source`, async () => {
    for (const limit of [-2.98, 2]) {
      const kept = expected.filter(({ f64 }) => f64 < limit);
      assertSame(await readRows(path, { filter: ["f64", "<", limit] }), kept);
    }
    assertSame(await rowsOfBatches(readBatches(path, { batchSize: 333 })), expected);
    assertSame(await readRows(sourceOf(readFileSync(path))), expected);
    const scan = scanColumn(path, "f64");
    scan.seekTo(2050);
    assertSame(
      (await collect(scan)).map(({ value }) => value),
      expected.slice(2050).map(({ f64 }) => f64),
    );
  });
}

test("ALP is named in the metadata, can be read, and cannot be written", async () => {
  const path = fixturePath("arrow-rs-alp-v1");
  for (const { encodings } of (await readMetadata(path)).rowGroups[0].columns) assert.ok(encodings.includes("ALP"));
  assert.equal((await canRead(path)).ok, true);
  await assert.rejects(
    write(join(folder, "refused.parquet"), { x: Float64Array.of(1.5) }, { encodings: { x: "ALP" } }),
    parquetError("INVALID_ARGUMENT", { message: /ALP/ }),
  );
});

slowTest("the command names ALP, and rewrites it bit for bit in another encoding", async () => {
  const [path, copy] = [fixturePath("arrow-rs-alp-v2"), join(folder, "copy.parquet")];
  assert.match((await bunquet(["pages", path])).stdout, /\bALP\b/);
  await bunquet(["rewrite", path, copy]);
  assertSame(await readRows(copy), expected);
  await assertExactBits(copy);
  for (const { encodings } of (await readMetadata(copy)).rowGroups[0].columns) assert.ok(!encodings.includes("ALP"));
});

/** A file of one page, which holds exactly these vectors. */
function fileOf(type, vectors, logVectorSize, edit = () => {}) {
  const values = vectors.flatMap((vector) => valuesOfAlpVector(type, vector));
  const page = alpPage(type, vectors, logVectorSize);
  const editHeader = (header) => Object.assign(header.data_page_header, { encoding: "ALP" });
  return { values, file: flatFile([{ type, values, editHeader, editValues: () => edit(page) ?? page }]) };
}

for (const [type, bits, highestExponent] of [
  ["FLOAT", 32, 10],
  ["DOUBLE", 64, 18],
]) {
  /** Its integers may wrap, and its exceptions may be out of order or repeat a position. */
  function randomVector(random, count, width, exponent = random.between(0, highestExponent)) {
    const positions = sequence(random.below(Math.min(count, random.pick([5, 80]))), () => random.below(count));
    positions.sort((a, b) => a - b);
    if (positions.length > 0 && random.chance(0.5)) positions[random.below(positions.length)] = random.below(count);
    return {
      exponent,
      factor: random.between(0, exponent),
      frame: random.signedBits(random.between(0, bits)),
      width,
      deltas: sequence(count, () => BigInt.asUintN(width, random.signedBits(width))),
      exceptions: positions.map((position) => [position, random.fraction()]),
    };
  }

  async function assertReads({ file, values }, reader = { readMatrix }) {
    const path = save(file);
    assertColumns(await reader.readMatrix(path), [values]);
    const rows = sequence(Math.min(values.length >> 4, 200), (i) => [13 * i + 1, 13 * i + 11]);
    assertColumns(await reader.readMatrix(path, { rows }), [rowsIn(...rows).map((row) => values[row])]);
  }

  const everyWidth = once(() => {
    const random = new Random(5);
    const vectors = sequence(bits + 1, (width) => randomVector(random, 32, width, width % (highestExponent + 1)));
    return fileOf(type, [...vectors, randomVector(random, 3, bits - 1)], 5);
  });

  onEveryBackend(`${type} as ALP of every bit width and exponent`, (reader) => assertReads(everyWidth(), reader));

  slowTest(`${type} as ALP of every vector size, with a short last vector`, async () => {
    const random = new Random(6);
    for (let log = 3; log <= 15; log++) {
      const vectors = [2 ** log, 2 ** log - 1].map((count) => randomVector(random, count, random.between(0, bits)));
      await assertReads(fileOf(type, vectors, log));
    }
  });

  test(`${type} as ALP that is damaged is an error, and nothing is written outside the target`, async () => {
    const vector = { exponent: 2, factor: 1, frame: 5n, width: 3, exceptions: [[2, Number.NaN]] };
    const vectors = [8, 5].map((count) => ({ ...vector, deltas: sequence(count, (i) => BigInt(i)) }));
    const [first, size] = [15, bits / 8];
    const setting =
      (at, ...bytes) =>
      (page) =>
        page.set(bytes, at < 0 ? page.length + at : at);
    for (const [edit, message, code = "CORRUPT"] of [
      [setting(0, 1), /compression mode 1/, "UNSUPPORTED"],
      [setting(1, 1), /integer encoding 1/, "UNSUPPORTED"],
      [setting(2, 2), /vectors of 2\^2 /],
      [setting(2, 16), /vectors of 2\^16 /],
      [setting(2, 4), /offsets/],
      [setting(3, 12), /12 values, and should have 13/],
      [setting(3, 14), /14 values, and should have 13/],
      [setting(6, 0x7f), /ends before/],
      [setting(6, 0x80), /has -\d+ values/],
      [setting(7, 9), /offsets/],
      [setting(11, 0), /offsets/],
      [setting(11, 255, 255, 255, 255), /offsets/],
      [setting(first, highestExponent + 1), /exponent/],
      [setting(first + 1, 3), /factor 3/],
      [setting(first + 2, 0), /offsets/],
      [setting(first + 2, 255, 255), /65535 exceptions/],
      [setting(first + 4 + size, 4), /offsets/],
      [setting(first + 4 + size, bits + 1), /integers of \d+ bits/],
      [setting(-size - 2, 5), /exception at position 5/],
      [(page) => page.subarray(0, 6), /ends before/],
      [(page) => page.subarray(0, -1), /offsets/],
      [(page) => Buffer.concat([page, Buffer.of(0)]), /offsets/],
    ]) {
      const target = guardedMatrix(`float${bits}`, 13, 1);
      const bytes = fileOf(type, vectors, 3, edit).file.toBytes();
      await assert.rejects(readInto(bytes, target), parquetError(code, { column: "c0", message }));
      assertMarginUntouched(target);
    }
  });
}

test("an ALP vector that is skipped whole is not decoded", async () => {
  const vector = { exponent: 0, factor: 0, frame: 1n, width: 0, deltas: Array(8).fill(0n), exceptions: [] };
  const bytes = fileOf("DOUBLE", [vector, { ...vector, exponent: 19 }, vector], 3).file.toBytes();
  await assert.rejects(readMatrix(bytes), parquetError("CORRUPT"));
  assertColumns(await readMatrix(bytes, { rows: [[16, 18]] }), [[1, 1]]);
});
