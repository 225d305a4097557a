// @ts-check
import { existsSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { bundle } from "./bundle.js";
import { compileCodecs } from "./codecs.js";
import { provideLibraries } from "./libraries.js";
import { runInParallel } from "./parallel.js";
import { HOST, PLATFORMS, platformNamed } from "./platforms.js";
import { root, run } from "./shell.js";
import { runBin, zig } from "./toolchain.js";

export { bundle };

/**
 * @param {string[]} args steps and options of build.zig
 * @param {string} platform
 * @returns {string[]} the arguments for `zig`
 */
export function zigBuildArgs(args, platform = HOST) {
  return ["build", `-Dtarget=${platformNamed(platform).target}`, ...provideLibraries(platform), ...args];
}

/**
 * @param {string[]} args
 * @param {string} [platform]
 * @returns {void}
 */
export function zigBuild(args, platform) {
  run(zig(), zigBuildArgs(args, platform));
}

/**
 * @param {string} platform
 * @returns {string} where its library is installed: zig-out for this machine's, and zig-out/PLATFORM for another's
 */
function prefixFor(platform) {
  return join(root, "zig-out", platform === HOST ? "" : platform);
}

/**
 * @param {string} platform
 * @returns {string}
 */
export function libraryPath(platform) {
  return join(prefixFor(platform), "lib", platformNamed(platform).library);
}

/**
 * @param {string} platform
 * @param {string[]} zigArgs
 * @returns {string} the library's path
 */
export function buildLibrary(platform, zigArgs = []) {
  zigBuild(["install", "--prefix", prefixFor(platform), ...zigArgs], platform);
  return libraryPath(platform);
}

/**
 * Builds several at a time, because Zig spends most of each build on one core.
 * @param {string[]} zigArgs
 * @returns {Promise<void>}
 */
export async function buildEveryLibrary(zigArgs = []) {
  // With these in place, this machine's library cannot take the system's codecs, which the notices do not cover.
  compileCodecs(HOST);
  const tasks = PLATFORMS.map(({ name }) => ({
    name: `The build for ${name}`,
    command: zig(),
    args: zigBuildArgs(["install", "--prefix", prefixFor(name), ...zigArgs], name),
  }));
  console.error("Building every platform's library…");
  await runInParallel(tasks, availableParallelism());
}

/**
 * Builds the native library into zig-out/, and the JavaScript and its types into dist/.
 * @param {string[]} zigArgs
 * @param {string} platform
 * @returns {void}
 */
export function build(zigArgs = [], platform = HOST) {
  if (!existsSync(libraryPath(platform))) console.error("Building the native library (once, a minute or two)…");
  buildLibrary(platform, ["bindings", ...zigArgs]);
  bundle();
  runBin("tsc", ["--project", "."]);
}
