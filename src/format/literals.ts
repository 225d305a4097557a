// Parses the literals of filters, and of decimals to be written, into exact fractions. Each function gives undefined
// for a value that is not of its kind.
import { isDate } from "../base/realms.ts";

/** A fraction, whose denominator is positive. */
export type Exact = readonly [numerator: bigint, denominator: bigint];

/** Stands for infinity: it is beyond any column's range. */
const VAST = 10n ** 400n;

const DECIMAL = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i;
const CLOCK = /^([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?$/;
const INSTANT =
  /^(\d{4}|[+-]\d{6})-(\d\d)-(\d\d)(?:[T ]([\d:.]+) ?(?:Z|UTC|([+-])([01]\d|2[0-3])(?::?([0-5]\d))?)?)?$/i;

function parseDecimal(text: string): Exact | undefined {
  const [, sign, whole, fraction = "", exponent = "0"] = DECIMAL.exec(text) ?? [];
  if (!whole && !fraction) return undefined;
  const digits = BigInt(`${sign}${whole}${fraction}`);
  const shift = Number(exponent) - fraction.length;
  return shift >= 0 ? [digits * 10n ** BigInt(shift), 1n] : [digits, 10n ** BigInt(-shift)];
}

/** A number means the digits that it prints as: 0.1 is one tenth, not the nearest double. Do not pass NaN. */
export function exactNumber(value: FilterValue): Exact | undefined {
  if (typeof value === "bigint") return [value, 1n];
  if (typeof value === "string") return parseDecimal(value);
  if (typeof value !== "number") return undefined;
  if (Number.isInteger(value) && Math.abs(value) < 1e21) return [BigInt(value), 1n];
  return Number.isFinite(value) ? parseDecimal(String(value)) : [value < 0 ? -VAST : VAST, 1n];
}

/**
 * Text for comparing with a float column. An integer, and anything too large for a double, becomes an exact bigint;
 * other text is rounded as JavaScript rounds it.
 */
export function floatOfText(text: string): number | bigint | undefined {
  const exact = parseDecimal(text);
  if (!exact) return /^[+-]?Infinity$/.test(text) ? Number(text) : undefined;
  const isExact = /^[+-]?\d+$/.test(text) || !Number.isFinite(Number(text));
  return isExact ? exact[0] / exact[1] : Number(text);
}

/** A float as any writer prints it in a folder's name, where infinity and NaN have several spellings. */
export function floatOfKey(text: string): number | undefined {
  if (/^-?nan$/i.test(text)) return Number.NaN;
  if (/^-?inf(inity)?$/i.test(text)) return text[0] === "-" ? -Infinity : Infinity;
  return parseDecimal(text) && Number(text);
}

/** `"12:30"` or `"12:30:15.25"`. */
export function secondsOfDay(value: FilterValue): Exact | undefined {
  const [, hours, minutes, seconds = "0"] = (typeof value === "string" && CLOCK.exec(value)) || [];
  if (hours === undefined) return undefined;
  const [numerator, denominator] = parseDecimal(seconds) as Exact;
  return [numerator + BigInt(Number(hours) * 3600 + Number(minutes) * 60) * denominator, denominator];
}

/** A Date, or ISO 8601 text, which is UTC unless it says otherwise. */
export function secondsSince1970(value: FilterValue): Exact | undefined {
  if (isDate(value)) return [BigInt(value.getTime()), 1000n];
  const [, year, month, day, clock = "00:00", sign, hours = "0", minutes = "0"] =
    (typeof value === "string" && INSTANT.exec(value)) || [];
  const time = secondsOfDay(clock);
  const midnight = new Date(0);
  midnight.setUTCFullYear(Number(year), Number(month) - 1, Number(day));
  if (!time || midnight.getUTCMonth() !== Number(month) - 1) return undefined;
  const offset = (sign === "-" ? -60 : 60) * (60 * Number(hours) + Number(minutes));
  return [time[0] + BigInt(midnight.getTime() / 1000 - offset) * time[1], time[1]];
}

export function scaled(value: Exact | undefined, [numerator, denominator]: Exact): Exact | undefined {
  return value && [value[0] * numerator, value[1] * denominator];
}

/** Typed as people type it: see the docs for what each column type takes. */
export type FilterValue = number | bigint | string | boolean | Date | Uint8Array | null;
