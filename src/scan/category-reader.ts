// Gives a table's columns their ordered categories, which only the dictionary pages list, so that a write can keep them.
import type { Steps } from "../native/job.ts";
import type { CategoryList, ColumnData } from "../table/column-data.ts";
import { Projection } from "../table/projection.ts";
import { ScanMetrics } from "./metrics.ts";
import { type Selection, selectFileRows } from "./selection.ts";
import { TableReader } from "./table-reader.ts";

function leavesIn(column: ColumnData): ColumnData[] {
  return column.type ? [column] : column.children.flatMap(leavesIn);
}

/** Of a leaf that was read as codes. A copy, because its buffers are reused once they have been unified. */
function listOf({ offsets, values }: ColumnData): CategoryList {
  const starts = (offsets as Int32Array).slice();
  return { length: starts.length - 1, offsets: starts, values: (values as Uint8Array).slice() };
}

export class CategoryReader extends TableReader {
  /** The row groups that `#lists` come from. Batches mostly need those of the batch before. */
  #groups = "";
  #lists = new Map<number, CategoryList>();

  override *read(...args: Parameters<TableReader["read"]>): Steps<ColumnData[]> {
    const columns = yield* super.read(...args);
    yield* this.#readLists(args[0]);
    return columns.map((column) => this.#withCategories(column));
  }

  /** Reading the first row of each row group as codes gives the whole dictionaries, for the cost of a page each. */
  *#readLists({ segments }: Selection): Steps<void> {
    const nodes = [...this.projection.ordered].flatMap(([node, form]) => (form === "values" ? node : []));
    const groups = [...new Set(segments.map(({ rowGroup }) => rowGroup))].sort((a, b) => a - b);
    if (nodes.length === 0 || String(groups) === this.#groups) return;
    const { info } = this.context.opened.file;
    const { firstRows } = info.footer;
    const rows = groups.map((group): [number, number] => [firstRows[group], firstRows[group] + 1]);
    // These rows are no part of the result, so they must not count in its `stats` or progress.
    const context = Object.assign({}, this.context, { metrics: new ScanMetrics({}) });
    const reader = new TableReader(context, new Projection(info, undefined, () => true, nodes), "table");
    const leaves = (yield* reader.read(selectFileRows(info, { rows }))).flatMap(leavesIn);
    const coded = leaves.filter(({ indices }) => indices);
    this.#lists = new Map(coded.map((leaf) => [leaf.logicalField.node, listOf(leaf)]));
    this.#groups = String(groups);
  }

  #withCategories(column: ColumnData): ColumnData {
    if (!column.type) return { ...column, children: column.children.map((child) => this.#withCategories(child)) };
    const { node } = column.logicalField;
    const list = this.projection.ordered.get(node) === "codes" ? listOf(column) : this.#lists.get(node);
    return list ? { ...column, categories: [list] } : column;
  }
}
