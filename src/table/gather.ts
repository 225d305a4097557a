// Copies a column's slots into another order, for `take`.
import { copyBytes } from "../base/copy-bytes.ts";
import { allocate, type Dtype, type DtypeArrays, type TypedArray, widthOf } from "../base/dtype.ts";
import type { MemoryReservation } from "../format/limits.ts";
import { ADVICE, checkItemCount } from "./assemble.ts";
import type { ColumnData, Locate } from "./column-data.ts";
import { takeBits } from "./take.ts";

function bytesOf({ buffer, byteOffset, byteLength }: TypedArray): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

/** A function of its own, so that the closure does not keep the source column's buffers alive. */
function locator(locate: Locate, slots: Int32Array): Locate {
  return (slot) => locate(slots[slot] ?? 0);
}

/** A column of these slots, in any order and with repeats. Its dictionaries must have been unified. */
export function gatherSlots(column: ColumnData, slots: Int32Array, reservation: MemoryReservation): ColumnData {
  const { type, offsets, children } = column;
  const { length } = slots;
  const reserve = <D extends Dtype>(dtype: D, count: number): DtypeArrays[D] => {
    reservation.spend(count * widthOf(dtype));
    return allocate(dtype, count, ADVICE);
  };
  const gatherFixed = <D extends Dtype>(source: TypedArray, dtype: D, width: number): DtypeArrays[D] => {
    const values = reserve(dtype, (length * width) / widthOf(dtype));
    const [from, to] = [bytesOf(source), bytesOf(values)];
    for (let i = 0; i < length; i++) copyBytes(from, slots[i] * width, (slots[i] + 1) * width, to, i * width);
    return values;
  };
  const bits = column.validity && takeBits(column.validity, slots);
  const result: ColumnData = {
    ...column,
    length,
    nullCount: bits?.clear ?? 0,
    validity: bits?.clear ? bits.taken : null,
    locate: locator(column.locate, slots),
  };
  const values = column.values as TypedArray;
  if (column.dictionary) return { ...result, values: gatherFixed(values, "int32", 4) };
  if (offsets) {
    const count = slots.reduce((sum, slot) => sum + offsets[slot + 1] - offsets[slot], 0);
    checkItemCount(count, { column: column.logicalField.name });
    const starts = reserve("int32", length + 1);
    for (let i = 0; i < length; i++) starts[i + 1] = starts[i] + offsets[slots[i] + 1] - offsets[slots[i]];
    if (type) {
      const [from, to] = [bytesOf(values), reserve("uint8", count)];
      for (let i = 0; i < length; i++) {
        const start = offsets[slots[i]];
        copyBytes(from, start, start + starts[i + 1] - starts[i], to, starts[i]);
      }
      return { ...result, offsets: starts, values: to };
    }
    const elements = reserve("int32", count);
    for (let i = 0; i < length; i++)
      for (let at = starts[i], element = offsets[slots[i]]; at < starts[i + 1]; ) elements[at++] = element++;
    return { ...result, offsets: starts, children: children.map((child) => gatherSlots(child, elements, reservation)) };
  }
  if (!type) return { ...result, children: children.map((child) => gatherSlots(child, slots, reservation)) };
  if (type.kind === "boolean") return { ...result, values: takeBits(values as Uint8Array, slots).taken };
  return {
    ...result,
    values: values && gatherFixed(values, type.dtype, column.length && values.byteLength / column.length),
    ...(column.wideNanos && { wideNanos: gatherFixed(column.wideNanos, "int64", 16) }),
  };
}
