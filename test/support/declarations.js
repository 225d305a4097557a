// The declarations in dist/types that a user can reach. It relies on tsc's layout: a statement starts in the first column.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";

const DECLARED = /^(?:export )?(?:declare )?(?:abstract )?(?:class|interface|type|function|const|enum) ([\w$]+)/;
const LINKED = /^(import|export) (?:type )?\{(.*)\}(?: from "(.*)")?;$/;

const modules = new Map();

const targetOf = (path, specifier) => join(dirname(path), specifier.replace(/\.[jt]s$/, ".d.ts"));

function moduleAt(path) {
  if (modules.has(path)) return modules.get(path);
  const module = { declared: new Map(), linked: new Map(), exported: [] };
  modules.set(path, module);
  const text = readFileSync(path, "utf8")
    .replace(/^ *\/\*\*[\s\S]*?\*\/\n/gm, "")
    .replace(/^ *#private;\n/gm, "");
  for (const statement of text.trim().split(/\n(?=\w)/)) {
    const [, name] = DECLARED.exec(statement) ?? [];
    if (name) {
      if (!module.declared.has(name)) module.declared.set(name, { name, path, lines: [] });
      module.declared.get(name).lines.push(statement.replace(/^(export )?(declare )?/, ""));
      if (statement.startsWith("export")) module.exported.push(name);
      continue;
    }
    if (/^import (type )?\* as \w+ from "[^.]/.test(statement)) continue;
    // An import for its side effects declares nothing.
    if (statement.startsWith('import "')) continue;
    const [, keyword, list, specifier] = LINKED.exec(statement) ?? [];
    if (!keyword) throw new Error(`${path} has a statement of an unknown kind: ${statement}`);
    for (const [, original, alias = original] of list.matchAll(/(?:type )?([\w$]+)(?: as ([\w$]+))?/g)) {
      if (specifier?.startsWith(".")) module.linked.set(alias, [targetOf(path, specifier), original]);
      if (keyword === "export") module.exported.push(alias);
    }
  }
  return module;
}

function resolve(path, name) {
  const { declared, linked } = moduleAt(path);
  return declared.get(name) ?? (linked.has(name) ? resolve(...linked.get(name)) : undefined);
}

/** Names in lower case are those of members and parameters, unless they follow `typeof`. */
function namedBy({ path, lines }) {
  const text = lines.join("\n");
  const inline = [...text.matchAll(/import\("(\..*?)"\)\.(\w+)/g)].map(([, from, name]) =>
    resolve(targetOf(path, from), name),
  );
  const names = text.replace(/".*?"/g, "").match(/(?<=typeof )\w+|\b[A-Z]\w*/g) ?? [];
  return [...inline, ...names.map((name) => resolve(path, name))].filter(Boolean);
}

/** What an entry point exports, as a Map from names to `{ name, path, lines }`. */
export function exportsOf(path) {
  return new Map(
    moduleAt(path)
      .exported.toSorted()
      .map((name) => [name, resolve(path, name)]),
  );
}

/** These declarations, and all that they name, in the order of their names. */
export function reachableFrom(declarations) {
  const reached = new Set(declarations);
  for (const declaration of reached) for (const named of namedBy(declaration)) reached.add(named);
  const key = ({ name, lines }) => `${name} ${lines}`;
  return [...reached].sort((a, b) => (key(a) < key(b) ? -1 : 1));
}
