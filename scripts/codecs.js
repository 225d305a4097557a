// @ts-check
// Fetches the codecs' sources, which scripts/codecs/Cargo.lock pins, and compiles them with Zig into .cache/codecs.
import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { platformNamed } from "./platforms.js";
import { provideFolder, root, run } from "./shell.js";
import { cargo, zig } from "./toolchain.js";

const recipe = join(root, "scripts/codecs");
const cache = join(root, ".cache/codecs");

/**
 * @param {string[]} files in scripts/codecs
 * @returns {string} a name that changes when they do
 */
function digest(files) {
  const hash = createHash("sha256");
  for (const file of files) hash.update(readFileSync(join(recipe, file)));
  return hash.digest("hex").slice(0, 12);
}

/** @returns {string} a folder with one folder for each crate */
export function provideCodecSources() {
  return provideFolder(join(cache, `sources-${digest(["Cargo.lock"])}`), (folder) => {
    const command = cargo();
    console.error("Downloading the codecs' sources…");
    run(command, ["vendor", "--locked", "--respect-source-config", folder], { cwd: recipe, stdio: "pipe" });
  });
}

/**
 * The codecs call only functions that are alike in glibc and musl, so both libraries link the same archives.
 * @param {string} platform
 * @returns {string}
 */
function targetFor(platform) {
  return platformNamed(platform.replace(/-musl$/, "")).target;
}

/**
 * @param {string} platform
 * @returns {string}
 */
function folderFor(platform) {
  return join(cache, `${targetFor(platform)}-${digest(["Cargo.lock", "build.zig"])}`);
}

/**
 * @param {string} platform
 * @returns {boolean}
 */
export function areCodecsCompiled(platform) {
  return existsSync(folderFor(platform));
}

/**
 * @param {string} platform
 * @returns {string} a folder whose lib/ holds the codecs' archives
 */
export function compileCodecs(platform) {
  return provideFolder(folderFor(platform), (folder) => {
    const options = [`-Dsources=${provideCodecSources()}`, `-Dtarget=${targetFor(platform)}`];
    console.error(`Compiling the codecs for ${platform}…`);
    run(zig(), ["build", ...options, "--prefix", folder, "--cache-dir", join(root, ".zig-cache")], { cwd: recipe });
  });
}
