// Finds the keys of a source's sort orders among the leaves of the files being written.
import { type FieldPlan, leavesOf } from "../format/field-plan.ts";
import type { SortKey, SortOrders } from "../format/sort-orders.ts";
import type { SortingColumn } from "../native/abi.ts";

function fieldAt(plan: FieldPlan, names: SortKey["names"]): FieldPlan | undefined {
  let field: FieldPlan | undefined = plan;
  for (const name of names) field = field?.children.find((child) => child.name === name);
  return field;
}

/**
 * Each order ends before its first key that is not written. A partition column is the exception: it has one value in
 * a file, so the keys after it still hold.
 */
export function sortingColumnsFor(
  orders: SortOrders,
  plan: FieldPlan,
  partitionBy: readonly string[] = [],
): SortingColumn[][] {
  const leaves = new Map<FieldPlan | undefined, number>(leavesOf(plan).map((leaf, index) => [leaf, index]));
  // Files are read in any order, which must not decide between two orders that both hold.
  return [...orders.keys()].sort().flatMap((id) => {
    const columns: SortingColumn[] = [];
    for (const { names, descending, nullsFirst } of orders.get(id) ?? []) {
      if (partitionBy.includes(names[0])) continue;
      const leaf = leaves.get(fieldAt(plan, names));
      if (leaf === undefined) break;
      columns.push({ leaf, descending, nullsFirst });
    }
    return columns.length > 0 ? [columns] : [];
  });
}
