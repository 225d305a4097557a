// What table/deferred.ts loads for Variant columns.
export { variantValues } from "./column-values.ts";
