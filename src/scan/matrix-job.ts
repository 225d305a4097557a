// Checks a caller's target against a read, and describes it to the native job that fills it.
import { cellBits, type Dtype } from "../base/dtype.ts";
import { invalid, ParquetError, show } from "../base/errors.ts";
import {
  MATRIX_LEAF_INDEX_OFFSET,
  MATRIX_LEAF_TARGET_COUNT_OFFSET,
  MATRIX_LEAF_TARGET_OFFSET,
  MatrixLeaf,
  MOST_TARGET_COLUMNS,
  type Span,
  Strings,
} from "../native/abi.ts";
import type { Steps } from "../native/job.ts";
import { type Bytes, type NamedRegion, NO_REGION, type Pins, refuseOverlap } from "../native/memory.ts";
import { type Records, repeat, U32 } from "../native/request.ts";
import type { CheckedCategories, CheckedMatrixOptions } from "./checked-options.ts";
import type { ListShapes } from "./numeric-leaves.ts";
import type { MatrixMapping } from "./plan.ts";
import type { ReadJobBuilder, SinkFields } from "./read-job.ts";
import { type CheckedTarget, layOutTarget, type OutputShape } from "./target.ts";

export function checkPerColumnOptions({ targetColumns, validity }: CheckedMatrixOptions, count: number): void {
  for (const [name, list] of Object.entries({ targetColumns, validity })) {
    if (list && list.length !== count) {
      throw invalid(`\`${name}\` has ${list.length} entries, and ${count} columns are read; give one for each`);
    }
  }
}

export function outputShapeOf(
  columnCounts: readonly number[],
  options: CheckedMatrixOptions,
  rows: number,
  file: string | undefined,
): OutputShape {
  const { targetColumns, targetRows } = options;
  let total = 0;
  for (let i = 0; i < columnCounts.length; i++) total += columnCounts[i];
  if (total > MOST_TARGET_COLUMNS) {
    throw new ParquetError(
      "LIMIT_EXCEEDED",
      `a row has more than ${MOST_TARGET_COLUMNS} values; read it with readColumns`,
      { file },
    );
  }
  const hasTargetRows = targetRows !== undefined;
  if (!targetColumns) return { columns: [...new Array(total).keys()], width: total, rows, hasTargetRows };
  const columns: number[] = [];
  for (let i = 0; i < columnCounts.length; i++) {
    for (let column = 0; column < columnCounts[i]; column++) columns.push(targetColumns[i] + column);
  }
  const taken = new Set<number>();
  for (const column of columns) {
    if (taken.has(column)) throw invalid(`\`targetColumns\` makes two columns overlap in target column ${column}`);
    taken.add(column);
  }
  return { columns, width: columns.reduce((width, column) => Math.max(width, column + 1), 0), rows, hasTargetRows };
}

function pinValidity(bitmaps: Bytes[], rows: number, pins: Pins): NamedRegion[] {
  const byteLength = Math.ceil(rows / 8);
  return bitmaps.map((bitmap, i) => {
    const name = `\`validity\`[${i}]`;
    if (bitmap.byteLength < byteLength) {
      throw new ParquetError(
        "TARGET_TOO_SMALL",
        `${name} has ${bitmap.byteLength} bytes, and ${rows} target rows need ${byteLength}`,
      );
    }
    return { ...pins.add({ ...bitmap, byteLength }, name), name };
  });
}

function fillFor(value: number | bigint, dtype: Dtype, round: boolean, name = "`nulls`"): bigint {
  const bits = cellBits(value, dtype, round);
  if (bits === undefined)
    throw invalid(`${name} is ${show(value)}, which ${dtype} cannot hold; choose another value or another dtype`);
  return bits;
}

/** A float that holds two neighbouring integers holds all the smaller ones. No `cast` allows rounding a position. */
function checkPositionsFit({ positions: { size } }: CheckedCategories, dtype: Dtype): void {
  if (size > 1 && [size - 2, size - 1].some((position) => cellBits(position, dtype, false) === undefined))
    throw invalid(`${dtype} cannot hold the positions of ${size} \`categories\`; choose a wider dtype`);
}

interface PreparedTarget {
  readonly columns: Records;
  /** For each entry of `columns`. */
  readonly dtypes: Dtype[];
  readonly validity: NamedRegion[];
  /** What a null becomes in each dtype. Undefined where nulls are errors. */
  readonly fills: Map<Dtype, bigint> | undefined;
  /** For each entry of `columns`, the cell that pads its lists. */
  readonly padCells: (bigint | undefined)[] | undefined;
}

/** Checks the target against the read, and against the caller's memory that is read. */
export function prepareTarget(
  target: CheckedTarget,
  outputShape: OutputShape,
  { columnCounts, categories, paddings }: MatrixMapping,
  options: CheckedMatrixOptions,
  pins: Pins,
  sources: readonly Bytes[],
): PreparedTarget {
  const { columns, dtypes, regions } = layOutTarget(target, outputShape, pins);
  const validity = pinValidity(options.validity ?? [], outputShape.rows, pins);
  const written = [...regions, ...validity];
  if (sources.length === 0) refuseOverlap(written);
  // One at a time, since sources may overlap each other.
  for (const bytes of sources) refuseOverlap([{ ...pins.add(bytes, "the source"), name: "the source" }, ...written]);

  const nulls = options.nulls ?? (options.validity ? 0 : "error");
  const round = options.cast === "round";
  const fills =
    nulls === "error" ? undefined : new Map([...new Set(dtypes)].map((dtype) => [dtype, fillFor(nulls, dtype, round)]));
  const entries = entryDtypes(dtypes, columnCounts);
  for (const [i, own] of categories?.entries() ?? []) if (own) checkPositionsFit(own, entries[i]);
  const padCells = paddings?.map((own, i) => own && fillFor(own.value, entries[i], round, "the `value` of `pad`"));
  return { columns, dtypes: entries, validity, fills, padCells };
}

/** The dtype of each entry of `columns`, given that of each target column. */
function entryDtypes(dtypes: Dtype[], columnCounts: readonly number[]): Dtype[] {
  if (dtypes.length === columnCounts.length && !columnCounts.includes(0)) return dtypes;
  let next = 0;
  return columnCounts.map((count) => {
    const first = next;
    next += count;
    const dtype = dtypes[first] ?? "uint8";
    for (let column = first + 1; column < next; column++) {
      if (dtypes[column] !== dtype)
        throw invalid(`the arrays that a list fills must be of one type, not ${dtype} and ${dtypes[column]}`);
    }
    return dtype;
  });
}

/** What a job is told about the columns and their target. */
export interface TargetDescription {
  readonly leaves: Records;
  readonly targets: Records;
  /** The shapes of the leaves that are in lists of lists, end to end. */
  readonly listShapes: readonly number[];
  /** Of the leaves that have any. */
  readonly categories: readonly CheckedCategories[];
}

interface FileColumns {
  /** Undefined for a column that this file does not fill. */
  readonly leaves: readonly (number | undefined)[];
  readonly mapping: MatrixMapping;
  readonly listShapes: ListShapes;
  readonly outputShape: OutputShape;
}

/** Adds the target to `pins`. The result holds addresses, so it serves any job that pins the same target. */
export function describeTarget(
  { leaves, mapping, listShapes, outputShape }: FileColumns,
  target: CheckedTarget,
  options: CheckedMatrixOptions,
  pins: Pins,
  sources: readonly Bytes[],
): TargetDescription {
  const { columnCounts, categories } = mapping;
  const { columns, dtypes, validity, fills, padCells } = prepareTarget(
    target,
    outputShape,
    mapping,
    options,
    pins,
    sources,
  );
  const entry = (i: number): MatrixLeaf => ({
    leaf: 0,
    target: 0,
    targetCount: 0,
    dtype: dtypes[i],
    allowsNulls: fills !== undefined,
    fill: fills?.get(dtypes[i]) ?? 0n,
    validity: validity[i] ?? NO_REGION,
    round: options.cast === "round",
    isPadded: padCells?.[i] !== undefined,
    padding: padCells?.[i] ?? 0n,
    hasCategories: categories?.[i] !== undefined,
  });
  const { size } = MatrixLeaf;
  const { bytes } = repeat(MatrixLeaf, entry(0), leaves.length);
  const [view, words] = [new DataView(bytes.buffer), new Uint32Array(bytes.buffer)];
  const areAlike =
    validity.length === 0 && target.kind !== "arrays" && !columnCounts.includes(0) && !categories && !padCells;
  let at = 0;
  for (let i = 0, first = 0; i < leaves.length; first += columnCounts[i++]) {
    const leaf = leaves[i];
    if (leaf === undefined) continue;
    if (!areAlike) MatrixLeaf.write(view, at, entry(i));
    words[(at + MATRIX_LEAF_INDEX_OFFSET) >>> 2] = leaf;
    words[(at + MATRIX_LEAF_TARGET_OFFSET) >>> 2] = first;
    words[(at + MATRIX_LEAF_TARGET_COUNT_OFFSET) >>> 2] = columnCounts[i];
    at += size;
  }
  const shapes =
    listShapes.size === 0 ? [] : leaves.flatMap((leaf, i) => (leaf === undefined ? [] : (listShapes.get(i) ?? [])));
  return {
    leaves: { bytes: bytes.subarray(0, at), count: at / size },
    targets: columns,
    listShapes: shapes,
    categories: categories?.flatMap((own, i) => (own && leaves[i] !== undefined ? [own] : [])) ?? [],
  };
}

export function fillTarget(
  jobBuilder: ReadJobBuilder,
  { leaves, targets, listShapes, categories }: TargetDescription,
  more: Omit<SinkFields, "leaves">,
): Steps<void> {
  const span = ({ bytes, count }: Records): Span => ({ offset: jobBuilder.bytes(bytes).offset, count });
  jobBuilder.expect(leaves.bytes.length + targets.bytes.length);
  const sink: SinkFields = { leaves: span(leaves), targets: span(targets), ...more };
  if (listShapes.length > 0) sink.listShapes = jobBuilder.array(U32, listShapes);
  if (categories.length > 0) {
    const strings = categories.map(({ encoded }) => jobBuilder.strings(encoded));
    sink.categories = jobBuilder.array(Strings, strings);
  }
  return jobBuilder.perform(jobBuilder.job("matrix", sink), () => undefined);
}
