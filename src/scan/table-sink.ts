// Runs a plan's tasks into tables. Each file is read in its own types, and the parts are concatenated.

import type { MemoryReservation } from "../format/limits.ts";
import type { Annotations, Schema } from "../format/public-schema.ts";
import { type SortOrders, sortOrdersOf, withSortOrders } from "../format/sort-orders.ts";
import { releaseOpened } from "../io/open.ts";
import { CooperativeYield } from "../native/cooperative-yield.ts";
import type { Steps } from "../native/job.ts";
import { sizedBytes } from "../table/assemble.ts";
import type { ColumnData } from "../table/column-data.ts";
import { DeferredCopies } from "../table/concat-copies.ts";
import { unifyDictionaries } from "../table/dictionaries.ts";
import type { Projection } from "../table/projection.ts";
import { Table } from "../table/table.ts";
import { CategoryReader } from "./category-reader.ts";
import type { ScanPlan, TableMapping, TablePart } from "./plan.ts";
import { TableReader } from "./table-reader.ts";
import { type FileScanTask, type TaskContext, totalRows } from "./task.ts";

/** Small parts are concatenated early, up to this size, because holding thousands of tiny arrays burdens the collector. */
const COALESCED_BYTES = 1 << 20;
/** Few enough that they are concatenated before the collector has moved them to the old generation. */
const COALESCED_PARTS = 32;

export const NO_ROWS: TablePart = { rows: 0, columns: [] };

function bytesIn(columns: readonly ColumnData[]): number {
  return columns.reduce((sum, { values, children }) => sum + (values?.byteLength ?? 0) + bytesIn(children), 0);
}

/** Made apart from the sink, so that a table does not keep its plan alive. */
function lazySchema(annotations: Annotations, { columns, leaves, footer }: Projection): () => Schema {
  let schema: Schema | undefined;
  return () => {
    schema ??= annotations.schema(
      columns.map(({ logicalField }) => logicalField.node),
      new Set(leaves.map(({ leaf }) => footer.leaves[leaf])),
    );
    return schema;
  };
}

/** Puts the rows that were read into the result's order. */
interface Reordering {
  readonly rows: number;
  apply(column: ColumnData): ColumnData;
}

export class TableSink {
  readonly #mapping: TableMapping;
  readonly #schema: () => Schema;
  readonly #fileRows: number;
  /** Of the files read so far. */
  #sortOrders?: SortOrders;

  constructor(private readonly plan: ScanPlan) {
    this.#mapping = plan.tableMapping("table");
    this.#schema = lazySchema(this.#mapping.annotations, this.#mapping.projection);
    const { tasks, options, metrics } = plan;
    const isInOrder =
      options.rowGroups?.every((group, i) => group === i) !== false && !(options.rows && options.rows.length > 1);
    this.#fileRows = tasks.length === 1 && metrics.totals.files === 1 && isInOrder && !options.take ? 0 : -1;
    if (this.#fileRows === 0) for (const rows of tasks[0].groupRows) this.#fileRows += rows;
  }

  /** All the rows of these tasks. */
  *readAll(tasks = this.plan.tasks, reordering?: Reordering): Steps<Table> {
    const { plan } = this;
    const reservation = plan.reservation();
    // Tasks end in any order. Each group of neighbours is coalesced as soon as it is complete.
    const groups: { parts: TablePart[]; count: number }[] = [];
    const sink = this;
    yield* plan.each(tasks, function* (task, position) {
      const part = yield* sink.readTask(task, reservation);
      const index = Math.floor(position / COALESCED_PARTS);
      groups[index] ??= { parts: [], count: 0 };
      const group = groups[index];
      group.parts[position % COALESCED_PARTS] = part;
      if (++group.count === COALESCED_PARTS) group.parts = sink.#coalesce(group.parts);
    });
    plan.metrics.report();
    return yield* this.tableOf(
      groups.flatMap(({ parts }) => parts),
      reordering,
    );
  }

  reader(task: FileScanTask, context: TaskContext): TableReader {
    const mapping = this.#mapping;
    const { footer } = context.opened.file.info;
    if (footer.summary.sortingColumns.count > 0) {
      const own = sortOrdersOf(footer, mapping.projection.footer, (leaf) => mapping.nodeOf(task, leaf));
      this.#sortOrders = withSortOrders(this.#sortOrders, own);
    }
    const projection = mapping.projectionOf(task);
    return new (projection.ordered.size > 0 ? CategoryReader : TableReader)(context, projection, "table");
  }

  /** All the task's rows. */
  *readTask(task: FileScanTask, reservation?: MemoryReservation): Steps<TablePart> {
    if (task.count === 0 && !task.filter) return NO_ROWS;
    // Not through `plan.within`: on Bun, each further generator function slows a first call.
    const opened = yield* this.plan.open(task);
    try {
      const context = this.plan.contextFor(task, opened);
      const selection = yield* this.plan.select(task, context);
      if (selection.rows === 0) return NO_ROWS;
      const reader = this.reader(task, context);
      reader.reservation = reservation;
      return { task, rows: selection.rows, selection, columns: yield* reader.read(selection) };
    } finally {
      releaseOpened(opened);
    }
  }

  /** One part in place of them all, if they are small. */
  #coalesce(all: TablePart[]): TablePart[] {
    const parts = all.filter(({ rows }) => rows > 0);
    const rows = totalRows(parts);
    const size = parts.reduce((sum, { columns }) => sum + bytesIn(columns), 0);
    const isSmall = Math.max(size, sizedBytes(this.#mapping.projection.buffers, rows)) <= COALESCED_BYTES;
    return isSmall && parts.length > 1 ? [{ rows, columns: [...this.#mapping.concat(parts)] }] : parts;
  }

  /** The parts must not be used again. The table gets the `stats` of all that was read since the last one. */
  *tableOf(all: readonly TablePart[], reordering?: Reordering): Steps<Table> {
    const { options, context, metrics } = this.plan;
    const { projection, annotations } = this.#mapping;
    const parts = all.filter(({ rows }) => rows > 0);
    const numRows = totalRows(parts);
    // Partition keys, missing columns and wider types are made only here.
    this.plan.reservation().spend(sizedBytes(projection.buffers, numRows));
    const eventLoop = new CooperativeYield(context.isSync, context.signal);
    const copies = new DeferredCopies();
    let distinct: ColumnData[] = [];
    for (const column of this.#mapping.concat(parts, copies.add)) {
      distinct.push(column);
      if (parts.length > 1) yield* eventLoop.yieldIfDue();
    }
    // A single part may share its buffers with the table. Compiling `finish` for nothing slows a first call on Bun.
    if (!copies.isEmpty) yield* copies.finish(parts.length > 1, options);
    if (options.dictionaries) distinct = yield* unifyDictionaries(distinct, options);
    if (reordering) distinct = distinct.map(reordering.apply);
    const byPlanned = new Map(Array.from(new Set(projection.columns), (planned, i) => [planned, distinct[i]]));
    const columns = projection.columns.map((planned) => byPlanned.get(planned) as ColumnData);
    return new Table({
      numRows: reordering?.rows ?? numRows,
      columns,
      stats: metrics.takeStats(),
      annotations,
      schema: this.#schema,
      fileRows: this.#fileRows,
      sortOrders: this.#sortOrders,
    });
  }
}
