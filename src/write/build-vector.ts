// Makes a vector value by value, for data whose buffers cannot be written as they are.

import type { FieldPlan } from "../format/field-plan.ts";
import type { CooperativeYield } from "../native/cooperative-yield.ts";
import type { Steps } from "../native/job.ts";
import type { Builder, ValueChecks, Vector } from "./builder.ts";
import { builderFor } from "./builders.ts";
import { RejectedValue } from "./rejected-value.ts";

/** The values that are handled between two chances to yield to the event loop. */
export const SLOT_BATCH = 1024;

export interface BuildContext {
  /** The position of the data's first row, for errors. */
  readonly firstRow: number;
  readonly eventLoop: CooperativeYield;
  readonly checks?: ValueChecks;
}

/** `batchAt` gives the values of some slots, and `rowOf` gives the row that a slot belongs to. */
export function* build(
  field: FieldPlan,
  length: number,
  batchAt: (start: number, end: number) => ArrayLike<unknown>,
  { firstRow, eventLoop, checks }: BuildContext,
  rowOf = (slot: number): number => slot,
): Steps<Vector> {
  const builder = builderFor(field, { bytes: 0, checks });
  for (let first = 0; first < length; first += SLOT_BATCH) {
    const count = Math.min(length - first, SLOT_BATCH);
    const values = batchAt(first, first + count);
    // Only after the first batch, so that data of the wrong kind is refused before much is allocated.
    if (first === SLOT_BATCH) builder.reserve(length);
    try {
      appendBatch(builder, values, count);
    } catch (error) {
      throw error instanceof RejectedValue ? error.at(firstRow + rowOf(builder.length)) : error;
    }
    yield* eventLoop.yieldIfDue();
  }
  return builder.vector();
}

/** Fails at the first value that does not fit, whose slot is then the builder's length. */
function appendBatch(builder: Builder, values: ArrayLike<unknown>, count: number): void {
  const { length } = builder;
  try {
    builder.appendAll(values, 0, count);
  } catch (error) {
    if (!(error instanceof RejectedValue)) throw error;
    builder.truncate(length);
    for (let i = 0; i < count; i++) builder.append(values[i]);
  }
}
