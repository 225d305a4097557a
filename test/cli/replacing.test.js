import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { readRows, writeSync } from "bunquet";
import { testUnless } from "../support/backends.js";
import { bunquet, lacksTerminal, shell } from "../support/cli.js";
import { scratchFolder } from "../support/scratch.js";

const { folder: cwd, save } = scratchFolder();
writeSync(join(cwd, "in.parquet"), [{ id: 1, k: "a" }]);
const run = async (line, status) => (await bunquet(line.split(" "), { cwd, status })).stderr;

for (const command of ["rewrite in.parquet out", "index in.parquet -o out", "codegen in.parquet -o out"]) {
  const isKept = () => readFileSync(join(cwd, "out"), "latin1") === "precious";

  test(`${command} says what it replaced, unless forced`, async () => {
    for (const [flag, said] of [
      ["", "bunquet: replaced out\n"],
      [" --force", ""],
    ]) {
      save("precious", "out");
      assert.deepEqual([await run(command + flag), isKept()], [said, false]);
    }
  });

  testUnless(lacksTerminal, `${command} asks on a terminal`, async () => {
    for (const [input, status] of [
      ["\n", 1],
      ["y\n", 0],
    ]) {
      save("precious", "out");
      const result = await shell(`bunquet ${command}`, { cwd, isTerminal: true, input });
      assert.match(result.stdout, /replace out\? \[y\/N\]/);
      assert.deepEqual([result.status, isKept()], [status, status === 1]);
    }
  });
}

test("rewrite is silent in place, and warns of another format's name", async () => {
  assert.equal(await run("rewrite in.parquet ./in.parquet"), "");
  assert.match(await run("rewrite in.parquet out.csv"), /^bunquet: warning: out\.csv is written as Parquet.*\n$/);
});

test("--existing lets rewrite into a folder that has files", async () => {
  const line = "rewrite in.parquet parts --partition-by k --existing";
  await run(`${line} error`);
  await run(`${line} append`);
  assert.match(await run(`${line} error`, 1), /already exists, and --existing error/);
  assert.equal((await readRows(join(cwd, "parts"))).length, 2);
});
