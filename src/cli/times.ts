// ISO 8601 with every digit that is stored, and for years that a Date cannot hold.
import { floorDivide, MILLIS_PER_DAY } from "../table/scalars.ts";
import type { TextBuffer } from "./text-buffer.ts";

const [DASH, COLON, POINT, T] = Buffer.from("-:.T");
/** The calendar repeats after 400 years. Counted from March, a year ends with its leap day. */
const [ERA_DAYS, DAYS_FROM_MARCH_0000] = [146_097, 719_468];

export function printDate(out: TextBuffer, days: number): void {
  const era = Math.floor((days + DAYS_FROM_MARCH_0000) / ERA_DAYS);
  const dayOfEra = (days + DAYS_FROM_MARCH_0000 - era * ERA_DAYS) | 0;
  const leapDays = ((dayOfEra / 1460) | 0) - ((dayOfEra / 36_524) | 0) + ((dayOfEra / 146_096) | 0);
  const yearOfEra = ((dayOfEra - leapDays) / 365) | 0;
  const dayOfYear = dayOfEra - 365 * yearOfEra - (yearOfEra >> 2) + ((yearOfEra / 100) | 0);
  const monthFromMarch = ((5 * dayOfYear + 2) / 153) | 0;
  const year = 400 * era + yearOfEra + (monthFromMarch < 10 ? 0 : 1);
  if (year >= 0 && year <= 9999) out.digits(year, 4);
  else out.ascii(`${year < 0 ? "-" : "+"}${String(Math.abs(year)).padStart(6, "0")}`);
  out.byte(DASH);
  out.digits(monthFromMarch + (monthFromMarch < 10 ? 3 : -9), 2);
  out.byte(DASH);
  out.digits(dayOfYear - (((153 * monthFromMarch + 2) / 5) | 0) + 1, 2);
}

/** `rest` is the units beyond the milliseconds, of which `perMilli` make one. */
export function printClock(out: TextBuffer, millisOfDay: number, rest: number, perMilli: number): void {
  const seconds = (millisOfDay / 1000) | 0;
  out.digits((seconds / 3600) | 0, 2);
  out.byte(COLON);
  out.digits(((seconds / 60) | 0) % 60, 2);
  out.byte(COLON);
  out.digits(seconds % 60, 2);
  out.byte(POINT);
  out.digits(millisOfDay - 1000 * seconds, 3);
  if (perMilli > 1) out.digits(rest, perMilli === 1e3 ? 3 : 6);
}

/** For milliseconds within the range of a Date. */
export function printTimestamp(out: TextBuffer, millis: number, rest: number, perMilli: number): void {
  const days = Math.floor(millis / MILLIS_PER_DAY);
  printDate(out, days);
  out.byte(T);
  printClock(out, millis - days * MILLIS_PER_DAY, rest, perMilli);
}

export function printFarTimestamp(out: TextBuffer, units: bigint, perMilli: number): void {
  const perDay = BigInt(MILLIS_PER_DAY * perMilli);
  const days = floorDivide(units, perDay);
  const ofDay = Number(units - days * perDay);
  printDate(out, Number(days));
  out.byte(T);
  printClock(out, Math.floor(ofDay / perMilli), ofDay % perMilli, perMilli);
}
