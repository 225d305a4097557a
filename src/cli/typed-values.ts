// Reads a value that a person typed as the type of the column that it is compared with. Text that is not understood
// is passed on as it is, and the library says what the column takes.
import { show } from "../base/errors.ts";
import type { TextReader } from "../expr/expression.ts";
import { nearestFloat } from "../expr/keys.ts";
import { floatOfText, secondsSince1970 } from "../format/literals.ts";
import { UsageError } from "./failure.ts";
import { monthNumber } from "./months.ts";

/** Digits in groups, as in 1_000, 1 000 and 1'000. */
const GROUPED = /^[+-]?(?:\d+(?:_\d+)+|\d{1,3}(?:[\s'’]\d{3})+)(?:\.\d+)?$/;
/** A second comma, or a point, shows that the commas separate thousands. */
const WITH_COMMAS = /^[+-]?\d{1,3}(?:(?:,\d{3}){2,}(?:\.\d+)?|,\d{3}\.\d+)$/;

export const COMMA_ADVICE = "a comma in a number may mark decimals or thousands, so write 1.5 or 1500";

function numberText(typed: string, column: string): string {
  const text = typed.replace(/^[−–]/, "-");
  if (GROUPED.test(text) || WITH_COMMAS.test(text)) return text.replace(/[\s_'’,]/g, "");
  if (/^[+-]?[\d.]*,[\d.,]+$/.test(text))
    throw new UsageError(`--filter: ${show(typed)}, for column ${show(column)}, is ambiguous: ${COMMA_ADVICE}`);
  return /^0x[\da-f]+$/i.test(text) ? String(BigInt(text)) : text.replace(/^([+-]?)inf(inity)?$/i, "$1Infinity");
}

function twoDigits(digits: string | number): string {
  return String(digits).padStart(2, "0");
}

/** A time of day such as 9:05 or 9:05 pm. What follows it, such as a zone, stays. */
function clockText(text: string): string {
  const [, hours, rest = "", half, zone] =
    /^(\d\d?)(:\d\d(?::\d\d(?:[.,]\d+)?)?)?(?:\s*([ap])\.?m\.?)?\s*(.*)$/i.exec(text) ?? [];
  if (half ? Number(hours) > 12 : !rest) return text;
  const hour = half ? (Number(hours) % 12) + (/p/i.test(half) ? 12 : 0) : hours;
  return `${twoDigits(hour)}${rest.replace(",", ".") || ":00"}${zone.replace(/^(GMT|UTC)(?=[+-])/i, "").replace(/^GMT$/i, "Z")}`;
}

/** Three parts, of which one may be a month's name, and perhaps a time. */
const DATE = /^(\d{1,4}|[a-z]{3,9})[-/., ]+(\d\d?|[a-z]{3,9})[-/., ]+(\d{1,4})(?:(?:T|,?\s+)(.+))?$/i;

function dateText(year: string, month: string | number, day: string): string {
  return `${year}-${twoDigits(month)}-${twoDigits(day)}`;
}

function instantText(typed: string, column: string): string {
  if (secondsSince1970(typed)) return typed;
  const text = typed.replace(/[‐‑–−]/g, "-").replace(/^([12]\d{3})(\d\d)(\d\d)$/, "$1-$2-$3");
  const [, first, second, third, clock] = DATE.exec(text) ?? [];
  if (!first) return typed;
  const ambiguous = (cause: string): UsageError =>
    new UsageError(`--filter: the date ${show(typed)}, for column ${show(column)}, is ambiguous: ${cause}`);
  const isName = (part: string): boolean => /\D/.test(part);
  const monthOf = (part: string): number => (isName(part) ? monthNumber(part) : Number(part));
  let date: string;
  if (/^\d{4}$/.test(first)) date = dateText(first, monthOf(second), third);
  else if (third.length < 4) throw ambiguous("write its year first, with four digits, as in 2024-01-31");
  else {
    const readings = [dateText(third, monthOf(first), second), dateText(third, monthOf(second), first)];
    const valid = [...new Set(readings)].filter((reading) => secondsSince1970(reading));
    if (valid.length > 1) throw ambiguous(`the month or the day may come first, so write ${valid.join(" or ")}`);
    date = valid[0] ?? "";
  }
  const instant = clock ? `${date}T${clockText(clock)}` : date;
  return secondsSince1970(instant) ? instant : typed;
}

export const readTypedValue: TextReader = (typed, kind, column) => {
  if (kind === "string" || kind === "binary") return typed;
  // SQL writes DATE '2024-01-31'.
  const text = typed.trim().replace(/^(?:date|time|timestamp)\s*'(.*)'$/i, "$1");
  switch (kind) {
    case "boolean":
      return /^(true|t|yes|y)$/i.test(text) ? true : /^(false|f|no|n)$/i.test(text) ? false : text;
    case "date":
    case "timestamp":
      return instantText(text, column);
    case "time":
      return clockText(text);
    case "uuid":
      return text.replace(/^\{(.*)\}$/, "$1");
    case "float16":
    case "float32": {
      const digits = numberText(text, column);
      const nearest = nearestFloat(Number(floatOfText(digits)), kind);
      // A number too large or too small for the type must not come to mean infinity or zero.
      return Number.isFinite(nearest) && nearest !== 0 ? nearest : digits;
    }
    default:
      return numberText(text, column);
  }
};

/** The operand of `matches`. */
export function readPattern(source: string): RegExp {
  try {
    return new RegExp(source, "u");
  } catch (error) {
    throw new UsageError(`--filter: ${(error as Error).message}`);
  }
}
