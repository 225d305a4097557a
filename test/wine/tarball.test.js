// What `npm pack` gives, installed as on Windows.
import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { packedTarball } from "../../scripts/pack.js";
import { assertWorks, newProject, npmInstall, shell } from "../package/projects.js";
import { testUnless } from "../support/backends.js";
import { runtimes, wine } from "./runtimes.js";

const tarball = packedTarball();

async function installed() {
  const project = newProject();
  await npmInstall(project, "--ignore-scripts", "--os=win32", tarball);
  return project;
}

for (const [name, runtime] of Object.entries(runtimes)) {
  test(`installed without scripts, import, require and the command work on Windows' ${name}`, async () => {
    const project = await installed();
    for (const script of ["import.mjs", "require.cjs"]) await assertWorks(project, [...runtime, script]);
    const printed = await shell(project, [...runtime, "node_modules/bunquet/dist/cli.js", "cat", ".\\feat*.parquet"]);
    assert.match(printed, /999\.75/);
  });
}

testUnless(!runtimes.bun && "needs Bun", "an executable of Windows' Bun runs with the package deleted", async () => {
  const project = await installed();
  await shell(project, [...runtimes.bun, "build", "--compile", "import.mjs", "--outfile=imported.exe"]);
  rmSync(join(project, "node_modules"), { recursive: true });
  await assertWorks(project, [...wine, "./imported.exe"]);
});
