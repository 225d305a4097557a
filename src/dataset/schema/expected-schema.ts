// The `schema` option of a read: the caller's fields, each matched with what the files have under its name.

import { ParquetError, show } from "../../base/errors.ts";
import { sample, suggestion } from "../../base/suggest.ts";
import type { FieldPlan } from "../../format/field-plan.ts";
import type { NamedFooter } from "../../format/footer.ts";
import { footerOfTree } from "../../format/footer-builder.ts";
import { type LogicalField, logicalFieldOf } from "../../format/logical-field.ts";
import { findNode, lookUpNode } from "../../format/names.ts";
import type { Annotations } from "../../format/public-schema.ts";
import type { Node } from "../../native/abi.ts";
import { type ColumnData, isValid } from "../../table/column-data.ts";
import type { Partition } from "../listing/partitions.ts";
import { childrenNamed, findIgnoringCase } from "./letter-case.ts";
import {
  declarationOf,
  type FileField,
  hasValues,
  ignoresCase,
  isStored,
  type MergedField,
  nodeOf,
  type PhysicalSchema,
  pathOf,
} from "./merge.ts";
import {
  MergedAnnotations,
  type MergedSchema,
  type TableSchema,
  type TypedPartitionValue,
  treeOf,
} from "./merged-schema.ts";
import { parsePartitionValue } from "./partition-value.ts";
import { markUnshredded, needsUnshredding } from "./variants.ts";
import { isVoid, typeText, widen } from "./widen.ts";

/** Equal for types that give the same values, however they are stored and annotated. */
function describe(kind: LogicalField["kind"], type: Node): string {
  if (kind !== "leaf") return `a ${kind}`;
  return isVoid(type) ? "null" : type.number === "int96" ? "int96" : typeText(type);
}

function describeFileField(fileField: FileField): string {
  return describe(fileField.logicalField.kind, nodeOf(fileField));
}

function mismatch(field: MergedField, found: string, file: string | undefined): ParquetError {
  const message = `the schema says ${describe(field.kind, field.type)}, but ${found}`;
  return new ParquetError("SCHEMA_MISMATCH", message, { file, column: pathOf(field) });
}

/** Leaves out the keys in a split's schema, which has them as columns, but with types that were only inferred. */
function storedFileFields(field: MergedField): FileField[] {
  const { fileFields, isKey } = field;
  const declared = declarationOf(field);
  if (declared) return [declared].filter(isStored);
  return fileFields.filter(isStored).filter(({ physicalSchema }) => !(isKey && physicalSchema.hints));
}

export class ExpectedSchema implements TableSchema {
  readonly info: NamedFooter;
  readonly fields: readonly MergedField[];
  readonly #root: MergedField;
  /** For each field, the files' fields of its name. */
  readonly #matches = new Map<MergedField, readonly MergedField[]>();

  constructor(
    expected: FieldPlan,
    private readonly merged: MergedSchema,
    /** Each partition, with the name of one of its files for errors. */
    private readonly partitions: ReadonlyMap<Partition, string | undefined>,
    private readonly allowsMissing: boolean,
    private readonly wantsVariantValues: boolean,
  ) {
    this.#root = this.#match(expected, [merged.root], undefined);
    const { footer, fields } = footerOfTree(this.#root, expected.name);
    this.info = { footer, name: merged.info.name };
    this.fields = fields;
  }

  #match(plan: FieldPlan, matches: readonly MergedField[], parent: MergedField | undefined): MergedField {
    const { kind, type } = plan;
    const [found] = matches;
    const fileFields = isVoid(type) ? [] : (found?.fileFields ?? []);
    const field: MergedField = { ...plan, parent, children: [], fileFields, isKey: found?.isKey, node: 0 };
    this.#matches.set(field, matches);
    if (found && needsUnshredding(plan, found, this.wantsVariantValues)) {
      markUnshredded(field);
      return field;
    }
    const inner = found?.kind === kind ? found.children : [];
    const named = new Map<string, MergedField[]>();
    for (const child of inner) named.set(child.name, [...(named.get(child.name) ?? []).slice(0, 1), child]);
    const matchesOf = (name: string): MergedField[] =>
      named.get(name) ?? (inner.length > 0 && ignoresCase(found) ? childrenNamed(found, name) : []);
    // Writers differ in what they call the inner levels of lists and maps.
    const isByName = kind === "struct" && parent?.kind !== "map";
    for (const [i, child] of plan.children.entries())
      field.children.push(this.#match(child, isByName ? matchesOf(child.name) : inner.slice(i, i + 1), field));
    return field;
  }

  #found(field: MergedField | undefined): MergedField | undefined {
    return field && this.#matches.get(field)?.[0];
  }

  annotations(): Annotations {
    return new MergedAnnotations(this.info.footer, this.merged.physicalSchemas, this.fields);
  }

  /** `columns` chooses among the schema's fields, and its indices count the schema's leaves. */
  select(columns: readonly (string | number)[] | undefined): MergedField[] {
    return columns?.map((column) => this.find(column)) ?? this.#root.children;
  }

  find(column: string | number): MergedField {
    try {
      const isInexact =
        typeof column === "string" && ignoresCase(this.merged.root) && !lookUpNode(this.info.footer, column);
      const field = isInexact && findIgnoringCase(this.#root, column);
      if (field) return field;
      return this.fields[findNode(this.info.footer, column)];
    } catch (error) {
      if (!(error instanceof ParquetError) || error.code !== "COLUMN_NOT_FOUND") throw error;
      const names = this.#root.children.map(({ name }) => name);
      const hint = suggestion(String(column), names) || ` It has ${sample(names)}.`;
      throw new ParquetError("COLUMN_NOT_FOUND", `\`columns\` chooses from \`schema\`, which lacks this one.${hint}`, {
        column: String(column),
      });
    }
  }

  refuseConflicts(field: MergedField, isWhole: boolean): void {
    if (field.parent?.parent) this.refuseConflicts(field.parent, false);
    for (const each of isWhole ? treeOf(field) : [field]) this.#check(each);
  }

  #check(field: MergedField): void {
    if (field.parent?.isUnshredded) return;
    const [found, duplicate] = this.#matches.get(field) ?? [];
    const { physicalSchemas, info } = this.merged;
    if (duplicate)
      throw mismatch(field, "the file has several fields of this name; read it without a schema", info.name);
    if (!found) {
      const parent = this.#found(field.parent);
      // Nothing is known of a group that is itself missing, or of a dataset with no file to read.
      if (parent && parent.kind === field.parent?.kind && physicalSchemas.length > 0)
        this.#refuseAbsence(field, info.name ?? physicalSchemas[0].file);
      return;
    }
    if (declarationOf(found)) this.merged.refuseConflicts(found, false);
    if (found.isKey) this.#checkKey(field);
    const stored = storedFileFields(found);
    const wanted = describe(field.kind, field.type);
    const differing = stored.find((fileField) => describeFileField(fileField) !== wanted);
    if (!differing) return;
    const widened =
      field.kind === "leaf" &&
      stored.every(({ logicalField }) => logicalField.kind === "leaf") &&
      widen(stored.map(nodeOf));
    if (widened && describe("leaf", widened) === wanted) return;
    // The error should not name a file whose type would widen to the schema's.
    const widens = (fileField: FileField): boolean =>
      fileField.logicalField.kind === "leaf" &&
      describe("leaf", widen([field.type, nodeOf(fileField)]) ?? nodeOf(fileField)) === wanted;
    const offending = (field.kind === "leaf" && stored.find((fileField) => !widens(fileField))) || differing;
    throw mismatch(
      field,
      `the file has ${describeFileField(offending)}; change the schema, or leave the field out`,
      offending.physicalSchema.file,
    );
  }

  #checkKey(field: MergedField): void {
    for (const [partition, file] of this.partitions) {
      const text = this.merged.textOfKey(partition, field.name);
      if (text === null && !field.nullable) throw mismatch(field, "the path has null; make the field optional", file);
      if (typeof text !== "string") continue;
      if (field.kind !== "leaf" || isVoid(field.type) || parsePartitionValue(text, field.type) === undefined)
        throw mismatch(field, `the path has ${show(text)}; change the schema, or leave the field out`, file);
    }
  }

  #refuseAbsence(field: MergedField, file: string | undefined): void {
    if (this.allowsMissing && field.nullable) return;
    const names = this.#found(field.parent)?.children.map(({ name }) => name) ?? [];
    const hint = names.includes(field.name) ? "" : suggestion(field.name, names);
    const remedy = [
      field.nullable ? [] : "make the field optional",
      this.allowsMissing ? [] : 'give `missingColumns: "null"`',
    ];
    throw mismatch(
      field,
      `the file has no such column.${hint} To read it as nulls, ${remedy.flat().join(" and ")}.`,
      file,
    );
  }

  refuseMissing(leaf: MergedField, { index, fields }: PhysicalSchema, file: string | undefined): void {
    if (fields) return;
    let top: MergedField | undefined;
    let above = leaf;
    for (; above.parent && !this.#found(above)?.fileFields[index]; above = above.parent) top = above;
    const fileField = this.#found(above)?.fileFields[index];
    if (top && !(top.isKey && top.nullable) && (!fileField || hasValues(fileField))) this.#refuseAbsence(top, file);
  }

  typedPartitionValue(partition: Partition, field: MergedField, fileField: FileField): TypedPartitionValue | undefined {
    if (declarationOf(field)) return this.merged.typedPartitionValue(partition, field, fileField);
    const [{ node, name, type }, { physicalSchema }] = [field, fileField];
    const text = this.merged.textOfKey(partition, name);
    const value = typeof text === "string" ? parsePartitionValue(text, type) : undefined;
    const { footer } = this.info;
    return value === undefined
      ? undefined
      : { value, fileField: { physicalSchema, footer, logicalField: logicalFieldOf(footer, node) } };
  }

  /** Many writers mark every column as optional, so only a null itself breaks the schema. */
  refuseNulls(data: ColumnData, struct?: ColumnData): void {
    // A field is null too wherever the struct that holds it is.
    if (!data.logicalField.nullable && data.nullCount > (struct?.nullCount ?? 0)) {
      let slot = 0;
      while (isValid(data.validity, slot) || !isValid(struct?.validity ?? null, slot)) slot++;
      const field = this.fields[data.logicalField.node];
      const message = `the schema says required ${describe(field.kind, field.type).replace(/^a /, "")}, but the file has a null here; make the field optional`;
      throw new ParquetError("SCHEMA_MISMATCH", message, { ...data.locate(slot), column: pathOf(field) });
    }
    for (const child of data.children) this.refuseNulls(child, data.logicalField.kind === "struct" ? data : undefined);
  }
}
