import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { buildIndex, prefetch, prefetchSync, readMatrix, readMetadata } from "bunquet";
import { onEveryBackend, testUnless } from "../support/backends.js";
import { assertColumns } from "../support/cells.js";
import { parquetError } from "../support/errors.js";
import { FIXTURE_ROWS, fixturePath } from "../support/fixtures.js";
import { TAKES_MACOS_PATH } from "../support/platform.js";
import { grid, gridFile, gridValue } from "../support/samples.js";
import { once, scratchFolder } from "../support/scratch.js";
import { evict, lacksBackend, lacksEviction, residency } from "../support/system.js";

const { save } = scratchFolder();
const ROWS = 2_400_000;

// Each chunk is larger than the read-ahead of common devices, to which the kernel cuts a single piece of advice.
const sample = once(() => {
  const file = gridFile(ROWS, 3, { pageRows: 100_000 });
  return { path: save(file), chunks: file.chunks[0] };
});

function coldSample() {
  evict(sample().path);
  assert.equal(residency(sample().path).includes(true), false);
  return sample();
}

/** Advice only starts the loading. */
async function assertBecomesResident(path, range) {
  for (let attempt = 0; attempt < 500 && residency(path, range).includes(false); attempt++) await setTimeout(20);
  assert.equal(residency(path, range).indexOf(false), -1, "a page was never loaded");
}

function assertNotResident(path, range) {
  assert.equal(residency(path, range).filter(Boolean).length, 0, "pages were loaded needlessly");
}

for (const [name, call] of Object.entries({ prefetch, prefetchSync })) {
  testUnless(lacksEviction(), `${name} loads the whole of the selected chunks, and no others`, async () => {
    const { path, chunks } = coldSample();
    assert.equal(await call(path, { columns: ["c2", "c0"], backend: "pread" }), undefined);
    await assertBecomesResident(path, chunks[0]);
    await assertBecomesResident(path, chunks[2]);
    // With macOS's larger pages, advice reaches a little into the neighbours.
    const margin = TAKES_MACOS_PATH ? 16 << 10 : 0;
    assertNotResident(path, { start: chunks[1].start + margin, end: chunks[1].end - margin });
  });
}

testUnless(lacksEviction(), "prefetch bridges holes of up to holeSizeLimit", async () => {
  const { path, chunks } = coldSample();
  await prefetch(path, { columns: [0, 2], cache: { holeSizeLimit: 1 << 24 } });
  await assertBecomesResident(path, chunks[1]);
});

testUnless(lacksEviction(), "prefetch with rows leaves distant pages of their chunk alone", async () => {
  const { path, chunks } = coldSample();
  await prefetch(path, { columns: [0], rows: [[0, 100_000]] });
  await assertBecomesResident(path, chunks[0].pages[0]);
  await setTimeout(100);
  assertNotResident(path, chunks[0].pages[12]);
});

const lacksDirect = lacksEviction() ?? lacksBackend("io_uring_odirect");
const direct = { backend: "io_uring_odirect" };

testUnless(lacksDirect, "io_uring_odirect leaves a cold file cold", async () => {
  const index = await buildIndex(sample().path);
  const { path } = coldSample();
  const metadata = await readMetadata(path, direct);
  const sparseRows = {
    rows: [
      [5, 9],
      [ROWS - 1, ROWS],
    ],
  };
  for (const options of [
    {},
    { prefetch: true, preBuffer: true },
    { order: "row", metadata },
    { index, ...sparseRows },
  ]) {
    const { data } = await readMatrix(path, { ...direct, ...options });
    assert.equal(data.at(-1), gridValue(ROWS - 1, 2));
    assertNotResident(path);
  }
});

testUnless(lacksDirect, "io_uring_odirect leaves a warm file warm", async () => {
  const { path } = sample();
  readFileSync(path);
  await readMatrix(path, direct);
  assert.equal(residency(path).indexOf(false), -1);
});

onEveryBackend("prefetch takes the options of the read that follows, with any source", async (reader) => {
  const file = gridFile(50, 2);
  const options = { columns: [1], nulls: 0, cast: "round", targetColumns: [0], threads: 1, prefetch: true };
  const opened = await reader.open(save(file));
  for (const source of [save(file), file.toBytes(), opened]) {
    await reader.prefetch(source, options);
    assertColumns(await reader.readMatrix(source, options), grid(50, [1]));
  }
  opened.close();
});

test("prefetch takes columns of any type, and checks the selection", async () => {
  const path = fixturePath("pyarrow-default");
  assert.equal(await prefetch(path, { columns: ["label", "pair"] }), undefined);
  await assert.rejects(prefetch(path, { columns: ["lable"] }), parquetError("COLUMN_NOT_FOUND"));
  await assert.rejects(prefetch(path, { rows: [[0, FIXTURE_ROWS + 1]] }), parquetError("INVALID_ARGUMENT"));
});
