// Makes the benchmarks' files on first use, and again when a recipe or the version of a writer changes.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { providePython } from "../../scripts/python.js";
import { root, run } from "../../scripts/shell.js";
import type { Cell, Selection } from "../contestants/protocol.ts";

export const cacheFolder = join(root, ".cache/bench");

export interface BenchFile {
  readonly path: string;
  readonly selection: Selection;
  readonly probeRows: number[];
  /** For each column, its values at `probeRows`, taken from the data before it was written. */
  readonly probes: Cell[][];
  /** The same for the rows that the file's filter keeps, if it has one. */
  readonly matches?: Pick<BenchFile, "selection" | "probeRows" | "probes">;
}

/** Files of older recipes are deleted, because they take gigabytes. */
function currentFolder(): string {
  const recipes = readdirSync(import.meta.dirname).filter((name) => name.endsWith(".py"));
  const pins = readFileSync(join(root, "scripts/requirements.txt"), "utf8");
  const hash = createHash("sha256").update(String(pins.match(/^(duckdb|numpy|palletjack|polars|pyarrow)==.*/gm)));
  for (const name of recipes.sort()) hash.update(readFileSync(join(import.meta.dirname, name)));
  const parent = join(cacheFolder, "files");
  const folder = join(parent, hash.digest("hex").slice(0, 12));
  if (!existsSync(folder)) rmSync(parent, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  return folder;
}

export function provideFiles(names: readonly string[]): BenchFile[] {
  const folder = currentFolder();
  const manifestOf = (name: string): string => join(folder, `${name}.json`);
  const absent = [...new Set(names)].filter((name) => !existsSync(manifestOf(name)));
  if (absent.length > 0) {
    console.error(`Making ${absent.join(", ")} (once)…`);
    run(providePython(), [join(import.meta.dirname, "make.py"), folder, ...absent], { stdio: [0, 2, 2] });
  }
  return names.map((name) => ({
    path: join(folder, `${name}.parquet`),
    ...JSON.parse(readFileSync(manifestOf(name), "utf8")),
  }));
}
