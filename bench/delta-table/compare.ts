// Filtered reads of a Delta table of 1,000 files, beside deltalake and Polars.
import { execFileSync } from "node:child_process";
import { existsSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { providePython } from "../../scripts/python.js";
import { cacheFolder } from "../files/provide.ts";
import { figure, notedTable } from "../harness/format.ts";
import type { Reading } from "../harness/readings.ts";
import { onEachRuntime, READING_HEADER, readingCells, takeTurns } from "../harness/turns.ts";

const [FILES, ROWS] = [1000, 2000];
const BY_PARTITION = ["store", 4, 7];

/** A column, and the range of it to keep. */
const FILTERS: Record<string, (string | number)[]> = {
  "By statistics, 10 files": ["id", 1_000_000, 1_019_999],
  "By partition, 100 files": BY_PARTITION,
  "1% of every file": ["x", 0.5, 0.51],
};

const peers = join(import.meta.dirname, "peers.py");
const ours = join(import.meta.dirname, "bunquet.js");

function provideTable(): string {
  const folder = join(cacheFolder, `delta-table-${FILES}x${ROWS}`);
  if (existsSync(folder)) return folder;
  console.error(`Making a Delta table of ${FILES} files (once)…`);
  rmSync(`${folder}.partial`, { recursive: true, force: true });
  execFileSync(providePython(), [peers, "make", `${folder}.partial`, String(FILES), String(ROWS)]);
  renameSync(`${folder}.partial`, folder);
  return folder;
}

export function measureDeltaTable(filter = BY_PARTITION): Reading[] {
  const inPython = ["deltalake", "Polars"].map((title) => {
    return { title, language: "Python", command: [providePython(), peers, title.toLowerCase()] };
  });
  return takeTurns([...onEachRuntime(ours), ...inPython], [provideTable(), ...filter]);
}

export function compareDeltaTable(): string {
  const rows = Object.entries(FILTERS).flatMap(([title, filter]) =>
    measureDeltaTable(filter).map((reading) => [title, ...readingCells(reading)]),
  );
  const note = `deltalake's defaults: ${figure(ROWS)} rows of three numbers and a string in each of ${figure(FILES)} files, in 40 partitions, with a checkpoint and five later commits. Milliseconds, reading the log included.`;
  return notedTable(note, ["Filter", ...READING_HEADER], rows);
}

if (import.meta.main) process.stdout.write(compareDeltaTable());
