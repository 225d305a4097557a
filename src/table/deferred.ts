// The code for values that few tables hold, loaded on first use as in api/deferred.ts.
//
// The bundles replace both files with one, which they find only as "./deferred.ts". So only this folder's own files
// can import it.

type Variants = typeof import("./variant/variants-entry.ts");

let loadedVariants: Variants | undefined;

export function variants(): Variants {
  loadedVariants ??= require("./variant/variants-entry.ts") as Variants;
  return loadedVariants;
}
