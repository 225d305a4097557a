// Standard output and error, by their descriptors: a write ends when its bytes are taken, which is the back-pressure.
import { write } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { isatty } from "node:tty";
import { fileFault } from "../write/destination.ts";

export const [STDIN, STDOUT, STDERR] = [0, 1, 2];

/** The reader has all that it wants, which is no failure. */
export class ClosedPipe extends Error {}

async function writeAll(descriptor: number, content: string | Uint8Array): Promise<void> {
  const bytes = typeof content === "string" ? Buffer.from(content) : content;
  for (let done = 0; done < bytes.length; ) {
    const error = await new Promise<NodeJS.ErrnoException | null>((resolve) =>
      write(descriptor, bytes, done, bytes.length - done, null, (fault, count) => {
        if (!fault) done += count;
        resolve(fault);
      }),
    );
    // Another process may have made the pipe non-blocking.
    if (error?.code === "EAGAIN") await setTimeout(1);
    else if (error?.code === "EPIPE" || error?.code === "ECONNRESET") throw new ClosedPipe();
    else if (error) throw fileFault("write", error, "standard output");
  }
}

export function print(content: string | Uint8Array): Promise<void> {
  return writeAll(STDOUT, content);
}

/** It never fails, since there is nowhere left to say so. */
export function tell(text: string): Promise<void> {
  return writeAll(STDERR, text).catch(() => {});
}

export function isTerminal(descriptor: number): boolean {
  return isatty(descriptor);
}
