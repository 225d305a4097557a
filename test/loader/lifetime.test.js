// How long a batch of `loadBatches` stays valid, how far the work runs ahead, and how it ends.
import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { loadBatches } from "bunquet";
import { parquetError } from "../support/errors.js";
import { countingFile, loadIds, range } from "../support/loading.js";
import { assertExited, openDescriptors, runRuntime } from "../support/processes.js";
import { scratchFolder } from "../support/scratch.js";
import { slowTest } from "../support/slow.js";
import { flatFile } from "../support/writer/index.js";

const { folder, save } = scratchFolder();
const paths = range(0, 3).map((i) => save(countingFile(2000 * i, 2000 * i + 2000, { groupRows: 1000, pageRows: 99 })));
const SHUFFLED = { batchSize: 10, shuffle: { seed: 1, windowSize: 1200 } };
const openFiles = () => openDescriptors().filter((path) => path.startsWith(folder));

async function until(isMet) {
  while (!isMet()) await setTimeout(1);
}

// Rows of 16,000 bytes, so that a batch is part of a block, a block, or a whole window.
const WIDE = { columns: Array(2000).fill("c0"), dtype: "float64", order: "row" };
for (const [name, options] of Object.entries({
  "small batches": { ...SHUFFLED, rows: [[0, 300]] },
  "large shuffled batches": { ...WIDE, batchSize: 100, shuffle: { seed: 1, windowSize: 5 << 20 }, rows: [[0, 1200]] },
  "batches that are read in place": { ...WIDE, batchSize: 100, shuffle: { seed: 1, windowSize: 1 }, rows: [[0, 1200]] },
})) {
  test(`${name} come from a small ring, and last until the second one after them is asked for`, async () => {
    for (const prefetchDepth of [0, 1, 3]) {
      const buffers = new Set();
      let held = [];
      for await (const { data } of loadBatches(paths, { ...options, prefetchDepth })) {
        buffers.add(data.buffer);
        // The caller may write to a batch too.
        data.fill(-1);
        held = [...held.slice(-1), data];
        await setTimeout(2);
        for (const array of held) assert.ok(array.every((value) => value === -1));
      }
      assert.ok(buffers.size <= prefetchDepth + 2);
    }
  });
}

test("an epoch that reuses memory leaves the remaining batches of another alone", async () => {
  const options = { batchSize: 100, columns: ["c0"] };
  assert.deepEqual(await loadIds(paths[2], options), range(4000, 6000));
  const ids = [];
  // The outer epoch has made all its rows by its first batch, and still has to hand them out.
  for await (const { data } of loadBatches(paths[0], options)) {
    assert.deepEqual(await loadIds(paths[1], options), range(2000, 4000));
    ids.push(...data);
  }
  assert.deepEqual(ids, range(0, 2000));
});

test("a batch's buffer may be transferred", async () => {
  const ids = [];
  for await (const { data } of loadBatches(paths[0], { batchSize: 100, columns: ["c0"] }))
    ids.push(...structuredClone(data, { transfer: [data.buffer] }));
  assert.deepEqual(ids, range(0, 2000));
});

test("the work runs ahead of a waiting loop, as far as `prefetchDepth` and one window", async () => {
  for (const [prefetchDepth, expected] of [
    [0, 100],
    [1, 300],
    [3, 500],
  ]) {
    let rowsRead = 0;
    const onProgress = ({ rows }) => (rowsRead = rows);
    const batches = loadBatches(paths, { ...SHUFFLED, batchSize: 100, prefetchDepth, onProgress });
    await setTimeout(5);
    assert.equal(rowsRead, 0);
    await batches.next();
    await until(() => rowsRead >= expected);
    await setTimeout(20);
    assert.equal(rowsRead, expected);
    await batches.return();
  }
});

test("the files are closed at the end, and when the loop is left at any point", async () => {
  for (const last of [0, 1, 9, 10, 55, Infinity]) {
    let count = 0;
    for await (const _ of loadBatches(paths, SHUFFLED)) if (count++ === last) break;
    assert.deepEqual(openFiles(), []);
  }
});

test("a signal stops the work and closes the files, even while the loop is busy", async () => {
  const [controller, reason] = [new AbortController(), new Error("enough")];
  const options = { ...SHUFFLED, signal: controller.signal };
  const batches = loadBatches(paths, options);
  await batches.next();
  assert.notDeepEqual(openFiles(), []);
  controller.abort(reason);
  await until(() => openFiles().length === 0);
  await assert.rejects(batches.next(), (error) => error === reason);
  await assert.rejects(loadBatches(paths, options).next(), (error) => error === reason);
});

test("leaving the loop gives up a remote read that never answers", async () => {
  const bytes = countingFile(0, 200_000, { groupRows: 5000 }).toBytes();
  let [isSilent, pending] = [false, undefined];
  function read(offset, length, signal) {
    if (!isSilent) return Promise.resolve(bytes.slice(offset, offset + length));
    pending = signal;
    return new Promise(() => {});
  }
  const options = { batchSize: 1000, shuffle: { seed: 1, windowSize: 1 }, prefetchDepth: 500 };
  for await (const _ of loadBatches({ size: bytes.length, read }, options)) {
    isSilent = true;
    await until(() => pending);
    break;
  }
  assert.ok(pending.aborted);
});

test("an error comes in its turn, names its place, and closes the files", async () => {
  const values = range(0, 3000).map((id) => (id === 2599 ? null : id));
  const path = save(flatFile([{ type: "INT32", values }], { groupRows: 100 }));
  let rows = 0;
  async function loop() {
    for await (const { shape } of loadBatches(path, { ...SHUFFLED, prefetchDepth: 100 })) rows += shape[0];
  }
  await assert.rejects(loop, parquetError("NULL_VALUE", { file: path, rowGroup: 25 }));
  assert.ok(rows > 0 && rows < 3000);
  assert.deepEqual(openFiles(), []);

  const failure = new Error("from onProgress");
  function onProgress() {
    throw failure;
  }
  await assert.rejects(loadBatches(paths, { ...SHUFFLED, onProgress }).next(), (error) => error === failure);
  assert.deepEqual(openFiles(), []);
});

test("an abandoned iterator closes its files once it is collected, and does not hold up the exit", () => {
  const script = save(
    `import { setTimeout } from "node:timers/promises";
    import { loadBatches } from "bunquet";
    import { openDescriptors } from ${JSON.stringify(new URL("../support/processes.js", import.meta.url).href)};
    const paths = ${JSON.stringify(paths)};
    const { signal } = new AbortController();
    const begin = () => loadBatches(paths, { ...${JSON.stringify(SHUFFLED)}, signal }).next();
    const isOpen = () => openDescriptors().some((path) => paths.includes(path));
    await begin();
    console.log(isOpen());
    for (let tries = 0; isOpen() && tries < 500; tries++) {
      globalThis.Bun ? Bun.gc(true) : gc();
      await setTimeout(10);
    }
    console.log(isOpen());
    await begin();`,
    "abandon.js",
  );
  const result = runRuntime(["--expose-gc", script], { env: { FORCE_COLOR: "0" } });
  assertExited(result);
  assert.equal(result.stdout, "true\nfalse\n");
});

slowTest("the example's network learns", () => {
  const result = runRuntime(["examples/train.js"]);
  assertExited(result);
  const epochs = Array.from(result.stdout.matchAll(/loss ([\d.]+), accuracy ([\d.]+)/g), (match) => match.map(Number));
  assert.ok(epochs.at(-1)[1] < epochs[0][1] / 3, result.stdout);
  assert.ok(epochs.at(-1)[2] > 90, result.stdout);
});
