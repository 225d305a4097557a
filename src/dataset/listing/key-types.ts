// A path stores no type, so a partition key's type, and how its text compares, are inferred from its values.

import type { Constant, PartitionKeyType, TextOrder } from "../../expr/constants.ts";
import { secondsOfDay, secondsSince1970 } from "../../format/literals.ts";

/** How DuckDB has spelled null. It is null only where the key's other values show that it is not text. */
export const NULL_WORD = "NULL";

/** As Spark and DuckDB spell it. No integer is spelled `-0`, so that stays text. */
export const NEGATIVE_ZERO = "-0.0";

function isInteger(text: string, bits: number): boolean {
  return /^(0|-?[1-9]\d{0,18})$/.test(text) && BigInt.asIntN(bits, BigInt(text)) === BigInt(text);
}

/** True only for the forms in which programs print floats, so that "1.10" and "12e3" stay text. */
function isFloat(text: string): boolean {
  const value = Number(text);
  const [, digits] = /^(-?[1-9](?:\.\d+(?=e)|(?=e[+-])))e[+-]?\d+$/i.exec(text) ?? [];
  if (digits) return value.toExponential().startsWith(`${digits.replace(/\.0$/, "")}e`);
  if (/^-?\d+$/.test(text) && !Number.isSafeInteger(value)) return false;
  return text === NEGATIVE_ZERO || String(value) === text.replace(/\.0$/, "");
}

/** In order of preference. Each gives undefined for text that is not of its type. */
export const PARSERS: Record<PartitionKeyType, (text: string) => Constant["value"] | undefined> = {
  int32: (text) => (isInteger(text, 32) ? Number(text) : undefined),
  int64: (text) => (isInteger(text, 64) ? BigInt(text) : undefined),
  float64: (text) => (isFloat(text) ? Number(text) : undefined),
  date: (text) => (/^\d{4}-\d\d-\d\d$/.test(text) && secondsSince1970(text) ? new Date(text) : undefined),
  boolean: (text) => (/^([Tt]rue|[Ff]alse)$/.test(text) ? text.length === 4 : undefined),
  string: (text) => text,
};

export const KEY_TYPES = Object.keys(PARSERS) as PartitionKeyType[];

function includes(wide: PartitionKeyType, narrow: PartitionKeyType): boolean {
  return wide === narrow || wide === "string" || (narrow === "int32" && (wide === "int64" || wide === "float64"));
}

/** The first type that parses every text, and gives different texts different values. */
function inferType(texts: ReadonlySet<string>, declared: ReadonlySet<PartitionKeyType>): PartitionKeyType {
  const fits = (type: PartitionKeyType): boolean => {
    if (![...declared].every((other) => includes(type, other))) return false;
    const values = new Set<unknown>();
    for (const text of texts) {
      const value = PARSERS[type](text);
      if (value === undefined) return false;
      // A Set takes the two zeros for one value.
      values.add(Object.is(value, -0) ? text : value);
    }
    if (values.size < texts.size) return false;
    return type !== "float64" || declared.has(type) || [...values].some((value) => Number.isFinite(Number(value)));
  };
  return texts.size + declared.size === 0 ? "string" : (KEY_TYPES.find(fits) as PartitionKeyType);
}

export const TEXT_ORDERS: readonly TextOrder[] = ["text", "number", "instant", "time"];

const NUMBER = /^-?(\d+(\.\d+)?(e[+-]\d{1,3})?|\d(\.\d+)?e\d{1,3}|inf|infinity|nan)$/i;

function areNumbers(texts: readonly string[]): boolean {
  return texts.length > 0 && texts.every((text) => NUMBER.test(text));
}

/** Codes such as "007" compare as text, and so do versions such as "1.1" beside "1.10". */
function inferOrder(texts: readonly string[]): TextOrder {
  if (texts.length === 0) return "text";
  if (texts.every(secondsSince1970)) return "instant";
  if (texts.every(secondsOfDay)) return "time";
  if (!areNumbers(texts)) return "text";
  const areCodes = texts.some((text) => /^0\d+$/.test(text));
  const distinct = new Set(texts.map((text) => text.replace(/(\.\d*[1-9])0+$|\.0+$/, "$1")));
  return areCodes || distinct.size < texts.length ? "text" : "number";
}

/** What a listing has seen of a key. */
export interface KeyEvidence {
  readonly texts: Set<string>;
  /** Its types as splits state them. Those were inferred from a whole dataset, and so from more values. */
  readonly declared: Set<PartitionKeyType>;
  /** Likewise, how its text compares. */
  readonly declaredOrders: Set<TextOrder>;
  /**
   * Set where `NULL_WORD` is known to be text: the folder's name escaped it, this library wrote the folder, or it comes
   * from a Dataset or a split, in which the words that mean null have already become null.
   */
  isNullWordText?: boolean;
}

/** What a key's values say about it. */
export interface Inferred {
  readonly type: PartitionKeyType;
  readonly order: TextOrder;
  /** Whether `NULL_WORD` is among them, and means null. */
  readonly hasNullWord: boolean;
}

export function infer({ texts, declared, declaredOrders, isNullWordText }: KeyEvidence): Inferred {
  let values = texts;
  if (texts.has(NULL_WORD) && !isNullWordText) {
    const others = [...texts].filter((text) => text !== NULL_WORD);
    const isTyped =
      inferType(new Set(others), declared) !== "string" || areNumbers(others) || inferOrder(others) !== "text";
    if (isTyped) values = new Set(others);
  }
  const type = inferType(values, declared);
  const hasNullWord = values !== texts;
  if (type !== "string") return { type, order: "text", hasNullWord };
  const [order = inferOrder([...values]), other] = declaredOrders;
  return { type, order: other ? "text" : order, hasNullWord };
}
