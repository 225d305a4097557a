// What table/deferred.ts loads for Variant columns.
export { exactValues, variantValues } from "./column-values.ts";
export { VariantEncoder } from "./encode.ts";
export { endOf, VariantFault } from "./encoding.ts";
export { VERSION } from "./metadata.ts";
export { Shredder } from "./shred.ts";
export { isUnderShredded, variantColumnOf } from "./shredding.ts";
export { unshred } from "./unshred.ts";
