// Refuses to make more values than an array or Node's heap can hold.
import { builtin } from "../base/builtins.ts";
import { ParquetError } from "../base/errors.ts";

/** A value takes at most about 100 bytes. */
const VALUES_BETWEEN_CHECKS = 1 << 17;
/** When the heap is fuller than this, the collector takes nearly all the time, and V8 soon aborts. */
const FULLEST = 0.85;

let valuesSinceCheck = 0;

/** Call it before making so many values. V8 ends the process when its heap is full, so this checks it now and then. */
export function expectValues(count: number): void {
  valuesSinceCheck += count;
  if (valuesSinceCheck < VALUES_BETWEEN_CHECKS || process.versions.bun) return;
  valuesSinceCheck = 0;
  const v8 = builtin("v8");
  const { used_heap_size: used, heap_size_limit: limit } = v8.getHeapStatistics();
  // The limit counts the young generation too, where nothing can stay.
  const young =
    (3 * (v8.getHeapSpaceStatistics().find((space) => space.space_name === "new_space")?.space_size ?? 0)) / 2;
  if (used + 8 * count <= FULLEST * (limit - young)) return;
  throw new ParquetError(
    "LIMIT_EXCEEDED",
    "these values would fill Node's heap; read them in parts with readBatches, or raise --max-old-space-size",
  );
}

/** V8 ends the process when an array grows much beyond this. */
export const LONGEST_ARRAY = 100_000_000;

export function checkArrayLength(length: number): void {
  if (length > LONGEST_ARRAY) {
    throw new ParquetError(
      "LIMIT_EXCEEDED",
      `${length} values are too many for one array; read the file in parts, with readBatches`,
    );
  }
}

export function arrayFor<T>(length: number): T[] {
  checkArrayLength(length);
  expectValues(length);
  return new Array(length);
}
