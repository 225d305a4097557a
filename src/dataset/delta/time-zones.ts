// A partition's timestamp may lack a zone. It is then in that of the system that wrote it, which no table records.

import { secondsSince1970 } from "../../format/literals.ts";
import { MILLIS_PER_DAY, toDate } from "../../format/scalars.ts";
import type { Node } from "../../native/abi.ts";

/** Whether a valid partition value stands for an instant, and does not say in which zone. */
export function lacksZone(text: string, { logicalType, isUtc }: Node): boolean {
  return logicalType === "TIMESTAMP" && isUtc && !/:[\d.]+ ?(Z|UTC|[+-][\d:]+)$/i.test(text);
}

export class TimeZone {
  /** Undefined for UTC, because the first format of a process takes many milliseconds to make. */
  readonly #format: Intl.DateTimeFormat | undefined;

  constructor(timeZone: string) {
    if (timeZone !== "UTC") this.#format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  }

  /** By how many milliseconds the zone's clocks are ahead of UTC at an instant. */
  #offsetAt(instant: number): number {
    const text = this.#format?.format(instant) ?? "";
    const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT(\D)(\d+):(\d+)(?::(\d+))?/.exec(text) ?? [];
    return (sign === "+" ? 1000 : -1000) * (3600 * Number(hours) + 60 * Number(minutes) + Number(seconds));
  }

  /**
   * The instant at which the zone's clocks showed `text`, in ISO 8601. As in Java, a time that the clocks skipped or
   * showed twice has the offset from before they changed. Undefined near the ends of what a Date holds.
   */
  instantOf(text: string): string | undefined {
    const [fraction = ""] = /\.\d+$/.exec(text) ?? [];
    const [numerator, denominator] = secondsSince1970(text.replace(fraction, "")) as [bigint, bigint];
    const local = 1000 * Number(numerator / denominator);
    if (!toDate(Math.abs(local) + 2 * MILLIS_PER_DAY)) return undefined;
    const [before, after] = [this.#offsetAt(local - MILLIS_PER_DAY), this.#offsetAt(local + MILLIS_PER_DAY)];
    const offset = [before, after].find((each) => this.#offsetAt(local - each) === each) ?? before;
    return new Date(local - offset).toISOString().replace(".000", fraction);
  }
}
