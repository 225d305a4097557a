export { defineSchema, type FieldType, type TimeOptions, t } from "./api/schema/builder.ts";
export { generateModule, generateTest } from "./api/schema/generate.ts";
export { parseSchema } from "./api/schema/parse.ts";
export type { Field, Schema } from "./format/public-schema.ts";
export type { InputOf, RowOf, StoredAs, VariantGroup } from "./format/row-types.ts";
export type { TableOf } from "./table/table.ts";
