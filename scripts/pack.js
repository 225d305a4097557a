// @ts-check
// Puts into dist/ what an installed package needs besides its JavaScript.
import { cpSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { build, buildEveryLibrary, libraryPath } from "./build.js";
import { gatherNotices } from "./notices.js";
import { HOST, PLATFORMS } from "./platforms.js";
import { root, run, SetupError } from "./shell.js";
import { npm } from "./toolchain.js";

/**
 * npm runs this to pack, and also to install from a git URL or a folder, where only this machine's library is needed.
 * @returns {Promise<void>}
 */
export async function prepare() {
  const isForOthers = ["pack", "publish"].includes(process.env.npm_command ?? "");
  if (isForOthers) await buildEveryLibrary();
  build();
  for (const platform of isForOthers ? PLATFORMS.map(({ name }) => name) : [HOST]) {
    const library = libraryPath(platform);
    cpSync(library, join(root, "dist/native", platform, basename(library)));
  }
  if (isForOthers) writeFileSync(join(root, "dist/native/NOTICES.txt"), gatherNotices());
}

/**
 * Runs `npm pack`, which takes only seconds once Zig has each library in its cache.
 * @returns {string} the tarball's path
 */
export function packedTarball() {
  const [command, ...args] = npm() ?? [];
  if (!command) throw new SetupError("Packing needs Node and npm.");
  const folder = join(root, ".cache/tarball");
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  run(command, [...args, "pack", "--loglevel=warn", "--pack-destination", folder], { stdio: ["ignore", 2, 2] });
  return join(folder, readdirSync(folder)[0]);
}
