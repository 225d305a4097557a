// A range of a leaf's slots as JavaScript values. A null slot holds zeros, so it needs no care here.
import { fromFloat16Bits, type TypedArray } from "../base/dtype.ts";
import { ParquetError } from "../base/errors.ts";
import { isErrorNamed } from "../base/realms.ts";
import type { LeafType } from "../format/leaf-type.ts";
import { floorDivide, MILLIS_PER_DAY, TWO_TO_THE_32, timestampMillis, toDate, uuidText } from "../format/scalars.ts";
import { type ColumnData, decodedKind, isValid } from "./column-data.ts";
import { decimalNumbers, decimalTexts } from "./decimals.ts";
import { decodeTexts } from "./text.ts";

export const BEYOND_DATES = 'the value lies beyond the range of a Date; read it with `temporal: "raw"`';
export const BINARY_IS_NOT_TEXT = 'the value is not UTF-8; leave out `binary: "string"`';

export function beyondNumbers(value: bigint): string {
  return `the value ${value} is beyond 2^53, where numbers are not exact; leave out \`int64: "number"\``;
}

// Each kind has a loop of its own, even where two look alike: the JIT could specialise a shared loop for none of them.

/** The column's own array, if its elements need no conversion to be the values of rows. */
export function unconvertedValues({ type, validity, options, values }: ColumnData): TypedArray | null {
  const isUnconverted = type?.kind === "number" || (type?.kind === "int64" && (options.int64 ?? "bigint") === "bigint");
  return isUnconverted && !validity ? values : null;
}

export function leafValues(data: ColumnData, type: LeafType, start: number, out: unknown[]): unknown[] {
  const values = data.values as TypedArray;
  const { options } = data;
  const isRaw = options.temporal === "raw";
  if (data.wideNanos) return wideTimestamps(data, data.wideNanos, start, out);
  switch (type.kind) {
    case "boolean":
      for (let i = 0; i < out.length; i++) out[i] = isValid(values as Uint8Array, start + i);
      return out;
    case "float16": {
      const bits = new Uint16Array(values.buffer);
      for (let i = 0; i < out.length; i++) out[i] = fromFloat16Bits(bits[start + i]);
      return out;
    }
    case "date":
      return isRaw ? numbers(values, start, out) : dates(data, values as Int32Array, start, out);
    case "timestamp":
    case "int96":
    case "int64":
      if (type.kind !== "int64" && !isRaw) return timestamps(data, type.perMilli, start, out);
      if (options.int64 === "string") return digits(values, start, out);
      return options.int64 === "number" && type.kind !== "int96"
        ? safeIntegers(data, type, start, out)
        : bigints(values, start, out);
    case "decimal": {
      const decimals = { words: wordsOf(data), wordCount: type.width / 4, scale: data.node.scale };
      return options.decimal === "number" ? decimalNumbers(decimals, start, out) : decimalTexts(decimals, start, out);
    }
    case "uuid":
      for (let i = 0; i < out.length; i++) out[i] = uuidText(values as Uint8Array, 16 * (start + i));
      return out;
    case "string":
    case "binary":
      return decodedKind(data) === "interval" ? intervals(values, start, out) : byteArrays(data, type, start, out);
    case "number":
      return numbers(values, start, out);
  }
}

function numbers(values: TypedArray, start: number, out: unknown[]): unknown[] {
  for (let i = 0; i < out.length; i++) out[i] = values[start + i];
  return out;
}

function bigints(values: TypedArray, start: number, out: unknown[]): unknown[] {
  for (let i = 0; i < out.length; i++) out[i] = values[start + i];
  return out;
}

function digits(values: TypedArray, start: number, out: unknown[]): unknown[] {
  for (let i = 0; i < out.length; i++) out[i] = String(values[start + i]);
  return out;
}

function wordsOf({ values }: ColumnData): Int32Array {
  return new Int32Array((values as TypedArray).buffer);
}

function safeIntegers(data: ColumnData, type: LeafType, start: number, out: unknown[]): unknown[] {
  const words = wordsOf(data);
  const isUnsigned = type.dtype === "uint64";
  for (let i = 0, slot = start; i < out.length; i++, slot++) {
    const value =
      (isUnsigned ? words[2 * slot + 1] >>> 0 : words[2 * slot + 1]) * TWO_TO_THE_32 + (words[2 * slot] >>> 0);
    if (!Number.isSafeInteger(value)) {
      const exact = (data.values as BigInt64Array)[slot];
      if (Math.abs(value) > 2 ** 53 || BigInt(value) !== exact)
        throw new ParquetError("TYPE_MISMATCH", beyondNumbers(exact), data.locate(slot));
    }
    out[i] = value;
  }
  return out;
}

function beyondDates(data: ColumnData, slot: number): never {
  throw new ParquetError("TYPE_MISMATCH", BEYOND_DATES, data.locate(slot));
}

function dates(data: ColumnData, days: Int32Array, start: number, out: unknown[]): unknown[] {
  for (let i = 0; i < out.length; i++)
    out[i] = toDate(days[start + i] * MILLIS_PER_DAY) ?? beyondDates(data, start + i);
  return out;
}

function timestamps(data: ColumnData, perMilli: number, start: number, out: unknown[]): unknown[] {
  const words = wordsOf(data);
  for (let i = 0, slot = start; i < out.length; i++, slot++) {
    out[i] = toDate(timestampMillis(words[2 * slot + 1], words[2 * slot] >>> 0, perMilli)) ?? beyondDates(data, slot);
  }
  return out;
}

export function wideNanosAt(wide: BigInt64Array, slot: number): bigint {
  return (wide[2 * slot + 1] << 64n) | BigInt.asUintN(64, wide[2 * slot]);
}

function wideTimestamps(data: ColumnData, wide: BigInt64Array, start: number, out: unknown[]): unknown[] {
  for (let i = 0; i < out.length; i++) {
    const nanos = wideNanosAt(wide, start + i);
    out[i] =
      data.options.temporal === "raw"
        ? data.options.int64 === "string"
          ? String(nanos)
          : nanos
        : (toDate(Number(floorDivide(nanos, 1_000_000n))) ?? beyondDates(data, start + i));
  }
  return out;
}

function intervals({ buffer, byteOffset, byteLength }: TypedArray, start: number, out: unknown[]): unknown[] {
  const view = new DataView(buffer, byteOffset, byteLength);
  const word = (at: number): number => view.getUint32(at, true);
  for (let i = 0, at = 12 * start; i < out.length; i++, at += 12)
    out[i] = { months: word(at), days: word(at + 4), milliseconds: word(at + 8) };
  return out;
}

function byteArrays(data: ColumnData, type: LeafType, start: number, out: unknown[]): unknown[] {
  const { validity } = data;
  // A dictionary with a value for each slot has them in the slots' order, so the indices can be ignored.
  const indices = data.offsets?.length === data.length + 1 && !validity ? undefined : data.indices;
  // Fixed-length values have no offsets, so those of the range are made up.
  const bytes = (data.values as Uint8Array).subarray(data.offsets ? 0 : start * type.width);
  const offsets = data.offsets ?? Float64Array.from({ length: out.length + 1 }, (_, i) => i * type.width);
  const first = data.offsets ? start : 0;
  if (type.kind === "binary" && data.options.binary !== "string") {
    for (let i = 0; i < out.length; i++) {
      const index = indices ? indices[start + i] : first + i;
      if (isValid(validity, start + i)) out[i] = bytes.slice(offsets[index], offsets[index + 1]);
    }
    return out;
  }
  if (!indices)
    return decodeTexts(bytes, offsets, first, first + out.length, (index, cause) =>
      notText(data, type, start + index - first, cause),
    );
  // Dictionary values are numbered in the order of their first use, so the new ones follow those already decoded.
  data.strings ??= [];
  const { strings } = data;
  let needed = 0;
  for (let i = 0; i < out.length; i++) needed = Math.max(needed, indices[start + i] + 1);
  const end = Math.max(strings.length, Math.min(needed, offsets.length - 1));
  const fresh = decodeTexts(bytes, offsets, strings.length, end, (index, cause) => {
    const slot = indices.findIndex((entry, candidate) => entry === index && isValid(validity, candidate));
    return notText(data, type, slot, cause);
  });
  for (const text of fresh) strings.push(text);
  for (let i = 0; i < out.length; i++) out[i] = strings[indices[start + i]];
  return out;
}

function notText(data: ColumnData, type: LeafType, slot: number, cause: unknown): ParquetError {
  const place = data.locate(slot);
  if (!isErrorNamed(cause, "TypeError"))
    return new ParquetError(
      "LIMIT_EXCEEDED",
      "the value is longer than a string can be; take its bytes from readColumns",
      place,
    );
  if (type.kind === "binary") return new ParquetError("TYPE_MISMATCH", BINARY_IS_NOT_TEXT, place);
  return new ParquetError(
    "CORRUPT",
    "the file marks the value as text, but it is not UTF-8; take its bytes from readColumns",
    place,
  );
}
