// The plan of one file: a single task, whose file stays open.
import type { MemoryReservation } from "../format/limits.ts";
import { findNode } from "../format/names.ts";
import { Annotations } from "../format/public-schema.ts";
import { type Opened, releaseOpened, reservationFor, retainOpened } from "../io/open.ts";
import type { Steps } from "../native/job.ts";
import type { Bytes } from "../native/memory.ts";
import { emptyColumns } from "../table/assemble.ts";
import { chooseDictionaries } from "../table/dictionaries.ts";
import { Projection } from "../table/projection.ts";
import type { CheckedReadOptions } from "./checked-options.ts";
import { selectNumericLeaves } from "./numeric-leaves.ts";
import { type MatrixMapping, type PlanContext, ScanPlan, type TableMapping } from "./plan.ts";
import { selectFileRows } from "./selection.ts";
import type { FileScanTask, SourceGroup } from "./task.ts";

export class FilePlan extends ScanPlan {
  tasks: readonly FileScanTask[];
  readonly sourceBytes: readonly Bytes[];

  /** It keeps the file open until `release`. */
  constructor(
    private readonly opened: Opened,
    options: CheckedReadOptions,
    context: PlanContext,
  ) {
    super(options, context);
    const { file } = opened;
    const { footer, name, sourceBytes } = file.info;
    const { rowGroups, rows, filter } = options;
    const count = selectFileRows(file.info, options).rows;
    this.tasks = [{ file, name, groupRows: footer.groupRows, rowGroups, rows, count, filter }];
    this.sourceBytes = sourceBytes ? [sourceBytes] : [];
    this.metrics.totals = { files: 1, rowGroups: footer.rowGroupCount };
    this.metrics.progress.totalRows = count;
    this.metrics.addFile(file);
    this.metrics.addIo(opened, opened.counters);
    retainOpened(opened);
  }

  // biome-ignore lint/correctness/useYield: other plans need a job to open a file
  *open(): Steps<Opened> {
    return retainOpened(this.opened);
  }

  tableMapping(purpose: "table" | "rows"): TableMapping {
    const { info } = this.opened.file;
    const { columns, dictionaries } = this.options;
    const hasCodes = chooseDictionaries(dictionaries, info, (name) => findNode(info.footer, name, info.name));
    const annotations = new Annotations(info.footer);
    const isOrdered = (node: number): boolean => purpose === "table" && annotations.isOrdered(node);
    const projection = new Projection(info, columns, purpose === "rows" ? "shared" : hasCodes, undefined, isOrdered);
    return {
      projection,
      annotations,
      projectionOf: () => projection,
      nodeOf: (_, leaf) => info.footer.leaves[leaf],
      // A result never has more than one part of one file.
      concat: ([part]) => part?.columns ?? emptyColumns(projection, this.options),
    };
  }

  matrixMapping(): MatrixMapping {
    const { info } = this.opened.file;
    const { leaves, columnCounts } = selectNumericLeaves(info, this.options.columns);
    return { schema: info, leaves, columnCounts, leavesOf: () => leaves };
  }

  selectedLeaves(): () => readonly number[] {
    const { footer, name } = this.opened.file.info;
    const named = this.options.columns?.flatMap((column) => footer.leavesOf(findNode(footer, column, name)));
    return () => named ?? [...footer.leaves.keys()];
  }

  sourceGroups(): SourceGroup[] {
    const { file } = this.opened;
    return Array.from(file.info.footer.groupRows, (rows, rowGroup) => ({ file, rowGroup, rows }));
  }

  reservation(): MemoryReservation {
    return reservationFor(this.opened);
  }

  release(): void {
    releaseOpened(this.opened);
  }
}
