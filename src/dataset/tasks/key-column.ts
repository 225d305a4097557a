// A partition key as a column.

import { isUint8Array } from "node:util/types";
import { allocate, type TypedArray, widthOf } from "../../base/dtype.ts";
import type { ErrorPlace } from "../../base/errors.ts";
import { isDate } from "../../base/realms.ts";
import type { Constant } from "../../expr/constants.ts";
import { type LeafType, leafType } from "../../format/leaf-type.ts";
import { MILLIS_PER_DAY } from "../../format/scalars.ts";
import { ADVICE, checkItemCount } from "../../table/assemble.ts";
import type { ColumnData } from "../../table/column-data.ts";
import type { PartitionValue } from "../listing/partitions.ts";
import { type FileField, nodeOf } from "../schema/merge.ts";

/** The number that a file would store for a key that is not text. */
export function storedNumber(value: Constant["value"]): number | bigint {
  return isDate(value) ? value.getTime() / MILLIS_PER_DAY : typeof value === "bigint" ? value : Number(value);
}

function repeatBytes(bytes: Uint8Array, length: number, isShared: boolean): Partial<ColumnData> {
  if (isShared) return { values: bytes, offsets: Int32Array.of(0, bytes.length), indices: new Int32Array(length) };
  const values = allocate("uint8", length * bytes.length, ADVICE);
  if (values.length > 0) Buffer.from(values.buffer).fill(bytes);
  const offsets = allocate("int32", length + 1, ADVICE);
  for (let slot = 1; slot <= length; slot++) offsets[slot] = slot * bytes.length;
  return { values, offsets };
}

function repeatCell(value: PartitionValue, length: number, { kind, dtype, width }: LeafType): TypedArray {
  if (isUint8Array(value)) {
    const cells = allocate(dtype, (length * width) / widthOf(dtype), ADVICE);
    Buffer.from(cells.buffer).fill(value);
    return cells;
  }
  if (kind !== "boolean") return allocate(dtype, length, ADVICE).fill(storedNumber(value) as never);
  const bits = allocate("uint8", Math.ceil(length / 8), ADVICE).fill(value ? 255 : 0);
  if (length % 8 > 0) bits[bits.length - 1] &= 255 >>> (8 - (length % 8));
  return bits;
}

function always(place: ErrorPlace): ColumnData["locate"] {
  return () => place;
}

/** With `isShared`, text is held once and not for each row. */
export function keyColumn(
  fileField: FileField,
  value: PartitionValue,
  length: number,
  { file, options, isShared }: { file: string | undefined; options: ColumnData["options"]; isShared: boolean },
): ColumnData {
  const { logicalField } = fileField;
  const node = nodeOf(fileField);
  const type = leafType(node) as LeafType;
  const locate = always({ file, column: logicalField.name });
  const cell = typeof value === "string" ? new TextEncoder().encode(value) : value;
  const bytes = type.bufferKind === "bytes" ? (cell as Uint8Array) : undefined;
  if (bytes && !isShared) checkItemCount(length * bytes.length, locate(0));
  return {
    logicalField,
    node,
    type,
    length,
    nullCount: 0,
    validity: null,
    offsets: null,
    values: null,
    ...(bytes ? repeatBytes(bytes, length, isShared) : { values: repeatCell(value, length, type) }),
    children: [],
    options,
    locate,
  };
}
