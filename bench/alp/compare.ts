// Reading ALP beside arrow-rs, which also writes the files. It needs cargo, and the first run compiles for minutes.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, renameSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { root } from "../../scripts/shell.js";
import { cacheFolder } from "../files/provide.ts";
import { notedTable } from "../harness/format.ts";
import type { Reading } from "../harness/readings.ts";
import { onEachRuntime, READING_HEADER, readingCells, takeTurns } from "../harness/turns.ts";

const KINDS = { doubles: "DOUBLE", floats: "FLOAT", exceptions: "DOUBLE, 5% square roots" };
/** The peer gives each thread whole columns, of which there are eight. */
const MOST_THREADS = Math.min(availableParallelism(), 8);

const ours = join(import.meta.dirname, "bunquet.js");
const cargoFolder = join(root, ".cache/cargo");
const peer = join(cargoFolder, "release/alp-peer");

function buildPeer(): void {
  const manifest = join(import.meta.dirname, "arrow-rs/Cargo.toml");
  const args = ["build", "--quiet", "--release", "--locked", "--manifest-path", manifest, "--target-dir", cargoFolder];
  execFileSync("cargo", args, { stdio: ["ignore", "ignore", "inherit"] });
}

function provideFile(kind: string): string {
  const path = join(cacheFolder, `alp-${kind}.parquet`);
  if (existsSync(path)) return path;
  mkdirSync(cacheFolder, { recursive: true });
  execFileSync(peer, ["make", kind, `${path}.partial`]);
  renameSync(`${path}.partial`, path);
  return path;
}

export function measureAlp(kind = "doubles", threads = MOST_THREADS): Reading[] {
  buildPeer();
  const arrowRs = { title: "arrow-rs", version: "60.2", language: "Rust", command: [peer, "time"] };
  return takeTurns([...onEachRuntime(ours), arrowRs], [provideFile(kind), threads]);
}

export function compareAlp(): string {
  const rows = Object.entries(KINDS).flatMap(([kind, title]) =>
    [...new Set([1, MOST_THREADS])].flatMap((threads) =>
      measureAlp(kind, threads).map((reading) => [title, String(threads), ...readingCells(reading)]),
    ),
  );
  return notedTable(
    "Eight uncompressed columns of 2,000,000 prices with two decimals. `readInto` and the column readers of arrow-rs, in cargo's default release build, both fill the same arrays in each call. Milliseconds.",
    ["Values", "Threads", ...READING_HEADER],
    rows,
  );
}

if (import.meta.main) process.stdout.write(compareAlp());
