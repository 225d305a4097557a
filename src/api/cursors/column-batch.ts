// Consecutive rows of a scanned column in memory: which slots pass the predicate, their row numbers, and their values.
// A slot is a position in the innermost Arrow array: a row, or an element of the innermost list.
import type { Range } from "../../base/arguments.ts";
import { type Bitmap, hasBit } from "../../expr/bitmap.ts";
import type { ColumnData } from "../../table/column-data.ts";
import { ROW_BATCH, valuesOf } from "../../table/values.ts";
import type { NestedData } from "./column-reader.ts";
import type { RowGroupSelection } from "./pruned-rows.ts";

/** Reading this many rows that do not match costs less than leaving them out. */
const LONGEST_BRIDGED_GAP = 32;

/** Slots whose values were read together. They end at `end`, and slot `i` is at index `i - shift` of the values. */
interface ValueRange {
  readonly end: number;
  readonly shift: number;
}

export class ColumnBatch {
  /** Counted from the start of the file. */
  readonly start: number;
  readonly end: number;
  readonly #listOffsets: readonly Int32Array[];
  readonly #slots: number;
  /** The current slot, and at each list level the index of the list that holds it. */
  #slot = 0;
  readonly #parents: number[];
  #values?: ColumnData;
  /** In reverse order, so that each is popped once it has been passed. */
  #valueRanges: ValueRange[] = [];
  /** JavaScript values, from slot `#convertedStart` on. */
  #converted: unknown[] = [];
  #convertedStart = 0;

  /** Without `mask`, every slot passes. Without `hasValues`, the values come later, through `setValues`. */
  constructor(
    readonly selection: RowGroupSelection,
    private readonly rows: Range,
    { listOffsets, data }: NestedData,
    private readonly mask: Bitmap | undefined,
    hasValues: boolean,
  ) {
    this.start = selection.firstRow + rows[0];
    this.end = selection.firstRow + rows[1];
    this.#listOffsets = listOffsets;
    this.#slots = data.length;
    this.#parents = listOffsets.map(() => 0);
    if (!hasValues) return;
    this.#values = data;
    this.#valueRanges = [{ end: data.length, shift: 0 }];
  }

  /** Moves `position`, whose row is in this batch, to the next slot that passes. Returns false if there is none. */
  find(position: number[]): boolean {
    const listOffsets = this.#listOffsets;
    let slot = position[0] - this.start;
    for (let level = 0, isWithin = true; level < listOffsets.length; level++) {
      const offsets = listOffsets[level];
      const element: number = offsets[slot] + (isWithin ? position[level + 1] : 0);
      if (isWithin && element >= offsets[slot + 1]) {
        isWithin = false;
        slot = offsets[slot + 1];
      } else slot = element;
    }
    slot = this.#nextPassing(slot);
    if (slot >= this.#slots) return false;
    this.#slot = slot;
    for (let level = listOffsets.length - 1; level >= 0; level--) {
      const offsets = listOffsets[level];
      let parent = this.#parents[level];
      while (offsets[parent + 1] <= slot) parent++;
      this.#parents[level] = parent;
      position[level + 1] = slot - offsets[parent];
      slot = parent;
    }
    position[0] = this.start + slot;
    return true;
  }

  #nextPassing(slot: number): number {
    const { mask } = this;
    if (!mask || slot >= this.#slots) return slot;
    let index = slot >>> 5;
    let word = mask[index] & (-1 << (slot & 31));
    while (word === 0 && ++index < mask.length) word = mask[index];
    return word === 0 ? this.#slots : 32 * index + 31 - Math.clz32(word & -word);
  }

  #firstSlot(row: number): number {
    let slot = row;
    for (const offsets of this.#listOffsets) slot = offsets[slot];
    return slot;
  }

  /** Whether the current slot's value has been read. */
  get hasValue(): boolean {
    return this.#valueRanges.length > 0 && this.#slot < this.#valueRanges[0].end;
  }

  /** Ranges within the row group that cover about `most` rows with passing slots, from the file's row `first` on. */
  rowsToRead(first: number, most: number): Range[] {
    const ranges: [number, number][] = [];
    const offset = this.rows[0];
    for (let row = first - this.start, count = 0; count < most; row++) {
      const slot = this.#nextPassing(this.#firstSlot(row));
      if (slot >= this.#slots) break;
      if (this.#listOffsets.length === 0) row = slot;
      else while (this.#firstSlot(row + 1) <= slot) row++;
      const last = ranges[ranges.length - 1];
      if (last && offset + row - last[1] <= LONGEST_BRIDGED_GAP) {
        count += offset + row + 1 - last[1];
        last[1] = offset + row + 1;
      } else {
        count++;
        ranges.push([offset + row, offset + row + 1]);
      }
    }
    return ranges;
  }

  /** Takes the values of the rows that `rowsToRead` gave. */
  setValues(ranges: readonly Range[], values: ColumnData): void {
    let read = 0;
    this.#values = values;
    this.#valueRanges = ranges
      .map(([firstRow, endRow]): ValueRange => {
        const end = this.#firstSlot(endRow - this.rows[0]);
        read += end - this.#firstSlot(firstRow - this.rows[0]);
        return { end, shift: end - read };
      })
      .reverse();
  }

  /** The value of the current slot. */
  value(): unknown {
    if (this.#slot >= this.#convertedStart + this.#converted.length) this.#convert();
    return this.#converted[this.#slot - this.#convertedStart];
  }

  /**
   * Converts a run of values to JavaScript. Runs double in size as long as none is skipped. They hold only values
   * that pass, since converting another might throw.
   */
  #convert(): void {
    const slot = this.#slot;
    const ranges = this.#valueRanges;
    while (ranges[ranges.length - 1].end <= slot) ranges.pop();
    const range = ranges[ranges.length - 1];
    const follows = slot === this.#convertedStart + this.#converted.length;
    const limit = Math.min(range.end, slot + (follows ? Math.min(ROW_BATCH, 2 * this.#converted.length + 1) : 1));
    let end = this.mask ? slot + 1 : limit;
    while (end < limit && hasBit(this.mask as Bitmap, end)) end++;
    this.#converted = valuesOf(this.#values as ColumnData, slot - range.shift, end - range.shift);
    this.#convertedStart = slot;
  }
}
