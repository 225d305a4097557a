// Which of a dataset's binary columns hold geometries. If any file says that one does, it does in all of them.
import { wkbColumnsIn } from "../../format/geoparquet.ts";
import { isGeospatial } from "../../format/geospatial.ts";
import type { ColumnData } from "../../table/column-data.ts";
import { type FileField, isStored, type MergedField, nodeOf, type PhysicalSchema } from "./merge.ts";

const namesBySchema = new WeakMap<PhysicalSchema, Set<string>>();

function holdsWkb(fileField: FileField): boolean {
  const { physicalSchema, logicalField } = fileField;
  const { footer, geo = [] } = physicalSchema;
  const names =
    namesBySchema.get(physicalSchema) ??
    new Set([footer.keyValues, ...geo].flatMap((keyValues) => (keyValues ? wkbColumnsIn(keyValues) : [])));
  namesBySchema.set(physicalSchema, names);
  const node = nodeOf(fileField);
  return isGeospatial(node) || (node.parent === 0 && names.has(logicalField.name));
}

export function isWkbField({ fileFields }: MergedField): boolean {
  return fileFields.filter(isStored).some(holdsWkb);
}

/** `fields` is indexed by the nodes of the column's footer. */
export function withWkbMarked(column: ColumnData, fields: readonly MergedField[]): ColumnData {
  const { node, logicalField, children, type } = column;
  if (!type) return { ...column, children: children.map((child) => withWkbMarked(child, fields)) };
  if (type.kind !== "binary" || !isWkbField(fields[logicalField.node])) return column;
  return { ...column, node: { ...node, holdsWkb: true } };
}
