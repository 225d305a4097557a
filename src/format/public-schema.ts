// The schema as users see it.
import { type ArrowHint, arrowHints, hasOrderedDictionary } from "./arrow-schema.ts";
import type { Footer } from "./footer.ts";
import { type GeospatialNode, geospatialText } from "./geospatial.ts";
import { dropCalendarMarks, type KeyValueMetadata, parseKeyValues } from "./key-values.ts";
import { contentId, listId } from "./logical-field.ts";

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
  /** The field's own key-value metadata, which Arrow writers store. */
  readonly metadata: KeyValueMetadata;
  readonly children: readonly Field[];
}

declare const MODEL: unique symbol;

/** `Model` exists only for TypeScript, which infers rows from it. `bunquet/schema` gives it; a file's schema has none. */
export class Schema<Model = unknown> {
  declare readonly [MODEL]?: Model;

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

export function logicalTypeText(node: GeospatialNode): string | null {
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
    case "GEOMETRY":
    case "GEOGRAPHY":
      return geospatialText(node.logicalType, node.geospatial);
    default:
      return node.logicalType;
  }
}

/**
 * What a file's field has beyond Parquet's own types, such as a time zone, so that writing with it loses nothing.
 * @internal
 */
export const fieldHints = new WeakMap<Field, Record<"list" | "content", ArrowHint | undefined>>();

/** What a file says of itself. */
export interface Described {
  readonly schema: Schema;
  readonly keyValueMetadata: KeyValueMetadata;
}

/** The parts of a schema that come from the footer's key-value metadata, parsed on first use. */
export class Annotations {
  #keyValues?: KeyValueMetadata;
  #hints?: ReadonlyMap<number, ArrowHint>;
  #hasOrder?: boolean;

  constructor(private readonly footer: Footer) {}

  get keyValues(): KeyValueMetadata {
    this.#keyValues ??= dropCalendarMarks(parseKeyValues(this.footer.keyValues));
    return this.#keyValues;
  }

  get hints(): ReadonlyMap<number, ArrowHint> {
    this.#hints ??= arrowHints(this.footer, this.keyValues);
    return this.#hints;
  }

  /** The files that the key-value metadata comes from. */
  get originals(): Described[] {
    return [{ schema: this.schema(this.footer.children(0)), keyValueMetadata: this.keyValues }];
  }

  /** False where no field has ordered categories. */
  get mayHaveOrder(): boolean {
    this.#hasOrder ??= hasOrderedDictionary(this.footer);
    return this.#hasOrder;
  }

  /** Whether a leaf node has ordered categories. Only those of text and binary are stored in their order. */
  isOrdered(node: number): boolean {
    if (this.#hasOrder === false) return false;
    const { physicalType, number } = this.footer.node(node);
    if (physicalType !== "BYTE_ARRAY" || number !== "not_a_number" || !this.mayHaveOrder) return false;
    return this.hints.get(contentId(node))?.dictionary?.isOrdered === true;
  }

  metadata(node: number): KeyValueMetadata {
    return (this.hints.get(listId(node)) ?? this.hints.get(contentId(node)))?.metadata ?? new Map();
  }

  /** A schema of these top-level nodes, cut down to the given leaf nodes, if any are given. */
  schema(nodes: readonly number[], leaves?: ReadonlySet<number>): Schema {
    return new Schema(
      this.footer.name(0),
      nodes.flatMap((node) => this.#field(node, leaves) ?? []),
    );
  }

  #field(index: number, leaves: ReadonlySet<number> | undefined): Field | undefined {
    const { footer } = this;
    const node = footer.node(index);
    const children = footer.children(index).flatMap((child) => this.#field(child, leaves) ?? []);
    if (leaves && children.length === 0 && !leaves.has(index)) return undefined;
    // Without some of its fields, a Variant has no value, and a FILE refers to other bytes.
    const losesType =
      (node.logicalType === "VARIANT" || node.logicalType === "FILE") &&
      leaves &&
      !footer.leavesOf(index).every((leaf) => leaves.has(footer.leaves[leaf]));
    const field: Field = {
      name: footer.name(index),
      repetition: node.repetition,
      physicalType: node.physicalType === "GROUP" ? null : node.physicalType,
      logicalType: losesType ? null : logicalTypeText(node),
      typeLength: node.physicalType === "FIXED_LEN_BYTE_ARRAY" ? node.typeLength : null,
      fieldId: node.hasFieldId ? node.fieldId : null,
      metadata: this.metadata(index),
      children,
    };
    const [list, content] = [this.hints.get(listId(index)), this.hints.get(contentId(index))];
    if (list || content) fieldHints.set(field, { list, content });
    return field;
  }
}

/** Names that the text's own punctuation or comments would break are quoted as JSON strings. */
function printName(name: string): string {
  return /^(?!\/[/*])[^\s\p{C}(){};=,"]+$/u.test(name) ? name : JSON.stringify(name);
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
