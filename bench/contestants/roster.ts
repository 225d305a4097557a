// Who takes part, and the command that starts each.
import { join } from "node:path";
import { providePython } from "../../scripts/python.js";
import { run } from "../../scripts/shell.js";
import { bun, installPackages, realNode } from "../../scripts/toolchain.js";
import { cacheFolder } from "../files/provide.ts";

interface Contestant {
  readonly title: string;
  readonly isPeer: boolean;
  /** Installs what it needs first, and throws if that fails. */
  readonly command: () => string[];
}

/** Remembers a failure too, so that a broken install is tried only once. */
function once<T>(provide: () => T): () => T {
  let outcome: { value: T } | { error: unknown } | undefined;
  return () => {
    try {
      outcome ??= { value: provide() };
    } catch (error) {
      outcome = { error };
    }
    if ("error" in outcome) throw outcome.error;
    return outcome.value;
  };
}

const script = (name: string): string => join(import.meta.dirname, name);
const python = once(providePython);
const installNpmPeers = once(() => installPackages(join(import.meta.dirname, "..")));

const ourBundle = once(() => {
  const bundle = join(cacheFolder, "bunquet.mjs");
  const flags = [`--outfile=${bundle}`, "--target=node", "--packages=external"];
  run(bun(), ["build", script("bunquet.ts"), ...flags], { stdio: "pipe" });
  return bundle;
});

function onNode(): string[] {
  const node = realNode();
  if (!node) throw new Error("Node is not installed");
  return [node, "--expose-gc", ourBundle()];
}

function pythonPeer(title: string, name: string): Contestant {
  return { title, isPeer: true, command: () => [python(), script(name)] };
}

function npmPeer(title: string, name: string): Contestant {
  function command(): string[] {
    installNpmPeers();
    return [bun(), "--no-install", script(name)];
  }
  return { title, isPeer: true, command };
}

export const CONTESTANTS = {
  bun: { title: "bunquet", isPeer: false, command: () => [bun(), ourBundle()] },
  node: { title: "bunquet on Node", isPeer: false, command: onNode },
  jollyjack: pythonPeer("JollyJack", "with_jollyjack.py"),
  polars: pythonPeer("Polars", "with_polars.py"),
  pyarrow: pythonPeer("pyarrow", "with_pyarrow.py"),
  duckdb: npmPeer("DuckDB", "duckdb.ts"),
  "parquet-wasm": npmPeer("parquet-wasm", "parquet-wasm.ts"),
  hyparquet: npmPeer("hyparquet", "hyparquet.ts"),
  palletjack: pythonPeer("PalletJack", "with_palletjack.py"),
  pread: pythonPeer("bare pread", "pread_floor.py"),
} satisfies Record<string, Contestant>;

export type ContestantName = keyof typeof CONTESTANTS;

export const CONTESTANT_NAMES = Object.keys(CONTESTANTS) as ContestantName[];
