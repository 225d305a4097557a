// The doc comments that editors show, as they are in the package's declarations.
import assert from "node:assert/strict";
import { copyFileSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import { test } from "node:test";
import { root } from "../../scripts/shell.js";
import { testUnless } from "../support/backends.js";
import { exportsOf, reachableFrom } from "../support/declarations.js";
import { FEATURES } from "../support/fixtures.js";
import { needsTsc } from "../support/platform.js";
import { assertExited, runRuntime } from "../support/processes.js";
import { scratchFolder } from "../support/scratch.js";
import { exhaustiveOnly, slowTest } from "../support/slow.js";

const { folder, save } = scratchFolder();
const read = (path) => readFileSync(path, "utf8");

const entries = Object.entries(JSON.parse(read(join(root, "package.json"))).exports)
  .filter(([, { types }]) => types)
  .map(([name, { types, require }]) => ({
    specifier: posix.join("bunquet", name),
    types: join(root, types),
    commonJsTypes: join(root, require.types),
  }));
const declarations = reachableFrom(entries.flatMap(({ types }) => [...exportsOf(types).values()]));

/** For each line of `text` that begins with the pattern `start`, the doc comment above it, or "". */
function commentsAbove(text, start) {
  const pattern = new RegExp(String.raw`(/\*\*(?:(?!\*/).)*\*/\n)?^${start}`, "gms");
  return Array.from(text.matchAll(pattern), ([, comment = ""]) =>
    comment.replace(/^\/\*\*|\*\/\n$|^ *\*(?!\/) ?/gm, "").trim(),
  );
}

/** The text of a class or an interface, with its comments. */
const bodyOf = ({ name, path }) =>
  new RegExp(String.raw`^[a-z ]*(class|interface) ${name}\b.*?^\}`, "ms").exec(read(path))[0];

/** A `{ name, comment }` for each overload of each value that an entry point exports. */
const exported = [];
for (const { specifier, types } of entries) {
  for (const name of Object.keys(await import(specifier))) {
    const text = read(exportsOf(types).get(name).path);
    const comments = commentsAbove(text, String.raw`export declare (?:function|class|const) ${name}\b`);
    assert.notEqual(comments.length, 0, `${name} is not declared`);
    exported.push(...comments.map((comment) => ({ name, comment })));
  }
}

const methods = ["Table", "Column", "Dataset", "Writer"].flatMap((className) => {
  const body = bodyOf(declarations.find(({ name }) => name === className));
  const names = new Set(body.match(/(?<=^ {4})\w+(?=[<(])/gm));
  return [...names].flatMap((name) => commentsAbove(body, ` {4}${name}[<(]`).map((comment) => ({ name, comment })));
});

const documented = [...exported, ...methods].map(({ name, comment }) => {
  const [description, example = ""] = comment.split("@example\n");
  return { name, description: description.trim(), example };
});

test("every overload of every export, and each method of the main classes, has a description and an example of its use", () => {
  assert.equal(exported.filter(({ name }) => name === "readRowsSync").length, 2);
  assert.ok(methods.some(({ name }) => name === "addAll"));
  const isUsed = (name, example) => new RegExp(String.raw`\b${name}[(.)]`).test(example);
  const lacking = documented.filter(({ name, description, example }) => !description || !isUsed(name, example));
  assert.deepEqual(
    lacking.map(({ name }) => name),
    [],
  );
});

test("every option has a doc comment", () => {
  const interfaces = declarations.filter(({ lines }) => /^interface (\w*Options|Limits)\b/.test(lines[0]));
  assert.ok(interfaces.some(({ name }) => name === "WriteOptions"));
  const lacking = interfaces.flatMap((declaration) => {
    const options = bodyOf(declaration).match(/(?<!\*\/\n)^ {4}(readonly )?\w+(?=\??:)/gm) ?? [];
    return options.map((option) => `${declaration.name}.${option.trim()}`);
  });
  assert.deepEqual(lacking, []);
});

test("CommonJS gets the same declarations, and so the same comments", () => {
  for (const { types, commonJsTypes } of entries) {
    const [, target] = /^export \* from "(.*)\.js";$/m.exec(read(commonJsTypes));
    assert.equal(join(dirname(commonJsTypes), `${target}.d.ts`), types);
  }
});

test("the examples stay out of the code that is loaded", () => {
  const dist = join(root, "dist");
  const bundles = readdirSync(dist, { recursive: true }).filter((name) => /\.c?js$/.test(name));
  assert.ok(bundles.includes("index.js"));
  assert.deepEqual(
    bundles.filter((name) => read(join(dist, name)).includes("@example")),
    [],
  );
});

slowTest("the examples run, each in a folder of its own beside a features.parquet", () => {
  const steps = documented.map(({ name, example }, i) => {
    const cwd = join(folder, `${name}-${i}`);
    mkdirSync(cwd);
    copyFileSync(FEATURES.path, join(cwd, "features.parquet"));
    save(example, `${name}-${i}/example.js`);
    return `process.chdir(${JSON.stringify(cwd)});\nawait import("./${name}-${i}/example.js");\n`;
  });
  const result = runRuntime([save(`${steps.join("")}console.log("All ran.");\n`, "all.js")]);
  assertExited(result);
  assert.ok(result.stdout.endsWith("All ran.\n"));
  assert.doesNotMatch(result.stderr, /BUNQUET_/, "an example gives a warning");
});

testUnless(exhaustiveOnly ?? needsTsc, "the examples pass strict TypeScript", () => {
  for (const [i, { name, example }] of documented.entries()) save(example, `${name}-${i}.ts`);
  const compilerOptions = { strict: true, noEmit: true, skipLibCheck: true, module: "nodenext", types: ["node"] };
  save(JSON.stringify({ compilerOptions, include: ["*.ts"] }), "tsconfig.json");
  assertExited(runRuntime([join(root, "node_modules/typescript/bin/tsc"), "--project", folder]));
});
