// Variant columns whose files are shredded differently. The result has them unshredded: as `metadata` and `value`.
import type { FieldPlan } from "../../format/field-plan.ts";
import { GROUP } from "../../format/footer-builder.ts";
import type { Node } from "../../native/abi.ts";
import type { ValueOptions } from "../../table/column-data.ts";
import { shapeOf, UNSHREDDED } from "../../table/variant-shapes.ts";
import { type FileField, isStored, type MergedField, nodeOf, nullField } from "./merge.ts";

const BINARY: Node = { ...GROUP, physicalType: "BYTE_ARRAY" };

function isAnnotated(fileField: FileField): boolean {
  return nodeOf(fileField).logicalType === "VARIANT";
}

/** Spark 4.0 writes a Variant's fields without the annotation. */
function mayBeVariant({ logicalField: { kind, children } }: FileField): boolean {
  return kind === "struct" && children.some(({ name }) => name === "metadata");
}

function shapeInFile({ logicalField, footer }: FileField): string {
  return shapeOf(logicalField, ({ node }) => footer.node(node));
}

export function isShreddedDifferently({ fileFields, kind, isUnshredded }: MergedField): boolean {
  const stored = kind === "struct" && !isUnshredded ? fileFields.filter(isStored) : [];
  if (stored.length < 2 || !stored.some(isAnnotated) || !stored.every(mayBeVariant)) return false;
  return !stored.every(isAnnotated) || new Set(stored.map(shapeInFile)).size > 1;
}

/** Whether the result has the field as one Variant, whatever parts each file stores it in. */
export function isWholeVariant(field: MergedField, { variant }: ValueOptions): boolean {
  if (field.isUnshredded) return true;
  if (variant !== "value" || field.kind !== "struct") return false;
  return field.type.logicalType === "VARIANT" || isShreddedDifferently(field);
}

/** Whether the `schema` option has a Variant here that would not take all that the files store of it. */
export function needsUnshredding(plan: FieldPlan, found: MergedField, wantsValues: boolean): boolean {
  if (found.isUnshredded) return plan.kind === "struct";
  if (plan.type.logicalType !== "VARIANT") return false;
  const shape = shapeOf(plan, ({ type }) => type);
  const stored = found.fileFields.filter(isStored);
  if ((shape !== UNSHREDDED && !wantsValues) || !stored.every(mayBeVariant)) return false;
  return stored.some((fileField) => shapeInFile(fileField) !== shape);
}

export function markUnshredded(field: MergedField): void {
  const parts = ["metadata", "value"].map((name) => ({ ...nullField(name, field, BINARY), nullable: false }));
  field.children.splice(0, field.children.length, ...parts);
  field.type = { ...field.type, logicalType: "VARIANT" };
  field.isUnshredded = true;
}

/** Marks those Variants below the field that are shredded differently, and that `isChosen` picks. */
export function unshredWhereDifferent(field: MergedField, isChosen: (variant: MergedField) => boolean): void {
  if (isShreddedDifferently(field) && isChosen(field)) markUnshredded(field);
  else for (const child of field.children) unshredWhereDifferent(child, isChosen);
}

/** For an error about a field in which the files differ, if that is a part of a Variant. */
export function variantAdvice({ parent }: MergedField): string | undefined {
  if (!parent || !isShreddedDifferently(parent)) return parent && variantAdvice(parent);
  return 'the files shred this Variant differently, so read it with `variant: "value"`';
}
