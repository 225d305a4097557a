// The README's example, getting-started.md and recipes.md print what their comments say. test/package runs Jest's recipe.
import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { readRows } from "bunquet";
import { bunquet, start } from "../support/cli.js";
import { folderMaker, idFile } from "../support/datasets.js";
import { add, logOf, metaData, protocol, remove } from "../support/delta.js";
import { codeIn, readPage, recipes } from "../support/doc-examples.js";
import { assertExited } from "../support/processes.js";
import { slowTest } from "../support/slow.js";
import { withWritableBucket } from "../support/writable-bucket.js";

const makeFolder = folderMaker();
const sample = readFileSync(new URL("../../examples/features.parquet", import.meta.url));
const deltaLog = logOf([protocol(), metaData({ id: "integer" }), add("a"), add("b")], [remove("a")]);
const deltaFiles = Object.entries({ ...deltaLog, a: idFile(1), b: idFile(2) });

const newProject = () =>
  makeFolder({
    "features.parquet": sample,
    ...Object.fromEntries(deltaFiles.map(([path, bytes]) => [`events/${path}`, bytes])),
  });

/** Without what the runtimes print in different ways: spaces, quotes, a TypedArray's length and a closing comma. */
const plain = (text) => text.replace(/[\s"']|(?<=Array)\(\d+\)|,(?=\s*[\]}])/g, "");

async function assertPrints(code, cwd, env) {
  const logs = Array.from(code.matchAll(/console\.log\(.*?(?: \/\/ (.*))?$/gm), ([, comment]) => comment);
  const separated = "const { log } = console;\nconsole.log = (...values) => log(...values, '\\0');\n";
  writeFileSync(join(cwd, "example.mjs"), separated + code);
  const result = await start([process.execPath, "example.mjs"], { cwd, env: { NO_COLOR: "1", ...env } }).ended;
  assertExited(result);
  assert.equal(result.stderr, "");
  const printed = result.stdout.split("\0").slice(0, -1);
  assert.equal(printed.length, logs.length);
  for (const [i, comment] of logs.entries()) if (comment) assert.equal(plain(printed[i]), plain(comment));
}

async function runCommands(markdown, cwd) {
  for (const [, args, output] of markdown.matchAll(/^npx bunquet (.*?)(?: > (.*))?$/gm)) {
    const { bytes, stderr } = await bunquet(args.split(" "), { cwd });
    assert.equal(stderr, "");
    if (output) writeFileSync(join(cwd, output), bytes);
  }
}

test("the README's example needs no file, and prints what it says", async () => {
  const cwd = makeFolder({});
  await assertPrints(codeIn(readPage("README.md"), "js").join(""), cwd);
  assert.ok(existsSync(join(cwd, "oslo.parquet")));
});

test("the steps of getting started make one program", async () => {
  const [page, cwd] = [readPage("docs/getting-started.md"), makeFolder({})];
  await assertPrints(codeIn(page, "mjs").join(""), cwd);
  await runCommands(page, cwd);
});

for (const [title, text] of recipes()) {
  if (title.includes("Jest")) continue;
  slowTest(`the recipe "${title}" works`, () =>
    withWritableBucket(null, async ({ s3: { endpoint, credentials } }) => {
      const cwd = newProject();
      const env = {
        AWS_ENDPOINT_URL: endpoint,
        AWS_ENDPOINT_URL_S3: endpoint,
        AWS_ACCESS_KEY_ID: credentials.accessKeyId,
        AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
      };
      for (const code of codeIn(text, "js", "mjs")) await assertPrints(code, cwd, env);
      await runCommands(text, cwd);
      if (text.includes("converted.parquet"))
        assert.deepEqual(await readRows(`${cwd}/converted.parquet`, { int64: "number" }), await readRows(sample));
    }),
  );
}
