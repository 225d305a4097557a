// The builders of byte arrays, booleans and fixed-width values.
import { isUint8Array } from "node:util/types";
import { copyBytes, SHORT } from "../base/copy-bytes.ts";
import { isGeospatial } from "../format/geospatial.ts";
import { type LeafType, leafType } from "../format/leaf-type.ts";
import { type CellWriter, cellWriter } from "../format/value-encoding.ts";
import { isValid } from "../table/column-data.ts";
import { Builder, OffsetBuilder, type Vector } from "./builder.ts";
import { EMPTY, grown, MOST_ITEMS, putBit } from "./byte-builder.ts";
import { TAKES_GEOMETRY, WkbWriter } from "./geojson.ts";

const encoder = new TextEncoder();
const MOST_GUESSED_SIZE = 64;
const FEWEST_JOINED = 8;
/** Beyond this the strings are long, and a call for each costs little. */
const LONGEST_JOINED = 1 << 20;

export class BytesBuilder extends OffsetBuilder {
  #bytes: Uint8Array = EMPTY;
  readonly #isText = leafType(this.field.type)?.kind === "string";
  readonly #wkb = isGeospatial(this.field.type) ? new WkbWriter() : undefined;

  /** Guesses the bytes from the slots so far. Long values say little about the rest, so the guess has a limit. */
  override reserve(slots: number): void {
    super.reserve(slots);
    const perSlot = Math.min(MOST_GUESSED_SIZE, (1.25 * this.offsets[this.length]) / Math.max(1, this.length));
    const size = Math.min(MOST_ITEMS, Math.ceil(slots * perSlot));
    if (size > this.#bytes.length) this.#bytes = grown(this.#bytes, size);
  }

  #room(size: number): Uint8Array {
    const end = this.offsets[this.length] + size;
    this.checkSize(end);
    if (end > this.#bytes.length) this.#bytes = grown(this.#bytes, end);
    return this.#bytes;
  }

  protected put(value: unknown): void {
    const at = this.offsets[this.length];
    let size: number;
    if (this.#isText) size = this.#putText(value, at);
    else {
      const bytes = isUint8Array(value) ? value : this.#wkb?.encode(value);
      if (!bytes) throw this.typeMismatch(value, this.#wkb ? TAKES_GEOMETRY : "a Uint8Array", "binary");
      size = bytes.length;
      this.#room(size).set(bytes, at);
    }
    this.state.bytes += size;
    this.close(at + size);
  }

  protected override putAll(values: ArrayLike<unknown>, start: number, end: number): void {
    if (this.#isText && end - start >= FEWEST_JOINED && this.#putAscii(values, start, end)) return;
    for (let i = start; i < end; i++, this.length++) this.put(values[i]);
  }

  /** Encodes the strings as one. Returns false, with no slot added, unless all are ASCII and so a byte a character. */
  #putAscii(values: ArrayLike<unknown>, start: number, end: number): boolean {
    const texts = new Array<string>(end - start);
    let size = 0;
    for (let i = start; i < end; i++) {
      const text = values[i];
      if (typeof text !== "string") return false;
      texts[i - start] = text;
      size += text.length;
    }
    if (size > LONGEST_JOINED) return false;
    const joined = texts.join("");
    if (Buffer.byteLength(joined) > joined.length) return false;
    let at = this.offsets[this.length];
    Buffer.from(this.#room(joined.length).buffer, at, joined.length).write(joined, "latin1");
    for (let i = start; i < end; i++) {
      at += (values[i] as string).length;
      this.close(at, this.length + i - start);
    }
    this.state.bytes += joined.length;
    return true;
  }

  #putText(text: unknown, at: number): number {
    if (typeof text !== "string") throw this.typeMismatch(text, "a string", "string");
    if (text.length <= SHORT) {
      const bytes = this.#room(text.length);
      let units = 0;
      for (let i = 0; i < text.length; i++) {
        const unit = text.charCodeAt(i);
        units |= unit;
        bytes[at + i] = unit;
      }
      if (units < 0x80) return text.length;
    }
    if (!text.isWellFormed())
      throw this.typeMismatch(text, "text without half a surrogate pair, which UTF-8 cannot hold", "string");
    const room = this.#room(text.length < 1024 ? 3 * text.length : Buffer.byteLength(text));
    return encoder.encodeInto(text, room.subarray(at)).written;
  }

  protected putRange(vector: Vector, start: number, end: number): void {
    const offsets = vector.offsets as Int32Array;
    const size = offsets[end] - offsets[start];
    copyBytes(vector.values as Uint8Array, offsets[start], offsets[end], this.#room(size), this.offsets[this.length]);
    this.state.bytes += size;
    this.copyOffsets(offsets, start, end);
  }

  override vector(): Vector {
    return { ...super.vector(), values: this.#bytes };
  }
}

export class BooleanBuilder extends Builder {
  #bits: Uint8Array = EMPTY;

  protected put(value: unknown): void {
    if (typeof value !== "boolean") throw this.typeMismatch(value, "true or false", "boolean");
    this.#bits = putBit(this.#bits, this.length, value);
    this.state.bytes++;
  }

  protected putEmpty(): void {
    this.put(false);
  }

  protected putRange({ values }: Vector, start: number, end: number): void {
    for (let slot = start; slot < end; slot++)
      this.#bits = putBit(this.#bits, this.length + slot - start, isValid(values, slot));
    this.state.bytes += end - start;
  }

  override vector(): Vector {
    return { ...super.vector(), values: this.#bits };
  }
}

export class FixedBuilder extends Builder {
  #bytes: Uint8Array = EMPTY;
  #view: DataView = new DataView(EMPTY.buffer);
  readonly #type = leafType(this.field.type) as LeafType;
  readonly #cells: CellWriter = cellWriter(this.field.type, this.#type);

  override reserve(slots: number): void {
    if (slots * this.#type.width <= this.#bytes.length) return;
    this.#bytes = grown(this.#bytes, slots * this.#type.width);
    this.#view = new DataView(this.#bytes.buffer);
  }

  /** Returns where the first of so many more cells goes. */
  #extend(count: number): number {
    this.reserve(this.length + count);
    this.state.bytes += count * this.#type.width;
    return this.length * this.#type.width;
  }

  protected override putAll(values: ArrayLike<unknown>, start: number, end: number): void {
    const first = this.#extend(end - start);
    const { width, text } = this.#type;
    const view = this.#view;
    const cells = this.#cells;
    for (let i = start, at = first; i < end; i++, at += width)
      if (!cells.write(view, at, values[i])) throw this.typeMismatch(values[i], cells.takes, text);
  }

  protected put(value: unknown): void {
    const at = this.#extend(1);
    if (!this.#cells.write(this.#view, at, value)) throw this.typeMismatch(value, this.#cells.takes, this.#type.text);
  }

  protected putEmpty(): void {
    const at = this.#extend(1);
    for (let i = 0; i < this.#type.width; i++) this.#bytes[at + i] = 0;
  }

  protected putRange({ values, stride }: Vector, start: number, end: number): void {
    const { width } = this.#type;
    const from = values as Uint8Array;
    const at = this.#extend(end - start);
    if (stride === undefined || stride === width) copyBytes(from, start * width, end * width, this.#bytes, at);
    else
      for (let slot = start; slot < end; slot++)
        copyBytes(from, slot * stride, slot * stride + width, this.#bytes, at + (slot - start) * width);
  }

  override vector(): Vector {
    return { ...super.vector(), values: this.#bytes };
  }
}
