// api/deferred.ts and table/deferred.ts for Bun, where each part is a file that is not even parsed until it is used.
// This file ships unbundled: bundling would turn these calls into ones that an application's `bun build` cannot follow.
let loadedDatasets;
let loadedDelta;
let loadedFilters;
let loadedPrinting;
let loadedWriting;
let loadedVariants;
let loadedGeometries;

export function datasets() {
  loadedDatasets ??= require("./datasets-entry.js");
  return loadedDatasets;
}

export function delta() {
  loadedDelta ??= require("./delta-entry.js");
  return loadedDelta;
}

export function filters() {
  loadedFilters ??= require("./filters-entry.js");
  return loadedFilters;
}

export function printing() {
  loadedPrinting ??= require("./printing-entry.js");
  return loadedPrinting;
}

export function writing() {
  loadedWriting ??= require("./writing-entry.js");
  return loadedWriting;
}

export function variants() {
  loadedVariants ??= require("./variants-entry.js");
  return loadedVariants;
}

export function geometries() {
  loadedGeometries ??= require("./geometries-entry.js");
  return loadedGeometries;
}
