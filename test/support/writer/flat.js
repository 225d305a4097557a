// A shorter way to describe a file that has no nesting.
import { slices } from "./bytes.js";
import { writeParquet } from "./file.js";

/** A page of an optional top-level column, from values among which some may be null. */
export function pageWithNulls(values, options) {
  return {
    ...options,
    values: values.filter((value) => value !== null),
    definitions: Array.from(values, (value) => (value === null ? 0 : 1)),
  };
}

function chunkOf(column, values) {
  const { pageRows = values.length, repetition, pageOptions } = column;
  const pages = slices(values, pageRows).map((part, i) => {
    const options = { ...column, ...pageOptions?.(i) };
    return repetition === "optional" && part.includes(null)
      ? pageWithNulls(part, options)
      : { ...options, values: part };
  });
  return { ...column, pages };
}

/**
 * Each column is a `Field` with `values`, and any properties of a `Chunk` or a `Page`. It is optional if it has a null.
 * `pageRows` cuts its chunks into pages, and `pageOptions(i)` gives further properties for page `i` of each chunk.
 * @param {object[]} columns
 * @param {object} [options] `groupRows` (a size, or a list of sizes), `editFooter`, and defaults for every column
 */
export function flatFile(columns, { groupRows, editFooter, ...defaults } = {}) {
  const schema = columns.map((column, i) => ({
    name: `c${i}`,
    repetition: column.values.includes(null) ? "optional" : "required",
    ...defaults,
    ...column,
  }));
  const rows = columns[0].values.length;
  const size = groupRows ?? rows;
  const sizes = Array.isArray(size)
    ? size
    : Array.from({ length: Math.ceil(rows / size) }, (_, i) => Math.min(size, rows - i * size));
  let end = 0;
  const rowGroups = sizes.map((count) => {
    end += count;
    return schema.map((column) => chunkOf(column, column.values.slice(end - count, end)));
  });
  return writeParquet({ schema, rowGroups, editFooter });
}
