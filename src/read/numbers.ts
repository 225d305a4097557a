// Which columns read as numbers, and as which.
import type { Dtype } from "../dtype.ts";
import { ParquetError } from "../errors.ts";
import { findNode } from "../metadata/names.ts";
import { logicalTypeText } from "../metadata/schema.ts";
import type { Node } from "../native/abi.ts";
import type { FileFacts } from "../source/file.ts";
import { sample } from "../suggest.ts";

function isNumeric(leaf: Node): boolean {
  return leaf.number !== "not_a_number" && leaf.maxRepetitionLevel === 0;
}

/** The leaf of each entry of `columns`, or all leaves. */
export function selectNumericLeaves(facts: FileFacts, columns: readonly (string | number)[] | undefined): number[] {
  const { footer } = facts;
  const nodes = columns ? columns.map((column) => findNode(footer, column, facts.name)) : Array.from(footer.leaves);
  return nodes.map((node) => {
    if (isNumeric(footer.node(node))) return footer.leavesBefore(node);
    throw notNumeric(facts, node);
  });
}

function notNumeric({ footer, name: file }: FileFacts, index: number): ParquetError {
  const node = footer.node(index);
  const type = node.maxRepetitionLevel > 0 ? "repeated" : (logicalTypeText(node) ?? node.physicalType);
  const numeric = Array.from(footer.leaves).filter((leaf) => isNumeric(footer.node(leaf)));
  const advice =
    numeric.length > 0
      ? `choose numeric columns with \`columns\`: ${sample(numeric.map((leaf) => footer.path(leaf)))}`
      : "the file has no numeric column";
  return new ParquetError("TYPE_MISMATCH", `a ${type} column cannot be read as numbers; ${advice}`, {
    file,
    column: footer.path(index),
  });
}

/** The dtype that is the column's own type. */
export function naturalDtype(leaf: Node): Dtype {
  switch (leaf.number) {
    case "boolean":
    case "not_a_number":
      return "uint8";
    case "int32":
      return leaf.logicalType === "INT" && (leaf.bitWidth === 8 || leaf.bitWidth === 16)
        ? `int${leaf.bitWidth}`
        : "int32";
    case "int96":
      return "int64";
    case "decimal":
      return "float64";
    default:
      return leaf.number;
  }
}
