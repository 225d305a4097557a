// Only type-checked, never run.
import {
  type Column,
  countRows,
  iterateRows,
  loadBatches,
  type Matrix,
  matrix,
  type ReadTableOptions,
  readBatches,
  readColumns,
  readMatrix,
  readRows,
  type Schema,
  type Table,
  type TypedArray,
  view,
  write,
} from "bunquet";
import { defineSchema, type FieldType, type RowOf, type TableOf, t } from "bunquet/schema";
import { typeOf } from "./same.js";

const schema = defineSchema({
  id: t.uint64(),
  x: t.float32().optional(),
  name: t.string(),
  tags: t.list(t.int8()),
  user: t.struct({ age: t.int16(), born: t.date() }).optional(),
});
type Row = RowOf<typeof schema>;
declare const name: string;
declare const index: number;

const table = await readColumns("f", { schema });
typeOf(table.column("id").values).is<BigUint64Array>(true);
typeOf(table.column("id").get(0)).is<bigint>(true);
typeOf(table.column("x").values).is<Float32Array>(true);
typeOf([...table.column("x")]).is<(number | null)[]>(true);
typeOf(table.column("name").values).is<Uint8Array>(true);
typeOf(table.column("tags").values).is<null>(true);
typeOf(table.column("tags").get(0)).is<number[]>(true);
typeOf(table.column("user.age").values).is<Int16Array>(true);
typeOf(table.column("user.born").get(0)).is<Date | null>(true);
typeOf([...table]).is<Row[]>(true);
// @ts-expect-error: no such column
table.column("nmae");

const some = await readColumns("f", { schema, columns: ["id", "name"], int64: "string", dictionaries: true });
typeOf(some.column("id").get(0)).is<string>(true);
typeOf(some.column("name").values).is<Int32Array>(true);
// @ts-expect-error: not selected
some.column("x");

for await (const batch of readBatches("f", { schema })) typeOf(batch.column("x").values).is<Float32Array>(true);
for await (const batch of readBatches<{ a: 1 }>("f")) typeOf(batch.toRows()).is<{ a: 1 }[]>(true);
for await (const row of iterateRows("f", { schema, limit: 1 })) typeOf(row).is<Row>(true);
for await (const row of iterateRows<{ a: 1 }>("f")) typeOf(row).is<{ a: 1 }>(true);
typeOf(await countRows("f", { filter: [["x", ">", 1]] })).is<number>(true);
await readRows("f", { take: Uint32Array.of(1), offset: 1, limit: 1 });
// @ts-expect-error: an epoch has no limit
loadBatches("f", { batchSize: 1, limit: 1 });

// Without a literal name, or with a type of the caller's, nothing is checked.
typeOf(table.column(name)).is<Column>(true);
typeOf(table.column(`x${index}`)).is<Column>(true);
typeOf(table.column<string>("x")).is<Column<string>>(true);
typeOf((await readColumns("f")).column("any")).is<Column>(true);
typeOf((await readColumns("f", { schema, columns: [0] })).column("any").values).is<TypedArray | null>(true);
export const trusted: Column<number> = table.column("x");
export const untyped: Column<number> = (await readColumns("f")).column("x");
export const plain: Table = table;
export const ofRows: Table<Row> = table;
export const byKey = <Key extends keyof Row>(key: Key) => table.column(key);
export const ofAny = <R, Key extends string>(from: Table<R>, key: Key): Column => from.column(key);
export const rowsOf = <R>(from: Table<R>): R[] => from.toRows();
typeOf(rowsOf(table)).is<Row[]>(true);
[table].push(ofRows);
await write("f", table);

// How a number is stored does not keep fields or schemas apart.
[t.int32()].push(t.float64(), {} as FieldType<"number">);
export const loose: Schema<{ a: "number" }> = defineSchema({ a: t.int8() });
typeOf((await readColumns("f", { schema: loose })).column("a").values[0]).is<number>(true);

new Blob([(await readMatrix("f")).data, matrix("float32", 1, 1).data, view(matrix("int8", 1, 1)).data]);
declare const shared: Float32Array<SharedArrayBuffer>;
export const own: Matrix<"float32"> = { data: shared, dtype: "float32", shape: [1, 1], stride: [1, 1], offset: 0 };

declare const options: ReadTableOptions;
declare const form: "string" | "bigint";
typeOf((await readRows("f", { ...options, schema, columns: ["id"] }))[0].id).is<bigint | number>(true);
typeOf((await readRows("f", { ...options, schema, columns: ["id"], int64: "string" }))[0].id).is<string>(true);
typeOf((await readRows("f", { schema, int64: form }))[0].id).is<bigint | string>(true);
typeOf(table).is<TableOf<typeof schema>>(true);
