// The tier is chosen once in a process, so each runs the decoding tests in a process of its own.
import assert from "node:assert/strict";
import { test } from "node:test";
import { testUnless } from "../support/backends.js";
import { FEATURES } from "../support/fixtures.js";
import { assertExited, runProgram, runRuntime } from "../support/processes.js";
import { exhaustiveOnly } from "../support/slow.js";
import { lacksTier } from "../support/system.js";

const TOPICS = ["read/types", "format/encodings", "format/alp", "read/row-major-copy"];
const ONE_BACKEND = String.raw`\[pread\]|^copies`;

function runTopic(topic, env) {
  const runner = process.versions.bun ? ["test", "--timeout=120000"] : ["--test-reporter=tap"];
  const result = runRuntime([...runner, `--test-name-pattern=${ONE_BACKEND}`, `./test/${topic}.test.js`], { env });
  assertExited(result);
  assert.match(result.stdout + result.stderr, /# pass [1-9]|[1-9]\d* pass/);
}

for (const tier of ["baseline", "avx2", "avx512"]) {
  testUnless(lacksTier(tier) ?? exhaustiveOnly, `the ${tier} kernels pass the decoding tests`, () => {
    for (const topic of TOPICS) runTopic(topic, { BUNQUET_SIMD: tier });
  });
}

test("an unknown tier is an error", () => {
  const { outcomes } = runProgram("read", { path: FEATURES.path, reads: [{}] }, { env: { BUNQUET_SIMD: "avx3" } });
  assert.equal(outcomes[0].code, "INVALID_ARGUMENT");
  assert.match(outcomes[0].message, /BUNQUET_SIMD/);
});
