import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { MessageReader } from "apache-arrow";
import { readMetadata, write } from "bunquet";
import { scratchFolder } from "./support/scratch.js";

const { folder } = scratchFolder();

test("ARROW:schema repeats the file's metadata, which Arrow's readers take from there", async () => {
  const path = join(folder, "file.parquet");
  await write(path, { x: [1] }, { keyValueMetadata: { owner: "me" }, columnMetadata: { x: { unit: "m" } } });
  const encoded = (await readMetadata(path)).keyValueMetadata.get("ARROW:schema");
  const schema = new MessageReader(Buffer.from(encoded, "base64")).readSchema();
  assert.deepEqual([...schema.metadata], [["owner", "me"]]);
  assert.deepEqual([...schema.fields[0].metadata], [["unit", "m"]]);
});
