// Reading ALP beside arrow-rs, which also writes the files. It needs cargo, and the first run compiles for minutes.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, renameSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { root } from "../../scripts/shell.js";
import { bun, realNode } from "../../scripts/toolchain.js";
import { cacheFolder } from "../files/provide.ts";
import { figure, median, notedTable, times } from "../harness/format.ts";

const KINDS = { doubles: "DOUBLE", floats: "FLOAT", exceptions: "DOUBLE, 5% square roots" };
const ROUNDS = 3;
const RUNS = 7;

const ours = join(import.meta.dirname, "bunquet.js");
const cargoFolder = join(root, ".cache/cargo");
const peer = join(cargoFolder, "release/alp-peer");

function buildPeer(): void {
  const manifest = join(import.meta.dirname, "arrow-rs/Cargo.toml");
  const args = ["build", "--release", "--locked", "--manifest-path", manifest, "--target-dir", cargoFolder];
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

/** Each command's median milliseconds. They take turns, and must all read values with the same sum. */
function timeEach(commands: string[][], path: string, threads: number): number[] {
  const samples = commands.map((): number[] => []);
  const sums = new Set<number>();
  for (let round = 0; round < ROUNDS; round++) {
    for (const [i, [command, ...args]] of commands.entries()) {
      const result = JSON.parse(String(execFileSync(command, [...args, path, String(threads), String(RUNS)])));
      sums.add(result.sum);
      samples[i].push(...result.samples);
    }
  }
  if (sums.size > 1) throw new Error(`the readers disagree on the values of ${path}`);
  return samples.map(median);
}

export function compareAlp(): string {
  buildPeer();
  const node = realNode();
  const runtimes = Object.entries({ Bun: bun(), ...(node && { Node: node }) });
  const commands = [[peer, "time"], ...runtimes.map(([, runtime]) => [runtime, ours])];
  // The peer gives each thread whole columns, of which there are eight.
  const threadCounts = [...new Set([1, Math.min(availableParallelism(), 8)])];
  const rows = Object.entries(KINDS).flatMap(([kind, title]) =>
    threadCounts.map((threads) => {
      const [theirs, ...own] = timeEach(commands, provideFile(kind), threads);
      return [
        title,
        String(threads),
        figure(theirs),
        ...own.map((time) => `${figure(time)} (${times(theirs / time)})`),
      ];
    }),
  );
  return notedTable(
    "Eight uncompressed columns of 2,000,000 prices with two decimals. `readInto` and the column readers of arrow-rs 60.2, in cargo's default release build, both fill arrays that they have filled before. Median milliseconds.",
    ["Values", "Threads", "arrow-rs", ...runtimes.map(([name]) => name)],
    rows,
  );
}

if (import.meta.main) process.stdout.write(compareAlp());
