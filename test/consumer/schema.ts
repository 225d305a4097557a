// Only type-checked, never run.
import {
  createWriter,
  type Geometry,
  type Interval,
  type ReadTableOptions,
  readBatches,
  readColumns,
  readColumnsSync,
  readMetadata,
  readRows,
  readRowsSync,
  type Schema,
  type Table,
  write,
  writeSync,
} from "bunquet";
import { toArrow } from "bunquet/arrow";
import { defineSchema, type FieldType, type InputOf, parseSchema, type RowOf, t } from "bunquet/schema";
import { typeOf } from "./same.js";

const schema = defineSchema({
  id: t.int64().id(1),
  note: t.string().optional().metadata({ a: "b" }),
  tags: t.list(t.string().optional()),
  sizes: t.map(t.string(), t.struct({ width: t.float32(), at: t.date().optional() })).optional(),
});
type Order = {
  id: bigint;
  note: string | null;
  tags: (string | null)[];
  sizes: Map<string, { width: number; at: Date | null }> | null;
};
type Unknown = Record<string, unknown>;
declare const flag: boolean;

typeOf({} as RowOf<typeof schema>).is<Order>(true);
typeOf(await readRows("f", { schema })).is<Order[]>(true);
typeOf(readRowsSync("f", { schema, filter: [["id", ">", 1], { not: ["note", "in", ["a"]] }], rows: [[0, 1]] })).is<
  Order[]
>(true);
typeOf(await readRows("f", { schema, onProgress: ({ rows }) => typeOf(rows).is<number>(true) })).is<Order[]>(true);
typeOf((await readColumns("f", { schema })).toRows()).is<Order[]>(true);
typeOf(readColumnsSync("f", { schema }).toRows()).is<Order[]>(true);
for await (const batch of readBatches("f", { schema, batchSize: 1 })) typeOf(batch.toRows()).is<Order[]>(true);
const table: Table = await readColumns("f", { schema });
toArrow(await readColumns("f", { schema }));

// Columns
typeOf(await readRows("f", { schema, columns: ["id"] })).is<{ id: bigint }[]>(true);
typeOf(await readRows("f", { schema, columns: ["id"] as "id"[] })).is<{ id?: bigint }[]>(true);
typeOf(await readRows("f", { schema, columns: [flag ? "id" : "note"] })).is<{ id?: bigint; note?: string | null }[]>(
  true,
);
typeOf(await readRows("f", { schema, columns: flag ? (["id"] as const) : undefined })).is<(Order | { id: bigint })[]>(
  true,
);
typeOf(await readRows("f", { schema, columns: ["sizes.value.width"] })).is<Unknown[]>(true);
typeOf(await readRows("f", { schema, columns: [0] })).is<Unknown[]>(true);
typeOf(await readRows("f", { ...({} as ReadTableOptions), schema, columns: ["id"] })).is<{ id: bigint | number }[]>(
  true,
);

// Value options
const leaves = defineSchema({
  a: t.uint64(),
  b: t.date(),
  c: t.timestamp(),
  d: t.int96(),
  e: t.decimal(9, 2),
  f: t.binary(),
  g: t.uuid(),
  h: t.time("ms"),
  i: t.time("ns"),
  j: t.null(),
});
type Leaves<A, B, C, D, E, F> = { a: A; b: B; c: C; d: D; e: E; f: F; g: string; h: number; i: A; j: null }[];
typeOf(readRowsSync("f", { schema: leaves })).is<Leaves<bigint, Date, Date, Date, string, Uint8Array>>(true);
typeOf(readRowsSync("f", { schema: leaves, temporal: "raw" })).is<
  Leaves<bigint, number, bigint, bigint, string, Uint8Array>
>(true);
typeOf(readRowsSync("f", { schema: leaves, temporal: "raw", int64: "number", decimal: "number", binary: "string" })).is<
  Leaves<number, number, number, bigint, number, string>
>(true);
typeOf(readRowsSync("f", { schema, int64: flag ? "number" : undefined })[0].id).is<bigint | number>(true);
typeOf(readRowsSync("f", { schema, ...({} as { int64?: "number" }) })[0].id).is<bigint | number>(true);
typeOf({} as RowOf<typeof schema, { int64: "number"; columns: ["id"] }>).is<{ id: number }>(true);

// Schemas whose fields TypeScript cannot know
const untyped: Schema = schema;
typeOf(await readRows("f", { schema: untyped })).is<Unknown[]>(true);
typeOf(await readRows("f", { schema: parseSchema("") })).is<Unknown[]>(true);
typeOf(await readRows("f", { schema: defineSchema({} as Record<string, FieldType<"number">>) })).is<Unknown[]>(true);
typeOf(await readRows("f", { schema: defineSchema([] as ["a", FieldType<"number">][]) })).is<Unknown[]>(true);
typeOf(await readRows("f", { schema: flag ? schema : undefined })).is<Unknown[]>(true);
typeOf(await readRows<{ x: 1 }>("f", { schema })).is<{ x: 1 }[]>(true);
typeOf(
  await readRows("f", {
    schema: defineSchema([
      ["b", t.boolean()],
      ["2024", t.int8()],
    ]),
  }),
).is<{ b: boolean; "2024": number }[]>(true);

// @ts-expect-error: no such option
readRows("f", { schema, colums: ["id"] });
// @ts-expect-error: an option of readBatches
readColumns("f", { schema, batchSize: 1 });
// @ts-expect-error: a key cannot be null
t.map(t.string().optional(), t.int32());

// Writing
const least: InputOf<typeof schema> = { id: 1, tags: [] };
await write("f", [least, { id: 1n, note: null, tags: ["a"], sizes: { a: { width: 1 } } }], { schema });
await write("f", await readRows("f", { schema }), { schema });
await write("f", table, { schema });
await write("f", readBatches("f", { schema }), { schema });
await write("f", { id: new BigInt64Array(1), tags: [[]] }, { schema });
await write("f", [{ anything: 1 }], { schema: (await readMetadata("f")).schema });
await write<{ x: number }>("f", [{ x: 1 }], { schema: untyped });
await createWriter<{ x: number }>("f").add({ x: 1 });
const writer = createWriter("f", { schema });
await writer.add(least);
// @ts-expect-error: `tags` is required
await writer.add({ id: 1n });
// @ts-expect-error: no such field
await writer.addAll([{ id: 1n, tags: [], notes: "" }]);
// @ts-expect-error: `id` is no string
await write("f", [{ id: "1", tags: [] }], { schema });
// @ts-expect-error: `id` cannot be null
writeSync("f", [{ id: null, tags: [] }], { schema });

const shapes = defineSchema({ g: t.geometry(), i: t.list(t.interval().optional()), b: t.binary() });
const [shape] = readRowsSync("a.parquet", { schema: shapes, geometry: "geojson", interval: "object" });
typeOf(shape).is<{ g: Geometry; i: (Interval | null)[]; b: Geometry | Uint8Array }>(true);
typeOf(readRowsSync("a.parquet", { schema: shapes })[0]).is<{ g: Uint8Array; i: (Uint8Array | null)[]; b: Uint8Array }>(
  true,
);
typeOf(readColumnsSync("a.parquet", { schema: shapes, geometry: "geojson" }).column("g").values).is<Uint8Array>(true);
writeSync("a.parquet", [{ g: shape.g, i: shape.i, b: new Uint8Array() }], { schema: shapes });
// @ts-expect-error: plain binary takes no GeoJSON
writeSync("a.parquet", [{ g: shape.g, i: [], b: shape.g }], { schema: shapes });
declare const anyOptions: Omit<ReadTableOptions, "binary" | "columns" | "schema">;
typeOf(readRowsSync("a.parquet", { ...anyOptions, schema: shapes })[0].b).is<Uint8Array>(true);
