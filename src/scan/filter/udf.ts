// The filters `matches` and `where`, which are user-defined functions (UDFs) and run in JavaScript.

import type { Atom } from "../../expr/bind.ts";
import { type Bitmap, bitmapFor, hasBit, setBit } from "../../expr/bitmap.ts";
import { CooperativeYield } from "../../native/cooperative-yield.ts";
import type { Steps } from "../../native/job.ts";
import { type ColumnData, decodedKind, isValid } from "../../table/column-data.ts";
import { ROW_BATCH, valuesOf } from "../../table/values.ts";
import type { TaskContext } from "../task.ts";

type Udf = Extract<Atom, { kind: "udf" }>;

/** The entries of a dictionary of the usual mebibyte. */
const MOST_REMEMBERED = 1 << 18;

/** A bit for each slot that is not null, and for which the function gives the answer that is wanted. */
export function* runUdf(udf: Udf, data: ColumnData, context: TaskContext): Steps<Bitmap> {
  if (udf.annotate) data = udf.annotate(data);
  if (udf.wantsText && decodedKind(data)) data = { ...data, options: { binary: "string" } };
  const { indices, offsets, validity } = data;
  if (!indices || !offsets)
    return yield* callForEach(udf, data, context, data.type && !decodedKind(data) ? new Map() : undefined);
  const distinct: ColumnData = {
    ...data,
    indices: undefined,
    validity: null,
    length: offsets.length - 1,
    locate: (entry) => data.locate(indices.findIndex((each, slot) => each === entry && isValid(validity, slot))),
  };
  const matches = yield* callForEach(udf, distinct, context, undefined);
  const result = bitmapFor(data.length);
  for (let slot = 0; slot < data.length; slot++) {
    if (isValid(validity, slot) && hasBit(matches, indices[slot])) setBit(result, slot);
  }
  return result;
}

/** Values of a fixed width come without their dictionary, so `remembered` spares a second call for an equal value. */
function* callForEach(
  { predicate, wanted }: Udf,
  data: ColumnData,
  { isSync, options }: TaskContext,
  remembered: Map<unknown, boolean> | undefined,
): Steps<Bitmap> {
  const result = bitmapFor(data.length);
  const eventLoop = new CooperativeYield(isSync, options.signal);
  for (let first = 0; first < data.length; first += ROW_BATCH) {
    const values = valuesOf(data, first, Math.min(data.length, first + ROW_BATCH));
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      if (value === null) continue;
      const key = remembered && keyOf(value);
      let passes = remembered?.get(key);
      if (passes === undefined) {
        passes = Boolean(predicate(value)) === wanted;
        if (remembered && remembered.size < MOST_REMEMBERED) remembered.set(key, passes);
      }
      if (passes) setBit(result, first + i);
    }
    yield* eventLoop.yieldIfDue();
  }
  // If no row passes, no later job runs that would notice an abort.
  options.signal?.throwIfAborted();
  return result;
}

/** Equal only where a function could not tell the values apart. */
function keyOf(value: unknown): unknown {
  if (typeof value !== "object") return Object.is(value, -0) ? "-0" : value;
  return ArrayBuffer.isView(value) ? Buffer.from(value as Uint8Array).toString("latin1") : (value as Date).getTime();
}
