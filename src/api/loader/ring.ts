import { setTimeout } from "node:timers";
import { allocate, arrayOver, type Dtype, type DtypeArrays, widthOf } from "../../base/dtype.ts";
import { Pins } from "../../native/memory.ts";
import { discardPages } from "../../native/recycling.ts";
import type { Matrix, Order } from "../../table/matrix.ts";

/** What all the matrices of an output have in common. */
export interface MatrixFormat {
  readonly dtype: Dtype;
  readonly columns: number;
  readonly order: Order;
}

/** `isFresh` says that the memory was just allocated, so its pages have never been touched. */
export interface RingEntry {
  readonly matrix: Matrix;
  readonly isFresh: boolean;
}

const CACHE_LINE = 64;

/** The last epoch's internal memory. Reusing it saves page faults, and the garbage collections of new buffers. */
const spares: Record<"rowBuffers" | "batchGroups", ArrayBuffer[]> = { rowBuffers: [], batchGroups: [] };
/** How long that memory is kept: as long as native code keeps what it has freed. */
const SPARE_MILLIS = 2000;

function reuseSpare(size: number): ArrayBuffer | undefined {
  for (const buffers of Object.values(spares)) {
    const position = buffers.findIndex((spare) => spare.byteLength === size);
    if (position >= 0) return buffers.splice(position, 1)[0];
  }
  return undefined;
}

/** Pads a long row to whole cache lines. It is written a few columns at a time, which is fastest when aligned. */
export function paddedRowBytes(bytes: number): number {
  return bytes < 8 * CACHE_LINE ? bytes : Math.ceil(bytes / CACHE_LINE) * CACHE_LINE;
}

/** A ring of `size` reused matrices, each allocated when first needed. Use only one of the `next` methods on a ring. */
export class Ring {
  readonly #matrices: Matrix[] = [];
  #position = -1;

  /** `advice` says what to do if one is too large. */
  constructor(
    private readonly size: number,
    private readonly format: MatrixFormat,
    private readonly advice: string,
  ) {}

  /** A matrix that the caller may see: its ArrayBuffer holds exactly its values. */
  next(rows: number): RingEntry {
    const { dtype, columns } = this.format;
    const known = this.#advance();
    // The length differs too if the caller has transferred the buffer.
    if (known?.shape[0] === rows && known.data.length === rows * columns) return { matrix: known, isFresh: false };
    const matrix = dense(allocate(dtype, rows * columns, this.advice), rows, this.format);
    this.#matrices[this.#position] = matrix;
    return { matrix, isFresh: true };
  }

  /** A dense matrix for internal use. It starts on a cache line, and its ArrayBuffer may be larger. */
  nextAligned(rows: number): RingEntry {
    return this.#nextWithStride(rows, this.format.columns, this.format.order);
  }

  /** As `nextAligned`, but always row-major and with padded rows, so that a row picked at random is contiguous. */
  nextForShuffle(rows: number): RingEntry {
    const width = widthOf(this.format.dtype);
    return this.#nextWithStride(rows, paddedRowBytes(this.format.columns * width) / width, "row");
  }

  #advance(): Matrix | undefined {
    this.#position = (this.#position + 1) % this.size;
    return this.#matrices[this.#position];
  }

  #nextWithStride(rows: number, rowLength: number, order: Order): RingEntry {
    const known = this.#advance();
    if (known?.shape[0] === rows) return { matrix: known, isFresh: false };
    const { dtype, columns } = this.format;
    const size = rows * rowLength * widthOf(dtype) + CACHE_LINE;
    const held = known?.data.buffer as ArrayBuffer | undefined;
    const used = held && held.byteLength >= size ? held : reuseSpare(size);
    const bytes = used ? new Uint8Array(used) : allocate("uint8", size, this.advice);
    const { address } = new Pins(false).add(bytes, "a window");
    const data = arrayOver(dtype, bytes.buffer, (CACHE_LINE - (address % CACHE_LINE)) % CACHE_LINE, rows * rowLength);
    const matrix: Matrix = { ...dense(data, rows, { dtype, columns: rowLength, order }), shape: [rows, columns] };
    this.#matrices[this.#position] = matrix;
    return { matrix, isFresh: !used };
  }

  /** Empties the ring, and returns its memory. */
  takeBuffers(): ArrayBuffer[] {
    return this.#matrices.splice(0).map(({ data }) => data.buffer as ArrayBuffer);
  }
}

/** Offers the memory to later rings. The caller must never have seen it, and nothing may use it any more. */
export function recycle(kind: keyof typeof spares, rings: readonly Ring[]): void {
  const offered = rings.flatMap((ring) => ring.takeBuffers());
  discardAll(spares[kind]);
  spares[kind] = offered;
  setTimeout(() => discardAll(offered), SPARE_MILLIS).unref();
}

function discardAll(buffers: ArrayBuffer[]): void {
  for (const buffer of buffers.splice(0)) discardPages(buffer);
}

function dense(data: DtypeArrays[Dtype], rows: number, { dtype, columns, order }: MatrixFormat): Matrix {
  return { data, dtype, shape: [rows, columns], stride: order === "row" ? [columns, 1] : [1, rows], offset: 0 };
}
