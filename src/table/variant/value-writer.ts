// Appends Variant values and metadata to a buffer that grows.
import { copyBytes } from "../../base/copy-bytes.ts";
import { allocate } from "../../base/dtype.ts";
import { OBJECT, Primitive, SHORT_STRING, VariantFault, WIDTHS } from "./encoding.ts";
import { VERSION } from "./metadata.ts";

/** A column's offsets have 32 bits. */
const LARGEST = 2 ** 31 - 1;
const LONGEST_SHORT_STRING = 63;

function widthFor(value: number): number {
  return value < 1 << 8 ? 1 : value < 1 << 16 ? 2 : value < 1 << 24 ? 3 : 4;
}

export class ValueWriter {
  /** Any call may replace these two. */
  bytes: Buffer = Buffer.alloc(256);
  view = new DataView(this.bytes.buffer, this.bytes.byteOffset);
  length = 0;
  /** Of the items of the arrays and objects that are open, outermost first. */
  readonly #starts: number[] = [];
  readonly #ids: number[] = [];
  #itemCount = 0;

  clear(): void {
    this.length = this.#itemCount = 0;
  }

  /** What has been written from `start` on. It is not a copy. */
  since(start: number): Uint8Array {
    return new Uint8Array(this.bytes.buffer, this.bytes.byteOffset + start, this.length - start);
  }

  /** Returns where the new bytes start. */
  #extend(count: number): number {
    const at = this.length;
    if (at + count > this.bytes.length) this.#grow(at + count);
    this.length = at + count;
    return at;
  }

  #grow(size: number): void {
    if (size > LARGEST)
      throw new VariantFault("LIMIT_EXCEEDED", "the Variants would take more than 2^31 bytes at once");
    const larger = allocate("uint8", Math.min(LARGEST, Math.max(size, 2 * this.bytes.length)), "take fewer rows");
    larger.set(this.since(0));
    this.bytes = Buffer.from(larger.buffer);
    this.view = new DataView(larger.buffer);
  }

  #putUnsigned(at: number, value: number, width: number): void {
    for (let i = 0; i < width; i++) this.bytes[at + i] = value >>> (8 * i);
  }

  copy(bytes: Uint8Array, start: number, end: number): void {
    const at = this.#extend(end - start);
    copyBytes(bytes, start, end, this.bytes, at);
  }

  /** Returns where the caller is to put the rest of the value. */
  primitive(type: number): number {
    const at = this.#extend(1 + WIDTHS[type]);
    this.bytes[at] = type << 2;
    return at + 1;
  }

  /** Starts a string or a binary value, whose bytes the caller appends. */
  startBytes(type: number, size: number): void {
    if (type === Primitive.string && size <= LONGEST_SHORT_STRING)
      this.#putUnsigned(this.#extend(1), (size << 2) | SHORT_STRING, 1);
    else this.#putUnsigned(this.primitive(type), size, 4);
  }

  /** Returns false for text with half a surrogate pair, which UTF-8 cannot hold. */
  string(text: string): boolean {
    if (text.length <= LONGEST_SHORT_STRING) {
      const at = this.#extend(1 + text.length);
      const { bytes } = this;
      let units = 0;
      bytes[at] = (text.length << 2) | SHORT_STRING;
      for (let i = 0; i < text.length; i++) {
        units |= text.charCodeAt(i);
        bytes[at + 1 + i] = text.charCodeAt(i);
      }
      if (units < 0x80) return true;
      this.length = at;
    }
    const size = Buffer.byteLength(text);
    this.startBytes(Primitive.string, size);
    const at = this.#extend(size);
    this.bytes.write(text, at, size);
    return text.isWellFormed();
  }

  /** Starts an array or an object. `close` takes the result. */
  open(): number {
    return this.#itemCount;
  }

  /** Call it before each element, and with its id before each field. Fields must come in the order of their keys. */
  startItem(id = 0): void {
    this.#starts[this.#itemCount] = this.length;
    this.#ids[this.#itemCount++] = id;
  }

  /** The header's size depends on the items', so it is put before them only now. */
  close(basicType: number, first: number): void {
    const count = this.#itemCount - first;
    const start = count > 0 ? this.#starts[first] : this.length;
    const size = this.length - start;
    let largestId = 0;
    for (let i = 0; i < count; i++) largestId = Math.max(largestId, this.#ids[first + i]);
    const idWidth = basicType === OBJECT ? widthFor(largestId) : 0;
    const offsetWidth = widthFor(size);
    const isLarge = count > 255;
    const idsAt = start + (isLarge ? 5 : 2);
    const offsetsAt = idsAt + count * idWidth;
    const valuesAt = offsetsAt + (count + 1) * offsetWidth;
    this.#extend(valuesAt - start);
    this.bytes.copyWithin(valuesAt, start, start + size);
    const flags = basicType === OBJECT ? (Number(isLarge) << 2) | (idWidth - 1) : Number(isLarge);
    this.bytes[start] = (flags << 4) | ((offsetWidth - 1) << 2) | basicType;
    this.#putUnsigned(start + 1, count, isLarge ? 4 : 1);
    for (let i = 0; i < count; i++) {
      this.#putUnsigned(idsAt + i * idWidth, this.#ids[first + i], idWidth);
      this.#putUnsigned(offsetsAt + i * offsetWidth, this.#starts[first + i] - start, offsetWidth);
    }
    this.#putUnsigned(offsetsAt + count * offsetWidth, size, offsetWidth);
    this.#itemCount = first;
  }

  /** A dictionary that is not marked as sorted. */
  metadata(keys: readonly string[]): void {
    const text = keys.join("");
    const size = Buffer.byteLength(text);
    const width = widthFor(Math.max(size, keys.length));
    const keysAt = 1 + (keys.length + 2) * width;
    const at = this.#extend(keysAt + size);
    this.bytes[at] = ((width - 1) << 6) | VERSION;
    this.#putUnsigned(at + 1, keys.length, width);
    let offset = 0;
    for (let i = 0; i <= keys.length; i++) {
      this.#putUnsigned(at + 1 + (i + 1) * width, offset, width);
      if (i < keys.length) offset += size === text.length ? keys[i].length : Buffer.byteLength(keys[i]);
    }
    this.bytes.write(text, at + keysAt, size);
  }
}
