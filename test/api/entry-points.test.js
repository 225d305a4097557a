// Whatever ships must keep working, so a new name should be a decision.

import assert from "node:assert/strict";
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

const withSyncTwins = (...names) => names.flatMap((name) => [name, `${name}Sync`]);

test("the names that each entry point exports", () => {
  const twins = withSyncTwins("open", "prefetch", "readColumns", "readInto", "readMatrix", "readMetadata", "readRows");
  const others = [
    "ParquetError",
    "buildIndex",
    "canRead",
    "createWriter",
    "write",
    "writeSync",
    "copyToRowMajor",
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
