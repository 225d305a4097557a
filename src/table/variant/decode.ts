// A Variant's `value` bytes as JavaScript values. Each primitive becomes what a column of its type gives.
import { decimalText, MILLIS_PER_DAY, TWO_TO_THE_32, timestampMillis, toDate, uuidText } from "../../format/scalars.ts";
import type { ValueOptions } from "../column-data.ts";
import type { ExactForms, TimeType } from "../exact-forms.ts";
import { expectValues } from "../heap.ts";
import { BEYOND_DATES, BINARY_IS_NOT_TEXT, beyondNumbers } from "../leaf-values.ts";
import {
  ARRAY,
  Container,
  checkElementCount,
  cutShort,
  DEEPEST,
  damaged,
  endOf,
  LARGEST_SCALE,
  OBJECT,
  overlapping,
  Primitive,
  SHORT_STRING,
  tooDeep,
  VariantFault,
} from "./encoding.ts";
import { type Metadata, notText } from "./metadata.ts";

/** A slice keeps its whole string alive, so strings are cut only from a value up to this size. */
const LARGEST_SLICED = 16_000;
/** Longer text is checked for being ASCII faster by the decoder. */
const LONGEST_SCANNED = 128;

const strict = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

const TIME_TYPES = new Map<number, TimeType>([
  [Primitive.date, { family: "date", perMilli: 0, isUtc: false }],
  [Primitive.time, { family: "time", perMilli: 1e3, isUtc: false }],
  [Primitive.timestamp, { family: "timestamp", perMilli: 1e3, isUtc: true }],
  [Primitive.timestampNtz, { family: "timestamp", perMilli: 1e3, isUtc: false }],
  [Primitive.timestampNanos, { family: "timestamp", perMilli: 1e6, isUtc: true }],
  [Primitive.timestampNtzNanos, { family: "timestamp", perMilli: 1e6, isUtc: false }],
]);

export type Fields = Record<string, unknown>;

/** Assigning to `__proto__` would set the prototype. */
export function setField(object: Fields, key: string, value: unknown): void {
  if (key !== "__proto__") object[key] = value;
  else Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
}

function dateOf(millis: number): Date {
  const date = toDate(millis);
  if (!date) throw new VariantFault("TYPE_MISMATCH", BEYOND_DATES);
  return date;
}

export class ValueDecoder {
  readonly #bytes: Buffer;
  readonly #view: DataView;
  readonly #options: ValueOptions;
  readonly #forms: ExactForms | undefined;
  #metadata!: Metadata;
  #start = 0;
  #end = 0;
  /**
   * Each value takes its own bytes from this count. Offsets that repeat or overlap use it up, so the result cannot be
   * larger than the bytes account for.
   */
  #unread = 0;
  /** All the bytes as Latin-1. Slicing ASCII strings from it is faster than a call for each. */
  #text: string | undefined;

  constructor(bytes: Buffer, options: ValueOptions, forms?: ExactForms) {
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#options = options;
    this.#forms = forms;
  }

  /** `depth` counts the shredded arrays and objects around the value. Throws a VariantFault. */
  decode(metadata: Metadata, start: number, end: number, depth: number): unknown {
    this.#metadata = metadata;
    this.#start = start;
    this.#end = end;
    this.#unread = end - start;
    this.#text = undefined;
    return this.#value(start, end, depth);
  }

  #consume(count: number): void {
    this.#unread -= count;
    if (this.#unread < 0) throw overlapping();
  }

  #value(at: number, limit: number, depth: number): unknown {
    if (!(at < limit)) throw cutShort();
    const basicType = this.#bytes[at] & 3;
    if (basicType >= OBJECT) {
      if (depth >= DEEPEST) throw tooDeep();
      const container = new Container(this.#bytes, at, limit);
      this.#consume(container.valuesAt - at);
      expectValues(container.count + 1);
      return basicType === ARRAY ? this.#array(container, depth + 1) : this.#object(container, depth + 1);
    }
    const end = endOf(this.#bytes, at, limit);
    this.#consume(end - at);
    return basicType === SHORT_STRING ? this.#string(at + 1, end) : this.#primitive(this.#bytes[at] >> 2, at + 1, end);
  }

  #array(container: Container, depth: number): unknown[] {
    const { count, end } = container;
    checkElementCount(count);
    const array = new Array(count);
    for (let i = 0; i < count; i++) array[i] = this.#value(container.startOf(i), end, depth);
    return array;
  }

  #object(container: Container, depth: number): Fields {
    const { count, end } = container;
    const { keys } = this.#metadata;
    this.#metadata.checkFields(container);
    const object: Fields = {};
    for (let i = 0; i < count; i++)
      setField(object, keys[container.idOf(i)], this.#value(container.startOf(i), end, depth));
    return object;
  }

  #primitive(type: number, at: number, end: number): unknown {
    const view = this.#view;
    const time = this.#forms && TIME_TYPES.get(type);
    if (time)
      return this.#forms.time(
        time.family === "date" ? BigInt(view.getInt32(at, true)) : view.getBigInt64(at, true),
        time,
      );
    switch (type) {
      case Primitive.null:
        return null;
      case Primitive.true:
        return true;
      case Primitive.false:
        return false;
      case Primitive.int8:
        return view.getInt8(at);
      case Primitive.int16:
        return view.getInt16(at, true);
      case Primitive.int32:
        return view.getInt32(at, true);
      case Primitive.int64:
      case Primitive.time:
        return this.#int64(at);
      case Primitive.float:
        return view.getFloat32(at, true);
      case Primitive.double:
        return view.getFloat64(at, true);
      case Primitive.decimal4:
      case Primitive.decimal8:
      case Primitive.decimal16:
        return this.#decimal(type, at);
      case Primitive.date: {
        const days = view.getInt32(at, true);
        return this.#options.temporal === "raw" ? days : dateOf(days * MILLIS_PER_DAY);
      }
      case Primitive.timestamp:
      case Primitive.timestampNtz:
        return this.#timestamp(at, 1e3);
      case Primitive.timestampNanos:
      case Primitive.timestampNtzNanos:
        return this.#timestamp(at, 1e6);
      case Primitive.string:
        return this.#string(at + 4, end);
      case Primitive.binary:
        if (this.#options.binary === "string") return this.#string(at + 4, end, true);
        return new Uint8Array(this.#bytes.subarray(at + 4, end));
      default:
        return uuidText(this.#bytes, at);
    }
  }

  #int64(at: number): bigint | number | string {
    const view = this.#view;
    const { int64 } = this.#options;
    if (int64 !== "number") return int64 === "string" ? String(view.getBigInt64(at, true)) : view.getBigInt64(at, true);
    const value = view.getInt32(at + 4, true) * TWO_TO_THE_32 + view.getUint32(at, true);
    if (Number.isSafeInteger(value)) return value;
    const exact = view.getBigInt64(at, true);
    if (Math.abs(value) > 2 ** 53 || BigInt(value) !== exact)
      throw new VariantFault("TYPE_MISMATCH", beyondNumbers(exact));
    return value;
  }

  #timestamp(at: number, perMilli: number): unknown {
    if (this.#options.temporal === "raw") return this.#int64(at);
    return dateOf(timestampMillis(this.#view.getInt32(at + 4, true), this.#view.getUint32(at, true), perMilli));
  }

  #decimal(type: number, at: number): unknown {
    const scale = this.#bytes[at];
    if (scale > LARGEST_SCALE) throw damaged(`a decimal has the scale ${scale}`);
    const text = decimalText(unscaledAt(this.#view, type, at + 1), scale);
    if (this.#forms) return this.#forms.decimal(text);
    return this.#options.decimal === "number" ? Number(text) : text;
  }

  #string(start: number, end: number, isBinary = false): string {
    const bytes = this.#bytes;
    let bits = end - start > LONGEST_SCANNED ? 0x80 : 0;
    for (let i = start; i < end && bits < 0x80; i++) bits |= bytes[i];
    if (bits < 0x80) {
      if (this.#end - this.#start > LARGEST_SLICED) return bytes.toString("latin1", start, end);
      this.#text ??= bytes.toString("latin1", this.#start, this.#end);
      return this.#text.slice(start - this.#start, end - this.#start);
    }
    expectValues((end - start) >> 6);
    try {
      return strict.decode(bytes.subarray(start, end));
    } catch (cause) {
      const invalid = isBinary
        ? new VariantFault("TYPE_MISMATCH", BINARY_IS_NOT_TEXT)
        : damaged("a string is not UTF-8");
      throw notText(cause, invalid);
    }
  }
}

/** A decimal's digits, which come after its scale. */
function unscaledAt(view: DataView, type: number, at: number): bigint {
  if (type === Primitive.decimal4) return BigInt(view.getInt32(at, true));
  if (type === Primitive.decimal8) return view.getBigInt64(at, true);
  return (view.getBigInt64(at + 8, true) << 64n) | view.getBigUint64(at, true);
}
