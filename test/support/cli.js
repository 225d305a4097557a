import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { onPath, root } from "../../scripts/shell.js";
import { needsLinux } from "./platform.js";
import { assertExited } from "./processes.js";

export const CLI = join(root, "dist/cli.js");

/** Starts a program. `ended` gives its status and output. */
export function start([command, ...args], { input, ...options } = {}) {
  const env = { ...process.env, BUN_ENABLE_CRASH_REPORTING: "0", TERM: "xterm", ...options.env };
  const child = spawn(command, args, { timeout: 60_000, killSignal: "SIGKILL", ...options, env });
  const [stdout, stderr] = [[], []];
  child.stdout.on("data", (part) => stdout.push(part));
  child.stderr.on("data", (part) => stderr.push(part));
  child.stdin.on("error", () => {}).end(input);
  const ended = once(child, "close").then(([status, signal]) => {
    const bytes = Buffer.concat(stdout);
    return { status, signal, bytes, stdout: String(bytes), stderr: String(Buffer.concat(stderr)) };
  });
  return { child, ended };
}

/** Runs the command on the current runtime, and checks its exit code. */
export async function bunquet(args, { status = 0, ...options } = {}) {
  const result = await start([process.execPath, CLI, ...args], options).ended;
  assertExited(result, status);
  return result;
}

/** The reason to skip a test of `shell` with `isTerminal`. It takes util-linux's `script`, which macOS's is unlike. */
export const lacksTerminal = needsLinux ?? (onPath("script").length > 0 ? undefined : "this machine has no `script`");

/** Runs a shell script in which `bunquet` is the command. With `isTerminal`, all its streams are a pseudo-terminal. */
export function shell(script, { isTerminal, ...options } = {}) {
  const whole = `bunquet() { "${process.execPath}" "${CLI}" "$@"; }\n${script}`;
  const command = isTerminal ? ["script", "-qec", whole, "/dev/null"] : ["bash", "-eo", "pipefail", "-c", whole];
  return start(command, { ...options, env: { SHELL: "/bin/sh" } }).ended;
}

export const linesOf = ({ stdout }) => stdout.split("\n").slice(0, -1);
export const jsonOf = (result) => linesOf(result).map((line) => JSON.parse(line));
