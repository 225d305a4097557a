// The matrices of a batch. The columns of all outputs are planned and decoded together, so their rows cannot differ.

import { widthOf } from "../../base/dtype.ts";
import { MATRIX_LEAF_TARGET_OFFSET, MatrixLeaf } from "../../native/abi.ts";
import type { Steps } from "../../native/job.ts";
import type { Records } from "../../native/request.ts";
import { MatrixColumns } from "../../scan/matrix-columns.ts";
import { outputShapeOf, type TargetDescription } from "../../scan/matrix-job.ts";
import type { MatrixMapping, ScanPlan } from "../../scan/plan.ts";
import { checkTarget } from "../../scan/target.ts";
import type { CheckedOutputOptions, LoadOptions } from "./load-options.ts";
import { type MatrixFormat, Ring } from "./ring.ts";

export interface Output {
  readonly options: CheckedOutputOptions;
  readonly columns: MatrixColumns;
  readonly targetColumns: readonly number[];
  readonly format: MatrixFormat;
  readonly rowBytes: number;
}

/** The mapping of some consecutive entries of `columns`. */
function sliceMapping(mapping: MatrixMapping, start: number, end: number): MatrixMapping {
  const { constantOf, valuesOf, convertedOf } = mapping;
  // Files of one schema must get the same array, since `SliceReader` compares them by identity.
  const sliced = new Map<object, readonly (number | undefined)[]>();
  return {
    ...mapping,
    leaves: mapping.leaves.slice(start, end),
    columnCounts: mapping.columnCounts.slice(start, end),
    categories: mapping.categories?.slice(start, end),
    paddings: mapping.paddings?.slice(start, end),
    leavesOf(task) {
      const all = mapping.leavesOf(task);
      const leaves = sliced.get(all) ?? all.slice(start, end);
      sliced.set(all, leaves);
      return leaves;
    },
    constantOf: constantOf && ((task, column) => constantOf(task, start + column)),
    valuesOf: valuesOf && ((task, column, selection) => valuesOf(task, start + column, selection)),
    convertedOf: convertedOf && ((plan, task, column, selection) => convertedOf(plan, task, start + column, selection)),
  };
}

function* prepareOutput(plan: ScanPlan, options: CheckedOutputOptions, mapping: MatrixMapping): Steps<Output> {
  const columns = new MatrixColumns(plan, options, mapping);
  yield* columns.findListLengths(plan.tasks.map((task) => ({ task })));
  const outputShape = outputShapeOf(mapping.columnCounts, options, 0, mapping.schema.name);
  // A column of only nulls has no type of its own. float64 can hold whatever `nulls` replaces them with.
  const dtype = options.dtype ?? columns.commonDtype("float64");
  const format = { dtype, columns: outputShape.columns.length, order: options.order ?? "column" };
  // A `nulls` that the dtype cannot hold is refused even if no row is read.
  yield* columns.fillConstants(checkTarget(new Ring(1, format, "").next(0).matrix), outputShape, []);
  return { options, columns, targetColumns: outputShape.columns, format, rowBytes: format.columns * widthOf(dtype) };
}

/** Without the option `outputs` there is one. */
export function* prepareOutputs(plan: ScanPlan, options: LoadOptions): Steps<Output[]> {
  const mapping = plan.matrixMapping();
  if (!options.outputs) return [yield* prepareOutput(plan, options, mapping)];
  const outputs: Output[] = [];
  let start = 0;
  for (const own of options.outputs.values()) {
    const end = start + own.columns.length;
    outputs.push(yield* prepareOutput(plan, { ...options, ...own }, sliceMapping(mapping, start, end)));
    start = end;
  }
  return outputs;
}

function concatRecords(parts: readonly Records[]): Records {
  const count = parts.reduce((sum, part) => sum + part.count, 0);
  return { bytes: Buffer.concat(parts.map(({ bytes }) => bytes)), count };
}

/** The description for one job that fills all the targets. */
export function concatTargets(parts: readonly TargetDescription[]): TargetDescription {
  if (parts.length === 1) return parts[0];
  const leaves = concatRecords(parts.map((part) => part.leaves));
  const view = new DataView(leaves.bytes.buffer, leaves.bytes.byteOffset);
  let [at, targetsBefore] = [MATRIX_LEAF_TARGET_OFFSET, 0];
  for (const part of parts) {
    for (let i = 0; i < part.leaves.count; i++, at += MatrixLeaf.size)
      view.setUint32(at, view.getUint32(at, true) + targetsBefore, true);
    targetsBefore += part.targets.count;
  }
  return {
    leaves,
    targets: concatRecords(parts.map((part) => part.targets)),
    listShapes: parts.flatMap((part) => part.listShapes),
    categories: parts.flatMap((part) => part.categories),
  };
}
