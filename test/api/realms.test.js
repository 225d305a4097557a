// Values work whichever realm made them. test/package runs the library itself inside another realm, under Jest.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { runInNewContext } from "node:vm";
import { readInto, readRows, write, writeBuffer } from "bunquet";
import { root } from "../../scripts/shell.js";
import { withSlashes } from "../support/platform.js";
import { scratchFolder } from "../support/scratch.js";

const { folder: scratch } = scratchFolder();
const foreign = (code) => runInNewContext(`(${code})`);
const ROWS = `[1, 2].map((id) => ({
  id, at: new Date(id * 86400000), bytes: Uint8Array.of(id, 9), tags: new Map([["k", id]]), point: { xs: [id, 0.5] },
}))`;
const rows = new Function(`return ${ROWS}`)();

/** Another implementation of a class of the web platform, as jsdom has. */
function lookalike(real, members) {
  const bound = (name) => (typeof real[name] === "function" ? real[name].bind(real) : real[name]);
  const entries = members.map((name) => [name, bound(name)]);
  return Object.fromEntries([...entries, [Symbol.toStringTag, real[Symbol.toStringTag]]]);
}

test("only src/base/realms.ts compares a value with a built-in class", () => {
  const comparison = /\binstanceof (\w+)|(?:\.constructor|getPrototypeOf\(\w+\)) [!=]==|[!=]== \w+\.prototype\b/g;
  const files = readdirSync(join(root, "src"), { recursive: true }).filter((path) => /\.[jt]s$/.test(path));
  const offenders = files.filter((path) =>
    [...readFileSync(join(root, "src", path), "utf8").matchAll(comparison)].some(
      ([, name]) => name === undefined || name in globalThis,
    ),
  );
  assert.deepEqual(offenders.map(withSlashes), ["base/realms.ts"]);
});

test("rows of another realm are written, into a file and into partitions", async () => {
  assert.deepEqual(await readRows(await writeBuffer(foreign(ROWS))), await readRows(await writeBuffer(rows)));
  const folder = join(scratch, "partitioned");
  await write(folder, foreign(ROWS), foreign(`{ partitionBy: ["at"] }`));
  assert.deepEqual(await readRows(folder, { columns: ["id"] }), [{ id: 1 }, { id: 2 }]);
});

test("a filter takes the Dates and bytes of another realm", async () => {
  const file = await writeBuffer(rows);
  for (const filter of [`["at", ">", new Date(86400000)]`, `["bytes", "in", [Uint8Array.of(2, 9)]]`])
    assert.deepEqual(await readRows(file, foreign(`{ columns: ["id"], filter: ${filter} }`)), [{ id: 2 }], filter);
});

test("a source and a target may be buffers of another realm", async () => {
  const file = await writeBuffer(rows);
  const [bytes, target] = foreign(`[new Uint8Array(${file.length}), new Float64Array(2)]`);
  bytes.set(file);
  for (const source of [bytes, bytes.buffer]) {
    await readInto(source, target.fill(0), { columns: ["id"] });
    assert.deepEqual([...target], [1, 2]);
  }
});

test("a Map of another realm is refused as data, as one of this realm is", async () => {
  const messageFor = (data) => writeBuffer(data).then(assert.fail, (error) => error.message);
  assert.equal(await messageFor(foreign(`new Map([["a", [1]]])`)), await messageFor(new Map([["a", [1]]])));
});

test("a URL, a Blob and an AbortSignal may come from another implementation", async () => {
  const path = join(scratch, "lookalikes.parquet");
  const url = lookalike(pathToFileURL(path), ["href", "toString"]);
  await write(url, [{ id: 1 }]);
  const blob = lookalike(new Blob([readFileSync(path)]), ["size", "slice", "arrayBuffer"]);
  const signalOf = (real) =>
    lookalike(real, ["aborted", "reason", "throwIfAborted", "addEventListener", "removeEventListener"]);
  for (const source of [url, blob])
    assert.deepEqual(await readRows(source, { signal: signalOf(new AbortController().signal) }), [{ id: 1 }]);
  await assert.rejects(readRows(url, { signal: signalOf(AbortSignal.abort()) }), { name: "AbortError" });
});
