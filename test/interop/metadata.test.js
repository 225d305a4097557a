import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { readMetadata } from "bunquet";
import { fixturePath } from "../support/fixtures.js";
import { python } from "../support/python.js";
import { scratchFolder } from "../support/scratch.js";

const { folder } = scratchFolder();

/** `value`, with only the keys that `model` has. */
function cutTo(model, value) {
  if (Array.isArray(model)) return value.map((item, i) => cutTo(model[i], item));
  if (typeof model !== "object" || model === null) return value;
  return Object.fromEntries(Object.keys(model).map((key) => [key, cutTo(model[key], value[key])]));
}

async function assertAsPyarrow(path) {
  const expected = python("describe", path);
  assert.deepEqual(cutTo(expected, (await readMetadata(path)).toJSON()), expected);
}

test("the metadata of every Arrow type agrees with pyarrow's", async () => {
  const path = join(folder, "types.parquet");
  python("write_every_type", path, { row_group_size: 3, compression: "zstd" });
  await assertAsPyarrow(path);
  assert.equal((await readMetadata(path)).column("flag").metadata.get("about"), "città");
});

for (const fixture of ["pyarrow-v2", "duckdb-default", "polars-default"])
  test(`so does that of ${fixture}`, () => assertAsPyarrow(fixturePath(fixture)));

test("pyarrow's _common_metadata opens", async () => {
  const path = join(folder, "_common_metadata");
  const names = python("write_common_metadata", path);
  const { numRows, schema } = await readMetadata(path);
  assert.deepEqual([numRows, schema.fields.map(({ name }) => name)], [0, names]);
});
