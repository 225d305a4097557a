// A row that `take` names twice is decoded once, and copied within the target.
import { widthOf } from "../base/dtype.ts";
import { CooperativeYield, type ExecContext } from "../native/cooperative-yield.ts";
import type { Steps } from "../native/job.ts";
import { type Bytes, Pins } from "../native/memory.ts";
import { type CheckedTarget, type ColumnCells, cellsOf, layOutTarget, type OutputShape } from "./target.ts";

/** Both are target rows. */
export interface RepeatedRow {
  readonly from: number;
  readonly to: number;
}

/** Cells are copied as integers, which keeps every bit of a NaN. */
function copyCells(
  { buffer, byteOffset, stride, dtype }: ColumnCells,
  repeats: readonly RepeatedRow[],
  rows: number,
): void {
  const width = widthOf(dtype);
  const Words = width === 1 ? Uint8Array : width === 2 ? Uint16Array : Int32Array;
  const wordsPerCell = width / Words.BYTES_PER_ELEMENT;
  const step = stride * wordsPerCell;
  const words = new Words(buffer as ArrayBuffer, byteOffset, (rows - 1) * step + wordsPerCell);
  for (const { from, to } of repeats) {
    words[to * step] = words[from * step];
    if (wordsPerCell === 2) words[to * step + 1] = words[from * step + 1];
  }
}

function copyBits({ buffer, byteOffset }: Bytes, repeats: readonly RepeatedRow[], rows: number): void {
  const bytes = new Uint8Array(buffer, byteOffset, Math.ceil(rows / 8));
  for (const { from, to } of repeats) {
    const bit = (bytes[Math.floor(from / 8)] >> (from % 8)) & 1;
    const at = Math.floor(to / 8);
    bytes[at] = (bytes[at] & ~(1 << (to % 8))) | (bit << (to % 8));
  }
}

/** The read has already checked that the target and the bitmaps are large enough. */
export function* copyRows(
  repeats: readonly RepeatedRow[],
  target: CheckedTarget,
  outputShape: OutputShape,
  validity: readonly Bytes[],
  { isSync, signal }: ExecContext,
): Steps<void> {
  if (repeats.length === 0) return;
  const pins = new Pins(isSync);
  layOutTarget(target, outputShape, pins);
  for (const bitmap of validity) {
    pins.add(bitmap, "`validity`");
    copyBits(bitmap, repeats, outputShape.rows);
  }
  const eventLoop = new CooperativeYield(isSync, signal);
  for (const column of outputShape.columns) {
    copyCells(cellsOf(target, outputShape, column), repeats, outputShape.rows);
    yield* eventLoop.yieldIfDue();
    pins.verify();
  }
}
