// Arrow's fixed-width values in a column's layout: shared where the bytes are the same, and else copied or converted.
import * as arrow from "apache-arrow";
import { copyBytes } from "../../base/copy-bytes.ts";
import { allocate, arrayOver, type TypedArray, widthOf } from "../../base/dtype.ts";
import { type ErrorPlace, invalid, ParquetError } from "../../base/errors.ts";
import type { LeafType } from "../../format/leaf-type.ts";
import { MILLIS_PER_DAY, TWO_TO_THE_32 } from "../../format/scalars.ts";
import { ADVICE, type Slots } from "./slot-ranges.ts";

export type Locate = (slot: number) => ErrorPlace;

export function damagedError(place: ErrorPlace): ParquetError {
  return invalid("the Arrow data is damaged: an offset, an index or a length lies outside its buffer", place);
}

const byteViews = new WeakMap<object, Uint8Array>();

/** Returns the same view for the same array, because `SlotRanges` compares its sources by identity. */
export function bytesOf(array: ArrayBufferView = new Uint8Array(0)): Uint8Array {
  if (!byteViews.has(array)) byteViews.set(array, new Uint8Array(array.buffer, array.byteOffset, array.byteLength));
  return byteViews.get(array) as Uint8Array;
}

function copyValues(slots: Slots, width: number, locate: Locate): Uint8Array {
  const bytes = allocate("uint8", slots.length * width, ADVICE);
  slots.each((data, start, count, at) => {
    if (!data) return;
    const from = bytesOf(data.values);
    if ((start + count) * width > from.length) throw damagedError(locate(at));
    copyBytes(from, start * width, (start + count) * width, bytes, at * width);
  });
  return bytes;
}

/** A view of Arrow's own memory, if that is aligned and holds zeros under its nulls. */
function shareValues(
  whole: Slots["soleRange"],
  slots: Slots,
  { kind, dtype, width }: LeafType,
): TypedArray | undefined {
  if (!whole) return undefined;
  const bytes = bytesOf(whole.source.values).subarray(whole.start * width, (whole.start + slots.length) * width);
  // A table reads these through views of their whole buffer.
  const needsBuffer = kind === "timestamp" || kind === "decimal" || kind === "float16";
  if (bytes.length !== slots.length * width || (needsBuffer && bytes.length !== bytes.buffer.byteLength))
    return undefined;
  let nullsAreZero = true;
  slots.each((data, _, count, at) => {
    for (let i = at * width; !data && i < (at + count) * width; i++) nullsAreZero &&= bytes[i] === 0;
  });
  if (!nullsAreZero || bytes.byteOffset % widthOf(dtype) !== 0) return undefined;
  return arrayOver(dtype, bytes.buffer, bytes.byteOffset, bytes.length / widthOf(dtype));
}

function daysOf(millis: BigInt64Array, locate: Locate): Int32Array {
  const days = allocate("int32", millis.length, ADVICE);
  for (let slot = 0; slot < days.length; slot++) {
    days[slot] = Math.round(Number(millis[slot]) / MILLIS_PER_DAY);
    if (BigInt(days[slot] * MILLIS_PER_DAY) !== millis[slot])
      throw new ParquetError(
        "TYPE_MISMATCH",
        `${millis[slot]} ms is no midnight that a date can hold; make the column a Timestamp`,
        locate(slot),
      );
  }
  return days;
}

function scaleSeconds(values: Int32Array | BigInt64Array, locate: Locate): void {
  for (let slot = 0; slot < values.length; slot++) {
    const seconds = values[slot];
    const millis = typeof seconds === "bigint" ? seconds * 1000n : seconds * 1000;
    values[slot] = millis;
    if (values[slot] !== millis)
      throw new ParquetError(
        "TYPE_MISMATCH",
        `${seconds} seconds do not fit as milliseconds, and Parquet has no coarser unit`,
        locate(slot),
      );
  }
}

/** Arrow does not enforce a decimal's precision, and the Parquet type may have no room for more digits. */
function checkDigits(words: Uint32Array, count: number, precision: number, locate: Locate): void {
  const [surelyFits, limit] = [0.99 * 10 ** precision, 10n ** BigInt(precision)];
  for (let at = 0; at < words.length; at += count) {
    let rough = words[at + count - 1] | 0;
    for (let word = count - 2; word >= 0; word--) rough = rough * TWO_TO_THE_32 + words[at + word];
    if (Math.abs(rough) < surelyFits) continue;
    let value = BigInt(words[at + count - 1] | 0);
    for (let word = count - 2; word >= 0; word--) value = (value << 32n) | BigInt(words[at + word]);
    if (value <= -limit || value >= limit)
      throw new ParquetError(
        "TYPE_MISMATCH",
        `the value has more than the ${precision} digits of its type`,
        locate(at / count),
      );
  }
}

/** Sign-extends or truncates each decimal from `from` 32-bit words to `to`. */
function resizeDecimals(words: Uint32Array, from: number, to: number): Uint32Array {
  const result = allocate("uint32", (words.length / from) * to, ADVICE);
  for (let slot = 0; slot < words.length / from; slot++) {
    const sign = words[(slot + 1) * from - 1] >> 31;
    for (let word = 0; word < to; word++) result[slot * to + word] = word < from ? words[slot * from + word] : sign;
  }
  return result;
}

/** `whole` is the one range that `slots` were cut from, and is given only if its memory may be shared. */
export function fixedWidthValues(
  arrowType: arrow.DataType,
  type: LeafType,
  slots: Slots,
  whole: Slots["soleRange"],
  locate: Locate,
): TypedArray {
  const { DataType, DateUnit, TimeUnit } = arrow;
  const copy = (): TypedArray => arrayOver(type.dtype, copyValues(slots, type.width, locate).buffer);
  if (DataType.isDate(arrowType) && arrowType.unit === DateUnit.MILLISECOND)
    return daysOf(new BigInt64Array(copyValues(slots, 8, locate).buffer), locate);
  if (type.perMilli > 0 && (arrowType as arrow.Timestamp).unit === TimeUnit.SECOND) {
    const values = copy();
    scaleSeconds(values as Int32Array | BigInt64Array, locate);
    return values;
  }
  if (!DataType.isDecimal(arrowType)) return shareValues(whole, slots, type) ?? copy();
  const [from, to] = [arrowType.bitWidth / 32, type.width / 4];
  const words = ((from === to && shareValues(whole, slots, type)) ||
    new Uint32Array(copyValues(slots, 4 * from, locate).buffer)) as Uint32Array;
  checkDigits(words, from, arrowType.precision, locate);
  return from === to ? words : resizeDecimals(words, from, to);
}
