// What only a write of many megabytes reaches: syncs on the way, and Snappy's searches for values of one size.
import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { readColumns, write } from "bunquet";
import { testUnless } from "../support/backends.js";
import { sequence } from "../support/cells.js";
import { freshPath, occupiedPath } from "../support/destinations.js";
import { parquetError } from "../support/errors.js";
import { needsPosix } from "../support/platform.js";
import { Random } from "../support/random.js";
import { scratchFolder } from "../support/scratch.js";

const { folder } = scratchFolder();
const values = Float64Array.from({ length: 5 << 20 }, (_, i) => i / 3);
const LARGE = { compression: "none", rowGroupSize: 1 << 20 };

/** Runs `body` with `replacement` in place of `fs.fdatasync`, and gives the number of its calls. */
async function withDataSync(replacement, body) {
  const original = fs.fdatasync;
  let calls = 0;
  fs.fdatasync = (descriptor, done) => {
    calls++;
    replacement(descriptor, done, original);
  };
  try {
    await body();
  } finally {
    fs.fdatasync = original;
  }
  return calls;
}

testUnless(needsPosix, "a large file is synced while it is written, and a small one only at its end", async () => {
  const { path, assertTidy } = occupiedPath(folder);
  const passOn = (descriptor, done, original) => original(descriptor, done);
  assert.equal(
    await withDataSync(passOn, () => write(path, { values: values.subarray(0, 99) }, { rowGroupSize: 9 })),
    0,
  );
  assert.ok((await withDataSync(passOn, () => write(path, { values }, LARGE))) > 0);
  assertTidy();
  assert.deepEqual((await readColumns(path)).column("values").values, values);
});

testUnless(needsPosix, "a failed sync on the way fails the write, however late it is heard of", async () => {
  const { path, assertUntouched } = occupiedPath(folder);
  const failure = Object.assign(new Error("EIO: i/o error, fdatasync"), { code: "EIO", syscall: "fdatasync" });
  for (const millis of [0, 300]) {
    await withDataSync(
      (_, done) => sleep(millis).then(() => done(failure)),
      () => assert.rejects(write(path, { values }, LARGE), parquetError("IO", { message: /EIO/ })),
    );
    assertUntouched();
  }
});

testUnless(needsPosix, "an aborted write leaves its descriptor open until the sync on the way has ended", async () => {
  const { path, assertUntouched } = occupiedPath(folder);
  const controller = new AbortController();
  let sync;
  await withDataSync(
    (descriptor, done) => {
      sync = { descriptor, done };
      controller.abort();
    },
    () => assert.rejects(write(path, { values }, { ...LARGE, signal: controller.signal }), { name: "AbortError" }),
  );
  assert.ok(fs.fstatSync(sync.descriptor).size > 0);
  sync.done(null);
  await sleep(0);
  assertUntouched();
});

test("identifiers and narrow integers, with and without nulls, come back from Snappy", async () => {
  const random = new Random(1);
  const rows = 70_000;
  const hex = () =>
    random
      .below(2 ** 30)
      .toString(16)
      .padStart(8, "0");
  const columns = {
    identifier: sequence(rows, (i) => `order-${hex()}-${String(i).padStart(7, "0")}`),
    cents: sequence(rows, () => BigInt(random.below(1_000_000))),
    negative: sequence(rows, () => BigInt(-random.below(1_000_000))),
    sparse: sequence(rows, () => (random.chance(0.1) ? null : BigInt(random.below(1_000_000)))),
    changing: sequence(rows, (i) => (i < 30_000 ? BigInt(random.below(1_000_000)) : BigInt(i) << 40n)),
  };
  const path = freshPath(folder);
  await write(path, columns, { compression: "snappy", dictionary: false });
  const table = await readColumns(path);
  for (const [name, expected] of Object.entries(columns)) assert.deepEqual(table.column(name).toArray(), expected);
});
