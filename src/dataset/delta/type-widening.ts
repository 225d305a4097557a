// Which types of a data file can be read as a table's type.

import { familyOf, leafType } from "../../format/leaf-type.ts";
import type { Node } from "../../native/abi.ts";
import { isVoid, widen } from "../schema/widen.ts";

/** The digits of the widest integers that each physical type stores. */
const INTEGER_DIGITS: Partial<Record<Node["physicalType"], number>> = { INT32: 10, INT64: 20 };

/** True for the changes of Delta's type widening, and for the several forms in which writers store one type. */
export function isWidening(from: Node, to: Node): boolean {
  const [narrow, wide] = [leafType(from), leafType(to)];
  if (!narrow || !wide) return false;
  if (isVoid(from)) return true;
  const family = familyOf(narrow);
  const isInteger = family === "number" && !narrow.dtype.startsWith("float");
  switch (familyOf(wide)) {
    case "number":
      return family === "number" && leafType(widen([to, from]) ?? from)?.dtype === wide.dtype;
    case "decimal":
      if (isInteger) return to.precision - to.scale >= (INTEGER_DIGITS[from.physicalType] ?? Infinity);
      return family === "decimal" && from.scale <= to.scale && from.precision - from.scale <= to.precision - to.scale;
    case "timestamp":
      return family === "timestamp" || (family === "date" && !to.isUtc);
    case "string":
    case "binary":
      return family === "string" || family === "binary";
    default:
      return family === familyOf(wide);
  }
}
