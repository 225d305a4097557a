// Memory for fetched ranges. They differ in size, so they are cut from a few large buffers, in which freed neighbours
// merge. The first place that fits is taken, which keeps to pages that are already resident.
import { setTimeout } from "../../base/timers.ts";
import { allocateUnfilled, recycle } from "../../native/recycling.ts";

/** Pages that are never used cost nothing. */
const SLAB_SIZE = 32 << 20;
const ALIGNMENT = 64;
const UNUSED_MILLIS = 1000;

interface FreeRange {
  start: number;
  end: number;
}

/** Each slab's free ranges, in ascending order. No two are neighbours. */
const slabs = new Map<ArrayBufferLike, FreeRange[]>();
let isDropScheduled = false;

function aligned(length: number): number {
  return Math.ceil(length / ALIGNMENT) * ALIGNMENT;
}

/** The bytes may hold anything. They must come back through `giveBack`, or their slab is never freed. */
export function takeBytes(length: number): Uint8Array {
  const size = aligned(length);
  for (const [slab, free] of slabs) {
    const i = free.findIndex(({ start, end }) => end - start >= size);
    if (i < 0) continue;
    const bytes = new Uint8Array(slab, free[i].start, length);
    free[i].start += size;
    if (free[i].start === free[i].end) free.splice(i, 1);
    return bytes;
  }
  const { buffer } = allocateUnfilled("uint8", Math.max(SLAB_SIZE, size), "lower `cache.rangeSizeLimit`");
  slabs.set(buffer, [{ start: 0, end: buffer.byteLength }]);
  return takeBytes(length);
}

export function giveBack({ buffer, byteOffset, length }: Uint8Array): void {
  const free = slabs.get(buffer) as FreeRange[];
  const range = { start: byteOffset, end: byteOffset + aligned(length) };
  let i = free.findLastIndex(({ start }) => start < range.start) + 1;
  if (free[i]?.start === range.end) range.end = free.splice(i, 1)[0].end;
  if (free[i - 1]?.end === range.start) range.start = free.splice(--i, 1)[0].start;
  free.splice(i, 0, range);
  if (isDropScheduled) return;
  isDropScheduled = true;
  setTimeout(dropUnusedSlabs, UNUSED_MILLIS).unref();
}

function dropUnusedSlabs(): void {
  isDropScheduled = false;
  for (const [slab, [first]] of slabs) {
    if (first?.start !== 0 || first.end !== slab.byteLength) continue;
    slabs.delete(slab);
    recycle([slab]);
  }
}
