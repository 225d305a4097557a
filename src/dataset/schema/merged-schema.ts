// A dataset's columns: finding them by name, and checking that the files can supply them.

import { invalid, ParquetError } from "../../base/errors.ts";
import { fieldsOnPath } from "../../expr/bind.ts";
import type { ArrowHint } from "../../format/arrow-schema.ts";
import type { Footer, NamedFooter } from "../../format/footer.ts";
import { footerOfTree } from "../../format/footer-builder.ts";
import { type KeyValueMetadata, parseKeyValues } from "../../format/key-values.ts";
import { contentId, type LogicalField } from "../../format/logical-field.ts";
import { findNode, findWithin, foldCase, lookUpNode } from "../../format/names.ts";
import { Annotations, type Described } from "../../format/public-schema.ts";
import type { ColumnData } from "../../table/column-data.ts";
import type { Partition, PartitionKeys, PartitionValue } from "../listing/partitions.ts";
import { childrenNamed, findIgnoringCase, warnOfCase } from "./letter-case.ts";
import {
  declarationOf,
  type FileField,
  hasValues,
  isFromPath,
  isStored,
  type MergedField,
  mergeSchemas,
  mismatch,
  nullField,
  type PhysicalSchema,
  pathOf,
} from "./merge.ts";
import { isShreddedDifferently, unshredWhereDifferent, variantAdvice } from "./variants.ts";

/**
 * `keyValues` is the first file's, and `originals` has those of the others. A field's metadata is that of the first file
 * that has the field.
 */
export class MergedAnnotations extends Annotations {
  readonly #own: Annotations[];
  #hints?: ReadonlyMap<number, ArrowHint>;
  #hasOrder?: boolean;

  constructor(
    footer: Footer,
    private readonly physicalSchemas: readonly PhysicalSchema[],
    private readonly fields: readonly MergedField[],
  ) {
    super(footer);
    this.#own = physicalSchemas.map((physicalSchema) => new Annotations(physicalSchema.footer));
  }

  override get keyValues(): KeyValueMetadata {
    // The metadata of a table's file describes its stored names and rows, which need not be the table's.
    const first = this.physicalSchemas.findIndex(({ hints, fields }) => !hints && !fields);
    return this.#own[first]?.keyValues ?? new Map();
  }

  override get originals(): Described[] {
    return this.#own.flatMap(({ originals: [{ schema, keyValueMetadata: first }] }, i) =>
      Array.from(this.physicalSchemas[i].geo ?? [], (own) => ({
        schema,
        keyValueMetadata: own ? parseKeyValues(own) : new Map([...first].filter(([key]) => key !== "geo")),
      })),
    );
  }

  override get mayHaveOrder(): boolean {
    this.#hasOrder ??= this.#own.some((own, i) => this.physicalSchemas[i].hints || own.mayHaveOrder);
    return this.#hasOrder;
  }

  override get hints(): ReadonlyMap<number, ArrowHint> {
    this.#hints ??= new Map(
      this.fields.flatMap(({ node, fileFields }) => {
        const first = fileFields.find(isStored);
        const hint =
          first &&
          (first.physicalSchema.hints ?? this.#own[first.physicalSchema.index].hints).get(first.logicalField.id);
        return hint ? [[contentId(node), hint] as const] : [];
      }),
    );
    return this.#hints;
  }
}

/** A field and all below it. */
export function treeOf(field: MergedField): MergedField[] {
  return [field, ...field.children.flatMap(treeOf)];
}

/** The node that a path means, from the top or within a list's element. */
function nodeAt(
  footer: Footer,
  element: LogicalField | undefined,
  path: string | number,
  file?: string,
): number | undefined {
  if (!element) return lookUpNode(footer, path, file);
  try {
    return findWithin(footer, element, path, file);
  } catch (error) {
    if (error instanceof ParquetError && error.code === "COLUMN_NOT_FOUND") return undefined;
    throw error;
  }
}

/** A partition key's value, and the field that gives it its type. */
export interface TypedPartitionValue {
  readonly value: PartitionValue;
  readonly fileField: FileField;
}

/** What tables are planned from: the files' own fields, or those of the `schema` option. */
export interface TableSchema
  extends Pick<
    MergedSchema,
    "info" | "fields" | "annotations" | "find" | "select" | "refuseConflicts" | "refuseMissing" | "typedPartitionValue"
  > {
  refuseNulls?(column: ColumnData): void;
}

/** The fields that `columns` selects. Throws if the files disagree on their types. */
export function selectFields(schema: TableSchema, columns: readonly (string | number)[] | undefined): MergedField[] {
  const fields = schema.select(columns);
  for (const field of fields) schema.refuseConflicts(field, true);
  return fields;
}

export class MergedSchema {
  readonly root: MergedField;
  info!: NamedFooter;
  /** Indexed by the nodes of the merged footer. */
  fields!: readonly MergedField[];

  constructor(
    readonly physicalSchemas: readonly PhysicalSchema[],
    private readonly keys: PartitionKeys,
    private readonly name: string | undefined,
    private readonly allowsMissing: boolean,
    private readonly ignoreCase: boolean,
  ) {
    this.root = mergeSchemas(physicalSchemas, keys, ignoreCase);
    // A table's schema has its Variants unshredded.
    if (physicalSchemas[0]?.canRead) unshredWhereDifferent(this.root, (variant) => !!declarationOf(variant));
    this.#build();
  }

  #build(): void {
    const { footer, fields } = footerOfTree(this.root, this.physicalSchemas[0]?.footer.name(0));
    this.info = { footer, name: this.name };
    this.fields = fields;
  }

  /**
   * With the Variants unshredded that the files shred differently. This schema stays as it is, so that a filter can
   * still name a shredded column.
   */
  withWholeVariants(isChosen = (_variant: MergedField): boolean => true): MergedSchema {
    if (!this.fields.some((field) => isShreddedDifferently(field) && isChosen(field))) return this;
    const schema = new MergedSchema(this.physicalSchemas, this.keys, this.name, this.allowsMissing, this.ignoreCase);
    unshredWhereDifferent(schema.root, isChosen);
    schema.#build();
    return schema;
  }

  annotations(): Annotations {
    return new MergedAnnotations(this.info.footer, this.physicalSchemas, this.fields);
  }

  textOfKey(partition: Partition, name: string): string | null | undefined {
    return partition.get(this.keys.spellingOf(name));
  }

  /** Undefined where the key is null, or the partition lacks it. */
  typedPartitionValue(
    partition: Partition,
    { name }: MergedField,
    fileField: FileField,
  ): TypedPartitionValue | undefined {
    const value = this.keys.cellOf(partition, name);
    return value === undefined ? undefined : { value, fileField };
  }

  /** The field of each entry of `columns`, or all top-level fields. One that no file has is added to the schema. */
  select(columns: readonly (string | number)[] | undefined): MergedField[] {
    const added = new Map<MergedField, Map<string, MergedField>>();
    const spellings = new Map<MergedField, string>();
    let isRenamed = false;
    const fields = columns?.map((column) => this.find(column));
    const selected = fields?.map((field, i) => {
      const column = String(columns?.[i]);
      // Otherwise the name would depend on which file comes first.
      if (this.ignoreCase && field.parent === this.root && foldCase(field.name) === foldCase(column)) {
        const other = spellings.get(field) ?? column;
        if (other !== column)
          throw invalid(
            `with \`ignoreCase\`, this is the same column as "${other}"; keep one spelling in \`columns\``,
            {
              column,
            },
          );
        spellings.set(field, column);
        isRenamed ||= field.name !== column;
        field.name = column;
      }
      if (field.node !== 0) return field;
      const parent = field.parent as MergedField;
      const siblings = added.get(parent) ?? new Map(parent.children.map((child) => [child.name, child]));
      added.set(parent, siblings);
      if (!siblings.has(field.name)) {
        siblings.set(field.name, field);
        parent.children.push(field);
      }
      return siblings.get(field.name) as MergedField;
    });
    if (added.size > 0 || isRenamed) this.#build();
    return selected ?? this.root.children;
  }

  /** A path starts at `within`, a list's element. Where columns may be missing, an unknown one gives a field of nulls. */
  find(path: string | number, within = this.root): MergedField {
    const found = this.#lookUp(path, within);
    if (found) return found;
    // With no file to say what the columns are, any of them may exist.
    const hasFiles = this.physicalSchemas.length > 0;
    const missing = typeof path === "number" && hasFiles ? undefined : this.#below(String(path), within);
    if (missing && (this.allowsMissing || !hasFiles)) {
      for (const { name } of childrenNamed(missing.parent as MergedField, missing.name)) warnOfCase(name, missing.name);
      return missing;
    }
    const { footer, name } = this.info;
    const element = this.#elementOf(within);
    // These throw the error that suggests another name.
    return this.fields[element ? findWithin(footer, element, path, name) : findNode(footer, path, name)];
  }

  /** A field of nulls in the deepest group that the path reaches. Undefined where that is not a group. */
  #below(path: string, within: MergedField): MergedField | undefined {
    let [parent, rest] = [within, path];
    for (let dot = path.indexOf("."); dot > 0; dot = path.indexOf(".", dot + 1)) {
      const reached = this.#lookUp(path.slice(0, dot), within);
      if (reached) [parent, rest] = [reached, path.slice(dot + 1)];
    }
    while (parent.kind === "list") parent = parent.children[0];
    this.refuseConflicts(parent, false);
    return parent.kind === "struct" && parent.parent?.kind !== "map" ? nullField(rest, parent) : undefined;
  }

  #elementOf(within: MergedField): LogicalField | undefined {
    return within === this.root ? undefined : fieldsOnPath(this.info.footer, within.node).at(-1);
  }

  #lookUp(path: string | number, within: MergedField): MergedField | undefined {
    const node = nodeAt(this.info.footer, this.#elementOf(within), path, this.info.name);
    if (node !== undefined) return this.fields[node];
    // A path may spell a list's inner levels as any of the files does.
    for (const physicalSchema of typeof path === "string" && path.includes(".") ? this.physicalSchemas : []) {
      const field = !physicalSchema.fields && this.#lookUpIn(physicalSchema, path as string, within);
      if (field) return field;
    }
    return this.ignoreCase && typeof path === "string" ? findIgnoringCase(within, path) : undefined;
  }

  #lookUpIn({ footer, index }: PhysicalSchema, path: string, within: MergedField): MergedField | undefined {
    const element = within.fileFields[index]?.logicalField;
    const node = element || within === this.root ? nodeAt(footer, element, path) : undefined;
    if (node === undefined) return undefined;
    const { id } = fieldsOnPath(footer, node).at(-1) as { id: number };
    return this.fields.find(
      ({ fileFields }) => fileFields[index]?.footer === footer && fileFields[index].logicalField.id === id,
    );
  }

  /** Throws if the files disagree on the type of the field or of one above it; with `isWhole`, or of one below it. */
  refuseConflicts(field: MergedField, isWhole: boolean): void {
    if (field.parent) this.refuseConflicts(field.parent, false);
    for (const each of isWhole ? treeOf(field) : [field]) {
      this.#warnOfCase(each);
      if (each.conflict)
        throw mismatch(
          each,
          each.conflict,
          variantAdvice(each) ?? "leave it out with `columns`, or read the files apart",
        );
    }
  }

  /** Two columns that one file stores side by side are meant to differ. */
  #warnOfCase(field: MergedField): void {
    if (this.ignoreCase || !field.parent || (this.physicalSchemas.length < 2 && this.keys.names.length === 0)) return;
    for (const other of childrenNamed(field.parent, field.name)) {
      if (other.name === field.name) continue;
      const isOwn = (fileField: FileField | undefined): boolean => fileField !== undefined && !isFromPath(fileField);
      if (!field.fileFields.some((fileField, i) => isOwn(fileField) && isOwn(other.fileFields[i])))
        warnOfCase(field.name, other.name);
    }
  }

  /** Throws if the files of this physical schema lack the field, unless nulls may stand in for it. */
  refuseMissing(field: MergedField, { index, fields }: PhysicalSchema, file: string | undefined): void {
    if (this.allowsMissing || fields || field.fileFields[index]) return;
    let top = field;
    while (top.parent !== this.root && !top.parent?.fileFields[index]) top = top.parent as MergedField;
    const above = top.parent?.fileFields[index];
    if (top.isKey || (above && !hasValues(above))) return;
    // pandas stores a frame's unnamed index only where it is not a plain range.
    if (top.parent === this.root && /^__index_level_\d+__$/.test(top.name)) return;
    const other = top.fileFields.find((fileField) => fileField)?.physicalSchema.file;
    const advice =
      variantAdvice(top) ?? 'read it as nulls with `missingColumns: "null"`, or leave it out with `columns`';
    throw new ParquetError("COLUMN_NOT_FOUND", `this file lacks the column, which ${other} has; ${advice}`, {
      file,
      column: pathOf(top),
    });
  }
}
