// @ts-check
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ARCHITECTURES, LINKED, provideLibraries } from "./libraries.js";
import { root, run } from "./shell.js";
import { bun, runBin, zig } from "./toolchain.js";

/**
 * @param {string[]} args steps and options of build.zig
 * @param {string} arch as `process.arch` names it
 * @returns {void}
 */
export function zigBuild(args, arch = process.arch) {
  const prefix = provideLibraries(LINKED, arch);
  run(zig(), ["build", `-Dc-prefix=${prefix}`, `-Darch=${ARCHITECTURES[arch].zig}`, ...args]);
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
 * An application's `bun build` follows `require`, but not the `import.meta.require` that ours emits. Bun provides the
 * former only in a file without the mark that says it has been transpiled.
 * @param {string} folder
 * @returns {void}
 */
function exposeRequires(folder) {
  for (const path of readdirSync(folder).map((name) => join(folder, name))) {
    const code = readFileSync(path, "utf8");
    const exposed = code.replaceAll('import.meta.require("./', 'require("./');
    if (exposed !== code) writeFileSync(path, exposed.replace("// @bun\n", ""));
  }
}

/** @returns {void} */
export function bundle() {
  // Shared chunks are named by their content, so old ones would pile up. Packed libraries go too, so none is ever stale.
  rmSync(join(root, "dist"), { recursive: true, force: true });
  const library = ["src/index.ts", "src/arrow.ts", "src/pages.ts", "src/schema.ts"];
  bundleFiles([...library, "--outdir=dist", "--target=node"]);
  // Only for this target does a `require` stay a file that is loaded late.
  bundleFiles([...library, "--outdir=dist/bun", "--target=bun"]);
  exposeRequires(join(root, "dist/bun"));
  // Bundled apart, because sharing its code would cut the library into more files to load.
  bundleFiles(["src/cli.ts", "--outdir=dist", "--target=node", "--chunk-naming=cli/[name]-[hash].js"]);
  chmodSync(join(root, "dist/cli.js"), 0o755);
}
