// Holds an upload's bytes until they make a part. S3 takes no small part but the last, and a partitioned write may have
// thousands of uploads, so what exceeds their shared budget waits in a temporary file.
import { closeSync, openSync, readSync, unlinkSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ParquetError } from "../../base/errors.ts";

/** S3 wants at least 5 MiB, and Cloudflare R2 wants all parts but the last to be equal. */
export const PART_SIZE = 8 << 20;
const MEMORY_BUDGET = 32 << 20;

/** What the buffers of one write share. The file is a row of regions of a part's size, and has no name to leave behind. */
export class SpillFile {
  bytesInMemory = 0;
  #descriptor?: number | undefined;
  #regions = 0;
  #free: number[] = [];

  /** Returns the region's position in the file. */
  claim(): number {
    return this.#free.pop() ?? PART_SIZE * this.#regions++;
  }

  release(region: number): void {
    if (this.#free.push(region) < this.#regions) return;
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#descriptor = undefined;
    this.#regions = 0;
    this.#free = [];
  }

  transfer(direction: "read" | "write", bytes: Uint8Array, position: number): void {
    const call: (descriptor: number, bytes: Uint8Array, start: number, count: number, at: number) => number =
      direction === "read" ? readSync : writeSync;
    try {
      if (this.#descriptor === undefined) {
        const path = join(tmpdir(), `bunquet-${crypto.randomUUID()}`);
        this.#descriptor = openSync(path, "wx+", 0o600);
        unlinkSync(path);
      }
      for (let done = 0; done < bytes.length; ) {
        const count = call(this.#descriptor, bytes, done, bytes.length - done, position + done);
        if (count === 0) throw new Error("it was cut short");
        done += count;
      }
    } catch (error) {
      throw new ParquetError("IO", `cannot ${direction} a temporary file in ${tmpdir()}: ${(error as Error).message}`);
    }
  }
}

export class PartBuffer {
  size = 0;
  /** The first bytes are in a region of the file, and the rest are in `#chunks`. */
  #spilled = 0;
  #region?: number | undefined;
  #chunks: Uint8Array[] = [];

  constructor(private readonly file: SpillFile) {}

  /** Copies the bytes, so that the larger buffer which they are a view of can be freed. */
  add(bytes: Uint8Array): void {
    const { file } = this;
    this.#chunks.push(new Uint8Array(bytes));
    this.size += bytes.length;
    file.bytesInMemory += bytes.length;
    if (file.bytesInMemory <= MEMORY_BUDGET) return;
    this.#region ??= file.claim();
    for (const chunk of this.#chunks.splice(0)) {
      file.transfer("write", chunk, this.#region + this.#spilled);
      this.#spilled += chunk.length;
      file.bytesInMemory -= chunk.length;
    }
  }

  /** What it holds, followed by `rest`. It is then empty. */
  take(rest: Uint8Array = new Uint8Array()): Uint8Array<ArrayBuffer> {
    const part = new Uint8Array(this.size + rest.length);
    if (this.#region !== undefined) this.file.transfer("read", part.subarray(0, this.#spilled), this.#region);
    let at = this.#spilled;
    for (const chunk of [...this.#chunks, rest]) {
      part.set(chunk, at);
      at += chunk.length;
    }
    this.clear();
    return part;
  }

  clear(): void {
    this.file.bytesInMemory -= this.size - this.#spilled;
    if (this.#region !== undefined) this.file.release(this.#region);
    this.#region = undefined;
    this.#chunks = [];
    this.size = this.#spilled = 0;
  }
}
