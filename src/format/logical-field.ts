// The schema as lists, maps, structs and leaves, by the specification's backward-compatibility rules.
import type { Footer } from "./footer.ts";

interface Common {
  readonly name: string;
  readonly node: number;
  /** Distinct within a file, unlike `node`: a repeated node outside a LIST is two fields, a list and its element. */
  readonly id: number;
  readonly nullable: boolean;
  /** The definition level from which it is not null. */
  readonly definition: number;
  /** Whether a projection left out some of its leaves. */
  readonly isPartial?: boolean;
}

export type LogicalField = Common &
  (
    | { readonly kind: "leaf"; readonly children: readonly [] }
    | { readonly kind: "struct"; readonly children: readonly LogicalField[] }
    /** A map's child is a struct of key and value. `repeated` is the node whose repetition makes the list. */
    | { readonly kind: "list" | "map"; readonly children: readonly [LogicalField]; readonly repeated: number }
  );

export function listId(node: number): number {
  return 2 * node + 1;
}

export function contentId(node: number): number {
  return 2 * node;
}

/** Groups' fields are cached: making one takes time for every descendant, and each path into the group asks for it. */
const groupFields = new WeakMap<Footer, Map<number, LogicalField>>();

export function logicalFieldOf(footer: Footer, index: number): LogicalField {
  if (footer.node(index).childCount === 0) return makeField(footer, index);
  const kept = groupFields.get(footer) ?? new Map<number, LogicalField>();
  groupFields.set(footer, kept);
  const logicalField = kept.get(index) ?? makeField(footer, index);
  kept.set(index, logicalField);
  return logicalField;
}

function makeField(footer: Footer, index: number): LogicalField {
  const node = footer.node(index);
  if (node.repetition !== "repeated") return contentOf(footer, index);
  const [name, id, definition] = [footer.name(index), listId(index), node.maxDefinitionLevel - 1];
  const children = [contentOf(footer, index)] as const;
  return { kind: "list", name, node: index, id, nullable: false, definition, children, repeated: index };
}

function commonOf(footer: Footer, index: number): Common {
  const { repetition, maxDefinitionLevel } = footer.node(index);
  return {
    name: footer.name(index),
    node: index,
    id: contentId(index),
    nullable: repetition === "optional",
    definition: maxDefinitionLevel,
  };
}

function structOf(footer: Footer, index: number): LogicalField {
  const children = footer.children(index).map((child) => logicalFieldOf(footer, child));
  return { kind: "struct", ...commonOf(footer, index), children };
}

/** One occurrence of a node, whether or not the node is repeated. */
function contentOf(footer: Footer, index: number): LogicalField {
  const { physicalType, logicalType } = footer.node(index);
  if (physicalType !== "GROUP") return { kind: "leaf", ...commonOf(footer, index), children: [] };
  const [repeated, ...others] = footer.children(index);
  if (repeated === undefined || others.length > 0 || footer.node(repeated).repetition !== "repeated")
    return structOf(footer, index);

  const common = { ...commonOf(footer, index), repeated };
  const fields = footer.children(repeated);
  const isMap = logicalType === "MAP" || logicalType === "MAP_KEY_VALUE";
  if (isMap && fields.length === 2) return { kind: "map", ...common, children: [structOf(footer, repeated)] };
  if (isMap && fields.length === 1) return { kind: "list", ...common, children: [logicalFieldOf(footer, fields[0])] };
  if (logicalType !== "LIST") return structOf(footer, index);
  const isTwoLevel =
    fields.length !== 1 ||
    footer.node(fields[0]).repetition === "repeated" ||
    ["array", `${common.name}_tuple`].includes(footer.name(repeated));
  const element = isTwoLevel ? contentOf(footer, repeated) : logicalFieldOf(footer, fields[0]);
  return { kind: "list", ...common, children: [element] };
}

/** The child whose subtree holds the node: the last that does not come after it, or else the first. */
export function childTowards({ children }: LogicalField, node: number): LogicalField {
  let [low, high] = [0, children.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >>> 1;
    if (children[middle].node <= node) low = middle;
    else high = middle - 1;
  }
  return children[low];
}

/** The field cut down to these leaf nodes, which are in ascending order. Undefined if it has none of them. */
export function projectField(logicalField: LogicalField, leaves: readonly number[]): LogicalField | undefined {
  if (logicalField.kind === "leaf") return leaves.includes(logicalField.node) ? logicalField : undefined;
  if (logicalField.children.length === 0) return undefined;
  const leavesByChild = new Map<LogicalField, number[]>();
  for (const leaf of leaves) {
    const child = childTowards(logicalField, leaf);
    if (!leavesByChild.get(child)?.push(leaf)) leavesByChild.set(child, [leaf]);
  }
  const children = [...leavesByChild].flatMap(([child, own]) => projectField(child, own) ?? []);
  if (children.length === 0) return undefined;
  const isPartial = children.length < logicalField.children.length || children.some((child) => child.isPartial);
  if (!isPartial) return logicalField;
  if (logicalField.kind === "struct") return { ...logicalField, children, isPartial };
  const [child] = children;
  // A map with only its keys, or only its values, becomes a list of those.
  if (logicalField.kind === "map" && child.children.length === 1)
    return { ...logicalField, kind: "list", children: [child.children[0]], isPartial };
  return { ...logicalField, children: [child], isPartial };
}
