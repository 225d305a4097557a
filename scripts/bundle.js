// @ts-check
// Bundles the JavaScript into dist/: once for Node, once for Bun, once as CommonJS, and the command.
import { chmodSync, copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { deferChunks } from "./deferred-chunks.js";
import { root, run } from "./shell.js";
import { bun } from "./toolchain.js";

const LIBRARY = ["src/index.ts", "src/arrow.ts", "src/pages.ts", "src/schema.ts"];
/** src/api/deferred.ts says why these are entry points. */
const DEFERRED = [
  "src/dataset/datasets-entry.ts",
  "src/dataset/delta/delta-entry.ts",
  "src/scan/filter/filters-entry.ts",
  "src/print/printing-entry.ts",
  "src/write/writing-entry.ts",
  "src/table/variant/variants-entry.ts",
  "src/table/geometry/geometries-entry.ts",
];
const AS_MODULES = ["--packages=external", "--external=#host", "--splitting"];

/**
 * The bundler reserves the names that an entry point exports, and so declares `ParquetError` as `ParquetError2`. Bun
 * prints that name even under `--keep-names`. So the exports have this suffix until they are bundled.
 */
const EXPORT_SUFFIX = "$exported";

/**
 * Goes before the CommonJS bundle. Jest's jsdom environment lacks some of Node's globals, and has others that Node's
 * `fetch` refuses, so the library takes Node's own. Only `fetch` is looked up at each call, because tests replace it.
 * The host's code is in the bundle, but looks for the native library from where its source lies.
 */
const COMMONJS_PRELUDE = `"use strict";
const nodeGlobals = require("node:vm").runInThisContext("globalThis");
const { AbortController, AbortSignal, Blob, Headers, TextDecoder, TextEncoder, URL } = nodeGlobals;
const { clearTimeout, crypto, performance, setTimeout, structuredClone } = nodeGlobals;
const fetch = (...args) => (globalThis.fetch ?? nodeGlobals.fetch)(...args);
const hostFileUrl = new URL("../../src/native/host/node.js", require("node:url").pathToFileURL(__filename)).href;`;

/**
 * @param {string[]} args
 * @returns {void}
 */
function runBundler(args) {
  run(bun(), ["build", ...args, "--keep-names"], { stdio: ["ignore", "ignore", "inherit"] });
}

/**
 * @param {string} name
 * @param {string[]} lines
 * @returns {string} its path, which is two folders below the root
 */
function writeEntry(name, lines) {
  const path = join(".cache/entries", name);
  mkdirSync(join(root, ".cache/entries"), { recursive: true });
  writeFileSync(join(root, path), `${lines.join("\n")}\n`);
  return path;
}

/**
 * @param {string} entry
 * @returns {string} a statement that exports the same values, with suffixes if they are public
 */
function reexport(entry) {
  if (!LIBRARY.includes(entry)) return `export * from "../../${entry}";`;
  const lists = readFileSync(join(root, entry), "utf8").matchAll(/^export \{([^}]*)\}/gm);
  const names = [...lists].flatMap(([, list]) => list.split(",").map((item) => item.trim()));
  const aliases = names.filter((name) => /^\w+$/.test(name)).map((name) => `${name} as ${name}${EXPORT_SUFFIX}`);
  return `export { ${aliases.join(", ")} } from "../../${entry}";`;
}

/**
 * @param {string} folder
 * @param {string[]} flags
 * @returns {void}
 */
function bundleModules(folder, flags) {
  // The bundler puts two modules into one chunk only if the same entry points reach both, and each chunk takes time to
  // load. Entry points that first import the whole library leave it in one piece. Delta's does so for datasets too.
  /** @param {string} entry */
  const wholesFor = (entry) => ["src/index.ts", ...(entry.includes("/delta/") ? [DEFERRED[0]] : [])];
  const wrappers = [...LIBRARY, ...DEFERRED].map((entry) =>
    writeEntry(basename(entry), [...wholesFor(entry).map((whole) => `import "../../${whole}";`), reexport(entry)]),
  );
  const output = [`--outdir=${folder}`, "--entry-naming=[name].js", "--external=*/deferred.ts"];
  runBundler([...wrappers, ...output, ...AS_MODULES, ...flags]);
  for (const entry of LIBRARY) {
    const path = join(root, folder, `${basename(entry, ".ts")}.js`);
    writeFileSync(path, readFileSync(path, "utf8").replaceAll(EXPORT_SUFFIX, ""));
  }
}

/**
 * @param {string} name
 * @returns {string} declarations that share their classes with those of the ES module
 */
function commonJsTypes(name) {
  return `// @ts-ignore: "module": "node16" refuses to import an ES module here, yet finds its types.
export * from "../types/${name}.js";\n`;
}

/**
 * For loaders that cannot require an ES module, such as Jest's. Node, Bun and Deno never take this copy, so `require`
 * and `import` give them the same classes. CommonJS bundles share no chunks, so the entry points share one bundle.
 * @returns {void}
 */
function bundleCommonJs() {
  const names = LIBRARY.map((entry) => basename(entry, ".ts"));
  // Each is evaluated on first use, because apache-arrow may not be installed.
  const loaders = names.map((name) => `export const ${name} = () => require("../../src/${name}.ts");`);
  // aws4fetch is in the bundle, because it too needs the prelude's globals.
  const licence = readFileSync(join(root, "node_modules/aws4fetch/LICENSE"), "utf8");
  runBundler([
    writeEntry("library.ts", loaders),
    "--outfile=dist/commonjs/library.cjs",
    "--target=node",
    "--format=cjs",
    "--external=apache-arrow",
    `--banner=${COMMONJS_PRELUDE}`,
    `--footer=/* This file contains aws4fetch.\n\n${licence}*/`,
    "--define=import.meta.url=hostFileUrl",
  ]);
  for (const name of names) {
    writeFileSync(join(root, `dist/commonjs/${name}.cjs`), `module.exports = require("./library.cjs").${name}();\n`);
    writeFileSync(join(root, `dist/commonjs/${name}.d.cts`), commonJsTypes(name));
  }
}

/** @returns {void} */
export function bundle() {
  // Shared chunks are named by their content, so old ones would pile up. Packed libraries go too, so none is ever stale.
  rmSync(join(root, "dist"), { recursive: true, force: true });
  bundleModules("dist", ["--target=node"]);
  deferChunks(join(root, "dist"), DEFERRED);
  bundleModules("dist/bun", ["--target=bun", "--minify-syntax"]);
  copyFileSync(join(root, "src/api/deferred-for-bun.js"), join(root, "dist/bun/deferred.ts"));
  bundleCommonJs();
  // Bundled apart, because sharing its code would cut the library into more files to load.
  runBundler(["src/cli.ts", "--outdir=dist", "--target=node", "--chunk-naming=cli/[name]-[hash].js", ...AS_MODULES]);
  chmodSync(join(root, "dist/cli.js"), 0o755);
}
