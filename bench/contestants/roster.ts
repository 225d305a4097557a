// Who takes part, and the command that starts each.
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { providePython } from "../../scripts/python.js";
import { root, run } from "../../scripts/shell.js";
import { bun, installPackages, realNode } from "../../scripts/toolchain.js";

export const RUNTIMES = { bun: "Bun", node: "Node" } as const;
export type Runtime = keyof typeof RUNTIMES;

export interface Contestant {
  readonly title: string;
  readonly isPeer: boolean;
  readonly language: "JavaScript" | "Python";
  /** Where an npm peer runs unless the workload says otherwise. */
  readonly usualRuntime?: Runtime;
  /** Installs what it needs first, and throws if that fails. Only JavaScript heeds the runtime. */
  readonly command: (runtime?: Runtime) => string[];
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
const findNode = once(realNode);

/** DuckDB reads URLs with its httpfs extension, which neither its npm nor its PyPI package holds. conda-forge builds it. */
const pythonWithHttpfs = once(() => {
  const version = "1.5.1";
  const prefix = join(root, `.cache/bench/duckdb-httpfs-${version}`);
  const packages = [`python-duckdb=${version}`, `duckdb-extension-httpfs=${version}`];
  const path = join(prefix, "bin/python");
  if (!existsSync(path))
    run("micromamba", ["create", "--yes", "--prefix", prefix, "--channel", "conda-forge", ...packages], {
      stdio: "pipe",
    });
  return path;
});

function executable(runtime: Runtime): string {
  const path = runtime === "bun" ? bun() : findNode();
  if (!path) throw new Error("Node is not installed");
  return path;
}

/** Node 20 runs no TypeScript, so the script is bundled, into the package from which its imports resolve. */
function javaScript(name: string, packageFolder: string, usual: Runtime = "bun"): Contestant["command"] {
  const bundle = once(() => {
    installPackages(packageFolder);
    const path = join(packageFolder, ".cache/bench", name.replace(/\.ts$/, ".mjs"));
    run(bun(), ["build", script(name), `--outfile=${path}`, "--target=node", "--packages=external"], { stdio: "pipe" });
    return path;
  });
  return (runtime = usual) => [executable(runtime), bundle()];
}

function pythonPeer(title: string, name: string): Contestant {
  return { title, isPeer: true, language: "Python", command: () => [python(), script(name)] };
}

function npmPeer(
  title: string,
  name: string,
  packageFolder = dirname(import.meta.dirname),
  usualRuntime: Runtime = "bun",
): Contestant {
  const command = javaScript(name, packageFolder, usualRuntime);
  return { title, isPeer: true, language: "JavaScript", usualRuntime, command };
}

const OURS: Omit<Contestant, "command"> = { title: "bunquet", isPeer: false, language: "JavaScript" };

export const CONTESTANTS = {
  bunquet: { ...OURS, command: javaScript("bunquet.ts", root) },
  command: { ...OURS, command: (runtime = "bun") => [bun(), script("command.ts"), executable(runtime)] },
  polars: pythonPeer("Polars", "with_polars.py"),
  "nodejs-polars": npmPeer("nodejs-polars", "nodejs-polars/main.ts", script("nodejs-polars"), "node"),
  pyarrow: pythonPeer("pyarrow", "with_pyarrow.py"),
  jollyjack: pythonPeer("JollyJack", "with_jollyjack.py"),
  palletjack: pythonPeer("PalletJack", "with_palletjack.py"),
  duckdb: npmPeer("DuckDB", "duckdb.ts"),
  "duckdb-httpfs": {
    title: "DuckDB with httpfs",
    isPeer: true,
    language: "Python",
    command: () => [pythonWithHttpfs(), script("with_duckdb_httpfs.py")],
  },
  "parquet-wasm": npmPeer("parquet-wasm", "parquet-wasm.ts"),
  hyparquet: npmPeer("hyparquet", "hyparquet.ts"),
  "hyparquet-writer": npmPeer("hyparquet-writer", "hyparquet-writer.ts"),
  pread: pythonPeer("bare pread", "pread_floor.py"),
} satisfies Record<string, Contestant>;

export type ContestantName = keyof typeof CONTESTANTS;

export const PEERS = (Object.keys(CONTESTANTS) as ContestantName[]).filter((name) => CONTESTANTS[name].isPeer);
