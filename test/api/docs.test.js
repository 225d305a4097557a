// Runs each ```ts and ```js block of the README and docs/ as a module of its own, beside a features.parquet.
import assert from "node:assert/strict";
import { copyFileSync, mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { testUnless } from "../support/backends.js";
import { readPage } from "../support/doc-examples.js";
import { FEATURES } from "../support/fixtures.js";
import { codeBlocks, PAGES } from "../support/markdown.js";
import { assertExited, runRuntime } from "../support/processes.js";
import { scratchFolder } from "../support/scratch.js";
import { exhaustiveOnly } from "../support/slow.js";

const { folder } = scratchFolder();

/** Undefined for a block with types under Node 20, which cannot run them. */
function runBlock({ language, code }) {
  const cwd = mkdtempSync(`${folder}/`);
  copyFileSync(FEATURES.path, join(cwd, "features.parquet"));
  const script = join(cwd, process.versions.bun ? `block.${language}` : "block.js");
  writeFileSync(script, code);
  const needsBun = language === "ts" && !process.versions.bun && runRuntime(["--check", script]).status !== 0;
  return needsBun ? undefined : runRuntime([script], { cwd });
}

/** Each block takes a process, so a quick run keeps to the pages that a newcomer copies from. */
const FIRST_PAGES = ["README.md", "docs/getting-started.md", "docs/recipes.md"];

for (const page of PAGES) {
  const reasonToSkip = FIRST_PAGES.includes(page) ? undefined : exhaustiveOnly;
  for (const block of codeBlocks(readPage(page))) {
    testUnless(reasonToSkip, `the code at ${page}:${block.line} runs`, (context) => {
      const result = runBlock(block);
      if (result) assertExited(result);
      else context.skip("only Bun runs TypeScript");
    });
  }
}

test("blocks are found, can import the library and read the file, and can fail", () => {
  const reading =
    'import { readMatrix } from "bunquet";\nconsole.log((await readMatrix("features.parquet")).shape.join());\n';
  const fence = (language, code) => `\`\`\`${language}\n${code}\`\`\`\n`;
  const blocks = codeBlocks(fence("ts", reading) + fence("sh", "npm test\n") + fence("js", "missing();\n"));
  assert.deepEqual(
    blocks.map(({ line }) => line),
    [1, 8],
  );
  assert.equal(runBlock(blocks[0]).stdout, "4000,3\n");
  assertExited(runBlock(blocks[1]), 1);
});
