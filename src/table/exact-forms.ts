// How printing takes the values within a Variant that would lose digits as a Date or a number.

export interface TimeType {
  readonly family: "date" | "time" | "timestamp";
  /** How many of its unit make a millisecond. Not used for dates. */
  readonly perMilli: number;
  readonly isUtc: boolean;
}

export interface ExactForms {
  time(stored: bigint, type: TimeType): unknown;
  decimal(digits: string): unknown;
}
