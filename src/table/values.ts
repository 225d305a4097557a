// A range of any column's slots as JavaScript values, made a column at a time.

import { invalid } from "../base/errors.ts";
import { type ColumnData, decodedKind, isValid, isVariant } from "./column-data.ts";
import { geometries, variants } from "./deferred.ts";
import type { ExactForms } from "./exact-forms.ts";
import { arrayFor, checkArrayLength, expectValues } from "./heap.ts";
import { leafValues, unconvertedValues } from "./leaf-values.ts";
import { makeObjects } from "./objects.ts";

/** Rows are made in batches, so that each batch's values are still in the cache when its objects are. */
export const ROW_BATCH = 2048;

/** `scratch` is an array of the range's length, which may be filled and returned. */
export function valuesOf(data: ColumnData, start: number, end: number, scratch?: unknown[]): unknown[] {
  const values = contentOf(data, start, end, scratch);
  const { validity } = data;
  if (validity) for (let slot = start; slot < end; slot++) if (!isValid(validity, slot)) values[slot - start] = null;
  return values;
}

/** The values of a Variant column, for printing. */
export function exactVariants(data: ColumnData, start: number, end: number, forms: ExactForms): unknown[] {
  return variants().exactValues(data, [start, end], valuesOf, forms);
}

function contentOf(data: ColumnData, start: number, end: number, scratch: unknown[] | undefined): unknown[] {
  if (data.options.variant === "value" && isVariant(data)) return variants().variantValues(data, start, end, valuesOf);
  if (!data.type && data.logicalField.kind === "struct") return objectsOf(data.children, start, end);
  const out = scratch ?? arrayFor<unknown>(end - start);
  if (data.dictionary) return dictionaryValues(data, data.dictionary, start, out);
  if (decodedKind(data) === "geometry") return geometries().geometryValues(data, start, out);
  if (data.type) return leafValues(data, data.type, start, out);
  const offsets = data.offsets as Int32Array;
  const base = offsets[start];
  if (data.logicalField.kind === "list") {
    const elements = valuesOf(data.children[0], base, offsets[end]);
    for (let slot = start; slot < end; slot++)
      out[slot - start] = elements.slice(offsets[slot] - base, offsets[slot + 1] - base);
    return out;
  }
  const [keys, values] = data.children[0].children.map((child) => valuesOf(child, base, offsets[end]));
  for (let slot = start; slot < end; slot++) {
    const map = new Map<unknown, unknown>();
    for (let entry = offsets[slot] - base; entry < offsets[slot + 1] - base; entry++)
      map.set(keys[entry], values[entry]);
    out[slot - start] = map;
  }
  return out;
}

/**
 * Only the dictionary values that a slot uses are decoded, and each string once. Binary values are not shared between
 * slots, since the caller can change them.
 */
function dictionaryValues(data: ColumnData, dictionary: ColumnData, start: number, out: unknown[]): unknown[] {
  const codes = data.values as Int32Array;
  const isText =
    dictionary.type?.kind === "string" || (dictionary.options.binary === "string" && !decodedKind(dictionary));
  data.strings ??= [];
  const strings: unknown[] = data.strings;
  const isNew = (slot: number, code: number): boolean =>
    codes[slot] === code && isValid(data.validity, slot) && strings[code] === undefined;
  for (let i = 0; i < out.length; i++) {
    const code = codes[start + i];
    out[i] = strings[code];
    if (!isNew(start + i, code)) continue;
    // In a column of mostly distinct values the codes count upwards, and such a run is decoded in one call.
    let count = 1;
    while (isText && i + count < out.length && isNew(start + i + count, code + count)) count++;
    const values = valuesOf(dictionary, code, code + count);
    if (isText) for (let k = 0; k < count; k++) strings[code + k] = values[k];
    out[i] = values[0];
  }
  return out;
}

/**
 * The columns without repeats. Two different ones with the same name are an error: an object or an Arrow table holds
 * one field of a name, and dropping the other would go unnoticed.
 */
export function distinctFields(columns: readonly ColumnData[]): ColumnData[] {
  const fields = new Map<string, ColumnData>();
  for (const column of columns) {
    const { name } = column.logicalField;
    if ((fields.get(name) ?? column) !== column)
      throw invalid("several fields have this name; select one by its index, as with `columns: [0]`", { column: name });
    fields.set(name, column);
  }
  return [...fields.values()];
}

/** Makes an object for each slot of some columns. */
export class RowMaker {
  readonly #columns: readonly ColumnData[];
  readonly #names: readonly string[];
  /** Each column's values for one batch. They are used again for every batch, which spares the collector. */
  readonly #batches: unknown[][] = [];

  constructor(fields: readonly ColumnData[]) {
    this.#columns = distinctFields(fields);
    this.#names = this.#columns.map(({ logicalField }) => logicalField.name);
  }

  /** The objects of the slots from `start` to `end`. */
  make(start: number, end: number): unknown[] {
    checkArrayLength(end - start);
    const made: unknown[][] = [];
    for (let first = start; first < end; first += ROW_BATCH) {
      const last = Math.min(end, first + ROW_BATCH);
      const values = this.#columns.map((column, i) => {
        if (this.#batches[i]?.length !== last - first) this.#batches[i] = new Array(last - first);
        return unconvertedValues(column)?.subarray(first, last) ?? valuesOf(column, first, last, this.#batches[i]);
      });
      expectValues((last - first) * (values.length + 1));
      made.push(makeObjects(this.#names, values, last - first));
    }
    return concatArrays(made);
  }
}

/** The collector scans an array again whenever it has gained an object. So a long one is filled last, all at once. */
export function concatArrays<T>(parts: readonly T[][]): T[] {
  if (parts.length === 1) return parts[0];
  const result = arrayFor<T>(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) for (let i = 0; i < part.length; i++) result[at++] = part[i];
  return result;
}

export function objectsOf(fields: readonly ColumnData[], start: number, end: number): unknown[] {
  return new RowMaker(fields).make(start, end);
}
