// What `inspect` says in a terminal of ARROW:schema, and of the lengths of lists.
import type { ArrowHint } from "../format/arrow-schema.ts";
import type { Metadata } from "../format/metadata.ts";
import { type Field, fieldHints } from "../format/public-schema.ts";
import { counted, countText, sizeText } from "../print/numbers.ts";
import type { ColumnSummary } from "./summaries.ts";

function hintsOf(field: Field): ArrowHint[] {
  return Object.values(fieldHints.get(field) ?? {}).flatMap((hint) => hint ?? []);
}

/** What the field has in Arrow and cannot have in Parquet. */
function additionsOf(field: Field): string[] {
  const own = hintsOf(field).flatMap(({ listSize, timeZone, durationUnit, dictionary }) => {
    if (listSize !== undefined) return `fixed_size_list[${listSize}]`;
    if (dictionary) return dictionary.isOrdered ? "ordered dictionary" : "dictionary";
    return durationUnit === undefined ? (timeZone ?? []) : "duration";
  });
  return [...own, ...field.children.flatMap(additionsOf)];
}

/** Stands for the base64 of ARROW:schema. */
export function arrowSchemaText({ schema }: Metadata, encoded: string): string {
  const fields = schema.fields.filter((field) => fieldHints.has(field));
  if (fields.length === 0) return `${sizeText(encoded.length)} that describe none of the columns`;
  const additions = fields.flatMap((field) => additionsOf(field).map((addition) => `${field.name}: ${addition}`));
  return [`${counted(fields.length, "field")}, ${sizeText(encoded.length)}`, ...additions].join("; ");
}

/** For each leaf below the field, the sizes of the fixed-size lists that it lies in. */
function fixedSizesOf(field: Field, outer: readonly number[]): (readonly number[])[] {
  const sizes = [...outer, ...hintsOf(field).flatMap(({ listSize }) => listSize ?? [])];
  return field.physicalType === null ? field.children.flatMap((child) => fixedSizesOf(child, sizes)) : [sizes];
}

/** The lengths of the lists of one file or several. A footer gives only their average, unless Arrow's type fixes them. */
export class ListLengths {
  readonly #leaves = new Map<string, { fixed: string | undefined; values: number; rows: number }>();

  add({ schema, numRows }: Metadata, summaries: readonly ColumnSummary[]): this {
    const sizes = schema.fields.flatMap((field) => fixedSizesOf(field, []));
    for (const { column, numValues, nullCount } of summaries) {
      if (column.maxRepetitionLevel === 0) continue;
      const own = sizes[column.index];
      const fixed = own?.length === column.maxRepetitionLevel ? own.map(countText).join(" × ") : undefined;
      const name = column.path.replace(/\.list\.(element|item)(?=\.|$)/g, "");
      const earlier = this.#leaves.get(name) ?? { fixed, values: 0, rows: 0 };
      this.#leaves.set(name, {
        fixed: earlier.fixed === fixed ? fixed : undefined,
        // The footer counts an empty or null list as one value, which is null.
        values: earlier.values + numValues - (nullCount ?? 0),
        rows: earlier.rows + numRows,
      });
    }
    return this;
  }

  get rows(): string[][] {
    return Array.from(this.#leaves, ([name, { fixed, values, rows }]) => [
      name,
      fixed ?? (rows > 0 ? `${Number((values / rows).toFixed(1)).toLocaleString("en-US")} on average` : "-"),
    ]);
  }
}
