import { allocate, type TypedArray, widthOf } from "../base/dtype.ts";
import { type ColumnData, isValid } from "./column-data.ts";

export const NULL_SLOT = -1;

const ADVICE = "read smaller batches";

const CODE = { kind: "number", dtype: "int32", width: 4 } as const;

export function takeBits(bits: Uint8Array | null, slots: Int32Array): { taken: Uint8Array; clear: number } {
  const taken = allocate("uint8", Math.ceil(slots.length / 8), ADVICE);
  let clear = 0;
  slots.forEach((slot, i) => {
    if (slot !== NULL_SLOT && isValid(bits, slot)) taken[i >>> 3] |= 1 << (i & 7);
    else clear++;
  });
  return { taken, clear };
}

/** A column with nulls put between its slots. `slots` lists all of its slots in order, and `NULL_SLOT` for each gap. */
export function takeSlots(column: ColumnData, slots: Int32Array): ColumnData {
  const { offsets } = column;
  const type = column.dictionary ? CODE : column.type;
  const { taken: validity, clear: nullCount } = takeBits(column.validity, slots);
  const result = { ...column, length: slots.length, validity, nullCount };
  if (offsets) {
    // The gaps are empty, so what the offsets point into stays as it is.
    const resultOffsets = allocate("int32", slots.length + 1, ADVICE);
    slots.forEach((slot, i) => {
      resultOffsets[i + 1] = slot === NULL_SLOT ? resultOffsets[i] : offsets[slot + 1];
    });
    return { ...result, offsets: resultOffsets };
  }
  if (!type) return { ...result, children: column.children.map((child) => takeSlots(child, slots)) };
  const from = new Uint8Array((column.values as TypedArray).buffer);
  if (type.kind === "boolean") return { ...result, values: takeBits(from, slots).taken };
  const { width } = type;
  const values = allocate(type.dtype, (slots.length * width) / widthOf(type.dtype), ADVICE);
  const to = new Uint8Array(values.buffer);
  for (let i = 0; i < slots.length; ) {
    const first = i;
    while (i < slots.length && slots[i] !== NULL_SLOT) i++;
    if (i > first) to.set(from.subarray(slots[first] * width, (slots[i - 1] + 1) * width), first * width);
    i++;
  }
  return { ...result, values };
}
