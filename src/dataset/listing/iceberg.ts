// Recognises Iceberg tables. Only their metadata says which files and rows are current, and that is not read.

import { ParquetError } from "../../base/errors.ts";
import { warn } from "../../base/warnings.ts";
import type { Steps } from "../../native/job.ts";
import { type Folder, listIfPossible } from "./folder.ts";

/** `folder` is one that is called `metadata`, and need not exist. */
export function* isIcebergMetadata(folder: Folder): Steps<boolean> {
  return (yield* listIfPossible(folder)).some(({ name }) => /\.metadata\.json(\.gz)?$/.test(name));
}

/** `root` has a closing slash, or is empty. */
export function icebergRefusal(root: string): ParquetError {
  const message = `this is an Iceberg table, which bunquet does not read; get its current files from an Iceberg library, or read ${root}data, where deleted rows may show`;
  return new ParquetError("UNSUPPORTED", message, { file: root });
}

export function warnOfIcebergData(root: string): void {
  warn(
    "BUNQUET_ICEBERG_DATA",
    `${root}data belongs to an Iceberg table, whose metadata is not read, so deleted rows may show, and rewritten ones twice; get its current files from an Iceberg library`,
  );
}
