// The schema as users see it.
import type { Node } from "../native/abi.ts";
import type { Footer } from "./footer.ts";

export type PhysicalType =
  "BOOLEAN" | "INT32" | "INT64" | "INT96" | "FLOAT" | "DOUBLE" | "BYTE_ARRAY" | "FIXED_LEN_BYTE_ARRAY" | "UNKNOWN";

/** One element of a schema: a group, which has children, or a leaf, which has a physical type. */
export interface Field {
  readonly name: string;
  readonly repetition: "required" | "optional" | "repeated";
  readonly physicalType: PhysicalType | null;
  /** As text, such as `STRING`, `INT(64,false)`, `DECIMAL(9,2)` or `TIMESTAMP(MICROS,true)`. */
  readonly logicalType: string | null;
  /** The bytes in each value of a FIXED_LEN_BYTE_ARRAY. */
  readonly typeLength: number | null;
  readonly fieldId: number | null;
  readonly children: readonly Field[];
}

export class Schema {
  /** @internal */
  constructor(name: string, fields: readonly Field[]) {
    this.name = name;
    this.fields = fields;
  }

  readonly name: string;
  readonly fields: readonly Field[];

  /** Parquet's `message … { }` text. */
  toString(): string {
    return `message ${printName(this.name)} {\n${this.fields.map((field) => printField(field, "  ")).join("")}}`;
  }
}

export function logicalTypeText(node: Node): string | null {
  switch (node.logicalType) {
    case "NONE":
      return null;
    case "INT":
      return `INT(${node.bitWidth},${node.isSigned})`;
    case "DECIMAL":
      return `DECIMAL(${node.precision},${node.scale})`;
    case "TIME":
    case "TIMESTAMP":
      return `${node.logicalType}(${node.timeUnit},${node.isUtc})`;
    default:
      return node.logicalType;
  }
}

export function fieldOf(footer: Footer, index: number): Field {
  const node = footer.node(index);
  return {
    name: footer.name(index),
    repetition: node.repetition,
    physicalType: node.physicalType === "GROUP" ? null : node.physicalType,
    logicalType: logicalTypeText(node),
    typeLength: node.physicalType === "FIXED_LEN_BYTE_ARRAY" ? node.typeLength : null,
    fieldId: node.hasFieldId ? node.fieldId : null,
    children: footer.children(index).map((child) => fieldOf(footer, child)),
  };
}

/** Names that the text's own punctuation would break are quoted as JSON strings. */
function printName(name: string): string {
  return /^[^\s\p{C}(){};=,"]+$/u.test(name) ? name : JSON.stringify(name);
}

function printField(field: Field, indent: string): string {
  const { physicalType, logicalType, typeLength, fieldId } = field;
  const type = physicalType === "BYTE_ARRAY" ? "binary" : (physicalType?.toLowerCase() ?? "group");
  const head = [
    `${indent}${field.repetition} ${type}${typeLength === null ? "" : `(${typeLength})`} ${printName(field.name)}`,
    logicalType === null ? "" : ` (${logicalType})`,
    fieldId === null ? "" : ` = ${fieldId}`,
  ].join("");
  if (physicalType !== null) return `${head};\n`;
  return `${head} {\n${field.children.map((child) => printField(child, `${indent}  `)).join("")}${indent}}\n`;
}
