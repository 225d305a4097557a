// A column's type and values for display. Unlike rows, these keep a time's full precision, and never fail on a value.
import { ParquetError } from "../base/errors.ts";
import { byteType, familyOf, type LeafType } from "../format/leaf-type.ts";
import { floorDivide, MILLIS_PER_DAY, toDate } from "../format/scalars.ts";
import { type ColumnData, isValid, isVariant } from "../table/column-data.ts";
import { valuesOf } from "../table/values.ts";
import type { GridColumn } from "./grid.ts";
import { floatText } from "./numbers.ts";
import { Formatted, Items } from "./value-text.ts";

function isDecodedVariant(data: ColumnData): boolean {
  return data.options.variant === "value" && isVariant(data);
}

export function typeText(data: ColumnData): string {
  const { type, logicalField, children } = data;
  if (type) return type.text;
  if (isDecodedVariant(data)) return "variant";
  if (logicalField.kind === "struct") return "struct";
  const inner = logicalField.kind === "map" ? children[0].children : children;
  return `${logicalField.kind}<${inner.map(typeText).join(", ")}>`;
}

export function gridColumnOf(data: ColumnData): GridColumn {
  const family = data.type && familyOf(data.type);
  const alignsRight = family === "number" || family === "decimal";
  const staysWhole = alignsRight || family === "date" || family === "time" || family === "timestamp";
  return { name: data.logicalField.name, type: typeText(data), alignsRight, staysWhole };
}

function valueAt(data: ColumnData, slot: number, options = data.options): unknown {
  return valuesOf(options === data.options ? data : { ...data, options }, slot, slot + 1)[0];
}

/** A time that no calendar or clock can show stays its stored integer. */
function temporalText(data: ColumnData, type: LeafType, slot: number): string {
  const stored = BigInt(valueAt(data, slot, { temporal: "raw" }) as number | bigint);
  if (type.kind === "date")
    return (
      toDate(Number(stored) * MILLIS_PER_DAY)
        ?.toISOString()
        .split("T")[0] ?? String(stored)
    );
  const perSecond = BigInt(1000 * (data.wideNanos ? 1e6 : type.perMilli));
  const seconds = floorDivide(stored, perSecond);
  const isTime = familyOf(type) === "time";
  const date = toDate(1000 * Number(seconds));
  if (!date || (isTime && (seconds < 0n || seconds >= 86_400n))) return String(stored);
  const [day, clock] = date.toISOString().slice(0, -".000Z".length).split("T");
  const digits = String(stored - seconds * perSecond + perSecond).slice(1);
  const time = clock + `.${digits}`.replace(/(000)+$/, "").replace(/\.$/, "");
  return isTime ? time : `${day} ${time}${data.node.isUtc || data.node.physicalType === "INT96" ? "Z" : ""}`;
}

function leafCell(data: ColumnData, type: LeafType, slot: number): unknown {
  const family = familyOf(type);
  if (family === "date" || family === "time" || family === "timestamp")
    return data.options.temporal === "raw"
      ? valueAt(data, slot, { temporal: "raw" })
      : new Formatted(temporalText(data, type, slot));
  if (family === "decimal") return new Formatted(valueAt(data, slot, {}) as string);
  if (family === "number") {
    const value = valueAt(data, slot, {});
    return type.dtype.startsWith("float") ? new Formatted(floatText(value as number)) : value;
  }
  try {
    return valueAt(data, slot);
  } catch (error) {
    if (!(error instanceof ParquetError)) throw error;
    // Text that is not UTF-8 is shown as its bytes.
    return valueAt({ ...data, type: byteType("binary", type.bufferKind, type.width) }, slot, {});
  }
}

/** The items of a nested value are read when they are shown, so the column's buffers must still be there then. */
export function cellOf(data: ColumnData, slot: number): unknown {
  const { type, dictionary, logicalField, children } = data;
  if (!isValid(data.validity, slot)) return null;
  if (dictionary) return cellOf(dictionary, (data.values as Int32Array)[slot]);
  if (type) return leafCell(data, type, slot);
  try {
    if (isDecodedVariant(data)) return valueAt(data, slot);
  } catch (error) {
    // A Variant that gives no value is shown as its stored fields.
    if (!(error instanceof ParquetError)) throw error;
  }
  if (logicalField.kind === "struct")
    return new Items("struct", children.length, (i) => [cellOf(children[i], slot), children[i].logicalField.name]);
  const offsets = data.offsets as Int32Array;
  const [start, length] = [offsets[slot], offsets[slot + 1] - offsets[slot]];
  if (logicalField.kind === "list") return new Items("list", length, (i) => [cellOf(children[0], start + i)]);
  const [keys, values] = children[0].children;
  return new Items("map", length, (i) => [cellOf(values, start + i), cellOf(keys, start + i)]);
}
