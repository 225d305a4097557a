// What `rewrite` carries over from its sources beside the rows: types, categories and metadata.
import { readMetadata } from "../../api/open.ts";
import { warn } from "../../base/warnings.ts";
import { rangeIndexIn } from "../../dataset/schema/range-index.ts";
import { ARROW_SCHEMA_KEY, type ArrowHint } from "../../format/arrow-schema.ts";
import { carriedKeyValues, commonPairs } from "../../format/carried/key-values.ts";
import { objectIn, pandasColumns, parseObject } from "../../format/json-metadata.ts";
import type { Metadata } from "../../format/metadata.ts";
import { type Field, fieldHints, Schema } from "../../format/public-schema.ts";
import { type Column, dataOf, type OpenTable, type Table } from "../../table/table.ts";
import { distinctFields } from "../../table/values.ts";
import type { WriteOptions } from "../../write/write-options.ts";
import { type ReadInput, tablesOf } from "../read-flags.ts";
import { type Access, describingFilesOf } from "../sources.ts";
import { carriedChunkMetadata } from "./chunk-metadata.ts";

const FOOTERS_AT_ONCE = 16;

export async function originalsOf({ file, locations, options }: ReadInput, access: Access): Promise<Metadata[]> {
  if (file) return [file.metadata];
  const files = await describingFilesOf(locations, access, options.version);
  const originals: Metadata[] = [];
  for (let first = 0; first < files.length; first += FOOTERS_AT_ONCE) {
    const some = files.slice(first, first + FOOTERS_AT_ONCE);
    originals.push(...(await Promise.all(some.map((each) => readMetadata(each, access)))));
  }
  return originals;
}

/** The field and those below it, each with its dotted path. */
function withPaths(field: Field, above = ""): [string, Field][] {
  const path = above + field.name;
  return [[path, field], ...field.children.flatMap((child) => withPaths(child, `${path}.`))];
}

function leavesIn(column: Column): Column[] {
  return column.children.length === 0 ? [column] : column.children.flatMap(leavesIn);
}

/** Those leaves of Arrow's null type that hold values all the same. `input` selects the leaves, in their order. */
async function nullTypedWithValues(input: ReadInput, leaves: Field[], signal?: AbortSignal): Promise<Set<Field>> {
  const found = new Set<Field>();
  if (leaves.length === 0) return found;
  for await (const table of tablesOf(input, { signal })) {
    for (const [i, { length, nullCount }] of table.columns.flatMap(leavesIn).entries())
      if (nullCount < length && leaves[i]) found.add(leaves[i]);
  }
  return found;
}

/** fastparquet writes no Arrow schema, so its categorical columns are known only from pandas' metadata. */
function pandasDictionaries({ keyValueMetadata }: Metadata): Map<string, ArrowHint["dictionary"]> {
  const entries = keyValueMetadata.has(ARROW_SCHEMA_KEY)
    ? []
    : [...pandasColumns(parseObject(keyValueMetadata.get("pandas")))];
  return new Map(
    entries
      .filter(([, entry]) => entry.pandas_type === "categorical")
      .map(([name, { metadata }]) => [
        name,
        { indexBits: 32, isSigned: true, isOrdered: objectIn(metadata).ordered === true },
      ]),
  );
}

/**
 * pandas stores a RangeIndex as a start and a step, which no longer hold once the rows change. Gives the input with a
 * named one among its columns, or undefined where there is no need. `table` is any batch of the input.
 */
export function withRangeIndex(
  input: ReadInput,
  originals: readonly Metadata[],
  table: Table,
  partitionBy: readonly string[] = [],
): ReadInput | undefined {
  const { columns, filter, rowGroups } = input.options;
  if (originals.length === 1 && !filter && !rowGroups && partitionBy.length === 0) return undefined;
  const indexes = originals.map(({ keyValueMetadata, numRows }) => rangeIndexIn(keyValueMetadata, numRows)?.name);
  const name = indexes.find((each) => each !== undefined);
  const names = table.columns.map((column) => column.name);
  if (name === undefined || names.includes(name)) return undefined;
  const hasColumn = ({ schema }: Metadata): boolean => schema.fields.some((field) => field.name === name);
  // Each file must have the index as a range or as a column, and not as both, since the column would hide the range.
  if (!originals.every((original, i) => (indexes[i] === name) !== hasColumn(original))) return undefined;
  return { ...input, options: { ...input.options, columns: [...(columns ?? names), name] } };
}

export interface Carried {
  readonly options: Pick<WriteOptions, "schema" | "keyValueMetadata" | "columnMetadata">;
  /** The columns that must be read with their dictionaries, which hold their categories. */
  readonly dictionaries: string[];
}

/** `table` is any batch of the input. */
export async function carriedOver(
  input: ReadInput,
  originals: readonly Metadata[],
  table: Table,
  { partitionBy = [], signal }: Pick<WriteOptions, "partitionBy" | "signal">,
): Promise<Carried> {
  distinctFields((dataOf(table) as OpenTable).columns);
  const { name, fields } = table.schema;
  const nullTyped = fields
    .flatMap((field) => withPaths(field))
    .filter(([, { physicalType, logicalType }]) => physicalType && logicalType === "UNKNOWN");
  const probe = { ...input, options: { ...input.options, columns: nullTyped.map(([path]) => path) } };
  const untyped = await nullTypedWithValues(
    probe,
    nullTyped.map(([, field]) => field),
    signal,
  );
  const sources = originals.map(({ schema }) => new Map(schema.fields.flatMap((field) => withPaths(field))));
  const fromPandas = originals.length > 0 ? pandasDictionaries(originals[0]) : new Map();
  const dictionaries: string[] = [];
  let dropsMetadata = false;

  function carry(field: Field, above: string): Field {
    const path = above + field.name;
    const stored = sources.flatMap((source) => source.get(path) ?? []);
    if (field.logicalType === null && stored.some(({ logicalType }) => logicalType?.startsWith("GEO"))) {
      const message = `the files give ${JSON.stringify(path)} different geospatial types, so it becomes plain binary`;
      warn("BUNQUET_METADATA_DROPPED", `${message}; rewrite them one by one to keep its type`);
    }
    const made: Field = {
      ...field,
      logicalType: untyped.has(field) ? null : field.logicalType,
      metadata: commonPairs([field.metadata, ...stored.map(({ metadata }) => metadata)]),
      children: field.children.map((child) => carry(child, `${path}.`)),
    };
    dropsMetadata ||= made.metadata.size < field.metadata.size;
    const { list, content } = fieldHints.get(field) ?? {};
    const holdsBytes = field.physicalType === "BYTE_ARRAY" && !field.logicalType?.startsWith("DECIMAL");
    const dictionary = holdsBytes ? (content?.dictionary ?? fromPandas.get(path)) : undefined;
    if (dictionary) dictionaries.push(path);
    fieldHints.set(made, { list, content: dictionary ? { metadata: new Map(), ...content, dictionary } : content });
    return made;
  }

  const carried = fields.map((field) => carry(field, ""));
  const { filter, rowGroups } = input.options;
  const keyValueMetadata = carriedKeyValues(
    originals,
    carried.filter((field) => !partitionBy.includes(field.name)),
    Boolean(filter || rowGroups || partitionBy.length),
    (message) => warn("BUNQUET_METADATA_DROPPED", message),
  );
  const columnMetadata = carriedChunkMetadata(originals, table);
  if (dictionaries.length > 0) keyValueMetadata.delete(ARROW_SCHEMA_KEY);
  // The source's Arrow schema says more than the writer's would. The writer would replace it if a field had metadata.
  const keepsArrowSchema = keyValueMetadata.has(ARROW_SCHEMA_KEY) && columnMetadata.size === 0;
  const schema = new Schema(name, keepsArrowSchema ? carried.map(withoutMetadata) : carried);
  // Left to infer the schema, the writer also mends types that the specification does not allow.
  const isAsRead = !keepsArrowSchema && !dropsMetadata && untyped.size === 0 && fromPandas.size === 0;
  return { options: { schema: isAsRead ? undefined : schema, keyValueMetadata, columnMetadata }, dictionaries };
}

function withoutMetadata(field: Field): Field {
  return { ...field, metadata: new Map(), children: field.children.map(withoutMetadata) };
}
