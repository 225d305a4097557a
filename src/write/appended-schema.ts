// Compares the schema of the rows to append with that of a file which the folder already holds.

import { ParquetError } from "../base/errors.ts";
import { typeText, widen } from "../dataset/schema/widen.ts";
import type { FieldPlan } from "../format/field-plan.ts";
import type { Footer } from "../format/footer.ts";
import type { LogicalField } from "../format/logical-field.ts";
import type { Node } from "../native/abi.ts";

interface EarlierFile {
  footer: Footer;
  file: string;
}

/** Throws where two fields have no common type. Returns the names of those that only one side has. */
export function compareByName(
  own: readonly FieldPlan[],
  others: readonly LogicalField[],
  earlier: EarlierFile,
): string[] {
  const unmatched = new Map(others.map((other) => [other.name, other]));
  const unshared = own.flatMap((field) => {
    const other = unmatched.get(field.name);
    unmatched.delete(field.name);
    return other ? compare(field, other, earlier) : field.path;
  });
  return [...unshared, ...unmatched.keys()];
}

/** The inner levels of lists and maps are matched by position, since writers differ in what they call them. */
function compare(field: FieldPlan, other: LogicalField, earlier: EarlierFile, isMapEntry = false): string[] {
  const node = earlier.footer.node(other.node);
  if (field.type.logicalType === "UNKNOWN" || node.logicalType === "UNKNOWN") return [];
  if (field.kind !== other.kind || (field.kind === "leaf" && !widen([field.type, node]))) {
    const textOf = (kind: string, type: Node): string => (kind === "leaf" ? typeText(type) : kind);
    throw new ParquetError(
      "SCHEMA_MISMATCH",
      `this file has the type ${textOf(other.kind, node)}, and the rows to append have ${textOf(field.kind, field.type)}, so the folder could not be read as one; give the folder's \`schema\`, which \`openDataset\` finds`,
      { file: earlier.file, column: field.path },
    );
  }
  if (field.kind === "struct" && !isMapEntry) return compareByName(field.children, other.children, earlier);
  return field.children.flatMap((child, i) =>
    other.children[i] ? compare(child, other.children[i], earlier, field.kind === "map") : [],
  );
}
