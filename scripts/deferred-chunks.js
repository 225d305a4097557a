// @ts-check
// Keeps Node from parsing the deferred code (src/api/deferred.ts) before its first use. The Sync functions need it at
// once, and only CommonJS loads so everywhere: `require` of an ES module fails under Jest, and while an `import()` that
// shares a chunk with it is pending. So each chunk of that code becomes a CommonJS function that is given its imports.
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";

/** The bundler starts each such statement on a line of its own. */
const IMPORT = /^import ?(?:(\{[^}]*\}) from )?"([^"]+)";$/gm;
const EXPORT = /^export (\{[^}]*\});$/gm;

/**
 * @param {Map<string, string>} chunks their text, by their specifier
 * @param {string[]} entries
 * @returns {Set<string>} the entries, and all that they import statically
 */
function importedBy(chunks, entries) {
  const found = new Set(entries);
  for (const name of found) for (const [, , source] of chunks.get(name)?.matchAll(IMPORT) ?? []) found.add(source);
  return found;
}

/**
 * @param {string | undefined} names the braces of an import statement
 * @param {string} module an expression
 * @returns {string}
 */
function declaration(names, module) {
  return names ? `const ${names.replaceAll(" as ", ": ")} = ${module};` : `${module};`;
}

/**
 * @param {string} text an ES module
 * @returns {string}
 */
function asFunction(text) {
  const exported = [...text.matchAll(EXPORT)].map(([, names]) => names.replace(/(\S+) as ([^\s,]+)/g, "$2: $1"));
  const body = text.replace(EXPORT, "").replace(IMPORT, (_, names, source) => {
    // An application that is bundled as an ES module has no `require` for the runtime's own modules.
    return declaration(
      names,
      `${source.startsWith("node:") ? "process.getBuiltinModule" : "importChunk"}("${source}")`,
    );
  });
  return `"use strict";\nmodule.exports = (importChunk) => {\n${body}\nreturn ${exported[0] ?? "{}"};\n};\n`;
}

/**
 * @param {string} folder the bundle, which imports "./deferred.ts" and lacks it
 * @param {string[]} entries the deferred entry points' sources
 * @returns {void}
 */
export function deferChunks(folder, entries) {
  const files = readdirSync(folder).filter((name) => name.endsWith(".js"));
  const read = (/** @type {string} */ name) =>
    readFileSync(join(folder, name), "utf8").replaceAll('from "./deferred.ts"', 'from "./deferred.js"');
  const chunks = new Map(files.map((name) => [`./${name}`, read(name)]));
  const roots = entries.map((entry) => `./${basename(entry, ".ts")}.js`);
  const eager = importedBy(chunks, ["./index.js"]);
  const needed = [...importedBy(chunks, roots)].filter((name) => !name.startsWith("node:"));
  const deferred = needed.filter((name) => chunks.has(name) && !eager.has(name));
  const given = needed.filter((name) => !deferred.includes(name));

  for (const [name, text] of chunks) {
    if (deferred.includes(name)) {
      rmSync(join(folder, name));
      writeFileSync(join(folder, name.replace(/js$/, "cjs")), asFunction(text));
      continue;
    }
    const linked = text.replace(IMPORT, (statement, names, source) =>
      deferred.includes(source) ? declaration(names, `importChunk("${source}")`) : statement,
    );
    writeFileSync(
      join(folder, name),
      linked === text ? text : `import { importChunk } from "./deferred.js";\n${linked}`,
    );
  }

  // An application's bundler follows `require` only in a CommonJS file, and only with a literal.
  const loaders = deferred.map((name) => `  "${name}": () => require("${name.replace(/js$/, "cjs")}"),`);
  writeFileSync(join(folder, "deferred-chunks.cjs"), `module.exports = {\n${loaders.join("\n")}\n};\n`);
  const lines = [
    'import loaders from "./deferred-chunks.cjs";',
    ...given.map((name, i) => `import * as given${i} from "${name}";`),
    "let loaded;",
    "export function importChunk(name) {",
    `  loaded ??= { ${given.map((name, i) => `"${name}": given${i}`).join(", ")} };`,
    "  return (loaded[name] ??= loaders[name]()(importChunk));",
    "}",
    ...roots.map((name) => `export function ${basename(name, "-entry.js")}() { return importChunk("${name}"); }`),
  ];
  writeFileSync(join(folder, "deferred.js"), `${lines.join("\n")}\n`);
}
