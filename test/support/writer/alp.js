// The ALP encoding of FLOAT and DOUBLE.
import { bitWidth, littleEndian, packBits, slices } from "./bytes.js";

const TYPES = {
  FLOAT: { bits: 32, round: Math.fround, Floats: Float32Array },
  DOUBLE: { bits: 64, round: (value) => value, Floats: Float64Array },
};

/**
 * @typedef {object} AlpVector
 * @property {number} exponent
 * @property {number} factor
 * @property {bigint} frame the frame of reference
 * @property {number} width
 * @property {bigint[]} deltas
 * @property {[position: number, value: number][]} exceptions
 */

/** The specification's formula. A product of two floats is exact as a double, so each `round` rounds only once. */
function scaled(type, integer, { exponent, factor }) {
  const { round } = TYPES[type];
  return round(round(round(Number(integer)) * round(Number(`1e${factor}`))) * round(Number(`1e-${exponent}`)));
}

/** @param {AlpVector} vector */
export function valuesOfAlpVector(type, vector) {
  const integers = vector.deltas.map((delta) => BigInt.asIntN(TYPES[type].bits, vector.frame + delta));
  const values = integers.map((integer) => scaled(type, integer, vector));
  for (const [position, value] of vector.exceptions) values[position] = TYPES[type].round(value);
  return values;
}

/** @param {AlpVector[]} vectors */
export function alpPage(type, vectors, logVectorSize) {
  const { bits, Floats } = TYPES[type];
  const bodies = vectors.map(({ exponent, factor, frame, width, deltas, exceptions }) =>
    Buffer.concat([
      Buffer.of(exponent, factor),
      littleEndian(exceptions.length, 2),
      littleEndian(frame, bits / 8),
      Buffer.of(width),
      packBits(deltas, width),
      Buffer.from(Uint16Array.from(exceptions, ([position]) => position).buffer),
      Buffer.from(Floats.from(exceptions, ([, value]) => value).buffer),
    ]),
  );
  let end = 4 * bodies.length;
  const offsets = bodies.map(({ length }) => {
    end += length;
    return littleEndian(end - length, 4);
  });
  const count = vectors.reduce((sum, { deltas }) => sum + deltas.length, 0);
  return Buffer.concat([Buffer.of(0, 0, logVectorSize), littleEndian(count, 4), ...offsets, ...bodies]);
}

/** Values with up to two decimals become integers, and the others exceptions. Vectors are short, to have many. */
export function alp(type, values, logVectorSize = 5) {
  const { bits, round } = TYPES[type];
  const scale = { exponent: 3, factor: 1 };
  const vectors = slices(Array.from(values, round), 2 ** logVectorSize).map((part) => {
    const exceptions = [];
    const integers = part.map((value, position) => {
      const integer = Math.abs(value * 100) < 2 ** (bits - 2) ? BigInt(Math.round(value * 100)) : 0n;
      if (Object.is(scaled(type, integer, scale), value)) return integer;
      exceptions.push([position, value]);
      return 0n;
    });
    const frame = BigInt64Array.from(integers).sort()[0];
    const deltas = integers.map((integer) => integer - frame);
    return { ...scale, frame, width: bitWidth(deltas.reduce((a, b) => a | b)), deltas, exceptions };
  });
  return alpPage(type, vectors, logVectorSize);
}
