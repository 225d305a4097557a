// How each type of column turns a filter's values into sort keys. Native code makes the same keys of the column's
// values.

import { isUint8Array } from "node:util/types";
import { cellBits, type Dtype, fromFloat16Bits, widthOf } from "../base/dtype.ts";
import type { LeafType } from "../format/leaf-type.ts";
import {
  type Exact,
  exactNumber,
  type FilterValue,
  floatOfText,
  scaled,
  secondsOfDay,
  secondsSince1970,
} from "../format/literals.ts";
import { floorDivide } from "../format/scalars.ts";
import type { Node } from "../native/abi.ts";
import type { Key, KeyRange } from "./key-sets.ts";

/** The sort keys of one type of column. */
export interface Domain {
  /** Equal for columns whose values have the same keys and the same stored form. */
  readonly id: string;
  /** What it can be compared with, for errors. */
  readonly takes: string;
  /** The bytes of a number's key; 0 where keys are bytes. */
  readonly width: number;
  readonly least: Key;
  /** The keys of all values but NaN. */
  readonly ordered: KeyRange;
  /** For dates and timestamps: how many of the stored unit make a second. */
  readonly perSecond?: number;
  /** The keys that equal a value, or the empty range where they would be. Undefined for a value of the wrong kind. */
  rangeOf(value: FilterValue): KeyRange | undefined;
  /** The bytes that a key's value may be stored as, for Bloom filters. Absent where there are too many forms. */
  stored?(key: Key): Uint8Array[];
}

export function littleEndian(value: bigint, width: number): Uint8Array {
  const bytes = new Uint8Array(width);
  for (let [i, rest] = [0, value]; i < width; i++, rest >>= 8n) bytes[i] = Number(rest & 255n);
  return bytes;
}

export function integers(
  id: string,
  takes: string,
  width: number,
  isSigned: boolean,
  exact: (value: FilterValue) => Exact | undefined,
): Domain {
  const count = 1n << BigInt(8 * width);
  const bias = isSigned ? count / 2n : 0n;
  const clamp = (key: bigint): bigint | undefined => (key < 0n ? 0n : key < count ? key : undefined);
  return {
    id: `${id} ${width} ${isSigned}`,
    takes,
    width,
    least: 0n,
    ordered: [0n, undefined],
    rangeOf(value: FilterValue): KeyRange | undefined {
      const [numerator, denominator] = exact(value) ?? [];
      if (numerator === undefined || denominator === undefined) return undefined;
      const above = floorDivide(numerator, denominator) + bias + 1n;
      return [clamp(numerator % denominator === 0n ? above - 1n : above), clamp(above)];
    },
    stored: (key) => [littleEndian((key as bigint) - bias, width)],
  };
}

export const BOOLEANS: Domain = {
  ...integers("boolean", "true or false", 1, false, (value) => {
    const truth = ["false", "true", "0", "1"].indexOf(typeof value === "object" ? "" : String(value));
    return truth < 0 ? undefined : [BigInt(truth % 2), 1n];
  }),
  stored: undefined,
};

/** `perSecond` of the stored units make a second. A number counts stored units. */
export function instants(width: number, perSecond: Exact): Domain {
  const domain = integers(
    `instant ${perSecond}`,
    'a Date, text such as "2024-01-31T12:00:00Z", or the stored integer',
    width,
    true,
    (value) =>
      typeof value === "number" || typeof value === "bigint"
        ? exactNumber(value)
        : scaled(secondsSince1970(value), perSecond),
  );
  return { ...domain, perSecond: Number(perSecond[0]) / Number(perSecond[1]) };
}

export const DATES: Domain = instants(4, [1n, 86_400n]);

/** Not finite where the value is beyond the type's range. */
export function nearestFloat(value: number, dtype: "float16" | "float32"): number {
  if (dtype === "float32") return Math.fround(value);
  const bits = cellBits(value, dtype, true);
  return bits === undefined ? Number.NaN : fromFloat16Bits(Number(bits));
}

export function floats(dtype: Dtype): Domain {
  const width = widthOf(dtype);
  const sign = 1n << BigInt(8 * width - 1);
  const all = 2n * sign - 1n;
  const bitsOf = (value: number): bigint => cellBits(value, dtype, true) ?? bitsOf(value * Infinity);
  const keyOf = (bits: bigint): bigint => bits ^ (bits & sign ? all : sign);
  const view = new DataView(new ArrayBuffer(8));
  return {
    id: dtype,
    takes: "a number",
    width,
    least: 0n,
    ordered: [keyOf(bitsOf(-Infinity)), keyOf(bitsOf(Infinity)) + 1n],
    rangeOf(given: FilterValue): KeyRange | undefined {
      const value = typeof given === "string" ? floatOfText(given) : given;
      if (typeof value !== "number" && typeof value !== "bigint") return undefined;
      if (value === 0 || value === 0n) return [keyOf(sign), keyOf(0n) + 1n];
      const bits = bitsOf(Number(value));
      view.setBigUint64(0, bits, true);
      const nearest =
        width === 2 ? fromFloat16Bits(Number(bits)) : width === 4 ? view.getFloat32(0, true) : view.getFloat64(0, true);
      const key = keyOf(bits);
      return [nearest < value ? key + 1n : key, nearest > value ? key : key + 1n];
    },
    stored: (key) => [littleEndian((key as bigint) ^ ((key as bigint) & sign ? sign : all), width)],
  };
}

export const BYTES: Domain = {
  id: "bytes",
  takes: "a string or a Uint8Array",
  width: 0,
  least: "",
  ordered: ["", undefined],
  rangeOf(value: FilterValue): KeyRange | undefined {
    if (typeof value !== "string" && !isUint8Array(value)) return undefined;
    const key = Buffer.from(value).toString("latin1");
    return [key, `${key}\0`];
  },
  stored: (key) => [Buffer.from(key as string, "latin1")],
};

const UUIDS: Domain = {
  ...BYTES,
  id: "uuid",
  takes: "a UUID's text or its bytes",
  rangeOf(value: FilterValue): KeyRange | undefined {
    if (typeof value !== "string") return BYTES.rangeOf(value);
    const isUuid = /^[\da-f]{8}(-?[\da-f]{4}){3}-?[\da-f]{12}$/i.test(value);
    return isUuid ? BYTES.rangeOf(Buffer.from(value.replaceAll("-", ""), "hex")) : undefined;
  },
};

function decimals({ physicalType, scale, typeLength }: Node, wideWidth: number): Domain {
  const width = physicalType === "INT32" ? 4 : physicalType === "INT64" ? 8 : wideWidth;
  const power: Exact = [10n ** BigInt(scale), 1n];
  const domain = integers(
    `decimal ${scale} ${physicalType} ${typeLength}`,
    'a number, or text such as "19.99"',
    width,
    true,
    (value) => scaled(exactNumber(value), power),
  );
  if (width <= 8) return domain;
  const bias = 1n << BigInt(8 * width - 1);
  const isFixed = physicalType === "FIXED_LEN_BYTE_ARRAY" && typeLength <= width;
  return {
    ...domain,
    stored: isFixed ? (key) => [littleEndian((key as bigint) - bias, typeLength).reverse()] : undefined,
  };
}

export function domainOf(leaf: Node, type: LeafType): Domain {
  const perSecond: Exact = [BigInt(1000 * type.perMilli), 1n];
  const width = leaf.physicalType === "INT32" ? 4 : 8;
  switch (type.kind) {
    case "boolean":
      return BOOLEANS;
    case "string":
    case "binary":
      return BYTES;
    case "uuid":
      return UUIDS;
    case "decimal":
      return decimals(leaf, type.width);
    case "date":
      return DATES;
    case "timestamp":
      return instants(8, perSecond);
    case "int96":
      return { ...instants(16, perSecond), stored: undefined };
    default:
  }
  if (type.dtype.startsWith("float")) return floats(type.dtype);
  if (type.perMilli > 0) {
    return integers(
      type.text,
      'text such as "12:30:00", or the stored integer',
      width,
      true,
      (value) => scaled(secondsOfDay(value), perSecond) ?? exactNumber(value),
    );
  }
  const domain = integers(type.dtype, "a number", width, !type.dtype.startsWith("u"), exactNumber);
  if (type.dtype !== "uint8" && type.dtype !== "uint16") return domain;
  // Some writers sign-extend these.
  const forms = (key: bigint): bigint[] => [key, BigInt.asIntN(8 * type.width, key)];
  return { ...domain, stored: (key) => forms(key as bigint).map((value) => littleEndian(value, 4)) };
}
