// Groups the files of a dataset by their physical schema, so that work on a schema is done once for all of its files.

import type { FileSchema, Fragment, SplitSchema } from "../listing/fragment.ts";
import type { PhysicalSchema } from "./merge.ts";
import type { WantedIndex } from "./range-index.ts";

/** The schema that a table gives all its files. */
export interface DeclaredSchema {
  readonly physicalSchema: PhysicalSchema;
  /** Equal for files whose columns are found in the same way. */
  mappingOf(fragment: Fragment): number;
  fieldsOf(fragment: Fragment): PhysicalSchema["fields"];
}

/** Returns the distinct schemas, and that of each file by its position in `fragments`. */
export function findPhysicalSchemas(
  fragments: readonly Fragment[],
  rangeIndexes: ReadonlyMap<Fragment, WantedIndex>,
  mislabelledOf: ReadonlyMap<Fragment, number[]>,
  nameOfFile: (file: number) => string | undefined,
  declared?: DeclaredSchema,
): { physicalSchemas: PhysicalSchema[]; schemaOfFile: PhysicalSchema[] } {
  const physicalSchemas: PhysicalSchema[] = declared ? [declared.physicalSchema] : [];
  const known = new Map<FileSchema, Map<string, PhysicalSchema>>();
  const schemaOfFile: PhysicalSchema[] = [];
  const carried = new Set<SplitSchema>();
  for (const [file, { summary, partition, splitRange }] of fragments.entries()) {
    if (splitRange && !carried.has(splitRange.schema)) {
      const { footer, hints } = splitRange.schema;
      physicalSchemas.push({ index: physicalSchemas.length, footer, keys: [], file: "the split's dataset", hints });
      carried.add(splitRange.schema);
    }
    if (!summary) continue;
    const keys = [...partition.keys()];
    const rangeIndex = rangeIndexes.get(fragments[file]);
    const indexName = rangeIndex?.isColumn ? rangeIndex.name : undefined;
    const mislabelled = mislabelledOf.get(fragments[file]);
    const id = JSON.stringify([keys, indexName, mislabelled, declared?.mappingOf(fragments[file])]);
    const alike = known.get(summary.schema) ?? new Map<string, PhysicalSchema>();
    if (!alike.has(id)) {
      const { footer } = summary.schema;
      const added = {
        index: physicalSchemas.length,
        footer,
        keys,
        indexName,
        mislabelled,
        fields: declared?.fieldsOf(fragments[file]),
        geo: declared ? undefined : new Set<Uint8Array | undefined>(),
        file: nameOfFile(file),
      };
      physicalSchemas.push(added);
      known.set(summary.schema, alike.set(id, added));
    }
    schemaOfFile[file] = alike.get(id) as PhysicalSchema;
    schemaOfFile[file].geo?.add(summary.geoKeyValues);
  }
  return { physicalSchemas, schemaOfFile };
}
