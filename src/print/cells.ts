// A column's type and values for display. Unlike rows, these keep a time's full precision, and never fail on a value.
import { ParquetError } from "../base/errors.ts";
import { byteType, familyOf, type LeafType } from "../format/leaf-type.ts";
import { floorDivide, toDate } from "../format/scalars.ts";
import { type ColumnData, decodedKind, isValid, isVariant } from "../table/column-data.ts";
import type { ExactForms, TimeType } from "../table/exact-forms.ts";
import { exactVariants, valuesOf } from "../table/values.ts";
import type { GridColumn } from "./grid.ts";
import { floatText } from "./numbers.ts";
import { isoText } from "./times.ts";
import { Formatted, Items } from "./value-text.ts";

function isDecodedVariant(data: ColumnData): boolean {
  return data.options.variant === "value" && isVariant(data);
}

export function typeText(data: ColumnData): string {
  const { type, logicalField, children } = data;
  if (type) return decodedKind(data) ?? type.text;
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

/** Without the zeros at its end. A time that no Date or clock can hold stays its stored integer. */
function timeCell(stored: bigint, type: TimeType): Formatted {
  const { family, perMilli } = type;
  const seconds = family === "date" ? stored * 86_400n : floorDivide(stored, BigInt(1000 * perMilli));
  const fits = family === "time" ? seconds >= 0n && seconds < 86_400n : toDate(1000 * Number(seconds));
  if (!fits) return new Formatted(String(stored));
  const trimmed = (fraction: string): string => fraction.replace(/(000)+$/, "").replace(/^\.$/, "");
  return new Formatted(isoText(stored, type).replace("T", " ").replace(/\.\d+/, trimmed));
}

function exactForms({ options }: ColumnData): ExactForms {
  return { time: options.temporal === "raw" ? (stored) => stored : timeCell, decimal: (text) => new Formatted(text) };
}

function leafCell(data: ColumnData, type: LeafType, slot: number): unknown {
  const family = familyOf(type);
  if (family === "date" || family === "time" || family === "timestamp") {
    const stored = BigInt(valueAt(data, slot, { temporal: "raw" }) as number | bigint);
    const isUtc = data.node.isUtc || data.node.physicalType === "INT96";
    return exactForms(data).time(stored, { family, perMilli: data.wideNanos ? 1e6 : type.perMilli, isUtc });
  }
  if (family === "decimal") return new Formatted(valueAt(data, slot, {}) as string);
  if (family === "number") {
    const value = valueAt(data, slot, {});
    return type.dtype.startsWith("float") ? new Formatted(floatText(value as number)) : value;
  }
  try {
    return valueAt(data, slot);
  } catch (error) {
    if (!(error instanceof ParquetError)) throw error;
    // Text that is not UTF-8, or a geometry that has no GeoJSON, is shown as its bytes.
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
    if (isDecodedVariant(data)) return exactVariants(data, slot, slot + 1, exactForms(data))[0];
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
