// Numbers as text: how they are spelled, and which type holds them all unchanged.
import { type FieldType, t } from "../../api/schema/builder.ts";
import { MOST_DIGITS } from "../../format/leaf-type.ts";
import type { DecimalMark } from "./batch.ts";

/** A leading zero or plus sign marks a code or a telephone number, so neither is allowed. */
export const PLAIN_NUMBER = /^-?(?:(?:0|[1-9]\d*)(?:\.\d+)?|\.\d+)(?:[eE][+-]?\d+)?$/;
export const NOT_FINITE = /^(?:NaN|nan|[+-]?(?:Infinity|inf|Inf))$/;
/** Four groups with points and no fraction would be an IP address, and groups with plain spaces a telephone number. */
const GROUPED: Record<DecimalMark, RegExp> = {
  point: /^-?[1-9]\d{0,2}(?:(?:[,'’\xa0\u202f]\d{3})+(?:\.\d+)?|(?: \d{3})+\.\d+|(?:,\d\d)+,\d{3}(?:\.\d+)?)$/,
  comma: /^-?[1-9]\d{0,2}(?:(?:[. '’\xa0\u202f]\d{3})+,\d+|(?:\.\d{3}){1,2}|(?:['’\xa0\u202f]\d{3})+)$/,
};
/** A double keeps any number of so many digits. */
const SAFE_DIGITS = 15;

/** The number as JavaScript spells it, or undefined if the text is not one with this decimal mark. */
export function plainNumber(given: string, mark: DecimalMark): string | undefined {
  if (mark === "point" && PLAIN_NUMBER.test(given)) return given;
  const text = given.replace(/^−|^\+(?=\d+[.,]\d+$)/, (sign) => (sign === "+" ? "" : "-"));
  if (GROUPED[mark].test(text)) return text.replace(mark === "point" ? /[^\d.-]/g : /[^\d,-]/g, "").replace(",", ".");
  if (mark === "comma" && text.includes(".")) return undefined;
  const plain = mark === "comma" ? text.replace(",", ".") : text;
  return PLAIN_NUMBER.test(plain) ? plain : undefined;
}

function significantDigits(text: string): string {
  return text.replace(/[eE].*|[-.]/g, "").replace(/^0+|0+$/g, "");
}

/** Whether the nearest double prints as these digits again. */
function survivesAsDouble(text: string): boolean {
  const value = Number(text);
  if (String(value) === text) return true;
  const digits = significantDigits(text);
  if (digits === "") return true;
  if (!Number.isFinite(value) || digits.length > 100) return false;
  return [String(value), value.toPrecision(digits.length)].some((printed) => significantDigits(printed) === digits);
}

/** What a set of numbers needs of its type. */
export class NumberRange {
  isWhole = true;
  fitsDouble = true;
  fitsDecimal = true;
  /** Exact only for integers longer than `SAFE_DIGITS`. A shorter one fits int64, so only its sign is noted. */
  least = 0n;
  greatest = 0n;
  wholeDigits = 1;
  scale = 0;

  /** The text is as `plainNumber` gives it. */
  add(text: string): void {
    const sign = text[0] === "-" ? 1 : 0;
    const point = text.indexOf(".");
    const hasExponent = text.includes("e") || text.includes("E");
    this.wholeDigits = Math.max(this.wholeDigits, (point < 0 ? text.length : point) - sign);
    if (point >= 0 || hasExponent) {
      this.isWhole = false;
      this.fitsDecimal &&= !hasExponent;
      this.scale = Math.max(this.scale, text.length - point - 1);
      if (hasExponent || text.length > SAFE_DIGITS) this.fitsDouble &&= survivesAsDouble(text);
    } else if (text.length > SAFE_DIGITS) {
      // Anything longer than a decimal is as good as infinite.
      const value = BigInt(text.slice(0, MOST_DIGITS + 2));
      if (value < this.least) this.least = value;
      if (value > this.greatest) this.greatest = value;
      this.fitsDouble &&=
        Number.isSafeInteger(Number(text)) || (String(Number(text)) === text && BigInt(Number(text)) === value);
    } else if (sign && this.least === 0n) this.least = -1n;
  }

  addNotFinite(): void {
    this.isWhole = this.fitsDecimal = false;
  }

  merge(other: NumberRange): void {
    this.isWhole &&= other.isWhole;
    this.fitsDouble &&= other.fitsDouble;
    this.fitsDecimal &&= other.fitsDecimal;
    if (other.least < this.least) this.least = other.least;
    if (other.greatest > this.greatest) this.greatest = other.greatest;
    this.wholeDigits = Math.max(this.wholeDigits, other.wholeDigits);
    this.scale = Math.max(this.scale, other.scale);
  }

  /** Undefined where only text keeps every digit. */
  type(): FieldType | undefined {
    if (this.isWhole && this.least >= -(2n ** 63n) && this.greatest < 2n ** 63n) return t.int64();
    if (this.isWhole && this.least === 0n && this.greatest < 2n ** 64n) return t.uint64();
    if (!this.isWhole && this.fitsDouble) return t.float64();
    // Several readers turn a decimal of more than 38 digits into a double, or refuse it.
    return this.fitsDecimal && this.wholeDigits + this.scale <= 38 ? t.decimal(38, this.scale) : undefined;
  }
}
