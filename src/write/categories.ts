// The categories of a column that Arrow's schema marks as a dictionary. Parquet holds their order, and those that no
// row uses, only in the dictionary pages, so each column chunk's dictionary begins with all of them.

import { warn } from "../base/warnings.ts";
import { ARROW_SCHEMA_KEY } from "../format/arrow-schema.ts";
import type { FieldPlan } from "../format/field-plan.ts";
import { objectIn, pandasColumns, parseObject } from "../format/json-metadata.ts";
import type { KeyValueMetadata } from "../format/key-values.ts";
import type { CategoryList } from "../table/column-data.ts";

/** Beyond so many bytes, categories without an order are gathered afresh, since every row group repeats them. */
const MOST_ACCUMULATED = 1 << 20;

function ascends(values: readonly string[], positions: ReadonlyMap<string, number>): boolean {
  let latest = -1;
  return values.every((value) => {
    const before = latest;
    latest = positions.get(value) ?? -1;
    return latest > before;
  });
}

/** Of one leaf. Values are held as Latin-1 text, which has a character for each byte. */
export class Categories {
  /** No order agrees with every dictionary so far and with the row groups that were written. */
  hasConflict = false;
  /** An upper bound on the distinct values of the whole column. */
  count = 0;
  #positions = new Map<string, number>();
  #size = 0;
  #latest?: { bytes: Buffer; offsets: Buffer };
  #plain?: Uint8Array | undefined;
  #isWritten = false;

  constructor(private readonly isOrdered: boolean) {}

  add({ values, offsets, length }: CategoryList): void {
    const starts = offsets as Int32Array;
    const copyOf = ({ buffer, byteOffset, byteLength }: ArrayBufferView): Buffer =>
      Buffer.from(new Uint8Array(buffer, byteOffset, byteLength));
    const given = { bytes: copyOf(values as Uint8Array), offsets: copyOf(starts) };
    // The batches of one file mostly have the same dictionary.
    if (this.#latest?.bytes.equals(given.bytes) && this.#latest.offsets.equals(given.offsets)) return;
    this.#latest = given;
    const list = [
      ...new Set(Array.from({ length }, (_, i) => given.bytes.toString("latin1", starts[i], starts[i + 1]))),
    ];
    const positions = new Map(list.map((value, i) => [value, i]));
    for (const value of positions.keys()) this.count += Number(!this.#positions.has(value));
    const isSuperset = !this.#isWritten && ascends([...this.#positions.keys()], positions);
    if (isSuperset || ((!this.isOrdered || this.hasConflict) && this.#size > MOST_ACCUMULATED)) {
      this.#positions = new Map();
      this.#size = 0;
    }
    for (const value of list) {
      if (this.#positions.has(value)) continue;
      this.#positions.set(value, this.#positions.size);
      this.#size += 4 + value.length;
    }
    this.hasConflict ||= !ascends(list, this.#positions);
    this.#plain = undefined;
  }

  /** As PLAIN stores them, for a row group that is about to be encoded. */
  take(): Uint8Array {
    this.#isWritten = true;
    if (this.#plain) return this.#plain;
    const plain = Buffer.alloc(this.#size);
    let at = 0;
    for (const value of this.#positions.keys()) {
      at = plain.writeUInt32LE(value.length, at);
      at += plain.write(value, at, "latin1");
    }
    this.#plain = plain;
    return plain;
  }
}

const byField = new WeakMap<FieldPlan, Categories>();

export function categoriesOf(field: FieldPlan): Categories | undefined {
  return byField.get(field);
}

/** Takes the dictionary of a table's column that is written as `field`. Its buffers must have been checked. */
export function noteCategories(field: FieldPlan, dictionary: CategoryList): void {
  const { hint, type } = field;
  if (!hint?.dictionary || !dictionary.offsets || type.physicalType !== "BYTE_ARRAY" || type.number === "decimal")
    return;
  const categories = byField.get(field) ?? new Categories(hint.dictionary.isOrdered);
  byField.set(field, categories);
  categories.add(dictionary);
}

/** Leaves in the field's hint only what is true of the written column. Returns whether it lost an order. */
export function settleCategories(field: FieldPlan, hasDictionary: boolean): boolean {
  const given = field.hint?.dictionary;
  if (!field.hint || !given) return false;
  const categories = byField.get(field);
  const isOrdered = given.isOrdered && hasDictionary && categories?.hasConflict === false;
  const fits = (categories?.count ?? 0) < 2 ** (given.indexBits - 1);
  const dictionary = categories && { ...given, isOrdered, ...(!fits && { indexBits: 32, isSigned: true }) };
  field.hint = { ...field.hint, dictionary };
  // Arrow's readers give numbers back as plain ones, so those have no order to lose.
  if (isOrdered || !given.isOrdered || field.type.physicalType !== "BYTE_ARRAY") return false;
  const cause = !hasDictionary
    ? "only a dictionary can hold it; let the column have one"
    : categories
      ? "its dictionaries disagree on it; write them to separate files"
      : "the data does not list them; write a table that has rows of the source";
  warn("BUNQUET_CATEGORY_ORDER", `the categories of ${JSON.stringify(field.path)} lose their order, because ${cause}`);
  return true;
}

/** The caller may have passed on a source's metadata, in which Arrow's schema and pandas say that these have an order. */
export function dropOrderClaims(keyValues: KeyValueMetadata, paths: ReadonlySet<string>): void {
  keyValues.delete(ARROW_SCHEMA_KEY);
  const pandas = parseObject(keyValues.get("pandas"));
  if (!pandas) return;
  for (const [name, entry] of pandasColumns(pandas)) if (paths.has(name)) objectIn(entry.metadata).ordered = false;
  keyValues.set("pandas", JSON.stringify(pandas));
}
