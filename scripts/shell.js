// @ts-check
import { spawnSync } from "node:child_process";
import { accessSync, constants, existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));

/** A failure whose message is all that the user needs to see. */
export class SetupError extends Error {}

/**
 * Runs a command in the project's root, and throws unless it succeeds.
 * @param {string} command
 * @param {string[]} args
 * @param {import("node:child_process").SpawnSyncOptions} [options]
 * @returns {void}
 */
export function run(command, args, options = {}) {
  const { status, signal, error, stderr } = spawnSync(command, args, { cwd: root, stdio: "inherit", ...options });
  if (status === 0) return;
  const cause = error?.message ?? (signal ? `signal ${signal}` : `exit code ${status}`);
  throw new SetupError(`${stderr ?? ""}${[command, ...args].join(" ")} failed: ${cause}`);
}

/**
 * @param {string} name
 * @returns {string} the name of that program's file on this system
 */
export function executable(name) {
  return process.platform === "win32" ? `${name}.exe` : name;
}

/**
 * @param {string} name
 * @returns {string[]} every executable of that name on PATH
 */
export function onPath(name) {
  const file = executable(name);
  const candidates = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, file));
  return candidates.filter((candidate) => {
    try {
      accessSync(candidate, constants.X_OK);
      return true;
    } catch {
      return false;
    }
  });
}

/**
 * Fills a folder unless it exists. It appears only once it is whole, so an interrupted run leaves nothing to trust.
 * @param {string} folder
 * @param {(partial: string) => void} fill
 * @returns {string} the folder
 */
export function provideFolder(folder, fill) {
  if (existsSync(folder)) return folder;
  const partial = `${folder}.partial-${process.pid}`;
  mkdirSync(partial, { recursive: true });
  try {
    fill(partial);
    // Another run may have finished first.
    if (!existsSync(folder)) renameSync(partial, folder);
  } finally {
    rmSync(partial, { recursive: true, force: true });
  }
  return folder;
}
