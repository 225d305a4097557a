// @ts-check
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { onPath, root, run, SetupError } from "./shell.js";

const modules = join(root, "node_modules");

/**
 * Installs a folder's npm packages unless each is already there in its pinned version.
 * @param {string} folder
 * @returns {void}
 */
export function installPackages(folder = root) {
  const { dependencies, devDependencies } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const installed = Object.entries({ ...dependencies, ...devDependencies }).every(([name, version]) => {
    const manifest = join(folder, "node_modules", name, "package.json");
    return existsSync(manifest) && JSON.parse(readFileSync(manifest, "utf8")).version === version;
  });
  if (installed) return;
  console.error("Installing npm packages…");
  // Every binary that we use ships inside its package, so no install script needs to run.
  // `npm ci` would refuse the lock file wherever one of Zig's optional platform packages is not served.
  const install = ["install", "--no-save", "--ignore-scripts"];
  const options = { cwd: folder, stdio: [0, 2, 2] };
  // Under `prepare`, npm hands down the flags of the user's own command.
  const overrides = ["--include=dev", "--no-global", "--no-dry-run"];
  if (onPath("npm").length > 0 && realNode()) run("npm", [...install, ...overrides], options);
  else run(process.execPath, install, options);
}

/** @returns {string | undefined} Node itself, not the alias that `bun run` puts on PATH */
export function realNode() {
  if (!process.versions.bun) return process.execPath;
  const isNode = ["-e", "process.exit(process.versions.bun ? 1 : 0)"];
  return onPath("node").find((node) => spawnSync(node, isNode).status === 0);
}

/**
 * @param {string} tool
 * @param {string[]} candidates paths below node_modules
 * @returns {string}
 */
function pinned(tool, candidates) {
  const path = candidates.map((candidate) => join(modules, candidate)).find(existsSync);
  if (path) return path;
  throw new SetupError(`No ${tool} was installed for ${process.platform}-${process.arch}: use Linux on x64 or arm64.`);
}

/** @returns {string} */
export function zig() {
  return pinned("Zig", [`@zigc/${process.platform}-${process.arch}/bin/zig`]);
}

/** @returns {string} */
export function bun() {
  const platform = `${process.platform}-${process.arch === "arm64" ? "aarch64" : process.arch}`;
  // Where Bun's install script ran, it moved the binary to the last of these.
  return pinned("Bun", [`@oven/bun-${platform}/bin/bun`, `@oven/bun-${platform}-baseline/bin/bun`, "bun/bin/bun.exe"]);
}

/**
 * Runs a package's JavaScript command with the runtime that runs this script.
 * @param {string} name
 * @param {string[]} args
 * @returns {void}
 */
export function runBin(name, args) {
  run(process.execPath, [join(modules, ".bin", name), ...args]);
}
