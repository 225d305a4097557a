// A table's schema: its types as Parquet's, and column mapping, which finds its fields in a data file.

import { ParquetError, show } from "../../base/errors.ts";
import { decimalBytes, nodeFor } from "../../format/field-types.ts";
import type { Footer } from "../../format/footer.ts";
import { footerOfTree, GROUP } from "../../format/footer-builder.ts";
import { type LogicalField, logicalFieldOf } from "../../format/logical-field.ts";
import { foldCase } from "../../format/names.ts";
import type { Node } from "../../native/abi.ts";
import type { DeltaTable } from "../listing/delta-log.ts";
import type { PhysicalSchema } from "../schema/merge.ts";
import { isVoid, LEAVES, VOID } from "../schema/widen.ts";
import { isFields, memberOf } from "./actions.ts";
import { unsupported } from "./protocol.ts";
import { damaged } from "./storage.ts";
import { isWidening } from "./type-widening.ts";

export interface DeltaField {
  readonly name: string;
  /** What data files, partition values and statistics call it. */
  readonly physicalName: string;
  readonly id: number | undefined;
  readonly kind: LogicalField["kind"];
  readonly type: Node;
  readonly nullable: boolean;
  /** Whether older files may have a narrower type. */
  readonly isWidened: boolean;
  readonly children: readonly DeltaField[];
  node: number;
}

/** Deeper than any table's fields, and too shallow to overflow the stack. */
const DEEPEST = 128;

const BINARY: Node = { ...LEAVES.string, logicalType: "NONE" };
const TIMESTAMP: Node = { ...LEAVES.int64, logicalType: "TIMESTAMP", timeUnit: "MICROS" };

const PRIMITIVES = new Map<unknown, Node>([
  ["string", LEAVES.string],
  ["long", LEAVES.int64],
  ["integer", LEAVES.int32],
  ["short", LEAVES.int16],
  ["byte", { ...LEAVES.int16, bitWidth: 8 }],
  ["float", LEAVES.float32],
  ["double", LEAVES.float64],
  ["boolean", LEAVES.boolean],
  ["binary", BINARY],
  ["date", LEAVES.date],
  ["timestamp", { ...TIMESTAMP, isUtc: true }],
  ["timestamp_ntz", TIMESTAMP],
  ["void", VOID],
]);

function primitiveOf(name: unknown): Node | undefined {
  if (typeof name !== "string") return undefined;
  if (/^(var)?char\(\d+\)$/.test(name)) return LEAVES.string;
  const [isDecimal, digits = "10", scale = "0"] = /^decimal(?:\(\s*(\d\d?)\s*,\s*(\d\d?)\s*\))?$/.exec(name) ?? [];
  const precision = Number(digits);
  if (!isDecimal || precision < 1 || precision > 38 || Number(scale) > precision) return PRIMITIVES.get(name);
  const logicalType = `DECIMAL(${precision},${Number(scale)})`;
  if (precision <= 18) return nodeFor({ physicalType: precision <= 9 ? "INT32" : "INT64", logicalType }, name);
  return nodeFor({ physicalType: "FIXED_LEN_BYTE_ARRAY", typeLength: decimalBytes(precision), logicalType }, name);
}

type Naming = Pick<DeltaField, "name" | "physicalName" | "id" | "nullable" | "isWidened">;

/** For the levels of lists, maps and variants, which column mapping does not rename. */
function inner(name: string, nullable: boolean): Naming {
  return { name, physicalName: name, id: undefined, nullable, isWidened: false };
}

function fieldOf(naming: Naming, kind: DeltaField["kind"], type: Node, children: DeltaField[] = []): DeltaField {
  return { ...naming, kind, type, children, node: 0 };
}

export class DeltaSchema {
  readonly root: DeltaField;
  /** With the names that users see. */
  readonly footer: Footer;
  /** Indexed by the nodes of `footer`. */
  readonly fields: readonly DeltaField[];
  readonly partitionFields: readonly DeltaField[];
  /** To be merged with those of the files, as the first. */
  readonly physicalSchema: PhysicalSchema;

  constructor(readonly table: DeltaTable) {
    let json: unknown;
    try {
      json = JSON.parse(table.schemaString);
    } catch {
      throw this.#damaged("is not JSON");
    }
    this.root = this.#parseType(json, inner("schema", false), 0);
    if (this.root.kind !== "struct" || this.root.children.length === 0) throw this.#damaged("has no columns");
    const { footer, fields } = footerOfTree(this.root);
    [this.footer, this.fields] = [footer, fields];
    const file = "the Delta table's schema";
    this.physicalSchema = { index: 0, footer, keys: [], file, hints: new Map(), canRead: isWidening };
    this.partitionFields = table.partitionColumns.map((name) => {
      const field = this.root.children.find((child) => foldCase(child.name) === foldCase(name));
      if (field?.kind === "leaf") return field;
      throw this.#damaged(`has no column of single values for the partition column ${show(name)}`);
    });
  }

  #damaged(cause: string): ParquetError {
    return damaged(`its schema ${cause}`, this.table.location);
  }

  #parseType(json: unknown, naming: Naming, depth: number): DeltaField {
    if (depth > DEEPEST) {
      const message = `the Delta table's schema is nested more than ${DEEPEST} levels deep`;
      throw new ParquetError("LIMIT_EXCEEDED", message, { file: this.table.location });
    }
    const primitive = primitiveOf(json);
    if (primitive) return fieldOf(naming, "leaf", primitive);
    const child = (member: string, name: string, nullable: unknown): DeltaField =>
      this.#parseType(memberOf(json, member), inner(name, nullable !== false), depth + 1);
    const type = isFields(json) ? json.type : json;
    switch (type) {
      case "variant":
        return fieldOf(naming, "struct", { ...GROUP, logicalType: "VARIANT" }, [
          fieldOf(inner("metadata", false), "leaf", BINARY),
          fieldOf(inner("value", false), "leaf", BINARY),
        ]);
      case "array":
        return fieldOf(naming, "list", GROUP, [child("elementType", "element", memberOf(json, "containsNull"))]);
      case "map": {
        const pair = [child("keyType", "key", false), child("valueType", "value", memberOf(json, "valueContainsNull"))];
        return fieldOf(naming, "map", GROUP, [fieldOf(inner("key_value", false), "struct", GROUP, pair)]);
      }
      case "struct": {
        const fields = memberOf(json, "fields");
        if (!Array.isArray(fields)) throw this.#damaged("has a struct without fields");
        const children = fields.map((field) => this.#parseField(field, depth + 1));
        if (new Set(children.map(({ name }) => name)).size < children.length) throw this.#damaged("repeats a name");
        // No file can store a struct that has no fields.
        return children.length > 0 ? fieldOf(naming, "struct", GROUP, children) : fieldOf(naming, "leaf", VOID);
      }
      // Spark's user-defined types, such as its vectors, are stored as their `sqlType`.
      case "udt":
        return this.#parseType(memberOf(json, "sqlType"), naming, depth + 1);
      default:
        if (typeof type !== "string") throw this.#damaged(`gives ${show(naming.name)} no type`);
        throw unsupported(`has the type ${show(type)}`, this.table.location);
    }
  }

  #parseField(json: unknown, depth: number): DeltaField {
    const { name, type, nullable, metadata } = isFields(json) ? json : ({} as Record<string, unknown>);
    if (typeof name !== "string") throw this.#damaged("has a field without a name");
    const { columnMapping, location } = this.table;
    const physicalName = columnMapping === "none" ? name : memberOf(metadata, "delta.columnMapping.physicalName");
    const id = columnMapping === "id" ? memberOf(metadata, "delta.columnMapping.id") : undefined;
    if (typeof physicalName !== "string" || (columnMapping === "id" && typeof id !== "number"))
      throw this.#damaged(`lacks the column mapping of ${show(name)}`);
    const changes = [memberOf(metadata, "delta.typeChanges") ?? []].flat();
    for (const change of changes) {
      const [from, to] = [memberOf(change, "fromType"), memberOf(change, "toType")];
      const [narrow, wide] = [primitiveOf(from), primitiveOf(to)];
      if (!narrow || !wide || !isWidening(narrow, wide))
        throw unsupported(`has changed the type of ${show(name)} from ${show(from)} to ${show(to)}`, location);
    }
    const naming = { name, physicalName, id: id as number | undefined, nullable: nullable !== false };
    return this.#parseType(type, { ...naming, isWidened: changes.length > 0 }, depth);
  }

  /**
   * A data file's top-level fields, under the table's names. Left out are those that the table has dropped, and the
   * partition columns, whose values the log gives.
   */
  fieldsIn(footer: Footer, file: string | undefined): LogicalField[] {
    const stored = footer.children(0).map((node) => logicalFieldOf(footer, node));
    if (this.table.columnMapping === "id" && !stored.some(({ node }) => footer.node(node).hasFieldId)) {
      const message = "the Delta table finds its columns by their field ids, and this file has none";
      throw new ParquetError("SCHEMA_MISMATCH", message, { file });
    }
    const wanted = this.root.children.filter((field) => !this.partitionFields.includes(field));
    return this.#match(wanted, stored, footer);
  }

  #match(wanted: readonly DeltaField[], stored: readonly LogicalField[], footer: Footer): LogicalField[] {
    const exact = new Map<string | number, LogicalField>();
    // Spark matches names whatever their letter case, so a file may spell one otherwise than its table does.
    const folded = new Map<string, LogicalField>();
    for (const field of stored) {
      const { hasFieldId, fieldId } = footer.node(field.node);
      if (this.table.columnMapping !== "id") {
        exact.set(field.name, field);
        folded.set(foldCase(field.name), field);
      } else if (hasFieldId) exact.set(fieldId, field);
    }
    for (const { physicalName } of wanted) if (exact.has(physicalName)) folded.delete(foldCase(physicalName));
    return wanted.flatMap((field) => {
      const found = exact.get(field.id ?? field.physicalName) ?? folded.get(foldCase(field.physicalName));
      return found && !isVoid(field.type) ? { ...this.#mapped(field, found, footer), name: field.name } : [];
    });
  }

  /** A field of another kind stays as it is, and is refused when a read needs it. */
  #mapped(field: DeltaField, stored: LogicalField, footer: Footer): LogicalField {
    if (field.kind !== stored.kind || stored.kind === "leaf" || field.type.logicalType === "VARIANT") return stored;
    if (stored.kind === "struct") return { ...stored, children: this.#match(field.children, stored.children, footer) };
    const [[element], [own]] = [field.children, stored.children];
    if (stored.kind === "list") return { ...stored, children: [this.#mapped(element, own, footer)] };
    const pair = own.children.map((child, i) => this.#mapped(element.children[i], child, footer));
    return { ...stored, children: [{ ...own, kind: "struct", children: pair }] };
  }
}
