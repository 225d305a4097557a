import assert from "node:assert/strict";
import { copyFileSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { root } from "../../scripts/shell.js";
import { installPackages } from "../../scripts/toolchain.js";
import { assertExited, runRuntime } from "../support/processes.js";

// It has a folder of its own, because a package.json beside the tests would hide the name "bunquet" from them.
const packages = join(root, "test/interop/transformers");
installPackages(packages);

// The example runs in a project that has both packages, as a user's has.
const project = mkdtempSync(join(tmpdir(), "bunquet-project-"));
after(() => rmSync(project, { recursive: true, force: true }));
mkdirSync(join(project, "node_modules"));
symlinkSync(root, join(project, "node_modules/bunquet"), "junction");
symlinkSync(join(packages, "node_modules/@huggingface"), join(project, "node_modules/@huggingface"), "junction");
copyFileSync(join(root, "examples/search.js"), join(project, "search.mjs"));

test("the search example finds texts by their meaning, best first", () => {
  const answers = {
    "How do I make bread?": "dough",
    "Caring for a young dog": "Puppies",
    "My SQL query is slow": "database",
  };
  const result = runRuntime([join(project, "search.mjs"), ...Object.keys(answers)], { effort: 3 });
  assertExited(result);
  const lines = result.stdout.split(/\r?\n/);
  for (const [question, word] of Object.entries(answers)) {
    const hits = lines.slice(lines.indexOf(question) + 1).slice(0, 3);
    assert.ok(hits[0].includes(word), result.stdout);
    const scores = hits.map(Number.parseFloat);
    assert.ok(scores[0] > scores[1] && scores[1] >= scores[2], result.stdout);
  }
});
