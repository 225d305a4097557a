// @ts-check
import { chmodSync, copyFileSync, existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { provideLibraries } from "./libraries.js";
import { HOST, PLATFORMS, platformNamed } from "./platforms.js";
import { root, run, SetupError } from "./shell.js";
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
 * Builds one platform's native library: this machine's into zig-out/lib, and another's into zig-out/PLATFORM/lib.
 * @param {string} platform
 * @param {string[]} zigArgs
 * @returns {string} the library's path
 */
export function buildLibrary(platform, zigArgs = []) {
  const prefix = join(root, "zig-out", platform === HOST ? "" : platform);
  zigBuild(["install", "--prefix", prefix, ...zigArgs], platform);
  return join(prefix, "lib", platformNamed(platform).library);
}

/**
 * Builds the native library into zig-out/, and the JavaScript and its types into dist/.
 * @param {string[]} args options of build.zig, and `--platform NAME` or `--platform all` in place of this machine
 * @returns {void}
 */
export function build(args = []) {
  const at = args.indexOf("--platform");
  const wanted = at < 0 ? HOST : args[at + 1];
  if (!wanted) throw new SetupError("usage: npm run build [-- --platform NAME|all]");
  const zigArgs = args.filter((_, index) => at < 0 || (index !== at && index !== at + 1));
  if (!existsSync(join(root, "zig-out"))) console.error("Building the native library (once, a few minutes)…");
  for (const platform of wanted === "all" ? PLATFORMS.map(({ name }) => name) : [wanted]) {
    buildLibrary(platform, ["bindings", ...zigArgs]);
  }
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
