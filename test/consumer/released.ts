// Only type-checked, never run. All of this compiled before columns had types, and with `declaration` on.
import {
  type Column,
  type Dtype,
  loadBatches,
  type Matrix,
  matrix,
  type ReadMatrixOptions,
  type ReadTableOptions,
  readBatches,
  readColumns,
  readInto,
  readMatrix,
  readRows,
  type Table,
  type TypedArray,
  view,
} from "bunquet";
import { defineSchema, type RowOf, t } from "bunquet/schema";

export const schema = defineSchema({ id: t.int64(), x: t.float32(), at: t.int96(), user: t.struct({ n: t.int8() }) });
export const field = t.list(t.uint16());
export const table = await readColumns("f", { schema });
export const batches = readBatches("f", { schema, columns: ["x"] });
export const column = table.column("x");

declare const name: string;
declare const options: ReadTableOptions;
export const byName: Column = table.column(name);
export const each = ["id", "x"].map((own) => table.column(own).get(0));
export const known = (["id", "x"] as const).map((own) => table.column(own).values);
export const listed = table.columns.map((own) => table.column(own.name));
export const lookUp: (name: string) => Column = table.column.bind(table);
export const holder: { column(name: string): Column } = table;
export const values: TypedArray | null = table.column("x").values;
export const cast = table.column("x").values as Float32Array;
export const given: bigint = table.column<bigint>("id").get(0);
export const tables: Table<RowOf<typeof schema>>[] = [table];
export const stream: AsyncIterable<Table> = readBatches("f", { schema });
export const passedOn: { id: bigint | number; at: bigint | Date }[] = await readRows("f", {
  ...options,
  schema,
  columns: ["id", "at"],
});

const shared = new Float32Array(new SharedArrayBuffer(8));
export const own: Matrix<"float32"> = { data: shared, dtype: "float32", shape: [2, 1], stride: [1, 2], offset: 0 };
export const wider: Matrix = own;
export const replaced: Matrix<"float32"> = { ...own, data: own.data.slice() };
export const { data } = await readMatrix("f", { dtype: "float32" });
export const plain: Float32Array = data;
export const doubled = data.map((value) => 2 * value);
export const dataOf = <D extends Dtype>(from: Matrix<D>): TypedArray => from.data;
export const copyOf = <D extends Dtype>(from: Matrix<D>): Matrix<D> => ({ ...from });
export const narrowed = wider.data instanceof Float32Array ? wider.data[0] + 1 : 0;
export let current = matrix("float32", 1, 1).data;
current = shared;
current = new Float32Array(1);
await readInto("f", shared);
await readInto("f", [shared, data]);
await readInto("f", view(own));
await readInto("f", { data: shared, dims: [2, 1] });
declare const matrixOptions: ReadMatrixOptions;
loadBatches("f", { ...matrixOptions, batchSize: 1 });
