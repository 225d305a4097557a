// Converts a field's types from the text that users see into the Node that native code takes, and checks them.
import { isCount } from "../base/arguments.ts";
import { invalid, show } from "../base/errors.ts";
import { LogicalType, type Node, PhysicalType, type TimeUnit } from "../native/abi.ts";
import { GROUP } from "./footer-builder.ts";
import type { GeospatialNode } from "./geospatial.ts";
import { parseGeospatial } from "./geospatial-parameters.ts";
import { MOST_DIGITS } from "./leaf-type.ts";
import type { Field } from "./public-schema.ts";

export type FieldType = Pick<Field, "physicalType"> & Partial<Pick<Field, "logicalType" | "typeLength" | "fieldId">>;

function parseLogicalType(text: string): Partial<GeospatialNode> | undefined {
  const [, bits, signed] = /^INT\((8|16|32|64),(true|false)\)$/.exec(text) ?? [];
  if (bits) return { logicalType: "INT", bitWidth: Number(bits), isSigned: signed === "true" };
  const [, precision, scale] = /^DECIMAL\((\d{1,4}),(\d{1,4})\)$/.exec(text) ?? [];
  if (precision) return { logicalType: "DECIMAL", precision: Number(precision), scale: Number(scale) };
  const [, kind, unit, utc] = /^(TIME|TIMESTAMP)\((MILLIS|MICROS|NANOS),(true|false)\)$/.exec(text) ?? [];
  if (kind) return { logicalType: kind as LogicalType, timeUnit: unit as TimeUnit, isUtc: utc === "true" };
  const [, shape, parameters] = /^(GEOMETRY|GEOGRAPHY)\((.*)\)$/s.exec(text) ?? [];
  const geospatial = shape && parseGeospatial(shape, parameters);
  if (geospatial) return { logicalType: shape as LogicalType, geospatial };
  const isPlain = LogicalType.includes(text as LogicalType) && !/^(NONE|INT|DECIMAL|TIME|TIMESTAMP)$/.test(text);
  return isPlain ? { logicalType: text as LogicalType } : undefined;
}

/** As `numberKind` in zig-src/format/schema.zig has it for a file's nodes. */
function numberOf({ physicalType, logicalType, isSigned, bitWidth }: Node): Node["number"] {
  if (logicalType === "DECIMAL" || logicalType === "FLOAT16") return logicalType === "DECIMAL" ? "decimal" : "float16";
  if (logicalType === "INT" && !isSigned) return `uint${bitWidth}` as Node["number"];
  const kinds = {
    BOOLEAN: "boolean",
    INT32: "int32",
    INT64: "int64",
    INT96: "int96",
    FLOAT: "float32",
    DOUBLE: "float64",
  } as const;
  return kinds[physicalType as keyof typeof kinds] ?? "not_a_number";
}

/** Whether the specification allows the node's logical type on its physical one. */
export function isWellTyped(node: Node): boolean {
  const { physicalType, logicalType, typeLength, precision, scale, bitWidth, timeUnit } = node;
  const fixed = physicalType === "FIXED_LEN_BYTE_ARRAY" ? typeLength : 0;
  switch (logicalType) {
    case "NONE":
      return true;
    case "UNKNOWN":
      return physicalType !== "GROUP";
    case "LIST":
    case "MAP":
    case "MAP_KEY_VALUE":
    case "VARIANT":
    case "FILE":
      return physicalType === "GROUP";
    case "DATE":
      return physicalType === "INT32";
    case "TIME":
      return physicalType === (timeUnit === "MILLIS" ? "INT32" : "INT64");
    case "TIMESTAMP":
      return physicalType === "INT64";
    case "INT":
      return physicalType === (bitWidth === 64 ? "INT64" : "INT32") && [8, 16, 32, 64].includes(bitWidth);
    case "UUID":
    case "FLOAT16":
    case "INTERVAL":
      return fixed === { UUID: 16, FLOAT16: 2, INTERVAL: 12 }[logicalType];
    case "DECIMAL": {
      const bytes =
        physicalType === "INT32" ? 4 : physicalType === "INT64" ? 8 : physicalType === "BYTE_ARRAY" ? 32 : fixed;
      return precision > 0 && scale <= precision && precision <= MOST_DIGITS && decimalBytes(precision) <= bytes;
    }
    default:
      return physicalType === "BYTE_ARRAY";
  }
}

export function decimalBytes(precision: number): number {
  return Math.ceil((precision * Math.log2(10) + 1) / 8);
}

/** Refuses types that no file may have. The node's levels and parent are left for a FooterBuilder to set. */
export function nodeFor(
  { physicalType, logicalType = null, typeLength = null, fieldId = null }: FieldType,
  column: string,
): Node {
  const fail = (message: string): Error => invalid(`the schema is not valid: ${message}`, { column });
  if (physicalType !== null && !PhysicalType.slice(0, PhysicalType.indexOf("GROUP")).includes(physicalType))
    throw fail(`${show(physicalType)} is no physical type`);
  const isFixed = physicalType === "FIXED_LEN_BYTE_ARRAY";
  if (isFixed ? !isCount(typeLength) || typeLength === 0 || typeLength >= 2 ** 31 : typeLength !== null)
    throw fail("a FIXED_LEN_BYTE_ARRAY needs a length of 1 or more, and no other type takes one");
  if (fieldId !== null && (fieldId | 0) !== fieldId)
    throw fail(`the field id ${show(fieldId)} is not a 32-bit integer`);
  const logical = logicalType === null ? {} : parseLogicalType(String(logicalType));
  if (!logical) throw fail(`${show(logicalType)} is no logical type`);
  const node: Node = {
    ...GROUP,
    ...logical,
    physicalType: physicalType ?? "GROUP",
    typeLength: typeLength ?? 0,
    fieldId: fieldId ?? 0,
    hasFieldId: fieldId !== null,
  };
  if (!isWellTyped(node))
    throw fail(`${logicalType} does not suit ${physicalType ?? "a group"}${isFixed ? `(${typeLength})` : ""}`);
  return { ...node, number: numberOf(node) };
}
