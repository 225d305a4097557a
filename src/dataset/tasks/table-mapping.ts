// How each file of a dataset supplies the columns of a table. A file is read in its own types, which are then widened.

import type { Annotations } from "../../format/public-schema.ts";
import type { TableMapping, TablePart } from "../../scan/plan.ts";
import type { ColumnData } from "../../table/column-data.ts";
import { type ArrayChunk, type ChildMapping, type ChildMappings, chunkOf, concatColumn } from "../../table/concat.ts";
import type { Copier } from "../../table/concat-copies.ts";
import { chooseDictionaries } from "../../table/dictionaries.ts";
import { type PlannedColumn, Projection } from "../../table/projection.ts";
import { variants } from "../../table/variant-shapes.ts";
import {
  type FileField,
  hasValues,
  isFromPath,
  isStored,
  type MergedField,
  type PhysicalSchema,
} from "../schema/merge.ts";
import { selectFields, type TableSchema } from "../schema/merged-schema.ts";
import { isVoid } from "../schema/widen.ts";
import { withWkbMarked } from "../schema/wkb-columns.ts";
import type { DatasetSchemas, DatasetTask } from "./dataset-task.ts";
import { indexValues } from "./index-rows.ts";
import { keyColumn } from "./key-column.ts";

function identityMappings(columns: readonly PlannedColumn[]): ChildMappings {
  return columns.map(({ children }, index) => ({ index, children: identityMappings(children) }));
}

/** For a Variant that the result has unshredded. */
function unshredding({ children }: PlannedColumn, index: number): ChildMapping {
  const parts = children.map(({ logicalField }) => ({ index: Number(logicalField.name === "value"), children: [] }));
  return { index, children: parts, convert: variants().unshred };
}

/** The leaves to read from the files of a task's physical schema, for these leaves of the dataset. */
export function leavesFor(
  schema: TableSchema,
  leaves: readonly MergedField[],
  { physicalSchema, name }: DatasetTask,
): number[] {
  const chosen = new Set<number>();
  const groups = new Set<number>();
  for (const wanted of leaves) {
    const leaf = wanted.parent?.isUnshredded ? wanted.parent : wanted;
    schema.refuseMissing(leaf, physicalSchema, name);
    let field: MergedField | undefined = leaf;
    while (field && !field.fileFields[physicalSchema.index]) field = field.parent;
    const fileField = field?.fileFields[physicalSchema.index];
    if (!fileField || isFromPath(fileField)) continue;
    if (fileField.logicalField.kind === "leaf")
      chosen.add(physicalSchema.footer.leavesBefore(fileField.logicalField.node));
    else if (field?.isUnshredded)
      for (const own of physicalSchema.footer.leavesOf(fileField.logicalField.node)) chosen.add(own);
    else groups.add(fileField.logicalField.node);
  }
  // A group's nulls and lengths show in any of its leaves.
  for (const group of [...groups].sort((a, b) => b - a)) {
    const own = physicalSchema.footer.leavesOf(group);
    if (own.length > 0 && !own.some((leaf) => chosen.has(leaf))) chosen.add(own[0]);
  }
  return [...chosen];
}

/** Tests whether a leaf node of the physical schema supplies one of `leaves`, which are read as dictionary codes. */
function codedIn({ index }: PhysicalSchema, leaves: readonly MergedField[]): (node: number) => boolean {
  const stored = leaves.map(({ fileFields }) => fileFields[index]).filter(isStored);
  const nodes = new Set(stored.map(({ logicalField }) => logicalField.node));
  return (node) => nodes.has(node);
}

/** The columns that a read of tables selects, and how each physical schema supplies them. */
export class DatasetTableMapping implements TableMapping {
  readonly projection: Projection;
  readonly #columns: PlannedColumn[];
  readonly #mappings: Map<PhysicalSchema, { projection: Projection; childMappings: ChildMappings }>;
  readonly annotations: Annotations;

  constructor(
    private readonly plan: DatasetSchemas,
    private readonly purpose: "table" | "rows",
  ) {
    const schema = plan.tableSchema;
    const fields = selectFields(schema, plan.options.columns);
    // A column that no file has, and that may be missing, is no node of the schema unless it was selected.
    const nodeOf = (name: string | number): number | undefined => schema.find(name).node || undefined;
    const hasCodes = chooseDictionaries(plan.options.dictionaries, schema.info, nodeOf);
    this.projection = new Projection(schema.info, undefined, purpose === "rows" ? "arrow" : hasCodes, nodesOf(fields));
    this.#columns = [...new Set(this.projection.columns)];
    const leafNodes = this.projection.leaves.map(({ leaf }) => schema.info.footer.leaves[leaf]);
    const leaves = leafNodes.map((node) => schema.fields[node]);
    const coded = leaves.filter(({ node }) => hasCodes(node));
    this.annotations = schema.annotations();
    const ordered = purpose === "table" ? leaves.filter(({ node }) => this.annotations.isOrdered(node)) : [];
    this.#mappings = plan.byPhysicalSchema((task) => {
      const info = { footer: task.physicalSchema.footer, name: task.name };
      const form = purpose === "rows" ? "shared" : codedIn(task.physicalSchema, coded);
      const isOrdered = codedIn(task.physicalSchema, ordered);
      const projection = new Projection(info, leavesFor(schema, leaves, task), form, undefined, isOrdered);
      return { projection, childMappings: this.#childMappings(this.#columns, projection.columns, task.physicalSchema) };
    });
  }

  #fileFieldOf({ logicalField }: PlannedColumn, { index }: PhysicalSchema): FileField | undefined {
    return this.plan.tableSchema.fields[logicalField.node].fileFields[index];
  }

  #childMappings(
    wanted: readonly PlannedColumn[],
    own: readonly PlannedColumn[],
    physicalSchema: PhysicalSchema,
  ): ChildMappings {
    const positions = new Map(own.map(({ logicalField }, index) => [logicalField.id, index]));
    return wanted.map((planned): ChildMapping | undefined => {
      const fileField = this.#fileFieldOf(planned, physicalSchema);
      const index = fileField && !isFromPath(fileField) ? positions.get(fileField.logicalField.id) : undefined;
      if (!fileField || index === undefined) return undefined;
      if (!hasValues(fileField) && !isVoid(this.plan.tableSchema.fields[planned.logicalField.node].type))
        return undefined;
      if (this.plan.tableSchema.fields[planned.logicalField.node].isUnshredded) return unshredding(planned, index);
      return { index, children: this.#childMappings(planned.children, own[index].children, physicalSchema) };
    });
  }

  projectionOf({ physicalSchema }: DatasetTask): Projection {
    return (this.#mappings.get(physicalSchema) as { projection: Projection }).projection;
  }

  nodeOf({ physicalSchema: { index, footer } }: DatasetTask, leaf: number): number | undefined {
    return this.plan.tableSchema.fields.find(({ kind, fileFields }) => {
      const fileField = fileFields[index];
      return kind === "leaf" && isStored(fileField) && fileField.logicalField.node === footer.leaves[leaf];
    })?.node;
  }

  #chunkOf({ task: source, rows: length, selection, columns }: TablePart, position: number): ArrayChunk {
    const task = source as DatasetTask | undefined;
    if (!task)
      return { length, data: columns[position], childMappings: identityMappings(this.#columns[position].children) };
    const childMapping = this.#mappings.get(task.physicalSchema)?.childMappings[position];
    const { tableSchema: schema, options } = this.plan;
    if (childMapping) return chunkOf(columns, childMapping, length);
    const field = schema.fields[this.#columns[position].logicalField.node];
    const fileField = field.fileFields[task.physicalSchema.index];
    if (fileField?.isIndex && task.rangeIndex && selection) {
      const values = indexValues(task.rangeIndex, task.groupRows, selection);
      return {
        length,
        data: { ...keyColumn(fileField, 0n, 0, { file: task.name, options, isShared: false }), length, values },
      };
    }
    const key = fileField && isFromPath(fileField) && schema.typedPartitionValue(task.file.partition, field, fileField);
    if (!key) return { length };
    const isShared = this.purpose === "rows" || this.#columns[position].indices !== undefined;
    return { length, data: keyColumn(key.fileField, key.value, length, { file: task.name, options, isShared }) };
  }

  /** Rows are made of one file at a time, so a Variant's values can come straight from that file's columns. */
  #storedVariant(parts: readonly TablePart[], position: number): ColumnData | undefined {
    if (this.purpose !== "rows" || this.plan.options.variant !== "value" || parts.length !== 1) return undefined;
    const [{ task, columns }] = parts;
    const { logicalField } = this.#columns[position];
    const mapping = task && this.#mappings.get((task as DatasetTask).physicalSchema)?.childMappings[position];
    if (!mapping?.convert) return undefined;
    return { ...columns[mapping.index], logicalField, node: this.projection.footer.node(logicalField.node) };
  }

  *concat(parts: readonly TablePart[], copy?: Copier): Iterable<ColumnData> {
    const { tableSchema: schema, options } = this.plan;
    for (const [position, planned] of this.#columns.entries()) {
      const column =
        this.#storedVariant(parts, position) ??
        concatColumn(
          planned,
          parts.map((part) => this.#chunkOf(part, position)),
          schema.info.footer,
          options,
          copy,
        );
      schema.refuseNulls?.(column);
      yield options.geometry === "geojson" ? withWkbMarked(column, schema.fields) : column;
    }
  }
}

export function nodesOf(fields: readonly MergedField[]): number[] {
  return fields.map(({ node }) => node);
}
