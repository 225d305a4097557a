// Imports run one way through the layers, and never in a circle. docs/architecture.md says what each layer holds.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { test } from "node:test";
import { root } from "../scripts/shell.js";
import { withSlashes } from "./support/platform.js";

/** A layer may import those before it. Only entry points lie outside the layers, and no layer imports them. */
const TREES = {
  src: {
    layers: ["base", "native", "format", "table", "io", "expr", "scan", "dataset", "write", "print", "api", "cli"],
    entryPoints: ["arrow.ts", "cli.ts", "index.ts", "pages.ts", "schema.ts"],
    importPattern: /\b(?:from|import|require)\s*\(?\s*"(\.[^"]+|#host)"/g,
  },
  "zig-src": {
    layers: "base os memory kernels format encoding codec io runtime column read write text jobs tools".split(" "),
    entryPoints: [
      "apple_headers.zig",
      "bindings.zig",
      "exports.zig",
      "exports_macos_path.zig",
      "fuzz.zig",
      "kernels_tier.zig",
      "snappy_alone.zig",
      "tests.zig",
    ],
    importPattern: /@import\("([^"]+\.zig)"\)/g,
  },
};

/** Each source file's code without its line comments, by its path below `tree`. */
function sourcesOf(tree) {
  const paths = readdirSync(join(root, tree), { recursive: true }).filter((path) => /\.(ts|js|zig)$/.test(path));
  return new Map(
    paths.map((path) => [withSlashes(path), readFileSync(join(root, tree, path), "utf8").replace(/^\s*\/\/.*/gm, "")]),
  );
}

/** The pairs of an importing and an imported file, type imports included. */
function importsOf(sources, pattern) {
  const resolve = (path, name) => (name === "#host" ? "native/host/host.d.ts" : posix.join(posix.dirname(path), name));
  return [...sources]
    .flatMap(([path, code]) => Array.from(code.matchAll(pattern), ([, name]) => [path, resolve(path, name)]))
    .filter(([, imported]) => sources.has(imported));
}

/** Shortens both paths to the entries, files or folders, of the innermost folder that holds both. */
function asSiblings(paths) {
  const [from, to] = paths.map((path) => path.split("/"));
  const depth = from.findIndex((name, i) => name !== to[i]) + 1;
  return [from, to].map((names) => names.slice(0, depth).join("/"));
}

/** At least one circle of every group of nodes that reach each other. */
function circlesIn(edges) {
  const circles = [];
  const visited = new Set();
  function visit(node, trail) {
    if (trail.includes(node)) circles.push([...trail.slice(trail.indexOf(node)), node].join(" -> "));
    if (visited.has(node)) return;
    visited.add(node);
    for (const [from, to] of edges) if (from === node) visit(to, [...trail, node]);
  }
  for (const [from] of edges) visit(from, []);
  return [...new Set(circles)];
}

for (const [tree, { layers, entryPoints, importPattern }] of Object.entries(TREES)) {
  const sources = sourcesOf(tree);
  const imports = importsOf(sources, importPattern);
  const top = (path) => path.split("/")[0];
  const rank = (path) => (layers.includes(top(path)) ? layers.indexOf(top(path)) : layers.length);

  test(`${tree}/ holds only its layers and entry points`, () => {
    assert.deepEqual(new Set([...sources.keys()].map(top)), new Set([...layers, ...entryPoints]));
  });

  test(`no file of ${tree}/ imports from a later layer`, () => {
    assert.ok(imports.length > sources.size, "the imports were not found");
    assert.deepEqual(
      imports.filter(([from, to]) => rank(from) < rank(to)),
      [],
    );
  });

  test(`no files or folders of ${tree}/ import each other in a circle`, () => {
    assert.deepEqual(circlesIn(imports.map(asSiblings)), []);
  });
}

test("a circle is found between files, and between folders whose files form none", () => {
  const circles = (...imports) => circlesIn(imports.map((pair) => asSiblings(pair.split(" "))));
  assert.deepEqual(circles("a/x a/y", "a/y a/z", "a/z a/x"), ["a/x -> a/y -> a/z -> a/x"]);
  assert.deepEqual(circles("a/b/x a/c/x", "a/c/y a/b/y"), ["a/b -> a/c -> a/b"]);
  assert.deepEqual(circles("a/x a/y", "a/x a/z", "a/y a/z"), []);
});

test("only zig-src/os/ and zig-src/tools/ make system calls", () => {
  const systemCall = /\bstd\.(?:c|posix|os)\b(?:\.\w+)?|extern "c" fn \w+|@cImport/g;
  // These belong to standard C, so a port to another system leaves them as they are.
  const portable = /\b(?:malloc|free|_setjmp|_longjmp)$/;
  const files = [...sourcesOf("zig-src")].flatMap(([path, code]) =>
    code.match(systemCall)?.some((name) => !portable.test(name)) ? [path] : [],
  );
  assert.deepEqual(
    files.filter((path) => !/^(os|tools)\//.test(path)),
    [],
  );
  assert.ok(files.length > 0, "the system calls were not found");
});
