// The narrowest type that holds every value of some leaves. It is found from all of them at once, because pair by pair
// the answer would depend on their order.
import { type Dtype, widthOf } from "../../base/dtype.ts";
import type { PartitionKeyType } from "../../expr/constants.ts";
import { decimalBytes } from "../../format/field-types.ts";
import { GROUP } from "../../format/footer-builder.ts";
import { isGeospatial } from "../../format/geospatial.ts";
import { familyOf, type LeafType, leafType, MOST_DIGITS } from "../../format/leaf-type.ts";
import { logicalTypeText } from "../../format/public-schema.ts";
import type { Node } from "../../native/abi.ts";

const LEAF: Node = { ...GROUP, physicalType: "INT32", number: "int32" };

/** Arrow's null type, which writers give to a column that has no value. It fits any other. */
export const VOID: Node = { ...LEAF, logicalType: "UNKNOWN" };

export function isVoid({ physicalType, logicalType }: Node): boolean {
  return logicalType === "UNKNOWN" && physicalType !== "GROUP";
}

/** The types of partition keys, and those that mixed numbers widen to. */
export const LEAVES: Record<PartitionKeyType | "int16" | "float32", Node> = {
  int16: { ...LEAF, logicalType: "INT", bitWidth: 16 },
  int32: LEAF,
  int64: { ...LEAF, physicalType: "INT64", number: "int64" },
  float32: { ...LEAF, physicalType: "FLOAT", number: "float32" },
  float64: { ...LEAF, physicalType: "DOUBLE", number: "float64" },
  date: { ...LEAF, logicalType: "DATE" },
  boolean: { ...LEAF, physicalType: "BOOLEAN", number: "boolean" },
  string: { ...LEAF, physicalType: "BYTE_ARRAY", logicalType: "STRING", number: "not_a_number" },
};

function holds(wide: Dtype, narrow: Dtype): boolean {
  if (wide[0] === narrow[0]) return widthOf(wide) >= widthOf(narrow);
  return (wide[0] === "f" || (wide[0] === "i" && narrow[0] === "u")) && widthOf(wide) > widthOf(narrow);
}

function widestNumber(nodes: readonly Node[], types: readonly LeafType[]): Node | undefined {
  const dtypes = types.map(({ dtype }) => dtype);
  const holdsAll = (wide: Dtype): boolean => dtypes.every((narrow) => holds(wide, narrow));
  const isMixed = dtypes.some((dtype) => dtype !== dtypes[0]);
  const own = nodes.find((_, i) => holdsAll(dtypes[i]) && !(isMixed && dtypes[i] === "float16"));
  const wider = (["int16", "int32", "int64", "float32", "float64"] as const).find(holdsAll);
  // pandas stores integers as floats once one is missing. Each 64-bit integer is checked as it is converted.
  const checked = dtypes.some((dtype) => dtype[0] === "f") ? LEAVES.float64 : undefined;
  return own ?? (wider ? LEAVES[wider] : checked);
}

function widestDecimal(nodes: readonly Node[]): Node | undefined {
  const scale = Math.max(...nodes.map((node) => node.scale));
  const precision = scale + Math.max(...nodes.map((node) => node.precision - node.scale));
  if (precision > MOST_DIGITS) return undefined;
  return (
    nodes.find((node) => node.scale === scale && node.precision === precision) ?? {
      ...nodes[0],
      physicalType: "FIXED_LEN_BYTE_ARRAY",
      typeLength: decimalBytes(precision),
      precision,
      scale,
    }
  );
}

/** Undefined where no type holds them all. */
export function widen(nodes: readonly Node[]): Node | undefined {
  if (nodes.length === 1) return nodes[0];
  const types = nodes.map(leafType) as LeafType[];
  // Leaves have a common type only within a family. A type that cannot be read is a family by itself.
  const [family, ...others] = nodes.map((node, i) =>
    types[i] ? familyOf(types[i]) : `${node.physicalType} ${logicalTypeText(node)}`,
  );
  if (others.some((other) => other !== family)) return undefined;
  switch (family) {
    case "number":
      return widestNumber(nodes, types);
    case "decimal":
      return widestDecimal(nodes);
    case "timestamp":
    case "time": {
      // An instant and a reading of a local clock are different things. INT96 does not say which it is.
      const zones = new Set(nodes.filter(({ number }) => number !== "int96").map(({ isUtc }) => isUtc));
      if (family === "timestamp" && zones.size > 1) return undefined;
      const finest = Math.max(...types.map(({ perMilli }) => perMilli));
      return nodes.find(({ number }) => number === "int96") ?? nodes.find((_, i) => types[i].perMilli === finest);
    }
    case "string":
    case "binary":
      // Coordinates of different reference systems must not pass for those of the first file's.
      if (nodes.some(isGeospatial) && new Set(nodes.map(logicalTypeText)).size > 1 && family === "binary")
        return { ...LEAVES.string, logicalType: "NONE" };
      // Nor may other bytes pass for intervals.
      if (nodes[0].logicalType === "INTERVAL" && nodes.some(({ logicalType }) => logicalType !== "INTERVAL"))
        return widen([{ ...nodes[0], logicalType: "NONE" }, ...nodes.slice(1)]);
      if (types.every(({ text }) => text === types[0].text)) return nodes[0];
      return { ...nodes[0], physicalType: "BYTE_ARRAY", typeLength: 0 };
    default:
      return nodes[0];
  }
}

export function typeText(node: Node): string {
  const type = leafType(node);
  if (type?.kind === "timestamp") return `${type.text} ${node.isUtc ? "in UTC" : "in local time"}`;
  return type?.text ?? logicalTypeText(node) ?? node.physicalType;
}
