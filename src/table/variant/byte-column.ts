// Finds each slot's bytes in a Variant's `metadata` and `value` columns, however the read laid them out.
import { type ColumnData, isValid } from "../column-data.ts";
import { damaged } from "./encoding.ts";
import { Metadata } from "./metadata.ts";

export class ByteColumn {
  readonly bytes: Buffer;
  readonly validity: Uint8Array | null;
  /** Where slots share values: each one's position in `#offsets`. */
  readonly #indices: Int32Array | undefined;
  readonly #offsets: Int32Array;

  constructor(data: ColumnData) {
    const { values, offsets } = data.dictionary ?? data;
    const { buffer, byteOffset, length } = values as Uint8Array;
    this.bytes = Buffer.from(buffer, byteOffset, length);
    this.validity = data.validity;
    this.#indices = data.dictionary ? (data.values as Int32Array) : data.indices;
    this.#offsets = offsets as Int32Array;
  }

  startOf(slot: number): number {
    return Math.max(0, this.#offsets[this.#indices ? this.#indices[slot] : slot]);
  }

  /** The caller can change a table's offsets, so it is kept within the bytes. */
  endOf(slot: number): number {
    return Math.min(this.bytes.length, this.#offsets[(this.#indices ? this.#indices[slot] : slot) + 1]);
  }
}

const MOST_CACHED = 1024;

/** Rows mostly have one of a few dictionaries, and each of those is parsed once. */
export class MetadataColumn extends ByteColumn {
  /** By a hash of the bytes. */
  readonly #cache = new Map<number, Metadata>();
  #last: Metadata | undefined;

  at(slot: number): Metadata {
    if (!isValid(this.validity, slot)) throw damaged("its metadata is null");
    const start = this.startOf(slot);
    const end = this.endOf(slot);
    if (this.#last && this.#isAt(this.#last, start, end)) return this.#last;
    const hash = this.#hashOf(start, end);
    let metadata = this.#cache.get(hash);
    if (!metadata || !this.#isAt(metadata, start, end)) {
      metadata = new Metadata(this.bytes, start, end);
      if (this.#cache.size >= MOST_CACHED) this.#cache.clear();
      this.#cache.set(hash, metadata);
    }
    this.#last = metadata;
    return metadata;
  }

  #hashOf(start: number, end: number): number {
    let hash = 0;
    for (let i = start; i < end; i++) hash = (Math.imul(hash, 31) + this.bytes[i]) | 0;
    return hash >> 2;
  }

  #isAt(known: Metadata, start: number, end: number): boolean {
    if (known.end - known.start !== end - start) return false;
    const { bytes } = this;
    const distance = known.start - start;
    for (let i = start; distance !== 0 && i < end; i++) if (bytes[i] !== bytes[i + distance]) return false;
    return true;
  }
}
