// Users' projects. They lie outside the checkout, so that nothing resolves to its node_modules.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after } from "node:test";
import { promisify } from "node:util";
import { root } from "../../scripts/shell.js";

export const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
export const ARROW = `apache-arrow@${manifest.devDependencies["apache-arrow"]}`;

export const scratch = mkdtempSync(join(tmpdir(), "bunquet-package-"));
after(() => rmSync(scratch, { recursive: true, force: true }));

/** Gives the command's output, and throws unless it succeeds. */
export async function shell(cwd, [command, ...args], variables = {}) {
  const { BUNQUET_LIBRARY, NODE_TEST_CONTEXT, npm_config_local_prefix, ...inherited } = process.env;
  const env = { ...inherited, BUN_ENABLE_CRASH_REPORTING: "0", ...variables };
  try {
    return (await promisify(execFile)(command, args, { cwd, env, timeout: 900_000, killSignal: "SIGKILL" })).stdout;
  } catch (error) {
    assert.fail(`${error.message}${error.stdout ?? ""}${error.signal ?? ""}`);
  }
}

export function newProject() {
  const folder = mkdtempSync(join(scratch, "project-"));
  cpSync(join(root, "test/package/app"), folder, { recursive: true });
  cpSync(join(root, "examples/features.parquet"), join(folder, "features.parquet"));
  writeFileSync(join(folder, "package.json"), '{ "private": true }');
  return folder;
}

export function npmInstall(project, ...args) {
  return shell(project, ["npm", "install", "--no-audit", "--no-fund", "--prefer-offline", ARROW, ...args]);
}

export async function assertWorks(project, command, arch = "x64") {
  assert.equal(await shell(project, command), `works on ${arch}\n`);
}
