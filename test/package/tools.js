// The package inside other people's tools, whose versions tools/package.json pins.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { root } from "../../scripts/shell.js";
import { installPackages } from "../../scripts/toolchain.js";
import { codeIn, recipes } from "../support/doc-examples.js";
import { once } from "../support/scratch.js";
import { NEWEST_NODE, node } from "./machines.js";
import { ARROW, assertWorks, newProject, scratch, shell } from "./projects.js";

const tools = join(root, "test/package/tools");
const install = once(() => installPackages(tools));

function tool(path) {
  install();
  return join(tools, "node_modules", path);
}

/** Jest and vitest write the same report. */
function assertPassed(report, files) {
  const { success, testResults, numPassedTests, numTotalTests } = JSON.parse(report);
  assert.deepEqual([success, testResults.length, numPassedTests], [true, files, numTotalTests]);
}

/** All files run in one process, which has to end by itself. */
async function assertJestPasses(project, command, specs, config = {}) {
  const settings = { testRegex: `specs/(${specs.join("|")})\\.spec`, cacheDirectory: join(scratch, "jest"), ...config };
  const flags = ["--runInBand", "--json", `--config=${JSON.stringify(settings)}`];
  assertPassed(await shell(project, [...command, tool("jest/bin/jest.js"), ...flags]), specs.length);
}

async function assertEntryPointsWork(project, command) {
  for (const script of ["import.mjs", "require.cjs"]) await assertWorks(project, [...command, script]);
}

/**
 * A function and not a test file, because packing takes minutes and two packs cannot run at once.
 * @param {string} tarball
 * @param {() => Promise<string>} npmProject gives a project in which npm has installed the tarball
 */
export function testTools(tarball, npmProject) {
  const registry = once(async () => (await shell(root, ["npm", "config", "get", "registry"])).trim());

  test("Jest needs no setting for CommonJS, in its node and jsdom environments", async () => {
    await assertJestPasses(await npmProject(), [process.execPath], ["required", "jsdom", "reloaded"]);
  });

  test("the recipe for Jest passes", async () => {
    const project = await npmProject();
    writeFileSync(join(project, "specs/recipe.spec.cjs"), codeIn(recipes().get("Testing under Jest"), "cjs")[0]);
    await assertJestPasses(project, [process.execPath], ["recipe"]);
  });

  test("Jest runs ES modules, also where it can require them", async () => {
    const flag = "--experimental-vm-modules";
    await assertJestPasses(await npmProject(), [process.execPath, flag], ["imported"]);
    await assertJestPasses(await npmProject(), [...node(NEWEST_NODE), flag], ["imported", "required"]);
  });

  test("ts-jest finds the types", async () => {
    const tsconfig = {
      strict: true,
      target: "es2022",
      skipLibCheck: true,
      typeRoots: [tool("@types")],
      types: ["node"],
    };
    const transform = { "\\.ts$": [tool("ts-jest"), { tsconfig }] };
    await assertJestPasses(await npmProject(), [process.execPath], ["typed"], { transform });
  });

  for (const pool of ["forks", "vmThreads"]) {
    test(`vitest works with its ${pool} pool`, async () => {
      const project = await npmProject();
      const flags = [
        "--globals",
        `--pool=${pool}`,
        "--reporter=default",
        "--reporter=json",
        "--outputFile=report.json",
      ];
      await shell(project, [...node(NEWEST_NODE), tool("vitest/vitest.mjs"), "run", "vitest.spec", ...flags]);
      assertPassed(readFileSync(join(project, "report.json"), "utf8"), 1);
    });
  }

  test("import, require and the command work on Deno", async () => {
    const project = await npmProject();
    const variables = ["DENO_NO_UPDATE_CHECK=1", `DENO_DIR=${join(scratch, "deno")}`];
    const deno = ["env", ...variables, tool("@deno/linux-x64-glibc/deno"), "run"];
    const permitted = [...deno, "--allow-env", "--allow-ffi", "--allow-read", "--allow-sys", "--allow-write"];
    await assertEntryPointsWork(project, permitted);
    assert.match(await shell(project, [...permitted, "node_modules/bunquet/dist/cli.js", "cat", "feat*"]), /999\.75/);
  });

  test("`pnpm add` succeeds with its default settings", async () => {
    const project = newProject();
    const flags = [`--registry=${await registry()}`, `--store-dir=${join(scratch, "pnpm")}`];
    await shell(project, [tool("@pnpm/exe.linux-x64/pnpm"), "add", ...flags, tarball, ARROW]);
    await assertEntryPointsWork(project, [process.execPath]);
    assert.match(await shell(project, ["node_modules/.bin/bunquet", "cat", "feat*"]), /999\.75/);
    await assertJestPasses(project, [process.execPath], ["required"]);
  });

  test("`yarn add` succeeds", async () => {
    const project = newProject();
    writeFileSync(join(project, ".yarnrc"), `registry "${await registry()}"\ndisable-self-update-check true\n`);
    const flags = [`--cache-folder=${join(scratch, "yarn")}`];
    await shell(project, [process.execPath, tool("yarn/bin/yarn.js"), "add", ...flags, `file:${tarball}`, ARROW]);
    await assertEntryPointsWork(project, [process.execPath]);
  });
}
