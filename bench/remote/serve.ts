// Starts the server of the remote workloads, in a process of its own that ends with this one.
import { spawn } from "node:child_process";
import { closeSync, openSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { providePython } from "../../scripts/python.js";
import { SetupError } from "../../scripts/shell.js";
import { cacheFolder } from "../files/provide.ts";

export const LATENCY_MS = 20;
const START_LIMIT_MS = 30_000;

let origin: string | undefined;

/** The harness never yields to the event loop, so the port comes through a file. */
function startServer(): string {
  const portPath = join(cacheFolder, "port");
  const portFile = openSync(portPath, "w");
  const args = [join(import.meta.dirname, "server.py"), join(cacheFolder, "files"), String(LATENCY_MS)];
  const server = spawn(providePython(), args, { stdio: ["pipe", portFile, "inherit"] });
  closeSync(portFile);
  server.unref();
  process.on("exit", () => server.kill());
  for (const deadline = performance.now() + START_LIMIT_MS; performance.now() < deadline; Bun.sleepSync(20)) {
    const port = readFileSync(portPath, "utf8");
    if (port.endsWith("\n")) return `http://127.0.0.1:${port.trim()}`;
  }
  throw new SetupError("The benchmark's server did not start.");
}

/** `path` is one of the benchmarks' files. */
export function urlOf(path: string): string {
  origin ??= startServer();
  return `${origin}/${basename(path)}`;
}
