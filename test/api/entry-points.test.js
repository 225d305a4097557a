// Whatever ships must keep working, so a new name should be a decision.

import assert from "node:assert/strict";
import { cpSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { test } from "node:test";
import * as main from "bunquet";
import * as arrow from "bunquet/arrow";
import * as pages from "bunquet/pages";
import * as schema from "bunquet/schema";
import { root } from "../../scripts/shell.js";
import { testUnless } from "../support/backends.js";
import { needsTsc } from "../support/platform.js";
import { assertExited, runRuntime } from "../support/processes.js";
import { scratchFolder } from "../support/scratch.js";

const { folder } = scratchFolder();
const withSyncTwins = (...names) => names.flatMap((name) => [name, `${name}Sync`]);

test("the names that each entry point exports", () => {
  const twins = withSyncTwins(
    "countRows",
    "open",
    "prefetch",
    "readColumns",
    "readInto",
    "readMatrix",
    "readMetadata",
    "readRows",
  );
  const others = [
    "ParquetError",
    "buildIndex",
    "canRead",
    "createWriter",
    "write",
    "writeBuffer",
    "writeBufferSync",
    "writeSync",
    "copyToRowMajor",
    "iterateRows",
    "loadBatches",
    "matrix",
    "openDataset",
    "readBatches",
    "view",
  ];
  assert.deepEqual(Object.keys(main).sort(), [...twins, ...others].sort());
  assert.deepEqual(Object.keys(arrow).sort(), ["fromArrow", "toArrow"]);
  assert.deepEqual(Object.keys(schema).sort(), ["defineSchema", "generateModule", "generateTest", "parseSchema", "t"]);
  assert.deepEqual(
    Object.keys(pages).sort(),
    [...withSyncTwins("openColumnChunk", "scanColumn"), "join", "leftJoin", "union"].sort(),
  );
});

testUnless(needsTsc, "a strict TypeScript program checks against the declarations", () => {
  assertExited(runRuntime([join(root, "node_modules/typescript/bin/tsc"), "--project", join(root, "test/consumer")]));
});

// Only for a copy in node_modules does tsc refuse to name a type that no entry point exports.
testUnless(needsTsc, "a program that emits declarations can name every type that it infers", () => {
  for (const path of ["package.json", "dist/types"])
    cpSync(join(root, path), join(folder, "node_modules/bunquet", path), { recursive: true });
  cpSync(join(root, "test/consumer/released.ts"), join(folder, "released.mts"));
  const compilerOptions = {
    strict: true,
    declaration: true,
    skipLibCheck: true,
    target: "es2022",
    module: "nodenext",
    typeRoots: [join(root, "node_modules/@types")],
    types: ["node"],
  };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions, files: ["released.mts"] }));
  assertExited(runRuntime([join(root, "node_modules/typescript/bin/tsc"), "--project", folder]));
});

test("every exported class and function has its own name, and prints with it", () => {
  const functions = [main, arrow, pages, schema].flatMap(Object.entries).filter(([, x]) => typeof x === "function");
  assert.ok(functions.length > 40);
  // Bun prints the name in the declaration, and Node the property.
  const declared = (value) => /^(?:class|(?:async )?function\*?) (\w+)/.exec(String(value))?.[1];
  assert.deepEqual(
    functions.map(([, value]) => [value.name, declared(value)]),
    functions.map(([name]) => [name, name]),
  );
});

test("the objects that calls give are of classes with their own names", async () => {
  const bytes = await main.writeBuffer([{ x: 1 }]);
  const [file, table] = [await main.open(bytes), await main.readColumns(bytes)];
  const error = await main.readRows(join(folder, "missing.parquet")).catch((caught) => caught);
  assert.deepEqual(
    [file, file.metadata, table, table.column("x"), error].map((value) => value.constructor.name),
    ["ParquetFile", "Metadata", "Table", "Column", "ParquetError"],
  );
  await file.close();
});

test("the CommonJS copy exports the same, under the same names", () => {
  const namesIn = (module) => Object.entries(module).map(([name, value]) => `${name}: ${value.name}`);
  for (const [name, module] of Object.entries({ index: main, arrow, pages, schema })) {
    const copy = createRequire(import.meta.url)(join(root, `dist/commonjs/${name}.cjs`));
    assert.deepEqual(namesIn(copy).sort(), namesIn(module).sort());
  }
});

test("`require` gives the classes that `import` does", () => {
  assert.equal(createRequire(import.meta.url)("bunquet").ParquetError, main.ParquetError);
});
