// A FILE value with an `offset` and no `uri` refers to bytes of its own file, outside the pages. No copy has those.
import { ParquetError } from "../base/errors.ts";
import type { FieldPlan } from "../format/field-plan.ts";
import { isValid } from "../table/column-data.ts";
import type { Vector } from "./builder.ts";

function hasSelfReference({ children }: FieldPlan, vector: Vector, start: number, end: number): boolean {
  const [uri, offset, inline] = ["uri", "offset", "inline"].map(
    (name): Vector | undefined => vector.children[children.findIndex((child) => child.name === name)],
  );
  const isSet = (field: Vector | undefined, slot: number): boolean => !!field && isValid(field.validity, slot);
  for (let slot = start; offset && slot < end; slot++) {
    const hasUri = isSet(uri, slot) && uri?.offsets?.[slot] !== uri?.offsets?.[slot + 1];
    if (isSet(vector, slot) && isSet(offset, slot) && !hasUri && !isSet(inline, slot)) return true;
  }
  return false;
}

/** Checks the slots from `start` to `end` of a field, and of all below it. */
export function refuseSelfReferences(field: FieldPlan, vector: Vector, start: number, end: number): void {
  if (field.kind === "leaf") return;
  if (field.type.logicalType === "FILE" && hasSelfReference(field, vector, start, end)) {
    const message =
      "a FILE value refers to bytes within its own file, which the new file would lack; " +
      "give it a `uri` or its `inline` bytes, or leave the column out";
    throw new ParquetError("UNSUPPORTED", message, { column: field.path });
  }
  const [first, last] = vector.offsets ? [vector.offsets[start], vector.offsets[end]] : [start, end];
  for (const [i, child] of field.children.entries()) refuseSelfReferences(child, vector.children[i], first, last);
}
