// Memory for the large buffers of tables. Fresh pages cost more to touch than to fill, so the memory of a table that is
// no longer needed is kept for the next read.
//
// Bun can wrap native memory in an ArrayBuffer with a deallocator, so there the library keeps whatever is disposed or
// collected. koffi cannot, so on Node the buffers are the runtime's own, and only disposed ones are kept, here.
import { builtin } from "../base/builtins.ts";
import { allocate, arrayOver, type Dtype, type TypedArray, widthOf } from "../base/dtype.ts";
import { setTimeout } from "../base/timers.ts";
import { isInUse } from "./background.ts";
import { library } from "./library.ts";

/** Smaller buffers are left to the runtime. */
const SMALLEST = 64 << 10;
/** Each lent buffer that outlives its neighbours is a mapping of its own, and a process may have only so many. */
const SMALLEST_LENT = 256 << 10;
const LARGEST = 2 ** 31;
const KEPT_MILLIS = 2000;

/** Bun documents the last two arguments, but does not declare them. */
type Wrap = (address: number, offset: number, size: number, context: number, deallocator: number) => ArrayBuffer;
/** Node 20 lacks it. */
type Transferable = ArrayBuffer & { transfer(length: number): ArrayBuffer };

/** Receives the address, capacity and deallocator of a buffer that the library lends. */
const lentBuffer = new Float64Array(new ArrayBuffer(24));

/** As `allocate`, for an array of which every byte is to be written: until then it may hold an earlier result. */
export function allocateUnfilled(dtype: Dtype, length: number, advice: string): TypedArray {
  const size = length * widthOf(dtype);
  const buffer = size < SMALLEST || size > LARGEST ? undefined : process.versions.bun ? askToLend(size) : reuse(size);
  return buffer ? arrayOver(dtype, buffer, 0, length) : allocate(dtype, length, advice);
}

/** Detaches the large ones, and keeps their memory for later calls of `allocateUnfilled`. */
export function recycle(buffers: Iterable<ArrayBufferLike>): void {
  const large = [...new Set(buffers)].filter((buffer) => buffer.byteLength >= SMALLEST && !isInUse(buffer));
  if (large.length === 0) return;
  if (process.versions.bun) {
    // A transfer to an empty buffer calls the deallocator at once.
    for (const buffer of large) (buffer as Transferable).transfer(0);
  } else keep(structuredClone(large as ArrayBuffer[], { transfer: large as ArrayBuffer[] }));
}

/** For a buffer that nothing will use again. Its pages go back to the system now, not when the collector next runs. */
export function discardPages(buffer: ArrayBuffer): void {
  library().bq_discard(new Uint8Array(buffer), buffer.byteLength);
}

// Bun

let hasLent = false;
let lentMebibytesAfterCollection = 0;

/** A collection takes a few milliseconds even in a small heap, which is as long as zeroing this many fresh MiB. */
const LEAST_COLLECTED_MEBIBYTES = 48;
/**
 * A collection's pause grows with the JavaScript heap. If the tables are this many times as large as the heap, the
 * pause is at most about as long as reading them took.
 */
const LEAST_TIMES_THE_HEAP = 2;

function askToLend(size: number): ArrayBuffer | undefined {
  if (size < SMALLEST_LENT || library().bq_lend(size, lentBuffer) === 0) return undefined;
  hasLent = true;
  const wrap: Wrap = builtin("bun:ffi").toArrayBuffer;
  const [address, capacity, deallocator] = lentBuffer;
  return wrap(address, 0, size, capacity, deallocator);
}

/**
 * Call it before a table's first buffer is allocated. Bun finds a dropped table only in a full collection, and left to
 * itself it lets up to six accumulate first, lent or not. So this asks for a collection when much has been lent since
 * the last. The threshold rises with what survived, so that a program that keeps its tables pays for few collections.
 */
export function collectDroppedTables(): void {
  if (!hasLent) return;
  const lent = library().bq_lent();
  lentMebibytesAfterCollection = Math.min(lent, lentMebibytesAfterCollection);
  const recent = lent - lentMebibytesAfterCollection;
  if (recent < Math.max(LEAST_COLLECTED_MEBIBYTES, lentMebibytesAfterCollection / 2)) return;
  if (recent < (LEAST_TIMES_THE_HEAP * process.memoryUsage().heapTotal) / 2 ** 20) return;
  Bun.gc(true);
  lentMebibytesAfterCollection = library().bq_lent();
}

// Node

/** When each disposed buffer was kept, oldest first; and the same buffers by their size. */
const keptSince = new Map<ArrayBuffer, number>();
const keptBySize = new Map<number, Set<ArrayBuffer>>();
let isExpiryScheduled = false;

function keep(buffers: ArrayBuffer[]): void {
  const now = performance.now();
  for (const buffer of buffers) {
    if (buffer.byteLength > LARGEST) continue;
    keptSince.set(buffer, now);
    keptBySize.set(buffer.byteLength, (keptBySize.get(buffer.byteLength) ?? new Set()).add(buffer));
  }
  expire();
}

function forget(buffer: ArrayBuffer): void {
  keptSince.delete(buffer);
  const sameSize = keptBySize.get(buffer.byteLength);
  sameSize?.delete(buffer);
  if (sameSize?.size === 0) keptBySize.delete(buffer.byteLength);
}

function discard(buffer: ArrayBuffer): void {
  forget(buffer);
  discardPages(buffer);
}

function expire(): void {
  const oldest = performance.now() - KEPT_MILLIS;
  for (const [buffer, since] of keptSince) {
    if (since > oldest) break;
    discard(buffer);
  }
  if (keptSince.size === 0 || isExpiryScheduled) return;
  isExpiryScheduled = true;
  setTimeout(() => {
    isExpiryScheduled = false;
    expire();
  }, KEPT_MILLIS / 2).unref();
}

/**
 * Discards about as much as is to be allocated, so that kept buffers do not raise the process's peak. Those nearest in
 * size go first: they probably held the same column, and will match nothing.
 */
function evictFor(size: number): void {
  for (let left = size; left > size / 4 && keptBySize.size > 0; ) {
    let nearest = Infinity;
    for (const other of keptBySize.keys()) if (Math.abs(other - left) < Math.abs(nearest - left)) nearest = other;
    const [buffer] = keptBySize.get(nearest) as Set<ArrayBuffer>;
    discard(buffer);
    left -= nearest;
  }
}

/** A column's buffer has exactly its size, and an ArrayBuffer cannot shrink without a copy. So only equal sizes match. */
function reuse(size: number): ArrayBuffer | undefined {
  const [kept] = keptBySize.get(size) ?? [];
  if (kept) {
    forget(kept);
    return kept;
  }
  evictFor(size);
  try {
    // `new ArrayBuffer` would clear memory that the allocator has used before, on this one thread.
    return Buffer.allocUnsafeSlow(size).buffer as ArrayBuffer;
  } catch {
    return undefined;
  }
}
