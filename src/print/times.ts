// Dates and times as text, with every digit that is stored.
import { floorDivide, MILLIS_PER_DAY } from "../format/scalars.ts";
import type { TimeType } from "../table/exact-forms.ts";

const SECONDS_PER_DAY = 86_400n;
/** The calendar repeats after 400 years. */
const ERA_DAYS = 146_097n;

/** Also for years that a Date cannot hold. */
function dateText(days: bigint): string {
  const eras = floorDivide(days, ERA_DAYS);
  const within = new Date(Number(days - eras * ERA_DAYS) * MILLIS_PER_DAY).toISOString();
  const year = Number(within.slice(0, 4)) + 400 * Number(eras);
  const isPlain = year >= 0 && year <= 9999;
  const sign = isPlain ? "" : year < 0 ? "-" : "+";
  return sign + String(Math.abs(year)).padStart(isPlain ? 4 : 6, "0") + within.slice(4, 10);
}

/** As zig-src/text/times.zig prints it: in ISO 8601, except that a time outside a day is its stored integer. */
export function isoText(stored: bigint, { family, perMilli, isUtc }: TimeType): string {
  if (family === "date") return dateText(stored);
  const perSecond = BigInt(1000 * perMilli);
  const perDay = SECONDS_PER_DAY * perSecond;
  if (family === "time" && (stored < 0n || stored > perDay)) return String(stored);
  const days = family === "time" ? 0n : floorDivide(stored, perDay);
  const units = stored - days * perDay;
  const seconds = units / perSecond;
  const parts = [seconds / 3600n, (seconds / 60n) % 60n, seconds % 60n].map((part) => String(part).padStart(2, "0"));
  const clock = `${parts.join(":")}.${String((units % perSecond) + perSecond).slice(1)}`;
  return family === "time" ? clock : `${dateText(days)}T${clock}${isUtc ? "Z" : ""}`;
}
