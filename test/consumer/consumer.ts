// Only type-checked, never run.
import type { Table as ArrowTable } from "apache-arrow";
import {
  canRead,
  loadBatches,
  type Matrix,
  matrix,
  ParquetError,
  readBatches,
  readColumns,
  readInto,
  readMatrix,
  readMetadata,
  readRows,
  readRowsSync,
  type Table,
} from "bunquet";
import { toArrow } from "bunquet/arrow";
import {
  type Group,
  join,
  leftJoin,
  openColumnChunk,
  type PageHeader,
  scanColumn,
  scanColumnSync,
  union,
} from "bunquet/pages";
import { typeOf } from "./same.js";

interface Order {
  id: bigint;
  tags: string[];
}

typeOf(await readRows<Order>("f", { int64: "bigint" })).is<Order[]>(true);
typeOf(readRowsSync("f")).is<Record<string, unknown>[]>(true);

const table = await readColumns("f", { columns: ["id", 1], rows: [[0, 1]] });
typeOf(table.toRows<Order>()).is<Order[]>(true);
typeOf(table.column<bigint>("id").get(0)).is<bigint>(true);
typeOf(toArrow(table)).is<ArrowTable>(true);
for await (const batch of readBatches("f", { batchSize: 1 })) typeOf(batch).is<Table>(true);

const floats = await readMatrix("f", { dtype: "float32" });
typeOf(floats).is<Matrix<"float32">>(true);
typeOf(floats.data[0]).is<number>(true);
typeOf(matrix("int64", 1, 1).data[0]).is<bigint>(true);
typeOf((await readInto("f", floats)).rows).is<number>(true);

typeOf((await readMetadata("f", { statistics: false })).rowGroups[0].columns[0].nullCount).is<number | null>(true);
typeOf((await openColumnChunk("f", { column: "id" })).page).is<PageHeader | null>(true);

const answer = await canRead("f");
if (!answer.ok) typeOf(answer.reason).is<string>(true);

export const isCorrupt = (error: unknown) => error instanceof ParquetError && error.code === "CORRUPT";

// @ts-expect-error: no such dtype
matrix("float8", 1, 1);
// @ts-expect-error: no such value
readRows("f", { int64: "text" });
// @ts-expect-error: an option of readBatches
readColumns("f", { batchSize: 1 });
// @ts-expect-error: `column` is needed
openColumnChunk("f", {});

for await (const { value } of scanColumn<string>("f", "a", { predicate: ["in", ["x"]] }))
  typeOf(value).is<string>(true);
for await (const group of join(0, [scanColumn("f", "a"), union(1, [scanColumn("f", "b")])]))
  typeOf(group).is<Group>(true);
for (const group of leftJoin(0, [scanColumnSync<number>("f", "a")], [join(0, [scanColumnSync("f", "b")])]))
  typeOf(group).is<Group>(true);
// @ts-expect-error: a predicate names no column
scanColumn("f", "a", { predicate: ["a", ">", 1] });

for await (const { x, y, z } of loadBatches("f", {
  batchSize: 1,
  shuffle: true,
  outputs: { x: { columns: ["a"], dtype: "float32" }, y: { columns: ["b"], dtype: "int32" }, z: { columns: ["c"] } },
})) {
  typeOf(x).is<Matrix<"float32">>(true);
  typeOf(y).is<Matrix<"int32">>(true);
  typeOf(z).is<Matrix>(true);
}
for await (const { x } of loadBatches("f", { batchSize: 1, dtype: "uint8", outputs: { x: { columns: ["a"] } } }))
  typeOf(x).is<Matrix<"uint8">>(true);
for await (const batch of loadBatches("f", { batchSize: 1, dtype: "uint8" })) typeOf(batch).is<Matrix<"uint8">>(true);
