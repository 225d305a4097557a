// The code for values that few tables hold, loaded on first use as in api/deferred.ts.
//
// The bundles replace both files with one, which they find only as "./deferred.ts". So only this folder's own files
// can import it.

type Variants = typeof import("./variant/variants-entry.ts");
type Geometries = typeof import("./geometry/geometries-entry.ts");

let loadedVariants: Variants | undefined;
let loadedGeometries: Geometries | undefined;

export function variants(): Variants {
  loadedVariants ??= require("./variant/variants-entry.ts") as Variants;
  return loadedVariants;
}

export function geometries(): Geometries {
  loadedGeometries ??= require("./geometry/geometries-entry.ts") as Geometries;
  return loadedGeometries;
}
