import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { test } from "node:test";
import { readColumns, readMetadata, write, writeBuffer } from "bunquet";
import { parseSchema } from "bunquet/schema";
import { sequence } from "../support/cells.js";
import { bunquet } from "../support/cli.js";
import { freshPath } from "../support/destinations.js";
import { forSeeds } from "../support/random.js";
import { scratchFolder } from "../support/scratch.js";
import { slowTest } from "../support/slow.js";
import { storedSizes } from "../support/stored-metadata.js";
import { flatFile } from "../support/writer/index.js";

const { folder } = scratchFolder();
const schemaOf = (fields) => parseSchema(`message schema { ${fields} }`);

/** An optional string within `depth` optional lists. */
const nested = (name, depth) =>
  depth === 0
    ? `optional binary ${name} (STRING);`
    : `optional group ${name} (LIST) { repeated group list { ${nested("element", depth - 1)} } }`;

/** The levels and bytes of each entry that a value of such a column is stored as. */
function entriesOf(value, depth = 0, repetition = 0) {
  if (value === null) return [{ repetition, definition: 2 * depth, bytes: 0 }];
  if (typeof value === "string" || value.length === 0)
    return [{ repetition, definition: 2 * depth + 1, bytes: value.length && Buffer.byteLength(value) }];
  return value.flatMap((item, i) => entriesOf(item, depth + 1, i === 0 ? repetition : depth + 1));
}

function sizesOf(values, depth) {
  const entries = values.flatMap((value) => entriesOf(value));
  const histogram = (kind, max) => sequence(max + 1, (level) => entries.filter((each) => each[kind] === level).length);
  return {
    unencoded_byte_array_data_bytes: entries.reduce((sum, { bytes }) => sum + bytes, 0),
    repetition_level_histogram: depth === 0 ? [] : histogram("repetition", depth),
    definition_level_histogram: histogram("definition", 2 * depth + 1),
  };
}

test("the size statistics of chunks and pages count the data that went in", () =>
  forSeeds(60, async (random) => {
    const depth = random.pick([0, 1, 1, 2, 5, 9]);
    const nulls = random.pick([0, 0.2, 1]);
    const draw = (left) => {
      if (random.chance(nulls)) return null;
      return left === 0 ? "é".repeat(random.below(4)) : sequence(random.below(left > 2 ? 3 : 6), () => draw(left - 1));
    };
    const values = sequence(random.between(1, 120), () => draw(depth));
    const rowGroupSize = random.between(30, 120);
    const options = {
      schema: schemaOf(nested("c", depth)),
      rowGroupSize,
      pageSize: random.pick([30, 500, 1 << 20]),
      ...random.pick([{ dictionary: true }, { dictionary: false }, { encodings: { c: "DELTA_BYTE_ARRAY" } }]),
    };
    const groups = storedSizes(await writeBuffer({ c: values }, options));
    assert.equal(groups.length, Math.ceil(values.length / rowGroupSize));
    for (const [group, [{ firstRows, ...stored }]] of groups.entries()) {
      const rows = values.slice(group * rowGroupSize, (group + 1) * rowGroupSize);
      const pages = firstRows.map((first, page) => sizesOf(rows.slice(first, firstRows[page + 1]), depth));
      assert.deepEqual(stored, {
        chunk: sizesOf(rows, depth),
        bytes: pages.map((page) => page.unencoded_byte_array_data_bytes),
        repetitions: depth === 0 ? undefined : pages.flatMap((page) => page.repetition_level_histogram),
        definitions: pages.flatMap((page) => page.definition_level_histogram),
      });
    }
  }));

test("a page may hold a level more often than 16 bits count", async () => {
  const c = [sequence(140_001, (i) => (i === 5 ? "a" : null))];
  const [[{ chunk }]] = storedSizes(await writeBuffer({ c }, { schema: schemaOf(nested("c", 1)) }));
  assert.deepEqual(chunk.definition_level_histogram, [0, 0, 140_000, 1]);
});

slowTest("our own strings and lists are read once, with no pass that counts their sizes", async () => {
  const path = freshPath(folder);
  const data = { s: sequence(200_000, (i) => `${i} and some more text`), l: sequence(200_000, (i) => [i, null, i]) };
  await write(path, data, { rowGroupSize: 25_000, compression: "none", dictionary: false });
  const { stats } = await readColumns(path, { threads: 2, backend: "pread" });
  assert.ok(stats.bytesRead <= statSync(path).size, `${stats.bytesRead} bytes were read`);
});

const small = () =>
  writeBuffer(
    { id: [1, 2, 3], x: [1, null, 3], tags: [["ab", null, "é"], [], null] },
    { schema: schemaOf(`required int32 id; optional int32 x; ${nested("tags", 1)}`) },
  );
const SMALL_SIZES = [
  undefined,
  { unencodedByteArrayDataBytes: null, repetitionLevelHistogram: null, definitionLevelHistogram: [1, 2] },
  { unencodedByteArrayDataBytes: 4, repetitionLevelHistogram: [3, 2], definitionLevelHistogram: [1, 1, 1, 2] },
];
const sizesIn = ({ rowGroups }) => rowGroups[0].columns.map((chunk) => chunk.sizeStatistics);

test("Metadata shows size statistics, unless they are damaged or unwanted", async () => {
  const bytes = await small();
  assert.deepEqual(sizesIn(await readMetadata(bytes)), SMALL_SIZES);
  assert.deepEqual(sizesIn(await readMetadata(bytes, { statistics: false })), [undefined, undefined, undefined]);
  const editMetadata = (metadata) =>
    Object.assign(metadata, { size_statistics: { 2: { type: "binary", value: "x" } } });
  const damaged = flatFile([{ type: "INT32", values: [1], editMetadata }]).toBytes();
  assert.deepEqual(sizesIn(await readMetadata(damaged)), [undefined]);
});

slowTest("`inspect` shows size statistics", async () => {
  const input = await small();
  const { stdout } = await bunquet(["inspect", "-", "--chunks"], { input });
  assert.match(stdout, /unencoded +repetition levels +definition levels\n.* x +- +- +1 2\n.* 4 B +3 2 +1 1 1 2\n/);
  assert.deepEqual(sizesIn(JSON.parse((await bunquet(["inspect", "-", "--json"], { input })).stdout)), SMALL_SIZES);
});
