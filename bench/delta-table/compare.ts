// Filtered reads of a Delta table of 1,000 files, beside deltalake and Polars.
import { execFileSync } from "node:child_process";
import { existsSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { providePython } from "../../scripts/python.js";
import { bun, realNode } from "../../scripts/toolchain.js";
import { cacheFolder } from "../files/provide.ts";
import { figure, median, notedTable } from "../harness/format.ts";

const [FILES, ROWS] = [1000, 2000];
const ROUNDS = 2;

/** The timed runs of a turn, then a column and the range of it to keep. */
const FILTERS: Record<string, (string | number)[]> = {
  "By statistics, 10 files": [5, "id", 1_000_000, 1_019_999],
  "By partition, 100 files": [5, "store", 4, 7],
  "1% of every file": [2, "x", 0.5, 0.51],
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

export function compareDeltaTable(): string {
  const [node, folder] = [realNode(), provideTable()];
  const entries = Object.entries({
    "readColumns, Bun": [bun(), ours],
    ...(node && { "readColumns, Node": [node, ours] }),
    "deltalake, QueryBuilder": [providePython(), peers, "deltalake"],
    "Polars, scan_delta": [providePython(), peers, "polars"],
  });
  const columns = Object.values(FILTERS).map((filter) => {
    const samples = entries.map((): number[] => []);
    const sums = new Set<number>();
    for (let round = 0; round < ROUNDS; round++) {
      for (const [i, [, [command, ...args]]] of entries.entries()) {
        const turn = JSON.parse(String(execFileSync(command, [...args, folder, ...filter.map(String)])));
        samples[i].push(...turn.samples);
        sums.add(turn.sum);
      }
    }
    if (sums.size > 1) throw new Error(`the readers disagree on the rows by ${filter[1]}`);
    return samples.map((own) => figure(median(own)));
  });
  const rows = entries.map(([title], i) => [title, ...columns.map((column) => column[i])]);
  const note = `deltalake's defaults: ${figure(ROWS)} rows of three numbers and a string in each of ${figure(FILES)} files, in 40 partitions, with a checkpoint and five later commits. Median milliseconds, reading the log included.`;
  return notedTable(note, ["Reader", ...Object.keys(FILTERS)], rows);
}

if (import.meta.main) process.stdout.write(compareDeltaTable());
