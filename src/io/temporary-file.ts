// A file for bytes that must wait. It is made at its first use, and has no name to leave behind.
import { join } from "node:path";
import { builtin } from "../base/builtins.ts";
import { ParquetError } from "../base/errors.ts";

/** One call of `read` or `write` takes less than 2 GiB. */
export const LARGEST_TRANSFER = 1 << 30;

/** The descriptor of a new file in the folder. The file has no name, so it is gone once the descriptor is closed. */
export function openNameless(folder: string): number {
  const { closeSync, openSync, unlinkSync } = builtin("fs");
  const path = join(folder, `bunquet-${crypto.randomUUID()}`);
  const descriptor = openSync(path, "wx+", 0o600);
  try {
    unlinkSync(path);
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
  return descriptor;
}

export class TemporaryFile {
  #descriptor?: number | undefined;

  transfer(direction: "read" | "write", bytes: Uint8Array, position: number): void {
    const { readSync, writeSync } = builtin("fs");
    const folder = builtin("os").tmpdir();
    const call: (descriptor: number, bytes: Uint8Array, start: number, count: number, at: number) => number =
      direction === "read" ? readSync : writeSync;
    try {
      this.#descriptor ??= openNameless(folder);
      for (let done = 0; done < bytes.length; ) {
        const count = call(
          this.#descriptor,
          bytes,
          done,
          Math.min(LARGEST_TRANSFER, bytes.length - done),
          position + done,
        );
        if (count === 0) throw new Error("it was cut short");
        done += count;
      }
    } catch (error) {
      throw new ParquetError("IO", `cannot ${direction} a temporary file in ${folder}: ${(error as Error).message}`);
    }
  }

  /** Drops the bytes. It may be used again afterwards. */
  close(): void {
    const descriptor = this.#descriptor;
    this.#descriptor = undefined;
    try {
      if (descriptor !== undefined) builtin("fs").closeSync(descriptor);
    } catch {
      // Nothing in it is needed any more.
    }
  }
}
