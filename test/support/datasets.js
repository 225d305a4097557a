// Folders of files, for the tests of datasets.

import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { withSlashes } from "./platform.js";
import { scratchFolder } from "./scratch.js";
import { leaf, shapedFile, struct } from "./shapes.js";

export const BROKEN = Buffer.from("this is not Parquet");

/** A file of rows. Each field is a shape, or the name of a leaf's type. */
export function fileOf(fields, rows, options) {
  const shapes = Object.entries(fields).map(([name, shape]) => [name, typeof shape === "string" ? leaf(shape) : shape]);
  return shapedFile(struct(shapes), rows, options).toBytes();
}

/** A file with one int32 column, `id`. */
export function idFile(...ids) {
  return fileOf(
    { id: "int32" },
    ids.map((id) => ({ id })),
    { groupRows: 2 },
  );
}

export const idsOf = (rows) => rows.map(({ id }) => id);

/** Returns a function that makes a new folder from paths and their bytes, and returns its path, with `/` only. */
export function folderMaker() {
  const { folder } = scratchFolder();
  return (files) => {
    const root = mkdtempSync(`${folder}/`);
    for (const [path, bytes] of Object.entries(files)) {
      mkdirSync(dirname(join(root, path)), { recursive: true });
      writeFileSync(join(root, path), bytes);
    }
    return withSlashes(root);
  };
}
