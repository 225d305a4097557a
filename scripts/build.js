// @ts-check
import { chmodSync, copyFileSync, existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { basename, join } from "node:path";
import { compileCodecs } from "./codecs.js";
import { provideLibraries } from "./libraries.js";
import { runInParallel } from "./parallel.js";
import { HOST, PLATFORMS, platformNamed } from "./platforms.js";
import { root, run } from "./shell.js";
import { bun, runBin, zig } from "./toolchain.js";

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

/**
 * @param {string[]} args
 * @returns {void}
 */
function bundleFiles(args) {
  const flags = ["--packages=external", "--external=#host", "--splitting"];
  run(bun(), ["build", ...args, ...flags], { stdio: ["ignore", "ignore", "inherit"] });
}

/**
 * The bundler puts two modules into one chunk only if the same entry points reach both, and each chunk takes time to
 * load. An entry point that first imports the whole library leaves the library in one piece.
 * @param {string} entry
 * @returns {string} such an entry point, with the same name and exports
 */
function withWholeLibrary(entry) {
  const path = join(".cache/entries", basename(entry));
  mkdirSync(join(root, ".cache/entries"), { recursive: true });
  writeFileSync(join(root, path), `import "../../src/index.ts";\nexport * from "../../${entry}";\n`);
  return path;
}

/** @returns {void} */
export function bundle() {
  // Shared chunks are named by their content, so old ones would pile up. Packed libraries go too, so none is ever stale.
  rmSync(join(root, "dist"), { recursive: true, force: true });
  const library = ["src/index.ts", "src/arrow.ts", "src/pages.ts", "src/schema.ts"];
  bundleFiles([...library, "--outdir=dist", "--target=node"]);
  // src/api/deferred.ts says why these are entry points for Bun.
  const deferred = [
    "src/dataset/datasets-entry.ts",
    "src/scan/filter/filters-entry.ts",
    "src/print/printing-entry.ts",
    "src/write/writing-entry.ts",
  ];
  const forBun = ["--outdir=dist/bun", "--target=bun", "--entry-naming=[name].js", "--external=*/deferred.ts"];
  bundleFiles([...[...library, ...deferred].map(withWholeLibrary), ...forBun, "--minify-syntax"]);
  copyFileSync(join(root, "src/api/deferred-for-bun.js"), join(root, "dist/bun/deferred.ts"));
  // Bundled apart, because sharing its code would cut the library into more files to load.
  bundleFiles(["src/cli.ts", "--outdir=dist", "--target=node", "--chunk-naming=cli/[name]-[hash].js"]);
  chmodSync(join(root, "dist/cli.js"), 0o755);
}
