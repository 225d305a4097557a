// The key-value metadata that is carried over: what is still true of a new file or table.
import { ARROW_SCHEMA_KEY } from "../arrow-schema.ts";
import { parseObject } from "../json-metadata.ts";
import { dropCalendarMarks, type KeyValueMetadata } from "../key-values.ts";
import { type Described, type Field, Schema } from "../public-schema.ts";
import { allEqual, type Change } from "./change.ts";
import { carriedHuggingFace, carriedPandas } from "./data-frames.ts";
import { carriedGeo } from "./geo.ts";

/** Readers believe these over the file's own schema, so they must not outlive a change of columns. */
const SCHEMA_COPIES = [
  ARROW_SCHEMA_KEY,
  "org.apache.spark.sql.parquet.row.metadata",
  "parquet.avro.schema",
  "avro.schema",
  "iceberg.schema",
  "parquet.proto.class",
  "parquet.proto.descriptor",
  "thrift.class",
  "thrift.descriptor",
  "pig.schema",
];

/** pyarrow's record of how it cut the pages. */
const PAGE_LAYOUT = "content_defined_chunking";

/** The pairs that all of the maps have. */
export function commonPairs(maps: readonly KeyValueMetadata[]): KeyValueMetadata {
  return new Map([...(maps[0] ?? [])].filter(([key]) => allEqual(maps.map((map) => map.get(key)))));
}

/** Equal for fields that differ only in whether they are optional, or in what lists and maps call their inner levels. */
function leafTypes({ physicalType, logicalType, typeLength, children }: Field): string {
  return physicalType ? `${physicalType} ${logicalType} ${typeLength};` : children.map(leafTypes).join("");
}

/** `fields` are those that the new file stores. */
export function carriedKeyValues(
  originals: readonly Described[],
  fields: readonly Field[],
  selectsRows: boolean,
  report: Change["report"],
): KeyValueMetadata {
  const unmarked = originals.map(({ keyValueMetadata }) => dropCalendarMarks(new Map(keyValueMetadata)));
  const hadMarks = originals.some(({ keyValueMetadata }, i) => keyValueMetadata.size > unmarked[i].size);
  const carried = commonPairs(unmarked);
  if (carried.delete(PAGE_LAYOUT) || hadMarks) carried.delete(ARROW_SCHEMA_KEY);
  const text = String(new Schema("", fields));
  const isWhole = originals.every(({ schema }) => String(new Schema("", schema.fields)) === text);
  if (!isWhole) for (const key of SCHEMA_COPIES) carried.delete(key);
  if (isWhole && !selectsRows && originals.length === 1) return carried;

  const stored = originals.map(({ schema }) => new Map(schema.fields.map((field) => [field.name, leafTypes(field)])));
  const isIntact = (field: Field): boolean => {
    const own = leafTypes(field);
    return stored.every((types) => (types.get(field.name) ?? own) === own);
  };
  const namesOf = (some: readonly Field[]): Set<string> => new Set(some.map(({ name }) => name));
  const change: Change = { columns: namesOf(fields), intact: namesOf(fields.filter(isIntact)), selectsRows, report };
  for (const [key, carry] of Object.entries({
    geo: carriedGeo,
    pandas: carriedPandas,
    huggingface: carriedHuggingFace,
  })) {
    const values = originals.map(({ keyValueMetadata }) => keyValueMetadata.get(key));
    if (values.every((value) => value === undefined)) continue;
    const parsed = values.map(parseObject);
    const made = carry(parsed, change, (file, column) => stored[file].has(column));
    const json = made && JSON.stringify(made);
    if (carried.has(key) && json && allEqual([parseObject(json), parsed[0]])) continue;
    if (json) carried.set(key, json);
    else carried.delete(key);
    // Arrow's schema holds a copy of the metadata, which its readers prefer.
    carried.delete(ARROW_SCHEMA_KEY);
  }
  // R's attributes may hold a value for each row.
  if (carried.delete("r")) carried.delete(ARROW_SCHEMA_KEY);
  return carried;
}
