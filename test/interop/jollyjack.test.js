import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { copyToRowMajor, matrix, readMatrix } from "bunquet";
import { onEveryBackend } from "../support/backends.js";
import { assertColumns, sequence } from "../support/cells.js";
import { python } from "../support/python.js";
import { Random } from "../support/random.js";
import { grid } from "../support/samples.js";
import { once, scratchFolder } from "../support/scratch.js";

const { folder } = scratchFolder();
const selection = {
  rowGroups: [2, 0],
  columns: [4, 1, 2],
  targetRows: [
    [30, 45],
    [0, 5],
    [10, 30],
  ],
};

const sample = once(() => {
  const path = join(folder, "grid.parquet");
  python("write_grid", path, "pyarrow", 60, 5, 20, { use_dictionary: false, compression: "none" });
  return { path, theirs: python("read_with_jollyjack", path, 50, ...Object.values(selection)) };
});

onEveryBackend("targetRows is JollyJack's row_ranges", async (reader) => {
  const target = matrix("float32", 50, 3);
  await reader.readInto(sample().path, target, selection);
  assertColumns(target, sample().theirs);
});

test("rowIndices is JollyJack's row_indices", async () => {
  const rowIndices = new Random(1).shuffled(sequence(60));
  const to = matrix("float32", 60, 5, { order: "row" });
  copyToRowMajor(await readMatrix(sample().path), to, rowIndices);
  assert.deepEqual([...to.data], python("copy_with_jollyjack", grid(60, 5), rowIndices));
});
