// The keys `pandas` and `huggingface`, from which those libraries restore an index and the types of columns.
import { type JsonObject, listIn, objectIn, pandasColumns } from "../json-metadata.ts";
import { allEqual, type Change, commonMembers } from "./change.ts";

/** Undefined where the files give the column different types. */
function carriedEntry(entries: readonly JsonObject[]): JsonObject | undefined {
  if (allEqual(entries)) return entries[0];
  if (!entries.every((entry) => entry.pandas_type === "categorical")) return undefined;
  // fastparquet sizes the codes by these, and the files together have no more categories than their sum.
  const details = entries.map((entry) => objectIn(entry.metadata));
  const count = details.reduce((sum, { num_categories }) => sum + Number(num_categories), 0);
  const metadata = { num_categories: count, ordered: details.every(({ ordered }) => ordered === true) };
  return { ...entries[0], numpy_type: "int32", metadata };
}

export function carriedPandas(files: readonly (JsonObject | undefined)[], change: Change): JsonObject | undefined {
  const present = files.filter((pandas) => pandas !== undefined);
  if (present.length === 0) return undefined;
  const described = present.map(pandasColumns);
  const columns = new Map<string, JsonObject>();
  for (const name of new Set(described.flatMap((entries) => [...entries.keys()]))) {
    const entry =
      change.intact.has(name) &&
      carriedEntry(described.map((entries) => entries.get(name)).filter((each) => each !== undefined));
    if (entry) columns.set(name, entry);
  }
  const indexes = files.map((pandas) => listIn(pandas?.index_columns));
  const index = indexes[0].flatMap((level) => {
    if (typeof level === "string")
      return columns.has(level) && indexes.every((all) => all.includes(level)) ? level : [];
    // A RangeIndex is stored only here, as a start and a step, so it labels the rows by their position.
    const { name, start, step } = objectIn(level);
    if (typeof name === "string" && change.columns.has(name) && !columns.has(name)) {
      columns.set(name, { name, field_name: name, pandas_type: "int64", numpy_type: "int64", metadata: null });
      return name;
    }
    if (files.length === 1 && !change.selectsRows) return [level];
    if (name || start !== 0 || step !== 1) {
      const label = name ? ` ${JSON.stringify(name)}` : "";
      change.report(
        `pandas' RangeIndex${label} is dropped, because the rows change; to keep it, save it with to_parquet(index=True)`,
      );
    }
    return [];
  });
  // A level that is no longer part of the index becomes a column, which needs a name.
  for (const [name, entry] of columns)
    if (entry.name === null && !index.includes(name) && indexes.some((all) => all.includes(name)))
      columns.set(name, { ...entry, name });
  const { column_indexes = [], ...common } = commonMembers(present);
  const { creator, pandas_version } = present[0];
  return { ...common, index_columns: index, column_indexes, columns: [...columns.values()], creator, pandas_version };
}

/** A class label is stored as a number, so it keeps its names only where every file has the same ones. */
export function carriedHuggingFace(files: readonly (JsonObject | undefined)[], change: Change): JsonObject | undefined {
  const common = commonMembers(files.map((file) => objectIn(objectIn(file?.info).features)));
  const features = Object.entries(common).filter(([name]) => change.intact.has(name));
  // The rest, such as the fingerprint that names a cache, describes the data as it was.
  return features.length > 0 ? { info: { features: Object.fromEntries(features) } } : undefined;
}
