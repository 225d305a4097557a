// Any JavaScript value as one line that fits a width.

import { isSet, isUint8Array } from "node:util/types";
import { isDate, isMap } from "../base/realms.ts";
import { escapeControls } from "./escape.ts";
import { counted, floatText } from "./numbers.ts";
import { cut, widthOf } from "./width.ts";

/** A value that already has its text, such as a timestamp in nanoseconds. It is shown without quotes. */
export class Formatted {
  constructor(readonly text: string) {}
}

/** A list, map or struct whose items are made only when they are shown. Those of a list have no key. */
export class Items {
  constructor(
    readonly kind: "list" | "map" | "struct",
    readonly length: number,
    readonly at: (index: number) => readonly [value: unknown, key?: unknown],
  ) {}
}

/** More code units than this in one column are a pile of combining marks. */
const UNITS_PER_COLUMN = 16;
/** A string or bytes within a list are not cut to less than this. */
const NARROWEST_ITEM = 8;

/** Text from a file, escaped and cut. */
export function plainText(text: string, width: number): string {
  const most = UNITS_PER_COLUMN * Math.max(width, 1);
  return cut(escapeControls(text.length > most ? `${text.slice(0, most)}…` : text).toWellFormed(), width);
}

function itemsOf(value: object): Items {
  if (value instanceof Items) return value;
  if (Array.isArray(value) || (ArrayBuffer.isView(value) && "length" in value)) {
    const list = value as ArrayLike<unknown>;
    return new Items("list", list.length, (i) => [list[i]]);
  }
  if (isSet(value)) return itemsOf([...value]);
  const entries = isMap(value) ? [...value] : Object.entries(value);
  return new Items(isMap(value) ? "map" : "struct", entries.length, (i) => [entries[i][1], entries[i][0]]);
}

/** It stops once the text is wider than `width`, which also ends the descent into an object that contains itself. */
function itemsText({ kind, length, at }: Items, width: number): string {
  const [open, close] = kind === "list" ? "[]" : "{}";
  if (length > 0 && width < 3) return `${open}…${close}`;
  const texts: string[] = [];
  let used = 0;
  while (texts.length < length && used <= width) {
    const [value, key] = at(texts.length);
    const room = width - used - 1;
    const label = kind === "list" ? "" : `${kind === "map" ? nestedText(key, room) : plainText(String(key), width)}: `;
    const text = label + nestedText(value, room - widthOf(label));
    texts.push(text);
    used += widthOf(text) + 2;
  }
  const whole = open + texts.join(", ") + close;
  if (used <= width) return whole;
  // A number is shown whole or not at all, since its first digits alone would mislead.
  const rest = kind === "struct" ? "…" : `… ${counted(length, "item")}`;
  const [first] = texts;
  while (texts.length > 0 && widthOf([...texts, rest].join(", ")) + 2 > width) texts.pop();
  if (texts.length === 0 && kind === "struct") return `{${cut(first.replace(/-?\d[\d.e+-]*$/, "…"), width - 2)}}`;
  if (texts.length === 0 && kind === "list") {
    // The start of a long first item says more than the count alone.
    const tail = length > 1 ? `, ${rest}` : "";
    const room = width - 2 - tail.length;
    const start = room >= NARROWEST_ITEM ? nestedText(at(0)[0], room) : undefined;
    if (start !== undefined && widthOf(start) <= room) return `[${start}${tail}]`;
  }
  const text = open + [...texts, rest].join(", ") + close;
  return widthOf(text) <= width ? text : `${open}…${close}`;
}

/** Strings are quoted. Numbers and times are never cut here, so the text may be wider than `width`. */
function nestedText(value: unknown, width: number): string {
  if (value instanceof Formatted) return value.text;
  if (typeof value === "string") {
    const room = Math.max(width, NARROWEST_ITEM);
    return plainText(JSON.stringify(value.slice(0, UNITS_PER_COLUMN * room)), room);
  }
  if (typeof value === "number") return Number.isSafeInteger(value) ? String(value) : floatText(value);
  if (typeof value !== "object" || value === null) return plainText(String(value), Math.max(width, 80));
  if (isDate(value)) return Number.isNaN(value.getTime()) ? "Invalid Date" : value.toISOString();
  if (!isUint8Array(value)) return itemsText(itemsOf(value), width);
  const room = Math.max(width, NARROWEST_ITEM);
  return cut(`0x${Buffer.from(value.subarray(0, room)).toString("hex")}`, room);
}

/** A string has quotes only where it could be taken for a null, or its ends could not be seen. */
export function valueText(value: unknown, width: number): string {
  const isPlain = typeof value === "string" && value !== "null" && value !== "" && value.trim() === value;
  return isPlain ? plainText(value, width) : cut(nestedText(value, width), width);
}
