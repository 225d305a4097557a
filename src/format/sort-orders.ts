// The orders that a table's source claimed for its row groups. They are hints: the writer checks each against the rows.
import type { Footer } from "./footer.ts";

export interface SortKey {
  /** The names from the table's column down to the leaf. */
  readonly names: readonly string[];
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

/** Each by its JSON text. */
export type SortOrders = ReadonlyMap<string, readonly SortKey[]>;

/** Each order costs the writer a check of every row group, so only the latest few are kept. */
const MOST_ORDERS = 16;

/** Returns `known` itself if it has them all. */
export function withSortOrders(known: SortOrders | undefined, more: SortOrders): SortOrders {
  if (known && [...more.keys()].every((id) => known.has(id))) return known;
  return new Map([...[...(known ?? [])].filter(([id]) => !more.has(id)), ...more].slice(-MOST_ORDERS));
}

/** `nodeOf` finds a leaf of the file in the table's `schema`. An order ends before a key that it does not find. */
export function sortOrdersOf(file: Footer, schema: Footer, nodeOf: (leaf: number) => number | undefined): SortOrders {
  const namesOf = (node: number): string[] =>
    node === 0 ? [] : [...namesOf(schema.node(node).parent), schema.name(node)];
  const orders = new Map<string, SortKey[]>();
  let latest = -1;
  for (let group = 0; group < file.rowGroupCount; group++) {
    const { offset, count } = file.rowGroup(group).sortingColumns;
    if (count === 0 || offset === latest) continue;
    latest = offset;
    const keys: SortKey[] = [];
    for (const { leaf, descending, nullsFirst } of file.sortingColumns(group)) {
      const node = nodeOf(leaf);
      if (node === undefined) break;
      keys.push({ names: namesOf(node), descending, nullsFirst });
    }
    if (keys.length > 0) orders.set(JSON.stringify(keys), keys);
  }
  return orders;
}
