// Standard output and error, by their descriptors: a write ends when its bytes are taken, which is the back-pressure.

import { closeSync, fstatSync, openSync, write } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { IS_WINDOWS } from "../base/paths.ts";
import { fileError } from "../write/destination.ts";

export { isatty as isTerminal } from "node:tty";

export const STDIN = 0;
export const STDOUT = 1;
export const STDERR = 2;

/** The reader has closed the pipe, as `head` does. That is no failure. */
export class ClosedPipe extends Error {}

/** On Windows, a write to a closed pipe can fail with EOF. */
const CLOSED_PIPE_CODES = ["EPIPE", "ECONNRESET", "EOF"];

async function writeAll(descriptor: number, content: string | Uint8Array): Promise<void> {
  const bytes = typeof content === "string" ? Buffer.from(content) : content;
  for (let done = 0; done < bytes.length; ) {
    const error = await new Promise<NodeJS.ErrnoException | null>((resolve) =>
      write(descriptor, bytes, done, bytes.length - done, null, (failure, count) => {
        if (!failure) done += count;
        resolve(failure);
      }),
    );
    // Another process may have made the pipe non-blocking.
    if (error?.code === "EAGAIN") await setTimeout(1);
    else if (CLOSED_PIPE_CODES.includes(error?.code ?? "")) throw new ClosedPipe();
    else if (error) throw fileError("write", error, "standard output");
  }
}

export function print(content: string | Uint8Array): Promise<void> {
  return writeAll(STDOUT, content);
}

/** Warnings are printed without being awaited, and writes that overlap may end in any order. */
let latestError: Promise<void> = Promise.resolve();

/** It never fails, since there is nowhere left to say so. */
export function printError(text: string): Promise<void> {
  latestError = latestError.then(() => writeAll(STDERR, text)).catch(() => {});
  return latestError;
}

/**
 * Runs at exit. On Node, koffi syncs standard output as the process exits, so a command that is redirected to a file
 * would wait for the disk. It complains if the descriptor is closed, so /dev/null takes its place.
 */
export function detachOutputFile(): void {
  try {
    if (process.versions.bun || IS_WINDOWS || !fstatSync(STDOUT).isFile()) return;
    // Finds out that it can be opened while there is still a choice.
    closeSync(openSync("/dev/null", "w"));
    closeSync(STDOUT);
    openSync("/dev/null", "w");
  } catch {
    // All is written, and the exit only takes longer.
  }
}
