// Making targets, and looking at what a read left in them.
import assert from "node:assert/strict";
import { inspect } from "node:util";
import { ARRAYS, float16FromBits } from "./numbers.js";

/** The byte that fills a target before a read, to show which cells were written. */
export const GUARD = 0xa5;

export function sequence(length, valueAt = (i) => i) {
  return Array.from({ length }, (_, i) => valueAt(i));
}

export function bytesOf(array) {
  return Buffer.from(array.buffer, array.byteOffset, array.byteLength);
}

/** A TypedArray of GUARD bytes. */
export function guardedArray(dtype, length, { shared = false } = {}) {
  const size = length * ARRAYS[dtype].BYTES_PER_ELEMENT;
  const array = new ARRAYS[dtype](shared ? new SharedArrayBuffer(size) : new ArrayBuffer(size));
  bytesOf(array).fill(GUARD);
  return array;
}

/** A matrix with a margin of GUARD cells on every side. */
export function guardedMatrix(dtype, rows, columns, { order = "column", margin = 1, shared } = {}) {
  const [height, width] = [rows + 2 * margin, columns + 2 * margin];
  const stride = order === "row" ? [width, 1] : [1, height];
  const data = guardedArray(dtype, height * width, { shared });
  return { data, dtype, shape: [rows, columns], stride, offset: margin * (stride[0] + stride[1]) };
}

/** What a cell that was never written holds. */
export function guardValue(dtype) {
  return valuesOf(guardedArray(dtype, 1), dtype)[0];
}

/** An array's elements, with float16 bits as the numbers that they stand for. */
export function valuesOf(array, dtype) {
  return dtype === "float16" && array instanceof Uint16Array ? Array.from(array, float16FromBits) : Array.from(array);
}

/** A matrix as an Array for each column. */
export function columnsOf({ data, dtype, shape, stride, offset }) {
  const values = valuesOf(data, dtype);
  return sequence(shape[1], (j) => sequence(shape[0], (i) => values[offset + i * stride[0] + j * stride[1]]));
}

/** Like `deepEqual` on long lists, but quick, and it names the first difference alone. */
export function assertSameValues(actual, expected, label = "values") {
  assert.equal(actual.length, expected.length, `${label}: ${actual.length} values in place of ${expected.length}`);
  for (let i = 0; i < expected.length; i++) {
    if (!Object.is(actual[i], expected[i]))
      assert.fail(`${label}: [${i}] is ${inspect(actual[i])}, not ${inspect(expected[i])}`);
  }
}

/** The matrix has exactly these columns. */
export function assertColumns(matrix, expected, label = "matrix") {
  const actual = columnsOf(matrix);
  assert.equal(actual.length, expected.length, `${label}: ${actual.length} columns in place of ${expected.length}`);
  for (const [j, column] of expected.entries()) assertSameValues(actual[j], column, `${label}, column ${j}`);
}

export function assertUntouched(array) {
  assert.ok(
    bytesOf(array).equals(Buffer.alloc(array.byteLength, GUARD)),
    "memory that should be left alone was written",
  );
}

/** Nothing outside the matrix's own cells was written. */
export function assertMarginUntouched({ data, shape, stride, offset }) {
  const width = data.BYTES_PER_ELEMENT;
  const copy = Uint8Array.from(bytesOf(data));
  for (let j = 0; j < shape[1]; j++) {
    for (let i = 0; i < shape[0]; i++) {
      const at = (offset + i * stride[0] + j * stride[1]) * width;
      copy.fill(GUARD, at, at + width);
    }
  }
  assertUntouched(copy);
}

export function bitsOf(bitmap, count = 8 * bitmap.length) {
  return sequence(count, (i) => (bitmap[i >> 3] >> (i & 7)) & 1);
}
