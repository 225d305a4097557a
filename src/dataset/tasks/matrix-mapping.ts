// The columns of a dataset that are read as numbers: where each file has them, and what stands in where it has not.

import { selectNumericLeaves } from "../../scan/numeric-leaves.ts";
import type { MatrixMapping } from "../../scan/plan.ts";
import {
  type FileField,
  hasValues,
  isStored,
  type MergedField,
  mismatch,
  type PhysicalSchema,
  pathOf,
} from "../schema/merge.ts";
import { selectFields } from "../schema/merged-schema.ts";
import type { DatasetSchemas, DatasetTask } from "./dataset-task.ts";
import { unitRatio } from "./file-filter.ts";
import { indexValues } from "./index-rows.ts";
import { storedNumber } from "./key-column.ts";
import { nodesOf } from "./table-mapping.ts";

/** For each selected column, the file's leaf. Undefined where the file stores no values for it. */
type Leaves = (number | undefined)[];

function leavesIn(fields: readonly MergedField[], { index, footer }: PhysicalSchema): Leaves {
  return fields.map(({ fileFields }) => {
    const fileField = fileFields[index];
    return isStored(fileField) ? footer.leavesBefore(fileField.logicalField.node) : undefined;
  });
}

/** A matrix holds times as their stored integers, which must then mean the same in every file. */
function refuseMixedUnits(field: MergedField): void {
  if (field.fileFields.length < 2) return;
  const fileFields = field.fileFields.filter((fileField) => fileField && hasValues(fileField)) as FileField[];
  const other = fileFields.find((fileField) => unitRatio(field, fileField) !== unitRatio(field, fileFields[0]));
  if (other) throw mismatch(field, [fileFields[0], other], "read it with readColumns, which converts the units");
}

/** Files that are all alike are resolved as one file is, which spares merging thousands of columns. */
function mapAlike(plan: DatasetSchemas): MatrixMapping | undefined {
  const schema = plan.commonSchema;
  if (!schema || schema.footer.hasLeafOf("UNKNOWN")) return undefined;
  const { leaves, columnCounts } = selectNumericLeaves(schema, plan.options.columns);
  return { schema, leaves, columnCounts, leavesOf: () => leaves };
}

function mapMerged(plan: DatasetSchemas): MatrixMapping {
  const { schema, options } = plan;
  const selected = selectFields(schema, options.columns);
  const { info } = schema;
  const { leaves, columnCounts } = selectNumericLeaves(info, undefined, options.columns && nodesOf(selected));
  const fields = leaves.map((leaf) => schema.fields[info.footer.leaves[leaf]]);
  fields.forEach(refuseMixedUnits);
  const byPhysicalSchema = plan.byPhysicalSchema(({ physicalSchema, name }) => {
    for (const field of fields) schema.refuseMissing(field, physicalSchema, name);
    return leavesIn(fields, physicalSchema);
  });
  const valuesOf: MatrixMapping["valuesOf"] = (task, column, selection) => {
    const { physicalSchema, rangeIndex, groupRows } = task as DatasetTask;
    const isIndex = rangeIndex && fields[column].fileFields[physicalSchema.index]?.isIndex;
    return isIndex ? indexValues(rangeIndex, groupRows, selection) : undefined;
  };
  return {
    schema: info,
    leaves,
    columnCounts,
    // float64 can hold any number that the `nulls` option gives.
    untypedDtype: "float64",
    leavesOf: ({ physicalSchema }: DatasetTask) => byPhysicalSchema.get(physicalSchema) as Leaves,
    valuesOf: fields.some(({ fileFields }) => fileFields.some((fileField) => fileField?.isIndex))
      ? valuesOf
      : undefined,
    constantOf(task, column) {
      const field = fields[column];
      const { partition } = (task as DatasetTask).file;
      const value = field.isKey ? (plan.keys.constant(partition, field.name)?.value ?? null) : null;
      return { value: value === null ? null : storedNumber(value), column: pathOf(field) };
    },
  };
}

export function matrixMapping(plan: DatasetSchemas): MatrixMapping {
  return mapAlike(plan) ?? mapMerged(plan);
}
