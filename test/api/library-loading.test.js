import assert from "node:assert/strict";
import { copyFileSync, cpSync, mkdirSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { HOST, platformNamed } from "../../scripts/platforms.js";
import { root, run } from "../../scripts/shell.js";
import { zig } from "../../scripts/toolchain.js";
import { testUnless } from "../support/backends.js";
import { FEATURES } from "../support/fixtures.js";
import { needsLinux, withSlashes } from "../support/platform.js";
import { assertExited, runRuntime } from "../support/processes.js";
import { scratchFolder } from "../support/scratch.js";

const { folder, save } = scratchFolder();
const LIBRARY = platformNamed(HOST).library;
const BUILT = join(root, "zig-out/lib", LIBRARY);

/** A copy of the package that has no native library. */
function bareCopy() {
  const copy = mkdtempSync(`${folder}/`);
  const filter = (path) => !/dist\/(native|types|cli)\b/.test(withSlashes(path));
  for (const path of ["package.json", "dist", "src/native/host"]) {
    cpSync(join(root, path), join(copy, path), { recursive: true, filter });
  }
  return copy;
}

/** What a first read prints: its shape, or its error. */
function outcome({ library = "", cwd = root, pretend = {} }) {
  const script = `import("bunquet").then(({ readMatrixSync }) => {
    for (const [name, value] of Object.entries(${JSON.stringify(pretend)})) Object.defineProperty(process, name, { value });
    console.log(readMatrixSync(${JSON.stringify(FEATURES.path)}).shape.join());
  }).catch((error) => console.log(error.name, error.code, error.message));`;
  const result = runRuntime(["-e", script], { cwd, env: { BUNQUET_LIBRARY: library } });
  assertExited(result);
  return result.stdout.trim();
}

function assertRefused(options, message) {
  const printed = outcome(options);
  assert.match(printed, /^ParquetError UNSUPPORTED /);
  assert.match(printed, message);
}

function libraryOf(name, functions) {
  const source = save(functions.map((symbol) => `int ${symbol}(void) { return 1; }\n`).join(""), `${name}.c`);
  const path = join(folder, `${name}.so`);
  run(zig(), ["cc", "-O1", "-shared", "-nostdlib", "-o", path, source]);
  return path;
}

test("BUNQUET_LIBRARY names the library, also by a bare name in the working folder", () => {
  const cwd = bareCopy();
  assertRefused({ cwd }, /is missing; reinstall.*BUNQUET_LIBRARY/);
  assert.equal(outcome({ cwd, library: BUILT }), "4000,3");
  copyFileSync(BUILT, join(cwd, "mine.so"));
  assert.equal(outcome({ cwd, library: "mine.so" }), "4000,3");
});

test("a checkout's own build comes before a packed library", () => {
  const cwd = bareCopy();
  const packed = join(cwd, "dist/native", HOST);
  for (const path of [packed, join(cwd, "zig-out/lib")]) mkdirSync(path, { recursive: true });
  writeFileSync(join(packed, LIBRARY), "stale");
  assertRefused({ cwd }, /cannot load .*dist[\\/]native.*reinstall/);
  copyFileSync(BUILT, join(cwd, "zig-out/lib", LIBRARY));
  assert.equal(outcome({ cwd }), "4000,3");
});

test("a missing or foreign file in BUNQUET_LIBRARY is named", () => {
  assertRefused({ library: join(folder, "absent.so") }, /absent\.so, which does not exist; unset BUNQUET_LIBRARY/);
  assertRefused({ library: FEATURES.path }, /cannot load .*features\.parquet.*unset BUNQUET_LIBRARY/);
  assertRefused({ library: folder }, /cannot load .*unset BUNQUET_LIBRARY/);
});

test("a library that fails to load while a remote file's footer is on its way fails that read alone", () => {
  const script = `import("bunquet").then(({ readMetadata }) => {
    const read = (_, length) => new Promise((resolve) => setTimeout(resolve, 20, new Uint8Array(length)));
    return readMetadata({ size: 100, read });
  }).catch((error) => console.log(error.code, error.message));`;
  const result = runRuntime(["-e", script], { env: { BUNQUET_LIBRARY: join(folder, "absent.so") } });
  assertExited(result);
  assert.match(result.stdout, /^UNSUPPORTED .*absent\.so, which does not exist/);
});

testUnless(needsLinux, "a library that does not match the JavaScript is refused", () => {
  const exported = readFileSync(join(root, "zig-src/exports.zig"), "utf8").match(/(?<=export fn )bq_\w+/g);
  assertRefused({ library: libraryOf("other", exported) }, /does not match.*another build; unset/);
  const fewer = exported.filter((symbol) => symbol !== "bq_release");
  assertRefused({ library: libraryOf("older", fewer) }, /does not match.*lacks bq_release; unset/);
});

test("an unsupported platform is named, with a way out", () => {
  assertRefused({ pretend: { platform: "freebsd", arch: "x64" }, cwd: bareCopy() }, /this is freebsd-x64; run it in/);
  assertRefused({ pretend: { platform: "win32", arch: "arm64" }, cwd: bareCopy() }, /win32-arm64; use the x64 build/);
  assertRefused(
    { cwd: bareCopy(), pretend: { platform: "linux", arch: "riscv64" } },
    /needs Linux.*this is linux-riscv64; run it in/,
  );
});
