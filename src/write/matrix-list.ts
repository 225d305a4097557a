// A matrix as one column, in which each of its rows is a list of a fixed size.

import { allocate, arrayOver, fromFloat16Bits, widthOf } from "../base/dtype.ts";
import { ParquetError } from "../base/errors.ts";
import { classNameOf } from "../base/realms.ts";
import type { Draft, FieldPlan } from "../format/field-plan.ts";
import type { Steps } from "../native/job.ts";
import type { CheckedMatrix } from "../table/matrix.ts";
import { type BuildContext, build } from "./build-vector.ts";
import type { Vector } from "./builder.ts";
import { isStoredAs } from "./builders.ts";
import { draftOf } from "./infer.ts";

/** About so many cells are gathered at a time, so that the rows being filled stay in the cache. */
const TILE_CELLS = 1 << 15;

/** The elements are optional, since only then is the type equal to the one that Arrow's libraries make by default. */
export function draftOfMatrixList(name: string, { dtype, shape }: CheckedMatrix): Draft {
  const list = draftOf(
    name,
    { kind: "list", element: { kind: "leaf", tag: dtype, traits: 0, isRequired: true } },
    true,
  );
  const children = [{ ...list.children[0], nullable: true }];
  return { ...list, nullable: false, children, hint: { metadata: new Map(), listSize: shape[1] } };
}

export function cellAt({ data, dtype, stride, offset }: CheckedMatrix, row: number, column: number): unknown {
  const value = data[offset + row * stride[0] + column * stride[1]];
  return dtype === "float16" && classNameOf(data) === "Uint16Array" ? fromFloat16Bits(value as number) : value;
}

export function* matrixList(field: FieldPlan, matrix: CheckedMatrix, context: BuildContext): Steps<Vector> {
  const [rows, size] = matrix.shape;
  const place = { column: field.path };
  if (field.kind !== "list")
    throw new ParquetError("SCHEMA_MISMATCH", "a matrix is written as a list, and the schema has another type", place);
  if (rows * size >= 2 ** 31) {
    const message = "the matrix has 2^31 cells or more; give `addAll` a `view` of some of its rows at a time";
    throw new ParquetError("LIMIT_EXCEEDED", message, place);
  }
  const offsets = allocate("int32", rows + 1, "write the matrix in parts");
  for (let row = 1; row <= rows; row++) offsets[row] = row * size;
  const [element] = field.children;
  const rowOf = (slot: number): number => Math.floor(slot / size);
  const batchAt = (start: number, end: number): unknown[] =>
    Array.from({ length: end - start }, (_, i) => cellAt(matrix, rowOf(start + i), (start + i) % size));
  const elements: Vector =
    isStoredAs(element, matrix.dtype) && rows * size > 0
      ? { validity: null, offsets: null, values: yield* rowMajorBytes(matrix, context), children: [] }
      : yield* build(element, rows * size, batchAt, context, rowOf);
  return { validity: null, offsets, values: null, children: [elements] };
}

/** The matrix's own memory, if that is already in this order. */
function* rowMajorBytes(
  { cells, dtype, shape, stride }: CheckedMatrix,
  { eventLoop }: BuildContext,
): Steps<Uint8Array> {
  const [rows, size] = shape;
  if ((size === 1 || stride[1] === 1) && (rows === 1 || stride[0] === size))
    return new Uint8Array(cells.buffer, cells.byteOffset, cells.byteLength);
  // Cells are moved as integers of at most 32 bits, which keeps every bit of a NaN and makes no bigints.
  const width = widthOf(dtype);
  const word = width === 1 ? "uint8" : width === 2 ? "uint16" : "int32";
  const words = width / widthOf(word);
  const from = arrayOver(word, cells.buffer, cells.byteOffset, cells.byteLength / widthOf(word));
  const to = allocate(word, rows * size * words, 'write the matrix in parts, or make it with `order: "row"`');
  const tileRows = Math.max(16, Math.floor(TILE_CELLS / size));
  for (let first = 0; first < rows; first += tileRows) {
    const count = Math.min(tileRows, rows - first);
    for (let column = 0; column < size; column++) {
      const [source, target] = [(first * stride[0] + column * stride[1]) * words, (first * size + column) * words];
      for (let i = 0; i < words; i++)
        copyStrided(from, source + i, stride[0] * words, to, target + i, size * words, count);
    }
    yield* eventLoop.yieldIfDue();
  }
  return new Uint8Array(to.buffer);
}

type Words = Uint8Array | Uint16Array | Int32Array;

/** Apart from its caller, because engines are slow to optimise a loop in a generator. */
function copyStrided(
  from: Words,
  source: number,
  sourceStep: number,
  to: Words,
  target: number,
  targetStep: number,
  count: number,
): void {
  for (let i = 0; i < count; i++) to[target + i * targetStep] = from[source + i * sourceStep];
}
