// Installing from source, where the package builds itself.
import assert from "node:assert/strict";
import { cpSync, existsSync, mkdtempSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { before, describe, test } from "node:test";
import { root } from "../../scripts/shell.js";
import { bun } from "../../scripts/toolchain.js";
import { NEWEST_NODE, node } from "./machines.js";
import { ARROW, assertWorks, newProject, npmInstall, scratch, shell } from "./projects.js";

/** A repository of the files as they are now, committed or not. */
async function snapshot() {
  const folder = mkdtempSync(join(scratch, "clone-"));
  const listing = await shell(root, ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
  const files = listing.split("\0").filter((file) => file && !/^(test|node_modules)\b/.test(file));
  for (const file of files) if (existsSync(join(root, file))) cpSync(join(root, file), join(folder, file));
  const git = ["git", "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"];
  for (const args of [["init"], ["add", "."], ["commit", "-m", "Snapshot"]]) await shell(folder, [...git, ...args]);
  return folder;
}

/** Stands in front of the real cargo, which a build on Linux must be able to do without. */
function breakCargo() {
  const folder = mkdtempSync(join(scratch, "path-"));
  writeFileSync(join(folder, "cargo"), "#!/bin/sh\nexit 127\n", { mode: 0o755 });
  process.env.PATH = `${folder}:${process.env.PATH}`;
}

describe("without cargo", { concurrency: true }, () => {
  before(breakCargo);

  test("npm installs from a git URL, building only this machine's library", async () => {
    const project = newProject();
    await npmInstall(project, `git+file://${await snapshot()}`);
    assert.deepEqual(readdirSync(join(project, "node_modules/bunquet/dist/native")), ["linux-x64"]);
    for (const runtime of [[bun()], [process.execPath], node(NEWEST_NODE)]) {
      for (const script of ["import.mjs", "require.cjs"]) await assertWorks(project, [...runtime, script]);
    }
  });

  test("Bun installs from a git URL that it is told to trust", async () => {
    const project = newProject();
    await shell(project, [bun(), "add", "--trust", `bunquet@git+file://${await snapshot()}`]);
    await shell(project, [bun(), "add", ARROW]);
    await assertWorks(project, [bun(), "import.mjs"]);
  });
});
