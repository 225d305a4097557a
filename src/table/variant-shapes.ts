// Tells whether two Variant groups are shredded alike, without loading the code that converts between them.
import { leafType } from "../format/leaf-type.ts";
import type { LogicalField } from "../format/logical-field.ts";
import type { Node } from "../native/abi.ts";

// Other folders can reach the deferred code only through a file of this one.
export { variants } from "./deferred.ts";

type Tree<Field> = Pick<LogicalField, "name" | "kind"> & { readonly children: readonly Field[] };

/** Equal for groups whose columns hold the same parts of a value in the same types. */
export function shapeOf<Field extends Tree<Field>>(field: Field, nodeOf: (field: Field) => Node): string {
  if (field.kind === "leaf") {
    const type = leafType(nodeOf(field));
    return `${type?.text}${type?.kind === "timestamp" && nodeOf(field).isUtc ? " UTC" : ""}`;
  }
  const label = ({ name }: Field): string => (field.kind === "struct" ? JSON.stringify(name) : "");
  return `${field.kind}(${field.children.map((child) => label(child) + shapeOf(child, nodeOf)).sort()})`;
}

export const UNSHREDDED = 'struct("metadata"binary,"value"binary)';
