// The kinds of data that can be written: finding their schema, and making vectors of them.

import { isTypedArray } from "node:util/types";
import { expected } from "../base/arguments.ts";
import { type TypedArray, widthOf } from "../base/dtype.ts";
import { invalid, ParquetError } from "../base/errors.ts";
import type { ArrowHint } from "../format/arrow-schema.ts";
import { type Draft, type FieldPlan, leavesOf, planOf } from "../format/field-plan.ts";
import { isRecord } from "../format/key-value-checks.ts";
import type { Node } from "../native/abi.ts";
import type { CooperativeYield } from "../native/cooperative-yield.ts";
import type { Steps } from "../native/job.ts";
import { inspectArray } from "../native/memory.ts";
import { type ColumnData, isVariant } from "../table/column-data.ts";
import { type CheckedMatrix, checkMatrix, type MatrixLike } from "../table/matrix.ts";
import { dataOf, type OpenTable, type Table } from "../table/table.ts";
import { distinctFields } from "../table/values.ts";
import { type BuildContext, build, SLOT_BATCH } from "./build-vector.ts";
import type { Vector } from "./builder.ts";
import { asVector, isStoredAs } from "./builders.ts";
import { conformStruct } from "./conform.ts";
import { draftOf, holds, type InferredType, refine } from "./infer.ts";
import { cellAt, draftOfMatrixList, matrixList } from "./matrix-list.ts";
import { refuseUnknownFields } from "./rejected-value.ts";
import { RowClaims } from "./stale-metadata.ts";

export type Columns = Readonly<Record<string, TypedArray | readonly unknown[] | MatrixLike>>;

/** Rows; `{ name: TypedArray | Array | Matrix }`; a Table; or a Matrix or tensor. */
export type WriteData<Row = object> = readonly Row[] | Columns | Table | MatrixLike;

type ColumnValues = ArrayLike<unknown> | CheckedMatrix;

export type Data = { readonly length: number } & (
  | { readonly kind: "rows"; readonly rows: readonly unknown[] }
  | { readonly kind: "columns"; readonly columns: ReadonlyMap<string, ColumnValues> }
  | { readonly kind: "table"; readonly table: OpenTable }
  | { readonly kind: "matrix"; readonly matrix: CheckedMatrix }
);

/** An object of columns may have these names too, so the values decide. */
function isMatrix({ data, shape, stride, dims, dtype, type, offset }: Record<string, unknown>): boolean {
  if (!isTypedArray(data)) return false;
  const isPair = (value: unknown): boolean => Array.isArray(value) && value.length === 2;
  const isLabelled = [dtype, type].some((label) => typeof label === "string") || typeof offset === "number";
  const isTensor = Array.isArray(dims) && isPair(dims) && dims[0] * dims[1] === data.length;
  return isTensor || ((isPair(dims) || (isPair(shape) && isPair(stride))) && (isLabelled || data.length !== 2));
}

export function checkData(data: unknown): Data {
  if (Array.isArray(data)) return { kind: "rows", rows: data, length: data.length };
  const table = dataOf(data);
  if (table) return { kind: "table", table, length: table.numRows };
  if (typeof data === "object" && data !== null && isMatrix(data as Record<string, unknown>)) {
    const matrix = checkMatrix(data, "the matrix");
    return { kind: "matrix", matrix, length: matrix.shape[0] };
  }
  if (!isRecord(data)) throw expected("the data", "an array of rows, an object of columns, a Table or a Matrix", data);
  const columns = new Map<string, ColumnValues>();
  let length: number | undefined;
  for (const [column, values] of Object.entries(data)) {
    const name = `the column ${column}`;
    const matrix = isRecord(values) && isTypedArray(values.data) ? checkMatrix(values, name) : undefined;
    const own = matrix?.shape[0] ?? (Array.isArray(values) ? values.length : inspectArray(values, name)?.length);
    if (own === undefined)
      throw invalid("a column must be an Array or a TypedArray, or a Matrix; put a single row in an array", { column });
    length ??= own;
    if (own !== length)
      throw invalid(`the column has ${own} values, and the first has ${length}; they must be equal`, { column });
    columns.set(column, matrix ?? (values as ArrayLike<unknown>));
  }
  return { kind: "columns", columns, length: length ?? 0 };
}

export function* inferType(
  values: ArrayLike<unknown>,
  column: string | undefined,
  start: InferredType,
  firstRow: number,
  eventLoop: CooperativeYield,
): Steps<InferredType> {
  let inferred = start;
  for (let first = 0; first < values.length; first += SLOT_BATCH) {
    const end = Math.min(values.length, first + SLOT_BATCH);
    inferred = refineBatch(inferred, values, column, first, end, firstRow);
    yield* eventLoop.yieldIfDue();
  }
  return inferred;
}

/** Apart from its caller, because engines are slow to optimise a loop in a generator. */
function refineBatch(
  start: InferredType,
  values: ArrayLike<unknown>,
  column: string | undefined,
  first: number,
  end: number,
  firstRow: number,
): InferredType {
  let inferred = start;
  for (let row = first; row < end; row++) {
    const value = values[row];
    if (column === undefined) inferred = inferRow(inferred, value, firstRow + row);
    else if (!holds(inferred, value)) inferred = refine(inferred, value, column, firstRow + row);
  }
  return inferred;
}

/** Widens the type of the rows so that it also holds this one. */
export function inferRow(inferred: InferredType, row: unknown, position: number): InferredType {
  if (row !== null && row !== undefined && holds(inferred, row)) return inferred;
  if (!isRecord(row)) throw new ParquetError("TYPE_MISMATCH", "a row must be an object", { row: position });
  if (dataOf(row))
    throw new ParquetError("TYPE_MISMATCH", "a Table is not a row; give it to `write` or `addAll`", { row: position });
  return refine(inferred, row, undefined, position);
}

export function planOfRows(inferred: InferredType, isComplete: boolean): FieldPlan {
  if (!inferred) throw invalid("there are no rows to infer the columns from; give a `schema`");
  return planOf("schema", draftOf("", inferred, isComplete).children);
}

/** Unless `isComplete`, more data may follow. */
export function* inferPlan(data: Data, isComplete: boolean, eventLoop: CooperativeYield): Steps<FieldPlan> {
  const required = (name: string, dtype: CheckedMatrix["dtype"]): Draft =>
    draftOf(name, { kind: "leaf", tag: dtype, traits: 0, isRequired: true }, isComplete);
  switch (data.kind) {
    case "rows":
      return planOfRows(yield* inferType(data.rows, undefined, undefined, 0, eventLoop), isComplete);
    case "table": {
      const { columns, annotations, schema } = data.table;
      const drafts = distinctFields(columns).map((column) => draftOfColumn(column, annotations.hints));
      const plan = planOf(schema().name, drafts);
      // A reference system may be the name of a key, whose value defines it.
      const keys = leavesOf(plan).flatMap(({ type }) => /^projjson:(.*)/s.exec(type.geospatial?.crs ?? "")?.[1] ?? []);
      if (keys.length > 0)
        plan.hint = { metadata: new Map([...annotations.keyValues].filter(([key]) => keys.includes(key))) };
      return plan;
    }
    case "matrix":
      return planOf(
        "schema",
        Array.from({ length: data.matrix.shape[1] }, (_, i) => required(`column_${i}`, data.matrix.dtype)),
      );
    case "columns": {
      const drafts: Draft[] = [];
      for (const [name, values] of data.columns) {
        const dtype = inspectArray(values, name)?.dtype;
        if ("cells" in values) drafts.push(draftOfMatrixList(name, values));
        else if (dtype) drafts.push(required(name, dtype));
        else drafts.push(draftOf(name, yield* inferType(values, name, undefined, 0, eventLoop), isComplete));
      }
      return planOf("schema", drafts);
    }
  }
}

function batchesOf(values: ArrayLike<unknown>): (start: number, end: number) => ArrayLike<unknown> {
  return (start, end) => (values as unknown[]).slice(start, end);
}

function* matrixColumn(field: FieldPlan, matrix: CheckedMatrix, column: number, context: BuildContext): Steps<Vector> {
  const { cells, dtype, shape, stride } = matrix;
  const width = widthOf(dtype);
  const start = column * stride[1];
  if (isStoredAs(field, dtype) && shape[0] > 0) {
    const span = (shape[0] - 1) * stride[0] + 1;
    const values = new Uint8Array(cells.buffer, cells.byteOffset + start * width, span * width);
    return { validity: null, offsets: null, values, stride: stride[0] * width, children: [] };
  }
  const batchAt = (first: number, end: number): unknown[] =>
    Array.from({ length: end - first }, (_, i) => cellAt(matrix, first + i, column));
  return yield* build(field, shape[0], batchAt, context);
}

/** The whole data, checked against the plan. It shares the data's memory where it can. */
export function* vectorOf(data: Data, plan: FieldPlan, context: BuildContext): Steps<Vector> {
  const children: Vector[] = [];
  switch (data.kind) {
    case "rows":
      return yield* build(plan, data.length, batchesOf(data.rows), context);
    case "table": {
      RowClaims.note(plan, data.table);
      const slots = { length: data.length, above: null, rowOf: (slot: number): number => slot };
      for (const vector of yield* conformStruct(plan, data.table.columns, slots, context)) children.push(vector);
      break;
    }
    case "matrix": {
      const count = data.matrix.shape[1];
      if (count !== plan.children.length)
        throw new ParquetError(
          "SCHEMA_MISMATCH",
          `the matrix has ${count} columns, and the schema has ${plan.children.length}`,
        );
      for (const [column, field] of plan.children.entries())
        children.push(yield* matrixColumn(field, data.matrix, column, context));
      break;
    }
    case "columns": {
      refuseUnknownFields(plan, data.columns.keys(), context.firstRow);
      for (const field of plan.children) {
        const values = data.columns.get(field.name) ?? [];
        if ("cells" in values) children.push(yield* matrixList(field, values, context));
        else children.push(asVector(field, values) ?? (yield* build(field, data.length, batchesOf(values), context)));
      }
    }
  }
  return { validity: null, offsets: null, values: null, children };
}

function draftOfColumn(
  data: ColumnData,
  hints: ReadonlyMap<number, ArrowHint>,
  above?: ColumnData,
  isKey = false,
): Draft {
  const { logicalField, children } = data;
  // Some writers mark a column as Arrow's null type although it has values.
  const isMislabelled = data.node.logicalType === "UNKNOWN" && data.nullCount < data.length;
  const losesType = (isVariant(data) || data.node.logicalType === "FILE") && logicalField.isPartial;
  const node: Node = isMislabelled || losesType ? { ...data.node, logicalType: "NONE" } : data.node;
  return {
    name: logicalField.name,
    kind: logicalField.kind,
    type: above?.logicalField.node === logicalField.node ? { ...node, hasFieldId: false } : node,
    nullable: isKey ? data.nullCount > 0 : logicalField.nullable,
    hint: hints.get(logicalField.id),
    children: children.map((child, i) =>
      draftOfColumn(child, hints, data, above?.logicalField.kind === "map" && i === 0),
    ),
  };
}
