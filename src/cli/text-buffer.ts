// Text as bytes. Rows are printed straight from their columns' memory, with no string or object for a value.

const [ZERO, MINUS] = [0x30, 0x2d];

/** Text that is printed for every row, ready to be copied four bytes at a time. */
export class Label {
  readonly words: Int32Array;
  readonly size: number;

  constructor(text: string) {
    this.size = Buffer.byteLength(text);
    this.words = new Int32Array(Math.ceil(this.size / 4));
    Buffer.from(this.words.buffer).write(text);
  }
}

function viewOf({ buffer, byteOffset, length }: Buffer): DataView {
  return new DataView(buffer, byteOffset, length);
}

/** But for `text`, its methods write into room that the caller has reserved. */
export class TextBuffer {
  bytes = Buffer.allocUnsafe(1 << 16);
  length = 0;
  #view = viewOf(this.bytes);
  #spare = Buffer.allocUnsafe(0);

  reserve(count: number): void {
    if (this.length + count > this.bytes.length) this.#grow(count);
  }

  #grow(count: number): void {
    const larger = Buffer.allocUnsafe(this.length + count + this.bytes.length);
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
    this.#view = viewOf(larger);
  }

  /** Empties it. The bytes stay as they are until the next `take`. */
  take(): Buffer {
    const taken = this.bytes.subarray(0, this.length);
    [this.bytes, this.#spare, this.length] = [this.#spare, this.bytes, 0];
    this.#view = viewOf(this.bytes);
    return taken;
  }

  byte(byte: number): void {
    this.bytes[this.length++] = byte;
  }

  /** Writes up to three bytes past its end. For short text, a loop is quicker than a call into the runtime. */
  label({ words, size }: Label): void {
    const { length } = this;
    const view = this.#view;
    for (let i = 0; i < words.length; i++) view.setInt32(length + 4 * i, words[i], true);
    this.length = length + size;
  }

  ascii(text: string): void {
    const { bytes, length } = this;
    for (let i = 0; i < text.length; i++) bytes[length + i] = text.charCodeAt(i);
    this.length = length + text.length;
  }

  text(text: string): void {
    this.reserve(Buffer.byteLength(text));
    this.length += this.bytes.write(text, this.length);
  }

  /** Exactly `count` digits of a value below 2^31. */
  digits(value: number, count: number): void {
    const { bytes, length } = this;
    for (let at = length + count - 1, left = value | 0; at >= length; at--) {
      const rest = (left / 10) | 0;
      bytes[at] = ZERO + left - 10 * rest;
      left = rest;
    }
    this.length = length + count;
  }

  /** A safe integer. */
  integer(value: number): void {
    if (value < 0) this.byte(MINUS);
    const magnitude = Math.abs(value);
    const high = magnitude < 1e9 ? magnitude : (magnitude - (magnitude % 1e9)) / 1e9;
    let count = 1;
    for (let bound = 10; high >= bound; bound *= 10) count++;
    this.digits(high, count);
    if (magnitude >= 1e9) this.digits(magnitude - high * 1e9, 9);
  }
}
