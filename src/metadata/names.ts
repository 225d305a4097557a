// Finds the schema node that a name or leaf index means.
import { checkColumn } from "../arguments.ts";
import { invalid, ParquetError } from "../errors.ts";
import { sample, suggestion } from "../suggest.ts";
import type { Footer } from "./footer.ts";
import { AMBIGUOUS, NameTable } from "./name-table.ts";
import { logicalPaths, shapeOf } from "./shape.ts";

interface Names {
  topLevel: NameTable;
  nested?: Map<string, number>;
}

const cache = new WeakMap<Footer, Names>();

function namesOf(footer: Footer): Names {
  let names = cache.get(footer);
  if (!names) {
    names = { topLevel: new NameTable(footer.names, footer.children(0)) };
    cache.set(footer, names);
  }
  return names;
}

function nestedNames(footer: Footer): Map<string, number> {
  const nested = new Map<string, number>();
  for (let node = 1; node < footer.nodeCount; node++) {
    if (footer.node(node).parent === 0) continue;
    const path = footer.path(node);
    nested.set(path, nested.has(path) ? AMBIGUOUS : node);
  }
  const short = new Map<string, number>();
  for (const field of footer.children(0)) {
    for (const [path, node] of logicalPaths(shapeOf(footer, field), footer.name(field)))
      short.set(path, short.has(path) ? AMBIGUOUS : node);
  }
  // A full path wins over a short one that is spelt alike.
  return new Map([...short, ...nested]);
}

/** A name is a top-level field if one matches exactly, else a dotted path. */
export function findNode(footer: Footer, column: string | number, file?: string): number {
  if (typeof column === "number") {
    if (column < footer.leaves.length) return footer.leaves[column];
    throw new ParquetError(
      "COLUMN_NOT_FOUND",
      `there is no column ${column}: the file has ${footer.leaves.length}, counted from 0`,
      { file },
    );
  }
  const names = namesOf(footer);
  let node = names.topLevel.find(column);
  if (node === undefined) {
    names.nested ??= nestedNames(footer);
    node = names.nested.get(column);
  }
  if (node === AMBIGUOUS) throw invalid("several columns have this name; select one by its index", { file, column });
  if (node !== undefined) return node;
  const known = [...footer.children(0).map((field) => footer.name(field)), ...(names.nested?.keys() ?? [])];
  const hint = suggestion(column, known) || ` The file has ${known.length > 0 ? sample(known) : "no columns"}.`;
  throw new ParquetError("COLUMN_NOT_FOUND", `there is no such column.${hint}`, { file, column });
}

/** The index of the leaf that a name means: a group with one leaf stands for that. */
export function findLeaf(footer: Footer, column: string | number, file?: string): number {
  const leaves = footer.leavesOf(findNode(footer, checkColumn(column, "the column"), file));
  if (leaves.length === 1) return leaves[0];
  throw invalid(`this is a group; name one of its leaves: ${sample(leaves.map((leaf) => footer.leafPath(leaf)))}`, {
    file,
    column: String(column),
  });
}
