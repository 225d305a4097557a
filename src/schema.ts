export type { Field, Schema } from "./metadata/schema.ts";
export { defineSchema, type FieldType, type TimeOptions, t } from "./schema/builder.ts";
export { generateModule } from "./schema/generate-module.ts";
export { generateTest } from "./schema/generate-test.ts";
export type { InputOf, RowOf } from "./schema/model.ts";
export { parseSchema } from "./schema/parse.ts";
