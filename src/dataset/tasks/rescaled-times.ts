// A matrix holds a table's timestamps in the unit of its schema. Native code gives stored integers only, so a file that
// has another unit, such as Spark's INT96, is read as a column and converted.

import { type LeafType, leafType } from "../../format/leaf-type.ts";
import type { Steps } from "../../native/job.ts";
import type { ConvertedValues, ScanPlan } from "../../scan/plan.ts";
import type { Selection } from "../../scan/selection.ts";
import { TableReader } from "../../scan/table-reader.ts";
import { timestampsOf } from "../../table/concat.ts";
import { Projection } from "../../table/projection.ts";
import { declarationOf, type FileField, isStored, type MergedField, nodeOf } from "../schema/merge.ts";
import type { DatasetTask } from "./dataset-task.ts";
import { unitRatio } from "./file-filter.ts";

/** Lists are not converted. */
export function isRescaled(field: MergedField, fileField: FileField | undefined): boolean {
  if (!declarationOf(field) || !isStored(fileField)) return false;
  return unitRatio(field, fileField) !== 1 && nodeOf(fileField).maxRepetitionLevel === 0;
}

/** Undefined where the task's file needs no conversion. */
export function* readRescaled(
  plan: ScanPlan,
  task: DatasetTask,
  field: MergedField,
  selection: () => Selection,
): Steps<ConvertedValues | undefined> {
  const fileField = field.fileFields[task.physicalSchema.index];
  if (!fileField || !isRescaled(field, fileField)) return undefined;
  const leaf = fileField.footer.leavesBefore(fileField.logicalField.node);
  let [data] = yield* plan.within(task, (context) =>
    new TableReader(context, new Projection(context.opened.file.info, [leaf], "arrow"), "filter").read(selection()),
  );
  while (data.children.length > 0) [data] = data.children;
  const values = timestampsOf(data, leafType(field.type) as LeafType, field.type);
  return { values, validity: data.nullCount > 0 ? data.validity : null };
}
