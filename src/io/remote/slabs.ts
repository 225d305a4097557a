// Memory for fetched ranges. They differ in size, so they are cut from a few large buffers, in which freed neighbours
// merge. The first place that fits is taken, which keeps to pages that are already resident.
import { clearTimeout, setTimeout } from "../../base/timers.ts";
import { allocateUnfilled, discardPages, recycle } from "../../native/recycling.ts";

/** Pages that are never used cost nothing. */
const SLAB_SIZE = 32 << 20;
const ALIGNMENT = 64;
const UNUSED_MILLIS = 2000;

interface FreeRange {
  start: number;
  end: number;
}

/** Each slab's free ranges, in ascending order. No two are neighbours. */
const slabs = new Map<ArrayBufferLike, FreeRange[]>();
/** A slab that is wholly free is dropped when its timer fires, unless it is used again first. */
const dropTimers = new WeakMap<ArrayBufferLike, ReturnType<typeof setTimeout>>();

function aligned(length: number): number {
  return Math.ceil(length / ALIGNMENT) * ALIGNMENT;
}

/** The bytes may hold anything. They must come back through `giveBack`, or their slab is never freed. */
export function takeBytes(length: number): Uint8Array {
  const size = aligned(length);
  for (const [slab, free] of slabs) {
    const i = free.findIndex(({ start, end }) => end - start >= size);
    if (i < 0) continue;
    clearTimeout(dropTimers.get(slab));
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
  if (range.end - range.start < buffer.byteLength) return;
  dropTimers.set(buffer, setTimeout(() => dropSlab(buffer as ArrayBuffer), UNUSED_MILLIS).unref());
}

function dropSlab(slab: ArrayBuffer): void {
  // Fake timers may fail to cancel a real one, and a slab that is in use must never lose its pages.
  const [first] = slabs.get(slab) ?? [];
  if (first?.start !== 0 || first.end !== slab.byteLength) return;
  slabs.delete(slab);
  // Recycled slabs come back in any order. If they kept their pages, one that is hardly used would stay resident.
  discardPages(slab);
  recycle([slab]);
}
