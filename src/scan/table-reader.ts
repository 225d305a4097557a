// Reads selections of one open file into Arrow-layout columns, for tables, rows, filters and cursors.
import { allocate, type TypedArray } from "../base/dtype.ts";
import type { ErrorPlace } from "../base/errors.ts";
import type { Footer } from "../format/footer.ts";
import type { MemoryReservation } from "../format/limits.ts";
import { reservationFor } from "../io/open.ts";
import { BufferSize, BufferSpec, type Region, TableLeaf, Test } from "../native/abi.ts";
import type { JobChain, Steps } from "../native/job.ts";
import { NO_REGION } from "../native/memory.ts";
import { allocateUnfilled, collectDroppedTables } from "../native/recycling.ts";
import type { RequestBuilder } from "../native/request.ts";
import { ADVICE, assemble, bufferBytes, bufferLength, isBitmap, sizedBytes } from "../table/assemble.ts";
import type { ColumnData } from "../table/column-data.ts";
import type { Projection } from "../table/projection.ts";
import { ReadJobBuilder } from "./read-job.ts";
import { groupRow, type Selection } from "./selection.ts";
import type { TaskContext } from "./task.ts";

/** A table keeps the returned function, so that captures only `firstRows`, and not the whole footer. */
function rowLocator({ firstRows }: Footer, { segments }: Selection): (row: number) => ErrorPlace {
  return (row) => {
    const segment = segments.findLast(({ targetRow }) => targetRow <= row);
    if (!segment) return {};
    const { rowGroup, firstRow, targetRow } = segment;
    return { rowGroup, row: firstRows[rowGroup] + groupRow(segment, firstRow + row - targetRow) };
  };
}

export class TableReader {
  /** Where several parts make one result. Otherwise each has its own. */
  reservation?: MemoryReservation | undefined;
  /** For a projection of one leaf's matches: puts its test into a request. */
  addTest?: (request: RequestBuilder<unknown>) => Test;
  /** Two sets, so that one can be filled while the other is in use. */
  readonly #reused: TypedArray[][] = [[], []];

  constructor(
    protected readonly context: TaskContext,
    protected readonly projection: Projection,
    /** For rows, the buffers of each part serve a later part too. */
    private readonly purpose: "table" | "rows" | "filter",
  ) {}

  /**
   * Reads part of the task's rows, and gives the projection's columns without repeats. With `keepsReaders`, the chain's
   * next part can go on within this one's last row group.
   */
  *read(part: Selection, chain?: JobChain, keepsReaders = false): Steps<ColumnData[]> {
    const { buffers, leaves } = this.projection;
    const jobBuilder = new ReadJobBuilder(this.context, part, this.purpose === "filter" ? "filter" : "result", chain);
    const reservation = this.reservation ?? reservationFor(this.context.opened);
    reservation.spend(sizedBytes(buffers, part.rows));
    if (this.purpose === "table") collectDroppedTables();
    const arrays = buffers.map((spec, i) => (spec.isSized ? this.#arrayFor(i, part.rows) : undefined));
    const tests = this.addTest ? [this.addTest(jobBuilder)] : [];
    // Spelled out, because a spread here takes a large share of the time of a small read.
    const targets = buffers.map(({ kind, dtype, width, definition, slotRepetition, slotDefinition }, i): BufferSpec => {
      const region = jobBuilder.pins.add(arrays[i], "a column");
      return { region, kind, dtype, width, definition, slotRepetition, slotDefinition };
    });
    const job = jobBuilder.job("table", {
      tests: jobBuilder.array(Test, tests),
      leaves: jobBuilder.array(TableLeaf, leaves),
      targets: jobBuilder.array(BufferSpec, targets),
      keepsReaders,
      stagingLimit: Math.max(0, reservation.left),
    });
    const readSizes = (): BufferSize[] => job.structs(BufferSize);
    const chargedBytes = buffers.map(() => 0);
    job.findSpace = (): Region[] => {
      const sizes = readSizes();
      // A buffer whose size was predicted wrongly is replaced, and its charge with it.
      let growth = 0;
      for (const [i, { needsSpace, items }] of sizes.entries()) {
        if (!needsSpace) continue;
        growth += bufferBytes(buffers[i], items) - chargedBytes[i];
        chargedBytes[i] = bufferBytes(buffers[i], items);
      }
      reservation.spend(growth);
      return sizes.map(({ needsSpace, items }, i) => {
        if (!needsSpace) return NO_REGION;
        arrays[i] = this.#arrayFor(i, items, arrays[i] !== undefined);
        return jobBuilder.pins.add(arrays[i], "a column");
      });
    };
    // A buffer that never needed space is empty, or a bitmap without nulls.
    return yield* jobBuilder.perform(job, () => {
      const filled = arrays.map((array, i) => array ?? this.#arrayFor(i, 0));
      return this.#assemble(part, filled, readSizes());
    });
  }

  /** A replacement is filled from the array that it replaces, so the two must not share memory. */
  #arrayFor(index: number, items: number, isReplacement = false): TypedArray {
    const spec = this.projection.buffers[index];
    const length = bufferLength(spec, items);
    if (this.purpose !== "rows") {
      // The bits after a bitmap's last are never written.
      return (isBitmap(spec.kind) ? allocate : allocateUnfilled)(spec.dtype, length, ADVICE);
    }
    // With a little to spare, since row groups differ a little.
    const [reused] = this.#reused;
    if (isReplacement || !(reused[index]?.length >= length))
      reused[index] = allocate(spec.dtype, Math.ceil(length * 1.1), ADVICE);
    return reused[index].subarray(0, length);
  }

  #assemble(part: Selection, arrays: TypedArray[], sizes: BufferSize[]): ColumnData[] {
    const { opened, options, isSync } = this.context;
    const { info } = opened.file;
    const { columns, footer } = this.projection;
    if (!isSync) this.#reused.reverse();
    const locate = rowLocator(info.footer, part);
    const filled = { file: info.name, footer, arrays, sizes, options };
    return [...new Set(columns)].map((planned) => assemble(planned, filled, part.rows, locate));
  }
}
