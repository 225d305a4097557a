// The columns of a dataset that are read as numbers: where each file has them, and what stands in where it has not.

import { selectNumericLeaves } from "../../scan/numeric-leaves.ts";
import type { MatrixMapping } from "../../scan/plan.ts";
import {
  type FileField,
  hasValues,
  isStored,
  type MergedField,
  mismatch,
  nodeOf,
  type PhysicalSchema,
  pathOf,
} from "../schema/merge.ts";
import { selectFields } from "../schema/merged-schema.ts";
import { byLeafNode, positionOf, refuseUnlessList, refuseUnlessText } from "./column-options.ts";
import type { DatasetSchemas, DatasetTask } from "./dataset-task.ts";
import { unitRatio } from "./file-filter.ts";
import { indexValues } from "./index-rows.ts";
import { storedNumber } from "./key-column.ts";
import { isRescaled, readRescaled } from "./rescaled-times.ts";
import { nodesOf } from "./table-mapping.ts";

/** For each selected column, the file's leaf. Undefined where the file stores no values for it. */
type Leaves = (number | undefined)[];

/** Lists whose elements have no type are all empty or null, and only their levels say which. */
function isUntypedList(fileField: FileField): boolean {
  const { maxRepetitionLevel, number } = nodeOf(fileField);
  return !hasValues(fileField) && maxRepetitionLevel === 1 && number !== "not_a_number";
}

function leavesIn(
  fields: readonly MergedField[],
  paddings: MatrixMapping["paddings"],
  { index, footer }: PhysicalSchema,
): Leaves {
  return fields.map((field, i) => {
    if (isRescaled(field, field.fileFields[index])) return undefined;
    const fileField = field.fileFields[index];
    const isRead = fileField && ((paddings?.[i] && isUntypedList(fileField)) || isStored(fileField));
    return isRead ? footer.leavesBefore(fileField.logicalField.node) : undefined;
  });
}

/** A matrix holds times as their stored integers, which must then mean the same in every file. */
function refuseMixedUnits(field: MergedField): void {
  if (field.fileFields.length < 2) return;
  const fileFields = field.fileFields.filter(
    (fileField) => fileField && hasValues(fileField) && !isRescaled(field, fileField),
  ) as FileField[];
  const other = fileFields.find((fileField) => unitRatio(field, fileField) !== unitRatio(field, fileFields[0]));
  if (other) throw mismatch(field, [fileFields[0], other], "read it with readColumns, which converts the units");
}

/** Files that are all alike are resolved as one file is, which spares merging thousands of columns. */
function mapAlike(plan: DatasetSchemas): MatrixMapping | undefined {
  const schema = plan.commonSchema;
  if (!schema || plan.options.categories || plan.options.pad || schema.footer.hasLeafOf("UNKNOWN")) return undefined;
  const { leaves, columnCounts } = selectNumericLeaves(schema, plan.options.columns);
  return { schema, leaves, columnCounts, leavesOf: () => leaves };
}

function mapMerged(plan: DatasetSchemas): MatrixMapping {
  const { schema, options } = plan;
  const selected = selectFields(schema, options.columns);
  const { info } = schema;
  const categoriesByNode = byLeafNode(schema, options.categories, "categories");
  const paddingsByNode = byLeafNode(schema, options.pad, "pad");
  for (const node of categoriesByNode.keys()) refuseUnlessText(schema, schema.fields[node]);
  for (const node of paddingsByNode.keys()) refuseUnlessList(schema, schema.fields[node]);
  const named = options.columns && nodesOf(selected);
  const { leaves, columnCounts } = selectNumericLeaves(info, undefined, named, categoriesByNode);
  const fields = leaves.map((leaf) => schema.fields[info.footer.leaves[leaf]]);
  fields.forEach(refuseMixedUnits);
  const categories = options.categories && fields.map(({ node }) => categoriesByNode.get(node));
  const paddings = options.pad && fields.map(({ node }) => paddingsByNode.get(node));
  const byPhysicalSchema = plan.byPhysicalSchema(({ physicalSchema, name }) => {
    for (const field of fields) schema.refuseMissing(field, physicalSchema, name);
    return leavesIn(fields, paddings, physicalSchema);
  });
  const valuesOf: MatrixMapping["valuesOf"] = (task, column, selection) => {
    const { physicalSchema, rangeIndex, groupRows } = task as DatasetTask;
    const isIndex = rangeIndex && fields[column].fileFields[physicalSchema.index]?.isIndex;
    return isIndex ? indexValues(rangeIndex, groupRows, selection) : undefined;
  };
  return {
    schema: info,
    leaves,
    columnCounts: columnCounts.map((count, i) => paddings?.[i]?.length ?? count),
    categories,
    paddings,
    // float64 can hold any number that the `nulls` option gives.
    untypedDtype: "float64",
    leavesOf: ({ physicalSchema }: DatasetTask) => byPhysicalSchema.get(physicalSchema) as Leaves,
    valuesOf: fields.some(({ fileFields }) => fileFields.some((fileField) => fileField?.isIndex))
      ? valuesOf
      : undefined,
    convertedOf: fields.some((field) => field.fileFields.some((fileField) => isRescaled(field, fileField)))
      ? (scan, task, column, selection) => readRescaled(scan, task as DatasetTask, fields[column], selection)
      : undefined,
    constantOf(task, column) {
      const field = fields[column];
      const { partition } = (task as DatasetTask).file;
      const key = field.isKey ? plan.keys.constant(partition, field.name) : undefined;
      const path = pathOf(field);
      if (!key || key.value === null) return { value: null, column: path };
      const own = categories?.[column];
      return {
        value: own ? positionOf(own, key.text as string, task.name, path) : storedNumber(key.value),
        column: path,
      };
    },
  };
}

export function matrixMapping(plan: DatasetSchemas): MatrixMapping {
  return mapAlike(plan) ?? mapMerged(plan);
}
