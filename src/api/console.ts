// Makes `console.log` show a summary of the library's objects. The code that draws one is loaded on first use.
import { Dataset } from "../dataset/dataset.ts";
import { Metadata } from "../format/metadata.ts";
import type { InspectContext, PrintedKind } from "../print/printing-entry.ts";
import { Column, Table } from "../table/table.ts";
import { printing } from "./deferred.ts";

for (const [kind, { prototype }] of Object.entries({ Table, Column, Metadata, Dataset })) {
  Object.defineProperty(prototype, Symbol.for("nodejs.util.inspect.custom"), {
    configurable: true,
    writable: true,
    value(this: object, depth: number | null, context?: InspectContext): string {
      return this === prototype ? `${kind} {}` : printing().summaryText(kind as PrintedKind, this, depth, context);
    },
  });
}
