// Files appear whole or not at all, also when the command is interrupted.

import { fstatSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { ParquetError } from "../base/errors.ts";
import { IS_WINDOWS } from "../base/paths.ts";
import { checkSource, isS3 } from "../io/source.ts";
import type { Steps } from "../native/job.ts";
import { runSync } from "../native/run.ts";
import { FileDestination } from "../write/destination.ts";
import { sync } from "../write/file-system.ts";
import { escapeControls } from "./escape.ts";
import { UsageError } from "./failure.ts";
import { type Location, labelOf, statOf } from "./sources.ts";
import { isTerminal, printError, STDERR, STDIN, STDOUT } from "./streams.ts";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** Lets the work clear up, and then ends by the same signal, so that a shell's loop stops too. */
export async function interruptibly<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  const listeners = SIGNALS.map((name) => [name, (): void => controller.abort(name)] as const);
  for (const [name, listener] of listeners) process.once(name, listener);
  try {
    return await work(controller.signal);
  } finally {
    for (const [name, listener] of listeners) process.off(name, listener);
    // Windows reports a closed console as SIGHUP, but cannot send that.
    if (controller.signal.aborted) process.kill(process.pid, IS_WINDOWS ? "SIGINT" : controller.signal.reason);
  }
}

export function refuseTerminal(): void {
  if (isTerminal(STDOUT)) throw new UsageError("the output is binary; name a file, or redirect standard output");
}

export function isSameFile(source: Location, path: string): boolean {
  if (isS3(checkSource(path, "the destination"))) return labelOf(source) === labelOf(path);
  if (!statOf(source) || !statOf(path)) return false;
  // Windows numbers files with all 64 bits, so as floats, those of two files can be equal.
  const exact = { bigint: true } as const;
  const from = typeof source === "number" ? fstatSync(source, exact) : statSync(source, exact);
  const to = statSync(path, exact);
  return from.dev === to.dev && from.ino === to.ino;
}

/** An index or a generated module must not replace the file that it was made from. */
export function refuseOverwriting(source: Location, path: string): void {
  if (isSameFile(source, path)) throw new UsageError(`${path} is the source itself; name another file`);
}

/** Whether writing to the path would lose anything. `content` is what will be written, if that is known. */
function holdsOtherData(path: string, content?: string | Uint8Array): boolean {
  const stats = statOf(path);
  if (!stats?.isFile() || stats.size === 0) return false;
  if (content === undefined || Buffer.byteLength(content) !== stats.size) return true;
  try {
    return !readFileSync(path).equals(Buffer.from(content));
  } catch {
    return true;
  }
}

/** The end of the input counts as no. */
async function confirm(question: string): Promise<boolean> {
  await printError(`bunquet: ${escapeControls(question)} [y/N] `);
  const lines = createInterface({ input: process.stdin, terminal: false });
  const { value = "" } = await lines[Symbol.asyncIterator]().next();
  lines.close();
  return /^y(es)?$/i.test(value.trim());
}

/**
 * Comes before a file that the user named is written. On a terminal it asks whether an earlier file may be replaced.
 * Elsewhere nobody could answer, so the function that it returns, to be called afterwards, says what was replaced.
 */
export async function guardReplacing(
  path: string,
  { force }: { force?: boolean },
  content?: string | Uint8Array,
): Promise<(() => Promise<void>) | undefined> {
  return force || !holdsOtherData(path, content) ? undefined : allowReplacing(path);
}

/** As `guardReplacing`, for a file or an object that is known to exist. */
export async function allowReplacing(path: string): Promise<(() => Promise<void>) | undefined> {
  if (!isTerminal(STDIN) || !isTerminal(STDERR)) return () => printError(`bunquet: replaced ${escapeControls(path)}\n`);
  if (await confirm(`replace ${path}?`)) return undefined;
  throw new Error(`${path} was not replaced; name another file, or give --force`);
}

export function save(path: string, content: string | Uint8Array): Promise<void> {
  const source = checkSource(path, "the destination");
  if (source.kind !== "path")
    throw new ParquetError("UNSUPPORTED", "this cannot be saved to a remote URL; name a file");
  const destination = new FileDestination(source, true);
  function* store(descriptor: number): Steps<void> {
    writeFileSync(descriptor, content);
    yield* sync(descriptor, true);
  }
  return interruptibly(async () => {
    try {
      runSync(destination.store(store, true));
      runSync(destination.commit());
    } finally {
      destination.discard();
    }
    // A signal that came meanwhile is delivered on the next turn of the event loop.
    await new Promise((resolve) => setImmediate(resolve));
  });
}
