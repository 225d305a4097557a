// A file scan task of a dataset, and what the code that maps its columns may ask of the plan.

import type { NamedFooter } from "../../format/footer.ts";
import type { CheckedReadOptions } from "../../scan/checked-options.ts";
import type { FileScanTask } from "../../scan/task.ts";
import type { Fragment } from "../listing/fragment.ts";
import type { PartitionKeys } from "../listing/partitions.ts";
import type { PhysicalSchema } from "../schema/merge.ts";
import type { MergedSchema, TableSchema } from "../schema/merged-schema.ts";
import type { RangeIndex } from "../schema/range-index.ts";

export interface DatasetTask extends FileScanTask {
  readonly file: Fragment;
  readonly physicalSchema: PhysicalSchema;
  readonly rangeIndex?: RangeIndex | undefined;
}

/** What `tasksOf` and the table and matrix mappings need of `DatasetPlan`. */
export interface DatasetSchemas {
  readonly options: CheckedReadOptions;
  readonly keys: PartitionKeys;
  readonly schema: MergedSchema;
  /** The fields that tables can hold. A filter is not bound to these, and sees all of `schema`. */
  readonly tableSchema: TableSchema;
  /** The files' schema, if they all have the same and merging would add nothing to it. */
  readonly commonSchema: NamedFooter | undefined;
  /** Calls `make` once for each physical schema that any shard reads, so that all shards throw the same errors. */
  byPhysicalSchema<T>(make: (task: DatasetTask) => T): Map<PhysicalSchema, T>;
}
