// Numbers for people to read.

const UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
const FLOAT_DIGITS = 6;

export function countText(count: number | null): string {
  return count === null ? "-" : String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function counted(count: number, noun: string): string {
  return `${countText(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function sizeText(bytes: number | null): string {
  if (bytes === null) return "-";
  const power = Math.min(UNITS.length - 1, Math.floor(Math.log2(Math.max(bytes, 1)) / 10));
  return `${(bytes / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${UNITS[power]}`;
}

/** Six significant digits, or more where a large number needs them to keep two decimals, as an amount of money does. */
export function floatText(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  if (Object.is(value, -0)) return "-0.0";
  const size = Math.abs(value);
  const rounded = Number(size >= 1e4 && size < 1e15 ? value.toFixed(2) : value.toPrecision(FLOAT_DIGITS));
  if (size >= 1e15 || (size > 0 && size < 1e-4)) return rounded.toExponential();
  return Number.isInteger(rounded) ? `${rounded}.0` : String(rounded);
}
