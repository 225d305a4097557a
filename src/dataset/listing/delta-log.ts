// What listing knows of Delta tables. The code that reads their logs is in delta/, and is loaded only for one.

import { warn } from "../../base/warnings.ts";
import type { Folder } from "./folder.ts";

export const DELTA_LOG = "_delta_log";

/** One version of a table, apart from its files. Stored splits hold these names, so they may never change. */
export interface DeltaTable {
  /** Its folder's absolute path or URL, with a closing slash. */
  readonly location: string;
  readonly version: number;
  readonly schemaString: string;
  readonly partitionColumns: readonly string[];
  readonly columnMapping: "none" | "name" | "id";
  /** Present only if the table was opened with that option. Its files' partitions already have it applied. */
  readonly partitionTimeZone?: string;
}

/** Where to find the numbers of a file's deleted rows. Stored splits hold these names too. */
export interface DeletionVector {
  /** With true, `source` is the bitmap in Z85. Otherwise it is the absolute path or URL of the file that holds it. */
  readonly isInline: boolean;
  readonly source: string;
  readonly offset: number;
  readonly size: number;
  readonly cardinality: number;
}

export interface DeltaFile {
  readonly kind: "file";
  readonly table: DeltaTable;
  readonly deletionVector?: DeletionVector | undefined;
  /** In bytes, as the log gives it. Only a hint. */
  readonly size?: number;
  /** As the log has them: JSON text, or a checkpoint's struct. */
  readonly stats?: unknown;
}

/** A fragment stands for a table whose log is still to be read, for a table that has no files, or for one file. */
export type DeltaPart =
  | { readonly kind: "log"; readonly log: Folder; readonly name: string }
  | { readonly kind: "empty"; readonly table: DeltaTable }
  | DeltaFile;

/**
 * The folders that would be the table's, if a file in `folder` belonged to one. All have closing slashes. Writers put
 * files into `key=value` folders, or into folders with random names of two characters.
 */
export function possibleRoots(folder: string): string[] {
  const names = folder.split("/").slice(0, -1);
  const pathTo = (end: number): string => names.slice(0, end).reduce((path, name) => `${path}${name}/`, "");
  const end = names.findLastIndex((name) => name !== "." && !name.includes("=")) + 1;
  const isRandom = end === names.length && /^[a-z\d]{2}$/i.test(names[end - 1] ?? "");
  return isRandom ? [pathTo(end), pathTo(end - 1)] : [pathTo(end)];
}

/** Delta's writers put a UUID into each name. Where asking about a table costs a request, only such names are worth it. */
export function hasUuid(path: string): boolean {
  return /[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}[^/]*$/.test(path);
}

/** `root` is the table's folder. */
export function warnOfDeltaFiles(root: string): void {
  warn(
    "BUNQUET_DELTA_FILES",
    `these files belong to the Delta table ${root || "./"}, and are read without its log, so deleted rows may show, and rewritten ones twice; give the table's own folder, with a \`filter\` for some of its partitions`,
  );
}
