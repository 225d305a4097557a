// The code for datasets, Delta, filters, writing and printing, which a read of one file does not need. Parsing it takes
// longer than a small read, so it is evaluated on first use. It is required, and not imported, because the Sync functions
// cannot wait.
//
// Only the command and the CommonJS copy have this file. The bundle for Bun gets deferred-for-bun.js under its name, and
// scripts/deferred-chunks.js writes the one for Node.

type Datasets = typeof import("../dataset/datasets-entry.ts");
type Delta = typeof import("../dataset/delta/delta-entry.ts");
type Filters = typeof import("../scan/filter/filters-entry.ts");
type Printing = typeof import("../print/printing-entry.ts");
type Writing = typeof import("../write/writing-entry.ts");

function once<T>(load: () => T): () => T {
  let loaded: T | undefined;
  return () => {
    loaded ??= load();
    return loaded;
  };
}

export const datasets = once((): Datasets => require("../dataset/datasets-entry.ts"));
export const delta = once((): Delta => require("../dataset/delta/delta-entry.ts"));
export const filters = once((): Filters => require("../scan/filter/filters-entry.ts"));
export const printing = once((): Printing => require("../print/printing-entry.ts"));
export const writing = once((): Writing => require("../write/writing-entry.ts"));
