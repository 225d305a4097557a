// Writes JavaScript values into the cells of fixed-width columns, and refuses those that the type cannot hold.
import { isUint8Array } from "node:util/types";
import { cellBits } from "../base/dtype.ts";
import { isDate } from "../base/realms.ts";
import type { Node } from "../native/abi.ts";
import { isRecord } from "./key-value-checks.ts";
import type { LeafType } from "./leaf-type.ts";
import { exactNumber } from "./literals.ts";
import { MILLIS_PER_DAY, TWO_TO_THE_32 } from "./scalars.ts";

export interface CellWriter {
  /** Describes the values that it accepts, for errors. */
  readonly takes: string;
  /** Returns false where the value does not fit. */
  write(view: DataView, at: number, value: unknown): boolean;
}

function writeWide(view: DataView, at: number, width: number, value: bigint): true {
  for (let [done, rest] = [0, value]; done < width; done += 8, rest >>= 64n) view.setBigInt64(at + done, rest, true);
  return true;
}

// Bun inlines a DataView's integer setters only for values that it knows to be int32, which `| 0` makes them.

function writeSafeInteger(view: DataView, at: number, value: number): true {
  view.setInt32(at, value | 0, true);
  view.setInt32(at + 4, Math.floor(value / TWO_TO_THE_32) | 0, true);
  return true;
}

function smallIntegers({ dtype, width }: LeafType): CellWriter {
  const least = dtype.startsWith("u") ? 0 : -(2 ** (8 * width - 1));
  const greatest = least + 2 ** (8 * width) - 1;
  return {
    takes: `an integer from ${least} to ${greatest}`,
    write(view: DataView, at: number, given: unknown): boolean {
      const value = typeof given === "bigint" ? Number(given) : given;
      if (typeof value !== "number" || !Number.isInteger(value) || value < least || value > greatest) return false;
      if (width === 4) view.setInt32(at, value | 0, true);
      else if (width === 2) view.setInt16(at, value | 0, true);
      else view.setInt8(at, value | 0);
      return true;
    },
  };
}

function longIntegers({ dtype }: LeafType): CellWriter {
  const isUnsigned = dtype === "uint64";
  const [least, end] = isUnsigned ? [0n, 2n ** 64n] : [-(2n ** 63n), 2n ** 63n];
  return {
    takes: `a bigint that fits ${dtype}, or a whole number within 2^53`,
    write(view: DataView, at: number, value: unknown): boolean {
      if (typeof value !== "bigint")
        return (
          Number.isSafeInteger(value) &&
          !(isUnsigned && (value as number) < 0) &&
          writeSafeInteger(view, at, value as number)
        );
      view.setBigInt64(at, value, true);
      return value >= least && value < end;
    },
  };
}

/** A fraction takes the nearest float, as it did when it became a JavaScript number. An integer must be exact. */
function floats({ dtype, width }: LeafType): CellWriter {
  return {
    takes: width === 8 ? "a number" : `a number within the range of ${dtype}, and exact in it if it is whole`,
    write(view: DataView, at: number, value: unknown): boolean {
      if (typeof value === "number" && width === 8) view.setFloat64(at, value, true);
      else if (typeof value === "number" && width === 4 && Math.abs(value) <= 2 ** 24) view.setFloat32(at, value, true);
      else {
        const bits = typeof value === "number" || typeof value === "bigint" ? cellBits(value, dtype, false) : undefined;
        if (bits === undefined) return false;
        if (width === 8) view.setBigUint64(at, bits, true);
        else view[width === 4 ? "setUint32" : "setUint16"](at, Number(bits), true);
      }
      return true;
    },
  };
}

/** Undefined for anything but a Date. */
function millisOf(value: unknown): number | undefined {
  try {
    return isDate(value) ? value.getTime() : undefined;
  } catch {
    // It only inherits from Date.
    return undefined;
  }
}

function dates(type: LeafType): CellWriter {
  const days = smallIntegers(type);
  return {
    takes: "a Date at midnight UTC, or the days since 1970",
    write(view: DataView, at: number, value: unknown): boolean {
      const millis = millisOf(value);
      return days.write(view, at, millis === undefined ? value : millis / MILLIS_PER_DAY);
    },
  };
}

/** A number could be meant as milliseconds or as the stored unit, so it is taken only where those are the same. */
function timestamps({ perMilli, width }: LeafType): CellWriter {
  const limit = width === 8 ? 2n ** 63n : 1000n * 2n ** 63n;
  return {
    takes: `a valid Date within its range, or the stored integer${perMilli === 1 ? "" : " as a bigint"}`,
    write(view: DataView, at: number, given: unknown): boolean {
      const millis = millisOf(given) ?? (perMilli === 1 ? given : undefined);
      const isWhole = typeof millis === "number" && Number.isSafeInteger(millis);
      if (isWhole && width === 8 && Number.isSafeInteger(millis * perMilli))
        return writeSafeInteger(view, at, millis * perMilli);
      const value = isWhole ? BigInt(millis) * BigInt(perMilli) : given;
      return typeof value === "bigint" && value >= -limit && value < limit && writeWide(view, at, width, value);
    },
  };
}

function decimals({ precision, scale }: Node, { width }: LeafType): CellWriter {
  const [power, limit] = [10n ** BigInt(scale), 10n ** BigInt(precision)];
  return {
    takes: `text or a number with up to ${precision - scale} digits before the point and ${scale} after it`,
    write(view: DataView, at: number, value: unknown): boolean {
      const exact = Number.isNaN(value) ? undefined : exactNumber(value as string);
      if (!exact || (exact[0] * power) % exact[1] !== 0n) return false;
      const unscaled = (exact[0] * power) / exact[1];
      return unscaled > -limit && unscaled < limit && writeWide(view, at, width, unscaled);
    },
  };
}

function fixedBytes({ kind, width }: LeafType): CellWriter {
  const fromText = (text: string): Uint8Array | undefined => {
    if (kind === "string") return text.isWellFormed() ? Buffer.from(text) : undefined;
    const isUuid = kind === "uuid" && /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text);
    return isUuid ? Buffer.from(text.replaceAll("-", ""), "hex") : undefined;
  };
  return {
    takes:
      kind === "uuid"
        ? "a UUID's text, or its 16 bytes"
        : `${kind === "string" ? "text" : "a Uint8Array"} of ${width} bytes`,
    write(view: DataView, at: number, value: unknown): boolean {
      const bytes =
        typeof value === "string" ? fromText(value) : kind !== "string" && isUint8Array(value) ? value : undefined;
      if (bytes?.length !== width) return false;
      new Uint8Array(view.buffer, at, width).set(bytes);
      return true;
    },
  };
}

const INTERVAL_FIELDS = ["months", "days", "milliseconds"];

function intervals(type: LeafType): CellWriter {
  const bytes = fixedBytes(type);
  return {
    takes: `${bytes.takes}, or { months, days, milliseconds } of integers from 0 to 2^32 - 1`,
    write(view: DataView, at: number, value: unknown): boolean {
      if (!isRecord(value)) return bytes.write(view, at, value);
      return (
        Object.keys(value).length === INTERVAL_FIELDS.length &&
        INTERVAL_FIELDS.every((name, i) => {
          const count = value[name];
          if (typeof count !== "number" || count >>> 0 !== count) return false;
          view.setUint32(at + 4 * i, count, true);
          return true;
        })
      );
    },
  };
}

export function cellWriter(node: Node, type: LeafType): CellWriter {
  if (node.logicalType === "INTERVAL" && type.text === "binary[12]") return intervals(type);
  if (type.bufferKind === "stored") return fixedBytes(type);
  if (type.kind === "decimal") return decimals(node, type);
  if (type.kind === "date") return dates(type);
  if (type.kind === "timestamp" || type.kind === "int96") return timestamps(type);
  if (type.dtype.startsWith("float")) return floats(type);
  return type.width === 8 ? longIntegers(type) : smallIntegers(type);
}
