// Dates, times and timestamps as text.
import { monthNumber } from "../months.ts";
import type { DateOrder } from "./batch.ts";

export interface Time {
  /** Since 1970, or since midnight for a time of day. */
  readonly seconds: number;
  /** The digits after the point. */
  readonly fraction: string;
  readonly kind: "date" | "time" | "local" | "utc";
  /** Whether an offset from UTC makes `seconds` differ from the clock in the text. */
  readonly isShifted?: boolean;
}

export const SECONDS_PER_DAY = 86_400;
const MONTH_DAYS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const CLOCK =
  /^(\d\d?):([0-5]\d)(?::([0-5]\d)(?:[.,](\d{1,9}))?)?(?:\s?([ap])m)?(?: ?(Z|UTC|GMT|([+-])([01]\d|2[0-3])(?::?([0-5]\d))?))?$/i;
const ISO_DATE = /^\d{4}-\d\d-\d\d$/;
const YEAR_FIRST = /^(\d{4}|[+-]\d{6,7})([-/.])(\d\d?)\2(\d\d?)(?:[T ](.+))?$/;
const YEAR_LAST = /^(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?:,? (.+))?$/;
const MONTH_NAMED = /^(?:(\d\d?)\.?[- ]([a-z]{3,9})\.?[- ]|([a-z]{3,9})\.? (\d\d?),? )(\d{4})(?:,? (.+))?$/i;

function daysSince1970(year: number, month: number, day: number): number | undefined {
  const isLeap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  if (!(day >= 1 && day <= (month === 2 && isLeap ? 29 : MONTH_DAYS[month - 1]))) return undefined;
  // Counted in years that begin with March, so that a leap day is a year's last.
  const years = month > 2 ? year : year - 1;
  const leapDays = Math.floor(years / 4) - Math.floor(years / 100) + Math.floor(years / 400);
  return 365 * years + leapDays + Math.floor((153 * ((month + 9) % 12) + 2) / 5) + day - 719_469;
}

function twoDigitsAt(text: string, at: number): number {
  return 10 * (text.charCodeAt(at) - 48) + text.charCodeAt(at + 1) - 48;
}

function parseClock(text: string, start: number): Time | undefined {
  const parts = CLOCK.exec(text);
  if (!parts || Number(parts[1]) > (parts[5] ? 12 : 23)) return undefined;
  const hours = parts[5] ? (Number(parts[1]) % 12) + (/p/i.test(parts[5]) ? 12 : 0) : Number(parts[1]);
  const offset = parts[7] ? (parts[7] === "-" ? -60 : 60) * (60 * Number(parts[8]) + Number(parts[9] ?? 0)) : 0;
  const seconds = start + 3600 * hours + 60 * Number(parts[2]) + Number(parts[3] ?? 0) - offset;
  return { seconds, fraction: parts[4] ?? "", kind: parts[6] ? "utc" : "local", isShifted: offset !== 0 };
}

function instant(year: number, month: number, day: number, clock: string | undefined): Time | undefined {
  const days = daysSince1970(year, month, day);
  if (days === undefined || Math.abs(days) >= 2 ** 31) return undefined;
  const seconds = days * SECONDS_PER_DAY;
  return clock ? parseClock(clock, seconds) : { seconds, fraction: "", kind: "date" };
}

/** Whether the text is a date such as 03/04/2024, which `parseTime` reads only with an order. */
export function needsOrder(text: string): boolean {
  return YEAR_LAST.test(text);
}

export function hasShortYear(text: string): boolean {
  return YEAR_LAST.exec(text)?.[4].length === 2;
}

export function parseTime(text: string, order?: DateOrder): Time | undefined {
  // The commonest form is read without capturing its parts, which would take a tenth of a conversion's time.
  if (ISO_DATE.test(text))
    return instant(100 * twoDigitsAt(text, 0) + twoDigitsAt(text, 2), twoDigitsAt(text, 5), twoDigitsAt(text, 8), "");
  const iso = YEAR_FIRST.exec(text);
  if (iso) return instant(Number(iso[1]), Number(iso[3]), Number(iso[4]), iso[5]);
  const parts = order && YEAR_LAST.exec(text);
  if (parts) {
    const [year, month, day] = [..."ymd"].map((part) => parts[[1, 3, 4][order.indexOf(part)]]);
    // As POSIX reads a year of two digits.
    const century = year.length > 2 ? 0 : Number(year) < 69 ? 2000 : 1900;
    return instant(century + Number(year), Number(month), Number(day), parts[5]);
  }
  const named = MONTH_NAMED.exec(text);
  if (named) {
    const month = monthNumber(named[2] ?? named[3]);
    return instant(Number(named[5]), month, Number(named[1] ?? named[4]), named[6]);
  }
  const clock = parseClock(text, 0);
  return clock?.kind === "local" ? { ...clock, kind: "time" } : undefined;
}

/** The time in units of which `perMilli` make a millisecond. Undefined if it is not a whole number of them. */
export function ticksOf({ seconds, fraction }: Time, perMilli: number): number | bigint | undefined {
  const nanos = fraction ? Number(fraction.padEnd(9, "0")) : 0;
  const ticks = nanos / (1e6 / perMilli);
  if (!Number.isInteger(ticks)) return undefined;
  const millis = seconds * 1000 + ticks;
  return perMilli === 1 && Number.isSafeInteger(millis)
    ? millis
    : BigInt(seconds) * BigInt(1000 * perMilli) + BigInt(ticks);
}
