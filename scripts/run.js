// @ts-check
// The commands behind package.json's scripts. Each first installs and builds what it needs.

import { cpSync, readdirSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join, sep } from "node:path";
import { build, buildEveryLibrary, buildLibrary, zigBuild, zigBuildArgs } from "./build.js";
import { checkHotLoops } from "./hot-loops.js";
import { lacksMinio, provideMinio } from "./minio.js";
import { prepare } from "./pack.js";
import { runInParallel } from "./parallel.js";
import { providePython } from "./python.js";
import { root, run, SetupError } from "./shell.js";
import { bun, installPackages, realNode, runBin, zig } from "./toolchain.js";
import { joinedByFolder, provideWine, stopWine } from "./wine.js";

const ZIG_SOURCES = ["build.zig", "scripts/codecs/build.zig", "zig-src"];
/** The tests in these folders of test/ need more than a build, so they have commands of their own. */
const SEPARATE_SUITES = ["interop", "macos", "package", "wine"];
/** The share of each randomized test's cases that `npm test` runs. See test/support/effort.js. */
const QUICK_EFFORT = 0.25;
/** The tests that lean most on the system's calls, for files, memory and threads. */
const SYSTEM_TESTS = new RegExp(
  `/(${[
    "cli/replacing",
    "io/(backend-choice|backends|large-files|open-files|page-cache|sources|without-io-uring)",
    "read/(cancelling|concurrency|dispose|random-reads|random-tables|recycling|size-prediction|strings)",
    "write/(existing|lifetime|large)",
  ].join("|")})\\.test`,
);
const BUN_TEST = ["test", "--timeout=120000"];
const NODE_TEST = ["--test", "--test-reporter=spec"];

/**
 * @param {string} [suite] one of SEPARATE_SUITES; without it, all other tests
 * @returns {string[]}
 */
function testFiles(suite) {
  const paths = readdirSync(join(root, "test"), { recursive: true, encoding: "utf8" });
  return paths
    .map((path) => path.replaceAll(sep, "/"))
    .filter((path) => path.endsWith(".test.js") && !path.includes("/node_modules/"))
    .filter((path) => SEPARATE_SUITES.find((folder) => path.startsWith(`${folder}/`)) === suite)
    .map((path) => `./test/${path}`)
    .sort();
}

/**
 * @param {string[]} files
 * @param {string[]} nodeFlags
 * @returns {import("./parallel.js").Task[]} a run of these tests under Bun, and one under Node
 */
function testRuns(files, nodeFlags = []) {
  const underBun = { name: "The tests under Bun", command: bun(), args: [...BUN_TEST, ...files] };
  const node = realNode();
  if (!node) {
    console.error("Node is not installed, so the tests run under Bun only.");
    return [underBun];
  }
  const args = [...NODE_TEST, ...nodeFlags, ...files];
  return [underBun, { name: "The tests under Node", command: node, args }];
}

/**
 * @param {string[]} args
 * @returns {void}
 */
function runFuzzer(args) {
  run(bun(), ["test/fuzz/main.js", ...args]);
}

/** @type {Record<string, (args: string[]) => void | Promise<void>>} */
const commands = {
  async build(args) {
    const at = args.indexOf("--platform");
    if (at < 0) return build(args);
    const platform = args[at + 1];
    if (!platform) throw new SetupError("usage: npm run build [-- --platform NAME|all]");
    const zigArgs = args.toSpliced(at, 2);
    if (platform !== "all") return build(zigArgs, platform);
    await buildEveryLibrary(zigArgs);
    build(zigArgs);
  },
  prepare,
  start(args) {
    build();
    // The user's FILE is relative to where they typed the command.
    const cwd = process.env.INIT_CWD ?? process.env.npm_config_local_prefix ?? process.cwd();
    run(bun(), [join(root, "examples/start.js"), ...args], { cwd });
  },
  async test(args) {
    if (args.some((arg) => arg !== "--exhaustive")) throw new SetupError("usage: npm test [-- --exhaustive]");
    const isExhaustive = args.length > 0;
    if (!isExhaustive) process.env.BUNQUET_TEST_EFFORT ??= String(QUICK_EFFORT);
    build();
    const zigArgs = zigBuildArgs(["test", ...(isExhaustive ? ["fuzz"] : []), "--summary", "new"]);
    // By default Node leaves a core free, which would stand idle once Bun has finished.
    const [underBun, ...underNode] = testRuns(testFiles(), [`--test-concurrency=${availableParallelism()}`]);
    await runInParallel([underBun, { name: "The Zig tests", command: zig(), args: zigArgs }, ...underNode]);
    if (isExhaustive) runFuzzer([]);
  },
  fuzz(args) {
    build();
    zigBuild(["fuzz"]);
    runFuzzer(args);
  },
  interop() {
    build();
    providePython();
    if (!lacksMinio()) provideMinio();
    // One after the other, because these tests install packages and start a Spark cluster.
    for (const { command, args } of testRuns(testFiles("interop"))) run(command, args);
  },
  package() {
    // These tests start each runtime themselves, so one runner is enough.
    const node = realNode();
    if (!node) throw new SetupError("The package's tests need Node and npm.");
    run(node, [...NODE_TEST, ...testFiles("package")]);
  },
  async macos() {
    if (process.platform !== "linux") throw new SetupError("This needs Linux. On macOS itself, run `npm test`.");
    build();
    const prefix = join(root, "zig-out/macos-path");
    zigBuild(["install", "-Dmacos-path", "--prefix", prefix]);
    process.env.BUNQUET_LIBRARY = join(prefix, "lib/libbunquet.so");
    process.env.BUNQUET_TEST_MACOS_PATH = "1";
    process.env.BUNQUET_TEST_EFFORT ??= String(QUICK_EFFORT);
    await runInParallel(testRuns([...testFiles("macos"), ...testFiles().filter((path) => SYSTEM_TESTS.test(path))]));
  },
  async windows(args) {
    const runtimes = args.filter((arg) => !arg.endsWith(".test.js"));
    if (runtimes.some((arg) => arg !== "node" && arg !== "bun"))
      throw new SetupError("usage: npm run test:windows [-- [node|bun] [FILE.test.js…]]");
    const named = args.filter((arg) => arg.endsWith(".test.js")).map((file) => `./${file}`);
    const files = named.length > 0 ? named : testFiles();
    const wine = provideWine();
    build();
    cpSync(buildLibrary("win32-x64"), join(root, "zig-out/lib/bunquet.dll"));
    process.env.BUNQUET_TEST_EFFORT ??= String(QUICK_EFFORT);
    process.env.BUNQUET_TEST_RUNTIMES = runtimes.join(" ") || "bun node";
    const commandLines = {
      bun: [...wine.bun, ...BUN_TEST, ...files],
      node: [...wine.node, ...NODE_TEST, `--test-concurrency=${availableParallelism()}`, ...joinedByFolder(files)],
    };
    const tasks = Object.entries(commandLines)
      .filter(([runtime]) => runtimes.length === 0 || runtimes.includes(runtime))
      .map(([runtime, [command, ...rest]]) => ({ name: `The tests under ${runtime}.exe`, command, args: rest }));
    console.error("Running the tests under wine. Their output comes when they have ended.");
    try {
      await runInParallel(tasks);
      // One at a time, because packing empties dist/.
      if (named.length === 0) run(realNode() ?? "node", [...NODE_TEST, "--test-concurrency=1", ...testFiles("wine")]);
    } finally {
      stopWine();
    }
  },
  bench(args) {
    build();
    run(bun(), ["bench/main.ts", ...args]);
  },
  lint() {
    runBin("biome", ["ci", "--error-on-warnings"]);
    run(zig(), ["fmt", "--check", ...ZIG_SOURCES]);
    checkHotLoops();
    runBin("tsc", ["--project", "."]);
  },
  format() {
    run(zig(), ["fmt", ...ZIG_SOURCES]);
    runBin("biome", ["check", "--write"]);
  },
};

const [name, ...args] = process.argv.slice(2);
try {
  if (!Object.hasOwn(commands, name)) throw new SetupError(`usage: run.js ${Object.keys(commands).join("|")}`);
  installPackages();
  await commands[name](args);
} catch (error) {
  if (!(error instanceof SetupError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
