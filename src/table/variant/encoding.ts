// The layout of a Variant's `value` bytes, as VariantEncoding.md in apache/parquet-format specifies it.
import { type ErrorCode, type ErrorPlace, ParquetError } from "../../base/errors.ts";
import { LONGEST_ARRAY } from "../heap.ts";

/** The basic types: the two lowest bits of a value's first byte. */
export const [PRIMITIVE, SHORT_STRING, OBJECT, ARRAY] = [0, 1, 2, 3];

/** The primitive types: the other six bits. */
export const Primitive = {
  null: 0,
  true: 1,
  false: 2,
  int8: 3,
  int16: 4,
  int32: 5,
  int64: 6,
  double: 7,
  decimal4: 8,
  decimal8: 9,
  decimal16: 10,
  date: 11,
  timestamp: 12,
  timestampNtz: 13,
  float: 14,
  binary: 15,
  string: 16,
  time: 17,
  timestampNanos: 18,
  timestampNtzNanos: 19,
  uuid: 20,
} as const;

/** The bytes after the first, for each primitive type. For binary and strings, those that hold the length. */
export const WIDTHS = Uint8Array.of(0, 0, 0, 1, 2, 4, 8, 8, 5, 9, 17, 4, 8, 8, 4, 4, 4, 8, 8, 8, 16);

export const LARGEST_SCALE = 38;

/** The most arrays and objects around a value. The stack of either runtime holds several times as many. */
export const DEEPEST = 1000;

/** What is wrong with one value. It is caught where the row is known, and `at` makes the error. */
export class VariantFault {
  constructor(
    readonly code: ErrorCode,
    readonly message: string,
  ) {}

  at(place: ErrorPlace): ParquetError {
    return new ParquetError(this.code, this.message, place);
  }
}

export function damaged(cause: string): VariantFault {
  return new VariantFault("CORRUPT", `the Variant is damaged: ${cause}`);
}

export function cutShort(): VariantFault {
  return damaged("a value reaches beyond its bytes");
}

export function overlapping(): VariantFault {
  return damaged("its values overlap");
}

export function tooDeep(): VariantFault {
  return new VariantFault("LIMIT_EXCEEDED", `the Variant is nested more than ${DEEPEST} levels deep`);
}

export function checkElementCount(count: number): void {
  if (count > LONGEST_ARRAY) throw new VariantFault("LIMIT_EXCEEDED", `${count} values are too many for one array`);
}

/** A little-endian integer of one to four bytes. */
export function unsignedAt(bytes: Uint8Array, at: number, width: number): number {
  if (width === 1) return bytes[at];
  const low = bytes[at] | (bytes[at + 1] << 8);
  return width === 2 ? low : (low | (bytes[at + 2] << 16) | (width === 3 ? 0 : bytes[at + 3] << 24)) >>> 0;
}

/** The header of an array or an object, which has been checked to end by `limit` with all its values. */
export class Container {
  readonly count: number;
  /** Where the header ends. */
  readonly valuesAt: number;
  readonly end: number;
  readonly #bytes: Uint8Array;
  readonly #idsAt: number;
  readonly #idWidth: number;
  readonly #offsetsAt: number;
  readonly #offsetWidth: number;

  constructor(bytes: Uint8Array, at: number, limit: number) {
    const header = bytes[at] >> 2;
    const isObject = (bytes[at] & 3) === OBJECT;
    const countWidth = header & (isObject ? 16 : 4) ? 4 : 1;
    this.#bytes = bytes;
    this.#idsAt = at + 1 + countWidth;
    if (this.#idsAt > limit) throw cutShort();
    this.count = unsignedAt(bytes, at + 1, countWidth);
    this.#idWidth = isObject ? ((header >> 2) & 3) + 1 : 0;
    this.#offsetWidth = (header & 3) + 1;
    this.#offsetsAt = this.#idsAt + this.count * this.#idWidth;
    this.valuesAt = this.#offsetsAt + (this.count + 1) * this.#offsetWidth;
    if (this.valuesAt > limit) throw cutShort();
    this.end = this.startOf(this.count);
    if (this.end > limit) throw cutShort();
  }

  /** The field's position among the metadata's keys. */
  idOf(index: number): number {
    return unsignedAt(this.#bytes, this.#idsAt + index * this.#idWidth, this.#idWidth);
  }

  /** It has not been checked against `end`. */
  startOf(index: number): number {
    return this.valuesAt + unsignedAt(this.#bytes, this.#offsetsAt + index * this.#offsetWidth, this.#offsetWidth);
  }
}

/** Where the value at `at` ends, which is checked to be by `limit`. */
export function endOf(bytes: Uint8Array, at: number, limit: number): number {
  if (!(at < limit)) throw cutShort();
  const basicType = bytes[at] & 3;
  const header = bytes[at] >> 2;
  if (basicType >= OBJECT) return new Container(bytes, at, limit).end;
  if (basicType === PRIMITIVE && header >= WIDTHS.length)
    throw new VariantFault("UNSUPPORTED", `the Variant holds the primitive type ${header}, which is not known`);
  let end = at + 1 + (basicType === PRIMITIVE ? WIDTHS[header] : header);
  if (basicType === PRIMITIVE && (header === Primitive.binary || header === Primitive.string) && end <= limit)
    end += unsignedAt(bytes, at + 1, 4);
  if (end > limit) throw cutShort();
  return end;
}
