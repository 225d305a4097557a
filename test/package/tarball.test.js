// What `npm pack` gives, installed as users install it. The host must be x64.
import assert from "node:assert/strict";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { before, test } from "node:test";
import { zigBuild } from "../../scripts/build.js";
import { root } from "../../scripts/shell.js";
import { bun, installPackages } from "../../scripts/toolchain.js";
import { once } from "../support/scratch.js";
import { arm64Bun, arm64Node, muslBun, NEWEST_NODE, node, OLDEST_NODE, withoutAvx2 } from "./machines.js";
import { ARROW, assertWorks, manifest, newProject, npmInstall, scratch, shell } from "./projects.js";

const tarball = join(scratch, `bunquet-${manifest.version}.tgz`);
before(() => shell(root, ["npm", "pack", "--pack-destination", scratch]));

async function installed(install) {
  const project = newProject();
  await install(project);
  return project;
}

const bunAdd = (project) => shell(project, [bun(), "add", "--ignore-scripts", tarball, ARROW]);
const projects = {
  npm: once(() => installed((project) => npmInstall(project, "--ignore-scripts", tarball))),
  Bun: once(() => installed(bunAdd)),
};
const runtimes = {
  Bun: () => [bun()],
  [`Node ${OLDEST_NODE}`]: () => node(OLDEST_NODE),
  [`Node ${NEWEST_NODE}`]: () => node(NEWEST_NODE),
};

for (const [installer, project] of Object.entries(projects)) {
  for (const [name, runtime] of Object.entries(runtimes)) {
    test(`installed by ${installer} without scripts, import, require and the command work on ${name}`, async () => {
      const folder = await project();
      for (const script of ["import.mjs", "require.cjs"]) await assertWorks(folder, [...runtime(), script]);
      const printed = await shell(folder, [...runtime(), "node_modules/.bin/bunquet", "cat", "feat*.parquet"]);
      assert.match(printed, /999\.75/);
    });
  }
}

test("the package holds stripped libraries and their notices, and has no install script", async () => {
  const folder = join(await projects.npm(), "node_modules/bunquet");
  for (const platform of ["linux-x64", "linux-arm64", "linux-x64-musl"]) {
    assert.ok(!readFileSync(join(folder, "dist/native", platform, "libbunquet.so")).includes(".debug_info"), platform);
  }
  const notices = readFileSync(join(folder, "dist/native/NOTICES.txt"), "utf8");
  for (const holder of ["Jens Axboe", "Yann Collet", "Eric Biggers", "Brotli Authors", "Zig contributors"]) {
    assert.ok(notices.includes(holder), holder);
  }
  for (const script of ["preinstall", "install", "postinstall"]) assert.equal(manifest.scripts[script], undefined);
  assert.ok(manifest.engines.node.startsWith(`^${OLDEST_NODE} `));
  assert.doesNotMatch(await shell(root, ["tar", "-tzf", tarball]), /zig-out|zig-src|\.cache/);
});

test("publint and arethetypeswrong pass", async () => {
  // Kept apart from the project's own packages, which every first build has to download.
  const checkers = join(root, "test/package/checkers");
  installPackages(checkers);
  await shell(checkers, ["node_modules/.bin/publint", "run", tarball, "--strict"]);
  // The package is ES modules only, which every Node in `engines` can require.
  await shell(checkers, ["node_modules/.bin/attw", tarball, "--profile", "esm-only"]);
});

test("Bun's executables and bundles run with the package deleted", async () => {
  const project = await installed(bunAdd);
  await shell(project, [bun(), "build", "--compile", "import.mjs", "--outfile=imported"]);
  await shell(project, [bun(), "build", "--compile", "--minify", "require.cjs", "--outfile=required"]);
  await shell(project, [bun(), "build", "--target=bun", "import.mjs", "--outdir=bundle"]);
  rmSync(join(project, "node_modules"), { recursive: true });
  await assertWorks(project, ["./imported"]);
  await assertWorks(project, ["./required"]);
  await assertWorks(project, [bun(), "--no-install", "bundle/import.js"]);
});

test("it works on ARM64", async () => {
  const project = await installed((folder) => npmInstall(folder, "--ignore-scripts", "--cpu=arm64", tarball));
  await Promise.all(
    [arm64Node(), arm64Bun()].map((runtime) => assertWorks(project, [...runtime, "import.mjs"], "arm64")),
  );
});

test("it works on a CPU without AVX2", async () => {
  await assertWorks(await projects.npm(), [...withoutAvx2(node(OLDEST_NODE).at(-1)), "import.mjs"]);
});

test("it works with musl", async () => {
  await assertWorks(await projects.npm(), [...muslBun(), "import.mjs"]);
});

test("the Zig code compiles for macOS, without io_uring", () => {
  zigBuild(["macos"]);
  const object = readFileSync(join(root, "zig-out/macos/exports.o"));
  assert.equal(object.readUint32LE(0), 0xfeedfacf);
  for (const symbol of ["_bq_job_run", "_pread"]) assert.ok(object.includes(`${symbol}\0`), symbol);
  assert.doesNotMatch(object.toString("latin1"), /\0_ring_(open|close|queue_read|submit|wait)\0/);
});
