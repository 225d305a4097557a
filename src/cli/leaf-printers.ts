// A leaf's values as JSON or as CSV cells. Each kind has a function of its own, so that each is compiled for one type.
import { isUtf8 } from "node:buffer";
import { fromFloat16Bits, type TypedArray } from "../dtype.ts";
import { ParquetError } from "../errors.ts";
import type { ColumnData } from "../table/data.ts";
import { decimalTexts } from "../table/decimals.ts";
import type { LeafType } from "../table/leaf-type.ts";
import { wideNanosAt } from "../table/leaf-values.ts";
import { HIGH, MILLIS_PER_DAY, timestampMillis, uuidText } from "../table/scalars.ts";
import { escapeControls, guardFormula } from "./escape.ts";
import type { TextBuffer } from "./text-buffer.ts";
import { printClock, printDate, printFarTimestamp, printTimestamp } from "./times.ts";

export interface Style {
  readonly format: "jsonl" | "csv";
  readonly int64: "number" | "string";
  readonly formulaGuard: boolean;
  readonly isTerminal: boolean;
}

/** Prints a slot that is not null. It may use `ROOM` bytes, and reserves any more. */
export type Printer = (slot: number) => void;

/** More than any number, time or UUID takes. */
export const ROOM = 64;
const [QUOTE, Z] = Buffer.from('"Z');
const SAFE_HIGH_WORD = 2 ** 21;
const DECIMAL_BLOCK = 1024;

export function textCell(text: string, { format, formulaGuard, isTerminal }: Style): string {
  if (format === "jsonl") return isTerminal ? escapeControls(JSON.stringify(text)) : JSON.stringify(text);
  const guarded = formulaGuard ? guardFormula(text) : text;
  const shown = isTerminal ? escapeControls(guarded) : guarded;
  // Some spreadsheets split at semicolons and tabs too, and what follows one would then begin a cell.
  return /^$|[",;\t\r\n]/.test(shown) ? `"${shown.replaceAll('"', '""')}"` : shown;
}

export function leafPrinter(data: ColumnData, type: LeafType, out: TextBuffer, style: Style): Printer {
  const values = data.values as TypedArray;
  const asString = (print: Printer): Printer => (style.format === "csv" ? print : quoted(print, out));
  if (type.text.startsWith("time[")) return asString(timePrinter(values, type.perMilli, out));
  switch (type.kind) {
    case "boolean":
      return (slot) => out.ascii(((values as Uint8Array)[slot >>> 3] >>> (slot & 7)) & 1 ? "true" : "false");
    case "number":
      return type.dtype.startsWith("float")
        ? (slot) => printFloat(out, values[slot] as number, style)
        : (slot) => out.integer(values[slot] as number);
    case "float16": {
      const bits = new Uint16Array(values.buffer, values.byteOffset, values.length);
      return (slot) => printFloat(out, fromFloat16Bits(bits[slot]), style);
    }
    case "int64":
      return style.int64 === "string" ? asString(int64Printer(values, type, out)) : int64Printer(values, type, out);
    case "date":
      return asString((slot) => printDate(out, (values as Int32Array)[slot]));
    case "timestamp":
    case "int96":
      return asString(timestampPrinter(data, type, out));
    case "decimal":
      return asString(decimalPrinter(data, type, out));
    case "uuid":
      return asString((slot) => out.ascii(uuidText(values as Uint8Array, 16 * slot)));
    case "binary": {
      const { bytes, startOf } = byteArraysOf(data, type);
      return (slot) => out.text(textCell(bytes.toString("base64", startOf(slot), startOf(slot + 1)), style));
    }
    case "string":
      return stringPrinter(data, type, out, style);
  }
}

function quoted(print: Printer, out: TextBuffer): Printer {
  return (slot) => {
    out.byte(QUOTE);
    print(slot);
    out.byte(QUOTE);
  };
}

function wordsOf({ buffer, byteOffset, byteLength }: TypedArray): Int32Array {
  return new Int32Array(buffer, byteOffset, byteLength / 4);
}

function printFloat(out: TextBuffer, value: number, style: Style): void {
  // Some parsers take "-0" for an integer, and lose its sign.
  if (Object.is(value, -0)) out.ascii("-0.0");
  else out.ascii(Number.isFinite(value) || style.format === "csv" ? String(value) : `"${value}"`);
}

function int64Printer(values: TypedArray, { dtype }: LeafType, out: TextBuffer): Printer {
  const words = wordsOf(values);
  const least = dtype === "uint64" ? 0 : 1 - SAFE_HIGH_WORD;
  return (slot) => {
    const high = words[2 * slot + 1];
    if (high >= least && high < SAFE_HIGH_WORD) out.integer(high * HIGH + (words[2 * slot] >>> 0));
    else out.ascii(String(values[slot]));
  };
}

function timePrinter(values: TypedArray, perMilli: number, out: TextBuffer): Printer {
  return (slot) => {
    const units = Number(values[slot]);
    if (units < 0 || units > MILLIS_PER_DAY * perMilli) out.ascii(String(values[slot]));
    else printClock(out, Math.floor(units / perMilli), units % perMilli, perMilli);
  };
}

function timestampPrinter({ values, wideNanos, node }: ColumnData, { perMilli }: LeafType, out: TextBuffer): Printer {
  const words = wordsOf(values as TypedArray);
  const isUtc = node.isUtc || node.physicalType === "INT96";
  return (slot) => {
    const low = words[2 * slot] >>> 0;
    const millis = timestampMillis(words[2 * slot + 1], low, perMilli);
    if (wideNanos) printFarTimestamp(out, wideNanosAt(wideNanos, slot), 1e6);
    else if (Math.abs(millis) > 1e15) printFarTimestamp(out, (values as BigInt64Array)[slot], perMilli);
    // The remainder is small, so the low words alone give it.
    else printTimestamp(out, millis, (low - Math.imul(millis, perMilli)) | 0, perMilli);
    if (isUtc) out.byte(Z);
  };
}

function decimalPrinter({ values, node, length }: ColumnData, { width }: LeafType, out: TextBuffer): Printer {
  const decimals = { words: wordsOf(values as TypedArray), wordCount: width / 4, scale: node.scale };
  let [first, texts] = [0, [] as unknown[]];
  return (slot) => {
    if (slot < first || slot >= first + texts.length) {
      first = slot;
      texts = decimalTexts(decimals, slot, new Array(Math.min(DECIMAL_BLOCK, length - slot)));
    }
    const text = texts[slot - first] as string;
    out.reserve(text.length + ROOM);
    out.ascii(text);
  };
}

function byteArraysOf(data: ColumnData, { width }: LeafType): { bytes: Buffer; startOf(slot: number): number } {
  const { buffer, byteOffset, byteLength } = data.values as Uint8Array;
  const { offsets } = data;
  return {
    bytes: Buffer.from(buffer, byteOffset, byteLength),
    startOf: (slot) => (offsets ? offsets[slot] : slot * width),
  };
}

function byteSet(includes: (character: string, byte: number) => boolean): Uint8Array {
  return Uint8Array.from({ length: 256 }, (_, byte) => Number(includes(String.fromCharCode(byte), byte)));
}

/** The bytes that `textCell` may not leave as they are. */
const SPECIAL = {
  jsonl: byteSet((character, byte) => byte < 0x20 || '"\\'.includes(character)),
  csv: byteSet((character, byte) => byte < 0x20 || '",;'.includes(character)),
  all: byteSet(() => true),
};
const FORMULA_STARTS = byteSet((character) => "'=+-@".includes(character));

function stringPrinter(data: ColumnData, type: LeafType, out: TextBuffer, style: Style): Printer {
  const { bytes, startOf } = byteArraysOf(data, type);
  const special = SPECIAL[style.isTerminal || !isUtf8(bytes) ? "all" : style.format];
  const isJson = style.format === "jsonl";

  function printCarefully(slot: number, value: Buffer): void {
    if (!isUtf8(value))
      throw new ParquetError("CORRUPT", "the file marks the value as text, but it is not UTF-8", data.locate(slot));
    out.text(textCell(value.toString(), style));
  }

  return (slot) => {
    const start = startOf(slot);
    const end = startOf(slot + 1);
    out.reserve(end - start + ROOM);
    const target = out.bytes;
    let at = out.length;
    // In a column that is UTF-8 as a whole, a value is unless it starts or ends within a character.
    const isCut = (bytes[start] & 0xc0) === 0x80 || (end < bytes.length && (bytes[end] & 0xc0) === 0x80);
    let doubts = start === end || isCut ? 1 : isJson ? 0 : FORMULA_STARTS[bytes[start]];
    if (isJson) target[at++] = QUOTE;
    for (let i = start; i < end; i++) {
      const byte = bytes[i];
      doubts |= special[byte];
      target[at++] = byte;
    }
    if (isJson) target[at++] = QUOTE;
    if (doubts) printCarefully(slot, bytes.subarray(start, end));
    else out.length = at;
  };
}
