// Whatever ships must keep working, so a new name should be a decision.

import assert from "node:assert/strict";
import { cpSync, writeFileSync } from "node:fs";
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
