// Holds an upload's bytes until they make a part. S3 takes no small part but the last, and a partitioned write may have
// thousands of uploads, so what exceeds their shared budget waits in a temporary file.
import { TemporaryFile } from "../temporary-file.ts";

const REGION_SIZE = 8 << 20;
const MEMORY_BUDGET = 32 << 20;

/** What the buffers of one write share. The file is a row of equal regions. */
export class SpillFile extends TemporaryFile {
  bytesInMemory = 0;
  #regions = 0;
  #free: number[] = [];

  /** Returns the region's position in the file. */
  claim(): number {
    return this.#free.pop() ?? REGION_SIZE * this.#regions++;
  }

  release(region: number): void {
    if (this.#free.push(region) < this.#regions) return;
    this.close();
    this.#regions = 0;
    this.#free = [];
  }
}

export class PartBuffer {
  size = 0;
  /** The first bytes are in regions of the file, and the rest are in `#chunks`. */
  #spilled = 0;
  readonly #regions: number[] = [];
  #chunks: Uint8Array[] = [];

  constructor(private readonly file: SpillFile) {}

  #transfer(direction: "read" | "write", bytes: Uint8Array, start: number): void {
    for (let done = 0; done < bytes.length; ) {
      const [index, at] = [Math.floor((start + done) / REGION_SIZE), (start + done) % REGION_SIZE];
      const piece = bytes.subarray(done, done + REGION_SIZE - at);
      this.#regions[index] ??= this.file.claim();
      this.file.transfer(direction, piece, this.#regions[index] + at);
      done += piece.length;
    }
  }

  /** Copies the bytes, so that the larger buffer which they are a view of can be freed. */
  add(bytes: Uint8Array): void {
    const { file } = this;
    this.#chunks.push(new Uint8Array(bytes));
    this.size += bytes.length;
    file.bytesInMemory += bytes.length;
    if (file.bytesInMemory <= MEMORY_BUDGET) return;
    for (const chunk of this.#chunks.splice(0)) {
      this.#transfer("write", chunk, this.#spilled);
      this.#spilled += chunk.length;
      file.bytesInMemory -= chunk.length;
    }
  }

  /** What it holds, followed by `rest`. It is then empty. */
  take(rest: Uint8Array = new Uint8Array()): Uint8Array<ArrayBuffer> {
    const part = new Uint8Array(this.size + rest.length);
    this.#transfer("read", part.subarray(0, this.#spilled), 0);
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
    for (const region of this.#regions.splice(0)) this.file.release(region);
    this.#chunks = [];
    this.size = this.#spilled = 0;
  }
}
