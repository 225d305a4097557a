import { ParquetError } from "../base/errors.ts";
import { type Span, type Strings, type StructWriter, write64 } from "./abi.ts";

export const NO_SPAN: Span = { offset: 0, count: 0 };

export const U32 = {
  size: 4,
  write(view: DataView, at: number, value: number): void {
    view.setUint32(at, value, true);
  },
};

export const U64 = { size: 8, write: write64 };

/** Byte strings end to end, and where each ends. */
export interface ConcatenatedStrings {
  readonly bytes: Uint8Array;
  readonly ends: number[];
}

export function concatStrings(strings: Uint8Array[]): ConcatenatedStrings {
  let end = 0;
  const ends = strings.map(({ length }) => {
    end += length;
    return end;
  });
  return { bytes: Buffer.concat(strings), ends };
}

const FIRST_BYTES = 512;
const LARGEST_SPARE = 16 << 10;
/** The zeroed buffer of the latest request. For a small job, making and collecting one costs more than filling it. */
let spare: DataView | undefined;

/** Builds a job's request: a head struct, followed by the arrays that its spans point to. */
export class RequestBuilder<Head> {
  #bytes: Uint8Array;
  #view: DataView;
  #size: number;

  constructor(private readonly head: StructWriter<Head>) {
    this.#view = spare ?? new DataView(new ArrayBuffer(FIRST_BYTES));
    spare = undefined;
    this.#bytes = new Uint8Array(this.#view.buffer);
    this.#size = head.size;
  }

  #reserve(size: number): number {
    const offset = Math.ceil(this.#size / 8) * 8;
    this.#size = offset + size;
    if (this.#size >= 2 ** 31)
      throw new ParquetError("LIMIT_EXCEEDED", "the call lists too many columns or ranges; split it");
    if (this.#size > this.#bytes.length) {
      const larger = new Uint8Array(new ArrayBuffer(Math.max(this.#size, 2 * this.#bytes.length)));
      larger.set(this.#bytes);
      this.#bytes = larger;
      this.#view = new DataView(larger.buffer);
    }
    return offset;
  }

  array<T>(codec: StructWriter<T>, items: ArrayLike<T>): Span {
    const offset = this.#reserve(items.length * codec.size);
    const view = this.#view;
    for (let i = 0; i < items.length; i++) codec.write(view, offset + i * codec.size, items[i]);
    return { offset, count: items.length };
  }

  /** Makes room for several arrays at once, so that the buffer need not grow in between. */
  expect(size: number): void {
    const before = this.#size;
    this.#reserve(size + 512);
    this.#size = before;
  }

  /** With its closing NUL. */
  text(text: string): Span {
    return this.bytes(Buffer.from(`${text}\0`));
  }

  bytes(bytes: Uint8Array): Span {
    const offset = this.#reserve(bytes.length);
    this.#bytes.set(bytes, offset);
    return { offset, count: bytes.length };
  }

  strings({ bytes, ends }: ConcatenatedStrings): Strings {
    return { bytes: this.bytes(bytes), ends: this.array(U32, ends) };
  }

  finish(head: Head): Uint8Array {
    this.head.write(this.#view, 0, head);
    return this.#bytes.subarray(0, this.#size);
  }

  /** Leaves the buffer to the next builder. Neither this one nor what `finish` gave may be used again. */
  protected recycle(): void {
    if (this.#bytes.length > LARGEST_SPARE) return;
    this.#bytes.fill(0, 0, this.#size);
    spare = this.#view;
  }
}

/** An array of structs, encoded for native code. */
export interface Records {
  readonly bytes: Uint8Array;
  readonly count: number;
}

export function encode<T>(codec: StructWriter<T>, items: readonly T[]): Records {
  const view = new DataView(new ArrayBuffer(items.length * codec.size));
  for (let i = 0; i < items.length; i++) codec.write(view, i * codec.size, items[i]);
  return { bytes: new Uint8Array(view.buffer), count: items.length };
}

/**
 * `count` copies of `item`, for the caller to set the fields in which they differ. For a long array, an object and a
 * call for each item would take milliseconds, since that code has not been compiled yet.
 */
export function repeat<T>(codec: StructWriter<T>, item: T, count: number): Records {
  const bytes = new Uint8Array(new ArrayBuffer(count * codec.size));
  if (count > 0) codec.write(new DataView(bytes.buffer), 0, item);
  for (let done = codec.size; done < bytes.length; done *= 2) bytes.copyWithin(done, 0, done);
  return { bytes, count };
}
