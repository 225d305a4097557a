// What each dtype holds, worked out with exact fractions.

const FLOATS = {
  float16: { digits: 11, leastExponent: -24, largest: 65504 },
  float32: { digits: 24, leastExponent: -149, largest: (2 - 2 ** -23) * 2 ** 127 },
  float64: { digits: 53, leastExponent: -1074, largest: Number.MAX_VALUE },
};

export const ARRAYS = {
  float16: globalThis.Float16Array ?? Uint16Array,
  float32: Float32Array,
  float64: Float64Array,
  int8: Int8Array,
  int16: Int16Array,
  int32: Int32Array,
  int64: BigInt64Array,
  uint8: Uint8Array,
  uint16: Uint16Array,
  uint32: Uint32Array,
  uint64: BigUint64Array,
};

export const DTYPES = Object.keys(ARRAYS);

export function float16FromBits(bits) {
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, bits & 1023];
  if (exponent === 31) return fraction ? Number.NaN : sign * Infinity;
  return sign * (exponent ? (1 + fraction / 1024) * 2 ** (exponent - 15) : fraction * 2 ** -24);
}

/** A decimal's exact value. */
export class Scaled {
  constructor(unscaled, scale) {
    this.unscaled = BigInt(unscaled);
    this.scale = scale;
  }

  toString() {
    return `${this.unscaled}e-${this.scale}`;
  }
}

/** `[numerator, denominator]` of a finite number, bigint or Scaled. */
function fractionOf(value) {
  if (value instanceof Scaled) return [value.unscaled, 10n ** BigInt(value.scale)];
  if (typeof value === "bigint") return [value, 1n];
  let [scaled, shift] = [value, 0n];
  for (; !Number.isInteger(scaled); shift += 16n) scaled *= 65536;
  return [BigInt(scaled), 1n << shift];
}

function areEqual([a, b], [c, d]) {
  return a * d === c * b;
}

/** Ties go to even. Beyond the largest float it is Infinity. */
function nearestFloat([numerator, denominator], { digits, leastExponent, largest }) {
  const magnitude = numerator < 0n ? -numerator : numerator;
  const estimate = magnitude.toString(2).length - denominator.toString(2).length - digits;
  for (let exponent = Math.max(estimate, leastExponent); ; exponent++) {
    const top = magnitude << BigInt(Math.max(0, -exponent));
    const bottom = denominator << BigInt(Math.max(0, exponent));
    const [steps, twiceRest] = [top / bottom, 2n * (top % bottom)];
    if (steps >> BigInt(digits) > 0n) continue;
    const roundsUp = twiceRest > bottom || (twiceRest === bottom && steps % 2n === 1n);
    const float = (Number(steps) + Number(roundsUp)) * 2 ** exponent;
    return (numerator < 0n ? -1 : 1) * (float > largest ? Infinity : float);
  }
}

function fractionOfText(text) {
  const [mantissa, exponent] = text.split("e");
  const scale = (mantissa.split(".")[1]?.length ?? 0) - Number(exponent);
  const digits = BigInt(mantissa.replace(".", ""));
  return scale >= 0 ? [digits, 10n ** BigInt(scale)] : [digits * 10n ** BigInt(-scale), 1n];
}

/** The shortest decimal that reads back as the float. */
function printedFraction(float, format) {
  for (let digits = 0; ; digits++) {
    const printed = fractionOfText(float.toExponential(digits));
    if (nearestFloat(printed, format) === float) return printed;
  }
}

function toFloat(value, format, cast) {
  if (typeof value === "number" && (value === 0 || !Number.isFinite(value))) return value;
  const fraction = fractionOf(value);
  const float = nearestFloat(fraction, format);
  if (!Number.isFinite(float)) return undefined;
  if (cast === "round" || areEqual(fractionOf(float), fraction)) return float;
  return value instanceof Scaled && areEqual(printedFraction(float, format), fraction) ? float : undefined;
}

function toInteger(value, dtype) {
  if (typeof value === "number" && !Number.isFinite(value)) return undefined;
  const [numerator, denominator] = fractionOf(value);
  const bits = 8 * ARRAYS[dtype].BYTES_PER_ELEMENT;
  const whole = (dtype.startsWith("u") ? BigInt.asUintN : BigInt.asIntN)(bits, numerator / denominator);
  if (whole * denominator !== numerator) return undefined;
  return bits === 64 ? whole : Number(whole);
}

/** What a cell of the dtype holds for a number, bigint or Scaled; undefined where the value does not survive. */
export function converted(value, dtype, cast = "exact") {
  return dtype in FLOATS ? toFloat(value, FLOATS[dtype], cast) : toInteger(value, dtype);
}
