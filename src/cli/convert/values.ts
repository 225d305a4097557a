// Turns cells and JSON values into what the writer takes for a field.
import { show } from "../../base/errors.ts";
import { warn } from "../../base/warnings.ts";
import type { FieldPlan } from "../../format/field-plan.ts";
import { familyOf, type LeafType, leafType } from "../../format/leaf-type.ts";
import { floatOfKey } from "../../format/literals.ts";
import { GUESSED } from "./batch.ts";
import type { Inference, Spelling } from "./inference.ts";
import { digitsOf, isObject, jsonText, parseJson } from "./json-lines.ts";
import { PLAIN_NUMBER, plainNumber } from "./numbers.ts";
import { needsOrder, parseTime, SECONDS_PER_DAY, ticksOf } from "./times.ts";

/** It is never given null. A value of the wrong shape is passed on, for the writer to refuse. */
export type Convert = (value: unknown) => unknown;
/** Gives undefined for text that is not a value of its type. */
type Parse = (text: string) => unknown;

/** What a column that was declared a number takes, which includes 007 and +7. */
const ANY_NUMBER = /^[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?$/i;
const BASE64 = /^[A-Za-z\d+/]*={0,2}$/;

function numberParser({ kind, dtype }: LeafType, { decimal }: Spelling): Parse {
  const plain = (text: string): string | undefined => {
    if (!decimal && /[.,]/.test(text)) return undefined;
    if (decimal === "point" && PLAIN_NUMBER.test(text)) return text;
    const spelled = decimal === "comma" ? text.replace(/[.,]/g, (mark) => (mark === "," ? "." : ",")) : text;
    return plainNumber(text, decimal ?? "point") ?? (ANY_NUMBER.test(spelled) ? spelled : undefined);
  };
  if (kind === "decimal") return plain;
  if (dtype.startsWith("float"))
    return (text) => {
      const value = Number(plain(text));
      if (Number.isNaN(value)) return /\d/.test(text) ? undefined : floatOfKey(text.replace(/^\+/, ""));
      return Number.isFinite(value) ? value : undefined;
    };
  return (text) => {
    const digits = plain(text);
    if (digits === undefined) return undefined;
    if (digits.length <= 15) return Number(digits);
    return /^[+-]?\d+(?:\.0*)?$/.test(digits) ? BigInt(digits.split(".")[0]) : undefined;
  };
}

function timeParser(field: FieldPlan, type: LeafType, { dateOrder }: Spelling): Parse {
  const family = familyOf(type);
  const isUtc = field.type.isUtc || type.kind === "int96";
  const { name } = field;
  let hasWarned = false;
  // The number may as well count seconds, or be a date without separators.
  const counted = (text: string): bigint => {
    const unit = type.perMilli === 1 ? "milliseconds" : type.perMilli === 1000 ? "microseconds" : "nanoseconds";
    const meaning = `${unit} since ${family === "time" ? "midnight" : "1970"}`;
    if (!hasWarned) warn(GUESSED, `column ${show(name)}: ${text} is read as ${meaning}; the unit in --schema decides`);
    hasWarned = true;
    return BigInt(text);
  };
  return (text) => {
    const time = parseTime(text, dateOrder);
    if (!time) return family !== "date" && /^-?\d{1,20}$/.test(text) ? counted(text) : undefined;
    if ((time.kind === "time") !== (family === "time")) return undefined;
    if (time.isShifted && !isUtc)
      throw new Error(
        `${show(text)} has an offset, which a type without a zone cannot hold; give timestamptz in --schema`,
      );
    if (family !== "date") return ticksOf(time, type.perMilli);
    return time.seconds % SECONDS_PER_DAY === 0 && !Number(time.fraction) ? time.seconds / SECONDS_PER_DAY : undefined;
  };
}

function parserFor(field: FieldPlan, type: LeafType, spelling: Spelling): Parse {
  switch (familyOf(type)) {
    case "boolean":
      return (text) =>
        /^(?:true|t|yes|y|1)$/i.test(text) ? true : /^(?:false|f|no|n|0)$/i.test(text) ? false : undefined;
    case "date":
    case "time":
    case "timestamp":
      return timeParser(field, type, spelling);
    case "binary":
      return (text) => (text.length % 4 === 0 && BASE64.test(text) ? Buffer.from(text, "base64") : undefined);
    case "uuid":
      return (text) => text;
    default:
      return numberParser(type, spelling);
  }
}

function leafConverter(field: FieldPlan, spelling: Spelling, isJson: boolean): Convert {
  const type = leafType(field.type) as LeafType;
  const textOf = (value: unknown): string => digitsOf(value) ?? (typeof value === "string" ? value : jsonText(value));
  if (type.kind === "string") return !isJson ? (cell) => cell : field.type.logicalType === "JSON" ? jsonText : textOf;
  const parseText = parserFor(field, type, spelling);
  const parseNumber = parserFor(field, type, { decimal: "point" });
  return (value) => {
    const text = (isJson ? textOf(value) : (value as string)).trim();
    if (text === "" && type.kind !== "binary") return null;
    const parsed = isJson && digitsOf(value) !== undefined ? parseNumber(text) : parseText(text);
    if (parsed !== undefined) return parsed;
    const isOpenDate = !spelling.dateOrder && needsOrder(text);
    const flag = isOpenDate ? "--date-order" : /^[\d.,-]*[.,]\d+$/.test(text) ? "--decimal" : "--null if it means null";
    const wanted = type.kind === "binary" ? "base64" : type.text;
    throw new Error(`${show(text)} cannot be read as ${wanted}; change --schema, or give ${flag}`);
  };
}

/** `file` is the input's index, and `isJson` says whether the values are parsed JSON or cells. */
export function converterFor(field: FieldPlan, seen: Inference | undefined, file: number, isJson: boolean): Convert {
  if (field.kind === "leaf") return leafConverter(field, seen?.spellings[file] ?? { decimal: "point" }, isJson);
  if (!isJson) {
    const convert = converterFor(field, undefined, file, true);
    return (cell) => ((cell as string).trim() === "" ? null : convert(parseJson(cell as string)));
  }
  const within = (child: FieldPlan, seenOfChild?: Inference): Convert => {
    const convert = converterFor(child, seenOfChild, file, true);
    return (value) => (value === null || value === undefined ? null : convert(value));
  };
  if (field.kind === "list") {
    const element = within(field.children[0], seen?.element);
    return (value) => (Array.isArray(value) ? value.map(element) : value);
  }
  if (field.kind === "map") {
    const [key, item] = field.children[0].children.map((child) => within(child));
    return (value) => {
      const pairs = isObject(value) ? Object.entries(value) : value;
      if (!Array.isArray(pairs) || !pairs.every((pair) => Array.isArray(pair) && pair.length === 2)) return value;
      const map = new Map(pairs.map((pair) => [key(pair[0]), item(pair[1])]));
      if (map.size < pairs.length) throw new Error("the map has a key twice");
      return map;
    };
  }
  const fields = field.children.map((child) => [child.name, within(child, seen?.fields.get(child.name))] as const);
  return (value) => {
    if (isObject(value))
      for (const [name, convert] of fields) if (Object.hasOwn(value, name)) value[name] = convert(value[name]);
    return value;
  };
}
