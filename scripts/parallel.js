// @ts-check
import { spawn } from "node:child_process";
import { PassThrough } from "node:stream";
import { root, SetupError } from "./shell.js";

/** @typedef {{ name: string, command: string, args: string[] }} Task */

/** More than any command prints, so that none waits for its output to be shown. */
const MAX_HELD_BYTES = 1 << 30;

/**
 * @param {Task} task
 * @param {PassThrough} output
 * @returns {Promise<string | undefined>} why it failed, if it did
 */
function start({ name, command, args }, output) {
  const child = spawn(command, args, { cwd: root, stdio: ["ignore", "pipe", "pipe"] });
  for (const stream of [child.stdout, child.stderr]) stream.pipe(output, { end: false });
  /** @type {Promise<string | undefined>} */
  const cause = new Promise((resolve) => {
    child.on("error", (error) => resolve(error.message));
    child.on("close", (status, signal) => {
      resolve(status === 0 ? undefined : signal ? `signal ${signal}` : `exit code ${status}`);
    });
  });
  return cause.finally(() => output.end()).then((text) => text && `${name} failed: ${text}`);
}

/**
 * Runs commands at the same time in the project's root, and throws unless all succeed. Each one's output is held
 * until those before it have ended, so that it reads as if they had run in order.
 * @param {Task[]} tasks
 * @param {number} limit how many may run at once
 * @returns {Promise<void>}
 */
export async function runInParallel(tasks, limit = tasks.length) {
  const outputs = tasks.map(() => new PassThrough({ highWaterMark: MAX_HELD_BYTES }));
  /** @type {(string | undefined)[]} */
  const failures = [];
  const waiting = tasks.entries();
  const workers = Array.from({ length: limit }, async () => {
    for (const [index, task] of waiting) failures[index] = await start(task, outputs[index]);
  });
  for (const output of outputs) {
    // Bun writes to a pipe in the background, and what is printed next would overtake it.
    for await (const chunk of output) await new Promise((resolve) => process.stdout.write(chunk, resolve));
  }
  await Promise.all(workers);
  if (failures.some(Boolean)) throw new SetupError(failures.filter(Boolean).join("\n"));
}
