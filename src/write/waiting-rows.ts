// A writer without a schema keeps its first rows here, since any of them may bring a new field or a wider type.
import { isDate, isMap, isTypedArray, isUint8Array } from "node:util/types";
import type { TypedArray } from "../base/dtype.ts";
import { DEEPEST, type FieldPlan, tooDeep } from "../format/field-plan.ts";
import { isRecord } from "../format/key-value-checks.ts";
import type { CooperativeYield } from "../native/cooperative-yield.ts";
import type { Steps } from "../native/job.ts";
import { dataOf } from "../table/table.ts";
import { type InferredType, isFullyTyped, structOf } from "./infer.ts";
import { checksOf, PartitionColumn } from "./partition-column.ts";
import { RowBuilder } from "./row-builder.ts";
import { inferRow, inferType, planOfRows } from "./write-data.ts";

const MOST_WAITING = 10_000;
/** Large rows end the wait sooner, once every field has had a value. */
const MOST_WAITING_BYTES = 256 << 20;

/** A deep copy, since the caller may change the row. A value that no column could hold is kept, and refused later. */
export function snapshot(value: unknown, column = "", depth = 0): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (depth > DEEPEST) throw tooDeep(column);
  const inner = (part: unknown): unknown => snapshot(part, column, depth + 1);
  if (Array.isArray(value)) return Array.from(value, inner);
  // A Buffer's `slice` makes no copy.
  if (isTypedArray(value)) return isUint8Array(value) ? new Uint8Array(value) : (value as TypedArray).slice();
  if (isDate(value)) return new Date(value.getTime());
  if (isMap(value)) return new Map(Array.from(value, ([key, item]) => [inner(key), inner(item)]));
  if (!isRecord(value) || dataOf(value)) return value;
  // Unlike an assignment, spreading makes a field named `__proto__` an own one.
  const copy: Record<string, unknown> = { ...value };
  for (const name in copy) {
    const item = copy[name];
    if (typeof item === "object" && item !== null) copy[name] = snapshot(item, depth === 0 ? name : column, depth + 1);
  }
  return copy;
}

/** A group that has no field yet gets one, so that the rest can be checked. */
function padded(inferred: InferredType): InferredType {
  if (inferred?.kind === "list") return { ...inferred, element: padded(inferred.element) };
  if (inferred?.kind === "map") return { ...inferred, key: padded(inferred.key), value: padded(inferred.value) };
  if (inferred?.kind !== "struct") return inferred;
  const fields = Array.from(inferred.fields, ([name, part]): [string, InferredType] => [name, padded(part)]);
  return structOf(new Map(fields.length > 0 ? fields : [["", undefined]]));
}

export class WaitingRows {
  readonly rows: unknown[] = [];
  #inferred: InferredType;
  /** Checks rows against the types of `#inferred`. */
  #validator?: RowBuilder;
  #bytes = 0;
  /** So many rows end the wait sooner too, once every field has had a value. */
  enoughRows = Number.POSITIVE_INFINITY;

  constructor(private readonly partitionBy: readonly string[] = []) {}

  get plan(): FieldPlan {
    return planOfRows(this.#inferred, false);
  }

  /** Whether the schema must be settled now. */
  get isFull(): boolean {
    return this.#endsWait(this.rows.length, this.#inferred);
  }

  #endsWait(count: number, inferred: InferredType): boolean {
    if (count >= MOST_WAITING) return true;
    return (count >= this.enoughRows || this.#bytes >= MOST_WAITING_BYTES) && isFullyTyped(inferred);
  }

  add(row: unknown): void {
    const copy = snapshot(row);
    this.#keep([copy], inferRow(this.#inferred, copy, this.rows.length));
  }

  /** Returns the plan if these rows end the wait, and then keeps none of them. Otherwise it keeps them all. */
  *offer(rows: readonly unknown[], eventLoop: CooperativeYield): Steps<FieldPlan | undefined> {
    if (rows.length === 0) return undefined;
    const first = this.rows.length;
    const inferred = yield* inferType(rows, undefined, this.#inferred, first, eventLoop);
    if (this.#endsWait(first + rows.length, inferred)) return planOfRows(inferred, false);
    this.#keep(
      rows.map((row) => snapshot(row)),
      inferred,
    );
    return undefined;
  }

  #keep(copies: readonly unknown[], inferred: InferredType): void {
    // Checked now, since it would be too late to refuse them when they are written.
    const validator = (inferred === this.#inferred && this.#validator) || this.#validatorFor(inferred);
    let bytes = 0;
    for (let i = 0; i < copies.length; i++) {
      validator.clear();
      validator.add(copies[i], this.rows.length + i);
      bytes += validator.bytes;
    }
    this.rows.push(...copies);
    this.#bytes += bytes;
    this.#inferred = inferred;
    this.#validator = validator;
  }

  #validatorFor(inferred: InferredType): RowBuilder {
    const plan = planOfRows(padded(inferred), false);
    const keys = plan.children.flatMap((field, i) =>
      this.partitionBy.includes(field.name) ? new PartitionColumn(field, i) : [],
    );
    return new RowBuilder(plan, checksOf(keys));
  }
}
