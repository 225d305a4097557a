// Child processes, for what a process can do only once or might not survive.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { root } from "../../scripts/shell.js";

export { openDescriptors } from "./open-files.js";

/** Ends a child that hangs. */
const TIMEOUT_MILLIS = 100_000;

/** Runs the current runtime, through the command `launcher` if given. */
export function runRuntime(args, { env, launcher = [], cwd = root, effort = 1 } = {}) {
  const { BUNQUET_BACKEND, JJ_READER_BACKEND, NODE_TEST_CONTEXT, ...inherited } = process.env;
  const [command, ...rest] = [...launcher, process.execPath, ...args];
  // A child that crashes must not report that to Bun's servers.
  const options = {
    cwd,
    env: { ...inherited, BUN_ENABLE_CRASH_REPORTING: "0", ...env },
    encoding: "utf8",
    maxBuffer: 1 << 26,
  };
  return spawnSync(command, rest, { ...options, timeout: effort * TIMEOUT_MILLIS, killSignal: "SIGKILL" });
}

export function assertExited({ status, signal, stdout, stderr }, expected = 0) {
  assert.equal(
    status,
    expected,
    `the child ended with ${signal ?? status}:\n${stdout.slice(-3000)}${stderr.slice(-3000)}`,
  );
}

/** Runs a script of test/programs, which takes JSON as its argument and prints JSON. */
export function runProgram(name, input, { exitCode, ...options } = {}) {
  const result = runRuntime([join(root, "test/programs", `${name}.js`), JSON.stringify(input)], options);
  assertExited(result, exitCode);
  return JSON.parse(result.stdout);
}
