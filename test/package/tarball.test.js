// What `npm pack` gives, installed as users install it. The host must be x64.
import assert from "node:assert/strict";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { before, test } from "node:test";
import { PLATFORMS } from "../../scripts/platforms.js";
import { root } from "../../scripts/shell.js";
import { bun, installPackages } from "../../scripts/toolchain.js";
import { once } from "../support/scratch.js";
import {
  arm64Bun,
  arm64Node,
  bunFor,
  muslBun,
  NEWEST_NODE,
  node,
  OLDEST_NODE,
  withMusl,
  withoutAvx2,
} from "./machines.js";
import { ARROW, assertWorks, manifest, newProject, npmInstall, scratch, shell } from "./projects.js";
import { testTools } from "./tools.js";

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

async function packedLibraries() {
  const folder = join(await projects.npm(), "node_modules/bunquet/dist/native");
  return Object.fromEntries(PLATFORMS.map(({ name, library }) => [name, readFileSync(join(folder, name, library))]));
}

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
  const libraries = Object.entries(await packedLibraries());
  assert.equal(libraries.length, 7);
  for (const [platform, bytes] of libraries) {
    for (const text of ["debug_info", ".pdb\0", root]) assert.ok(!bytes.includes(text), `${platform} has ${text}`);
  }
  const notices = readFileSync(join(folder, "dist/native/NOTICES.txt"), "utf8");
  for (const holder of [
    "Jens Axboe",
    "Meta Platforms",
    "Yann Collet",
    "Eric Biggers",
    "Brotli Authors",
    "Zig contributors",
    "mingw-w64 project",
  ]) {
    assert.ok(notices.includes(holder), holder);
  }
  for (const script of ["preinstall", "install", "postinstall"]) assert.equal(manifest.scripts[script], undefined);
  // Otherwise Yarn 4 leaves the native library in a zip file, from which the system cannot load it.
  assert.equal(manifest.preferUnplugged, true);
  assert.ok(manifest.engines.node.startsWith(`^${OLDEST_NODE} `));
  assert.doesNotMatch(await shell(root, ["tar", "-tzf", tarball]), /zig-out|zig-src|\.cache/);
});

testTools(tarball, projects.npm);

test("publint and arethetypeswrong pass", async () => {
  // Kept apart from the project's own packages, which every first build has to download.
  const checkers = join(root, "test/package/checkers");
  installPackages(checkers);
  await shell(checkers, ["node_modules/.bin/publint", "run", tarball, "--strict"]);
  await shell(checkers, ["node_modules/.bin/attw", tarball]);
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

const libc = (name) => [`--define=process.env.BUNQUET_LIBC="${name}"`];
for (const [target, flags, expected] of [
  ["bun-darwin-aarch64", [], ["darwin-arm64"]],
  ["bun-darwin-x64", [], ["darwin-x64"]],
  ["bun-windows-x64", [], ["win32-x64"]],
  ["bun-linux-aarch64", [], ["linux-arm64"]],
  ["bun-linux-aarch64-musl", [], ["linux-arm64"]],
  ["bun-linux-x64-musl", [], ["linux-x64"]],
  ["bun-linux-aarch64-musl", libc("musl"), ["linux-arm64-musl"]],
  ["bun-linux-aarch64", libc("glibc"), ["linux-arm64"]],
  ["bun-linux-x64-musl", libc("musl"), ["linux-x64-musl"]],
]) {
  test(`an executable for ${[target, ...flags].join(" ")} embeds only ${expected.join(" and ")}`, async () => {
    const project = await projects.Bun();
    const forTarget = [`--target=${target}`, `--compile-executable-path=${bunFor(target)}`, ...flags];
    await shell(project, [bun(), "build", "--compile", ...forTarget, "import.mjs", "--outfile=app.exe"]);
    const executable = readFileSync(join(project, "app.exe"));
    const embedded = Object.entries(await packedLibraries()).filter(([, bytes]) => executable.includes(bytes));
    assert.deepEqual(
      embedded.map(([platform]) => platform),
      expected,
    );
  });
}

for (const [cpu, target, arch] of [
  ["x86_64", "bun-linux-x64-musl", "x64"],
  ["aarch64", "bun-linux-aarch64-musl", "arm64"],
]) {
  for (const flags of [[], libc("musl")]) {
    test(`an executable for ${[target, ...flags].join(" ")} runs with musl`, async () => {
      const project = await installed(bunAdd);
      const forTarget = [`--target=${target}`, `--compile-executable-path=${bunFor(target)}`, ...flags];
      await shell(project, [bun(), "build", "--compile", ...forTarget, "import.mjs", "--outfile=app"]);
      rmSync(join(project, "node_modules"), { recursive: true });
      // The variable means something only to the bundler.
      await assertWorks(project, ["env", "BUNQUET_LIBC=musl", ...withMusl(cpu, "./app")], arch);
    });
  }
}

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
  await assertWorks(await projects.npm(), [...muslBun("x86_64"), "import.mjs"]);
});

test("it works with musl on ARM64", async () => {
  await assertWorks(await projects.npm(), [...muslBun("aarch64"), "import.mjs"], "arm64");
});
