// The key-value metadata of column chunks that `rewrite` carries over.
import { commonPairs } from "../../format/carried/key-values.ts";
import type { KeyValueMetadata } from "../../format/key-values.ts";
import type { Metadata } from "../../format/metadata.ts";
import type { Column, Table } from "../../table/table.ts";

/** As the writer names them: it gives lists and maps their standard inner levels. */
function leafPaths({ type, children }: Column, path: string): string[] {
  if (type === "list") return leafPaths(children[0], `${path}.list.element`);
  if (type === "map")
    return children[0].children.flatMap((child, i) =>
      leafPaths(child, `${path}.key_value.${i === 0 ? "key" : "value"}`),
    );
  return type === "struct" ? children.flatMap((child) => leafPaths(child, `${path}.${child.name}`)) : [path];
}

/** The row groups will differ, so only metadata that all of a column's chunks have in common is kept. */
export function carriedChunkMetadata(originals: readonly Metadata[], table: Table): Map<string, KeyValueMetadata> {
  const [first] = originals;
  if (!first) return new Map();
  const isWhole = String(table.schema) === String(first.schema);
  const paths = table.columns.flatMap((column) => leafPaths(column, column.name));
  const written = new Set(paths);
  const kept = new Map<string, KeyValueMetadata>();
  for (const { index, path } of first.columns) {
    if (!first.rowGroups[0]?.columns[index].keyValueMetadata.size || !(isWhole || written.has(path))) continue;
    const chunks = originals.flatMap(({ rowGroups }) =>
      rowGroups.map(({ columns }) =>
        columns[index]?.path === path ? columns[index] : columns.find((chunk) => chunk.path === path),
      ),
    );
    const pairs = commonPairs(chunks.map((chunk) => chunk?.keyValueMetadata ?? new Map()));
    if (pairs.size > 0) kept.set(isWhole ? paths[index] : path, pairs);
  }
  return kept;
}
