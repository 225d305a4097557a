// Variants, geometries and intervals as JSON text, in which each value looks as it would in a column of its type.
import { isUint8Array } from "node:util/types";
import { byteType } from "../format/leaf-type.ts";
import type { TextStyle } from "../native/abi.ts";
import { isoText } from "../print/times.ts";
import { Formatted } from "../print/value-text.ts";
import { checkItemCount } from "../table/assemble.ts";
import type { ColumnData } from "../table/column-data.ts";
import type { ExactForms } from "../table/exact-forms.ts";
import { exactVariants, ROW_BATCH, valuesOf } from "../table/values.ts";
import { escapeControls } from "./escape.ts";

function jsonOf(value: unknown, quotesInt64: boolean): string {
  if (typeof value === "bigint") return quotesInt64 ? `"${value}"` : String(value);
  if (typeof value === "number")
    return Object.is(value, -0) ? "-0.0" : Number.isFinite(value) ? `${value}` : `"${value}"`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map((item) => jsonOf(item, quotesInt64)).join()}]`;
  if (value instanceof Formatted) return value.text;
  if (isUint8Array(value)) return `"${Buffer.from(value).toString("base64")}"`;
  const members = Object.entries(value).map(([key, item]) => `${JSON.stringify(key)}:${jsonOf(item, quotesInt64)}`);
  return `{${members.join()}}`;
}

function exactForms({ options }: ColumnData): ExactForms {
  return {
    time: (stored, type) =>
      options.temporal !== "raw" ? isoText(stored, type) : type.family === "date" ? Number(stored) : stored,
    decimal: (digits) => (options.decimal === "number" ? new Formatted(digits) : digits),
  };
}

/** The first `length` slots as a column of JSON text. A Variant's own null becomes the column's. */
export function jsonColumn(data: ColumnData, length: number, style: TextStyle): ColumnData {
  const offsets = new Int32Array(length + 1);
  const validity = new Uint8Array(Math.ceil(length / 8));
  const parts: Buffer[] = [];
  for (let start = 0; start < length; start += ROW_BATCH) {
    const end = Math.min(length, start + ROW_BATCH);
    const values = data.type ? valuesOf(data, start, end) : exactVariants(data, start, end, exactForms(data));
    for (let slot = start; slot < end; slot++) {
      const value = values[slot - start];
      const json = value === null ? "" : jsonOf(value, style.quotesInt64);
      const bytes = Buffer.from(style.escapesControls ? escapeControls(json) : json);
      if (value !== null) validity[slot >>> 3] |= 1 << (slot & 7);
      checkItemCount(offsets[slot] + bytes.length, {});
      offsets[slot + 1] = offsets[slot] + bytes.length;
      parts.push(bytes);
    }
  }
  const type = byteType("string", "bytes");
  return { ...data, type, length, validity, offsets, values: Buffer.concat(parts), children: [] };
}
