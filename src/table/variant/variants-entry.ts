// What table/deferred.ts loads for Variant columns.
export { exactValues, variantValues } from "./column-values.ts";
export { VariantEncoder } from "./encode.ts";
export { VariantFault } from "./encoding.ts";
export { Shredder } from "./shred.ts";
export { unshred } from "./unshred.ts";
