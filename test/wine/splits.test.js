// Splits that are made on Linux and read on Windows, and the other way round.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { openDataset, readRows } from "bunquet";
import { root } from "../../scripts/shell.js";
import { shell } from "../package/projects.js";
import { folderMaker, idFile } from "../support/datasets.js";
import { runtimes } from "./runtimes.js";

const makeFolder = folderMaker();
const folder = makeFolder({
  "k=é/1.parquet": idFile(1, 2, 3),
  "k=a%3Ab/2.parquet": idFile(4),
  "k=Z/3.parquet": idFile(5),
});
const ROWS = [{ id: 5, k: "Z" }, { id: 4, k: "a:b" }, ...[1, 2, 3].map((id) => ({ id, k: "é" }))];

for (const [name, runtime] of Object.entries(runtimes)) {
  test(`splits pass between Linux and Windows' ${name}`, async () => {
    const path = join(makeFolder({}), "splits.json");
    writeFileSync(path, JSON.stringify((await openDataset(folder)).splits()));
    const source = `Z:${folder.replaceAll("/", "\\")}`;
    const { rows, splits } = JSON.parse(await shell(root, [...runtime, "test/programs/splits.js", path, source]));
    assert.deepEqual(rows, ROWS);
    assert.equal(splits.length, 4);
    assert.deepEqual(await readRows(splits), ROWS);
  });
}
