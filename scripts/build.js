// @ts-check
import { chmodSync, copyFileSync, existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { ARCHITECTURES, LINKED, provideLibraries } from "./libraries.js";
import { root, run } from "./shell.js";
import { bun, runBin, zig } from "./toolchain.js";

/**
 * @param {string[]} args steps and options of build.zig
 * @param {string} arch as `process.arch` names it
 * @returns {string[]} the arguments for `zig`
 */
export function zigBuildArgs(args, arch = process.arch) {
  const prefix = provideLibraries(LINKED, arch);
  return ["build", `-Dc-prefix=${prefix}`, `-Darch=${ARCHITECTURES[arch].zig}`, ...args];
}

/**
 * @param {string[]} args
 * @param {string} [arch]
 * @returns {void}
 */
export function zigBuild(args, arch) {
  run(zig(), zigBuildArgs(args, arch));
}

/**
 * Builds the native library into zig-out/, and the JavaScript and its types into dist/.
 * @param {string[]} zigArgs
 * @returns {void}
 */
export function build(zigArgs = []) {
  if (!existsSync(join(root, "zig-out/lib"))) console.error("Building the native library (once, about a minute)…");
  zigBuild(["install", "bindings", ...zigArgs]);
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
  const deferred = ["src/dataset/datasets-entry.ts", "src/scan/filter/filters-entry.ts", "src/write/writing-entry.ts"];
  const forBun = ["--outdir=dist/bun", "--target=bun", "--entry-naming=[name].js", "--external=*/deferred.ts"];
  bundleFiles([...[...library, ...deferred].map(withWholeLibrary), ...forBun, "--minify-syntax"]);
  copyFileSync(join(root, "src/api/deferred-for-bun.js"), join(root, "dist/bun/deferred.ts"));
  // Bundled apart, because sharing its code would cut the library into more files to load.
  bundleFiles(["src/cli.ts", "--outdir=dist", "--target=node", "--chunk-naming=cli/[name]-[hash].js"]);
  chmodSync(join(root, "dist/cli.js"), 0o755);
}
