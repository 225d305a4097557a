// The fields of a file that is to be written, with lists and maps in their standard form.
import { expected } from "../base/arguments.ts";
import { invalid, ParquetError } from "../base/errors.ts";
import type { Node } from "../native/abi.ts";
import type { ArrowHint } from "./arrow-schema.ts";
import { decimalBytes, isWellTyped, nodeFor } from "./field-types.ts";
import { FooterBuilder, GROUP } from "./footer-builder.ts";
import type { GeospatialNode } from "./geospatial.ts";
import { checkKeyValues } from "./key-value-checks.ts";
import type { KeyValueMetadata } from "./key-values.ts";
import { type LogicalField, listId, logicalFieldOf } from "./logical-field.ts";
import { type Field, fieldHints } from "./public-schema.ts";

export interface FieldPlan {
  readonly name: string;
  /** For errors: the dotted names from the top-level field, without the inner levels of lists. */
  readonly path: string;
  readonly kind: LogicalField["kind"];
  readonly type: GeospatialNode;
  readonly nullable: boolean;
  /** A struct's fields, a list's element, or a map's struct of key and value. */
  readonly children: readonly FieldPlan[];
  hint?: ArrowHint | undefined;
  /** Its node in the footer that `footerOfTree` last made of this tree. */
  node: number;
}

/** The deepest nesting that is written, so that we can read the file again. */
export const DEEPEST = 398;

export function tooDeep(column: string): ParquetError {
  return new ParquetError("LIMIT_EXCEEDED", `the field is nested more than ${DEEPEST} levels deep, or holds itself`, {
    column: column.slice(0, 100),
  });
}

/** A field whose path and standard name are not known yet. */
export type Draft = Pick<FieldPlan, "name" | "kind" | "type" | "nullable" | "hint"> & {
  readonly children: readonly Draft[];
};

/** The root, whose children are the columns. */
export function planOf(name: string, fields: readonly Draft[]): FieldPlan {
  return planField({ name, kind: "struct", type: GROUP, nullable: false, children: fields }, undefined, 0, false);
}

function planField(draft: Draft, path: string | undefined, depth: number, isEntry: boolean): FieldPlan {
  const { kind, children } = draft;
  const column = path === undefined ? undefined : { column: path };
  if (depth > DEEPEST) throw tooDeep(path ?? "");
  if (/\p{Surrogate}/u.test(draft.name))
    throw invalid("the name holds half a surrogate pair, which UTF-8 cannot", column);
  if (kind === "struct" && children.length === 0)
    throw invalid(`Parquet cannot store ${column ? "a group with no fields" : "a table with no columns"}`, column);
  const names = new Set<string>();
  const planned = children.map((child, i) => {
    const name =
      kind === "list" ? "element" : kind === "map" ? "key_value" : isEntry ? ["key", "value"][i] : child.name;
    const own = kind !== "struct" ? path : path === undefined ? name : `${path}.${name}`;
    if (names.has(name)) throw invalid("several fields have this name; give each its own", { column: own });
    names.add(name);
    return planField({ ...child, name }, own, depth + (kind === "list" ? 2 : 1), kind === "map");
  });
  return { ...draft, type: writable(draft), path: path ?? "", children: planned, node: 0 };
}

/** The nearest type that the specification allows. A file's own may be one that only a lenient reader takes. */
function writable({ type, kind, children }: Draft): Node {
  const { logicalType, precision, scale } = type;
  const plain: Node = { ...type, logicalType: "NONE", isSigned: true };
  if (kind !== "leaf") {
    // A projection may have left too few of a variant's fields for it to be a valid variant.
    const isVariant =
      logicalType === "VARIANT" && children.length > 1 && children.some(({ name }) => name === "metadata");
    const isKept = isVariant || (logicalType === "FILE" && kind === "struct");
    return { ...plain, physicalType: "GROUP", logicalType: isKept ? logicalType : "NONE" };
  }
  if (isWellTyped(type)) return type;
  if (type.number === "decimal") {
    const digits = Math.max(precision, scale, 1);
    return { ...type, precision: digits, physicalType: "FIXED_LEN_BYTE_ARRAY", typeLength: decimalBytes(digits) };
  }
  // We read unsigned integers and fixed-length text by their annotation even on the wrong physical type, so keep it.
  if (logicalType === "INT" && !type.isSigned && type.number.startsWith("uint"))
    return { ...type, bitWidth: Number(type.number.slice(4)) };
  const isFixedText = type.physicalType === "FIXED_LEN_BYTE_ARRAY" && /^(STRING|ENUM|JSON)$/.test(logicalType);
  return isFixedText ? { ...type, physicalType: "BYTE_ARRAY", typeLength: 0 } : plain;
}

/** Plans the fields of a Schema, or of any object with the same properties. */
export function checkSchema(schema: unknown, name: string): FieldPlan {
  const { name: rootName = "schema", fields } = (schema ?? {}) as { name?: unknown; fields?: unknown };
  if (!Array.isArray(fields) || typeof rootName !== "string")
    throw expected(name, "a Schema, as a file or `bunquet/schema` gives one", schema);
  const builder = new FooterBuilder(rootName);
  const metadata = new Map<number, KeyValueMetadata>();
  const sources = new Map<number, Field>();
  function add(field: Field, parent: number, above: string, depth: number): void {
    if (typeof field?.name !== "string") throw expected(`a field of ${name}`, "an object with a name", field);
    const { repetition, physicalType = null, children = [] } = field;
    const column = above + field.name;
    if (depth > DEEPEST) throw tooDeep(column);
    if (
      !["required", "optional", "repeated"].includes(repetition) ||
      !Array.isArray(children) ||
      (physicalType !== null && children.length > 0)
    )
      throw invalid("the schema is not valid: a field needs a repetition, and either a physical type or children", {
        column,
      });
    const node = builder.add(parent, field.name, nodeFor({ ...field, physicalType }, column), repetition);
    sources.set(node, field);
    if (field.metadata) metadata.set(node, checkKeyValues(field.metadata, `the metadata of ${column}`));
    for (const child of children) add(child, node, `${column}.`, depth + 1);
  }
  for (const field of fields) add(field, 0, "", 1);
  const footer = builder.finish();
  function draft(logicalField: LogicalField, above?: LogicalField, isKey = false): Draft {
    // A repeated field outside a LIST is two logical fields, and its metadata and field id belong to the outer one.
    const isInner = above?.node === logicalField.node;
    const own = isInner ? undefined : metadata.get(logicalField.node);
    const hint = fieldHints.get(sources.get(logicalField.node) as Field)?.[
      logicalField.id === listId(logicalField.node) ? "list" : "content"
    ];
    const type = footer.node(logicalField.node);
    return {
      name: logicalField.name,
      kind: logicalField.kind,
      type: isInner ? { ...type, hasFieldId: false } : type,
      nullable: logicalField.nullable && !isKey,
      hint: hint || own?.size ? { ...hint, metadata: own ?? new Map() } : undefined,
      children: logicalField.children.map((child, i) => draft(child, logicalField, above?.kind === "map" && i === 0)),
    };
  }
  return planOf(
    rootName,
    footer.children(0).map((node) => draft(logicalFieldOf(footer, node))),
  );
}

export function leavesOf(field: FieldPlan): FieldPlan[] {
  return field.kind === "leaf" ? [field] : field.children.flatMap(leavesOf);
}
