// Finds the schema node that a name or leaf index means.
import { checkColumn } from "../base/arguments.ts";
import { invalid, ParquetError } from "../base/errors.ts";
import { sample, suggestion } from "../base/suggest.ts";
import { FieldsRequest } from "../native/abi.ts";
import { runInMemory } from "../native/run.ts";
import type { Footer } from "./footer.ts";
import { type LogicalField, logicalFieldOf } from "./logical-field.ts";
import { AMBIGUOUS, NameTable } from "./name-table.ts";

/** Paths longer than this are left out of suggestions. */
const LONGEST_SUGGESTED = 200;

/** With this many names, in the request or in the schema, a native search is faster than building a NameTable. */
const MANY_NAMES = 500;

const searched = new WeakSet<Footer>();

/** Whether a wide footer is searched for the first time. A footer that is searched again is worth a NameTable. */
function isFirstSearch(footer: Footer): boolean {
  if (footer.nodeCount < MANY_NAMES || searched.has(footer)) return false;
  searched.add(footer);
  return true;
}

/** A NameTable of each group's children, made when a name is first looked up in that group. */
const tables = new WeakMap<Footer, NameTable[]>();

function childNamed(footer: Footer, group: number, name: string): number | undefined {
  const ofFile = tables.get(footer) ?? [];
  if (ofFile.length === 0) tables.set(footer, ofFile);
  ofFile[group] ??= new NameTable(footer.names, footer.children(group));
  return ofFile[group].find(name);
}

/** The children whose name and a dot begin the path. Names may hold dots themselves, so every dot is tried. */
function childrenOnPath(footer: Footer, group: number, path: string): number[] {
  let found: number[] = [];
  for (let dot = path.indexOf("."); dot >= 0; dot = path.indexOf(".", dot + 1)) {
    const name = path.slice(0, dot);
    const child = childNamed(footer, group, name) ?? [];
    found = found.concat(
      child === AMBIGUOUS ? footer.children(group).filter((node) => footer.name(node) === name) : child,
    );
  }
  return found;
}

/** The nodes that a path leads to from a group. */
function byFullPath(footer: Footer, group: number, path: string): number[] {
  const found = [childNamed(footer, group, path) ?? []].flat();
  for (const inner of childrenOnPath(footer, group, path))
    found.push(...byFullPath(footer, inner, path.slice(footer.name(inner).length + 1)).slice(0, 2));
  return found;
}

function innermost(field: LogicalField): LogicalField {
  return field.kind === "list" || field.kind === "map" ? innermost(field.children[0]) : field;
}

/** The nodes that a path leads to when it omits the inner levels of lists, as in "tags.name". */
function byShortPath(fields: readonly LogicalField[], path: string): number[] {
  return fields.flatMap((field) => {
    if (field.name === path) return [field.node];
    if (path[field.name.length] !== "." || !path.startsWith(field.name)) return [];
    return byShortPath(innermost(field).children, path.slice(field.name.length + 1));
  });
}

function byPath(footer: Footer, path: string): number | undefined {
  let nodes = byFullPath(footer, 0, path);
  if (nodes.length === 0) {
    const fields = childrenOnPath(footer, 0, path).map((field) => logicalFieldOf(footer, field));
    nodes = byShortPath(fields, path);
  }
  return nodes.length > 1 ? AMBIGUOUS : nodes[0];
}

function knownPaths(footer: Footer): string[] {
  const paths: (string | undefined)[] = [""];
  for (let node = 1; node < footer.nodeCount; node++) {
    const { parent } = footer.node(node);
    const path =
      paths[parent] === undefined ? undefined : `${paths[parent]}${parent === 0 ? "" : "."}${footer.name(node)}`;
    paths.push(path !== undefined && path.length <= LONGEST_SUGGESTED ? path : undefined);
  }
  return paths.slice(1).filter((path) => path !== undefined);
}

/** A name is a top-level field if one matches exactly, else a dotted path. */
export function lookUpNode(footer: Footer, column: string | number, file?: string): number | undefined {
  if (typeof column === "number") return footer.leaves[column];
  const node = childNamed(footer, 0, column) ?? byPath(footer, column);
  if (node === AMBIGUOUS)
    throw invalid("several columns have this name; select one by its index, as with `columns: [0]`", { file, column });
  return node;
}

/** As `lookUpNode`, but it must exist. The error is costly: it compares the name with every other. */
export function findNode(footer: Footer, column: string | number, file?: string): number {
  const node = lookUpNode(footer, column, file);
  if (node !== undefined) return node;
  if (typeof column === "number") {
    throw new ParquetError(
      "COLUMN_NOT_FOUND",
      `there is no column ${column}: the file has ${footer.leaves.length}, counted from 0`,
      { file },
    );
  }
  const known = knownPaths(footer);
  const hint = suggestion(column, known) || (known.length > 0 ? ` The file has ${sample(known)}.` : "");
  throw new ParquetError("COLUMN_NOT_FOUND", `there is no such column.${hint}`, { file, column });
}

/** For each name, the node of the one top-level field that has it, or else 0. */
function topLevelFields(footer: Footer, names: readonly (string | number)[]): Uint32Array | undefined {
  const result = runInMemory("fields", FieldsRequest, (builder) => ({
    summary: builder.pins.add(footer.summaryBytes, "the metadata"),
    names: builder.bytes(Buffer.from(names.join("\0"))),
  }));
  // A name that holds a NUL was split in two, and then the result is of no use.
  return result.length === 4 * names.length ? new Uint32Array(result.buffer) : undefined;
}

/** As `findNode` for each. */
export function findNodes(footer: Footer, columns: readonly (string | number)[], file?: string): number[] {
  const { leaves } = footer;
  const isWorthAJob = typeof columns[0] === "string" && (columns.length >= MANY_NAMES || isFirstSearch(footer));
  const fields = isWorthAJob ? topLevelFields(footer, columns) : undefined;
  const nodes: number[] = [];
  for (let i = 0; i < columns.length; i++) {
    const column = columns[i];
    nodes[i] = (typeof column === "number" ? leaves[column] : fields?.[i]) || findNode(footer, column, file);
  }
  return nodes;
}

/** The names that are not those of top-level fields. */
export function unknownNames(footer: Footer, columns: readonly (string | number)[]): string[] {
  const names = columns.filter((column) => typeof column === "string");
  const fields = names.length > 0 && footer.nodeCount >= MANY_NAMES ? topLevelFields(footer, names) : undefined;
  return names.filter((name, i) => !(fields ? fields[i] : childNamed(footer, 0, name)));
}

/** Equal for names that differ only in letter case. Going through upper case joins Greek's two small sigmas. */
export function foldCase(name: string): string {
  return name.toUpperCase().toLowerCase();
}

/** The node that a path means within a list's element. The empty path is the element itself. */
export function findWithin(footer: Footer, element: LogicalField, path: string | number, file?: string): number {
  if (typeof path === "number") throw invalid("within `some`, a column is named by its path, not its index", { file });
  const inner = innermost(element);
  const isSelf = path === "" || path === "." || (inner.kind === "leaf" && [element.name, "element"].includes(path));
  if (isSelf) return element.node;
  const full = byFullPath(footer, element.node, path);
  const nodes = full.length > 0 ? full : byShortPath(inner.children, path);
  const place = { file, column: `${footer.path(element.node)}.${path}` };
  if (nodes.length > 1 || nodes[0] === AMBIGUOUS) throw invalid("several fields have this name", place);
  if (nodes.length === 1) return nodes[0];
  const names = inner.children.map(({ name }) => name);
  const hint = names.length === 0 ? ' Name the element itself with "".' : ` They have ${sample(names)}.`;
  throw new ParquetError(
    "COLUMN_NOT_FOUND",
    `the list's elements have no such field.${suggestion(path, names) || hint}`,
    place,
  );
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
