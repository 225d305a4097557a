// Which columns read as numbers, and how many target columns each fills.
import { ParquetError } from "../base/errors.ts";
import { sample } from "../base/suggest.ts";
import type { Footer, NamedFooter } from "../format/footer.ts";
import { findNodes } from "../format/names.ts";
import { logicalTypeText } from "../format/public-schema.ts";
import type { Node } from "../native/abi.ts";
import type { Steps } from "../native/job.ts";
import { U32 } from "../native/request.ts";
import { ReadJobBuilder } from "./read-job.ts";
import type { Selection } from "./selection.ts";
import type { TaskContext } from "./task.ts";

function isNumeric(leaf: Node): boolean {
  return leaf.number !== "not_a_number";
}

/** A list's name stands for its elements. */
export function leafNodeOf(footer: Footer, node: number): number {
  if (footer.node(node).childCount === 0) return node;
  const leaves = footer.leavesOf(node);
  return leaves.length === 1 && footer.leaf(leaves[0]).maxRepetitionLevel > 0 ? footer.leaves[leaves[0]] : node;
}

export interface NumericLeaves {
  readonly leaves: number[];
  /** How many target columns each fills: 1, or 0 for a list, whose length the footer does not give. */
  readonly columnCounts: number[];
}

/**
 * The leaf of each entry of `columns`, or all leaves. `named` are their nodes, for a caller that has looked them up.
 * `withCategories` has the nodes that need not be numeric.
 */
export function selectNumericLeaves(
  info: NamedFooter,
  columns: readonly (string | number)[] | undefined,
  named = columns && findNodes(info.footer, columns, info.name),
  withCategories?: ReadonlyMap<number, unknown>,
): NumericLeaves {
  const { footer } = info;
  const flat = footer.flatNumberLeaves(named ?? footer.leaves);
  if (flat) return { leaves: flat, columnCounts: new Array(flat.length).fill(1) };
  const nodes = named?.map((node) => leafNodeOf(footer, node)) ?? Array.from(footer.leaves);
  const leaves = nodes.map((node) => {
    if (isNumeric(footer.node(node)) || withCategories?.has(node)) return footer.leavesBefore(node);
    throw notNumeric(info, node);
  });
  return { leaves, columnCounts: nodes.map((node) => (footer.node(node).maxRepetitionLevel === 0 ? 1 : 0)) };
}

function notNumeric({ footer, name: file }: NamedFooter, index: number): ParquetError {
  const node = footer.node(index);
  const type = logicalTypeText(node) ?? node.physicalType;
  const numeric = Array.from(footer.leaves).filter((leaf) => isNumeric(footer.node(leaf)));
  const choice =
    numeric.length > 0
      ? `, or choose numeric ones with \`columns\`: ${sample(numeric.map((leaf) => footer.path(leaf)))}`
      : "";
  const hint = node.logicalType === "STRING" ? ". To read labels as numbers, list them in `categories`" : "";
  return new ParquetError(
    "TYPE_MISMATCH",
    `a ${type} column cannot be read as numbers; read it with readColumns${choice}${hint}`,
    { file, column: footer.path(index) },
  );
}

/** For each column that is a list of lists, by its position: the length of its lists at each depth. */
export type ListShapes = Map<number, readonly number[]>;

/** Puts the number of values in a list's rows in place of each count of 0, where the selection shows one. */
export function* measureLists(
  context: TaskContext,
  leaves: readonly (number | undefined)[],
  columnCounts: number[],
  listShapes: ListShapes,
  selection: Selection,
): Steps<void> {
  const unknown = [...columnCounts.keys()].filter((i) => columnCounts[i] === 0 && leaves[i] !== undefined);
  const jobBuilder = new ReadJobBuilder(context, selection, "metadata");
  const listLeaves = unknown.map((i) => leaves[i] as number);
  const job = jobBuilder.job("list_lengths", { leaves: jobBuilder.array(U32, listLeaves) });
  const found = yield* jobBuilder.perform(job, () => new Uint32Array(job.output("result").buffer));
  let at = 0;
  for (const column of unknown) {
    const depth = found[at++];
    const shape = Array.from(found.subarray(at, at + depth));
    at += depth;
    if (depth > 0) columnCounts[column] = shape.reduce((count, length) => count * length);
    if (depth > 1) listShapes.set(column, shape);
  }
}
