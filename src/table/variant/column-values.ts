// A range of a Variant column's slots as JavaScript values. The shredded parts are made a column at a time.
import { familyOf } from "../../format/leaf-type.ts";
import { type ColumnData, isValid } from "../column-data.ts";
import type { ExactForms } from "../exact-forms.ts";
import { arrayFor, checkArrayLength, expectValues } from "../heap.ts";
import { makeObjects } from "../objects.ts";
import type { ByteColumn } from "./byte-column.ts";
import { type Fields, setField, ValueDecoder } from "./decode.ts";
import { OBJECT, VariantFault } from "./encoding.ts";
import { compareKeys, type Metadata, repeatedKey } from "./metadata.ts";
import {
  conflict,
  isShreddedAt,
  type TypedObject,
  type TypedValue,
  type ValueGroup,
  type VariantColumn,
  variantColumnOf,
} from "./shredding.ts";

type ValuesOf = (data: ColumnData, start: number, end: number) => unknown[];

/** Some consecutive slots of a group. */
interface Slots {
  readonly start: number;
  /** For each slot. Undefined where the whole Variant is null. */
  readonly metadata: readonly (Metadata | undefined)[];
  /** The shredded arrays and objects around them. */
  readonly depth: number;
}

/** Slots are taken so many at a time, so that their parts are still in the cache when they are put together. */
const BATCH = 2048;

class VariantReader {
  readonly #column: VariantColumn;
  readonly #decoders = new Map<ByteColumn, ValueDecoder>();

  constructor(
    data: ColumnData,
    private readonly valuesOf: ValuesOf,
    private readonly forms?: ExactForms,
  ) {
    this.#column = variantColumnOf(data);
  }

  read(start: number, end: number): unknown[] {
    const values: unknown[] = [];
    for (let first = start; first < end; first += BATCH) {
      const metadata = this.#metadataOf(first, Math.min(end, first + BATCH));
      // A missing value counts as the Variant null, except as an object's field.
      for (const value of this.#group(this.#column, { start: first, metadata, depth: 0 })) values.push(value ?? null);
    }
    return values;
  }

  #metadataOf(start: number, end: number): (Metadata | undefined)[] {
    const { data, metadata } = this.#column;
    const found = new Array<Metadata | undefined>(end - start);
    let slot = start;
    try {
      for (; slot < end; slot++) if (isValid(data.validity, slot)) found[slot - start] = metadata.at(slot);
    } catch (error) {
      throw error instanceof VariantFault ? error.at(data.locate(slot)) : error;
    }
    return found;
  }

  /** Undefined stands for a missing value. */
  #group({ data, value, typed }: ValueGroup, slots: Slots): unknown[] {
    const { start, metadata, depth } = slots;
    expectValues(metadata.length);
    const out = typed ? this.#typed(typed, slots) : new Array(metadata.length);
    if (!value) return out;
    const decoder = this.#decoders.get(value) ?? new ValueDecoder(value.bytes, data.options, this.forms);
    this.#decoders.set(value, decoder);
    let i = 0;
    try {
      for (; i < out.length; i++) {
        const own = metadata[i];
        if (!own || !isValid(value.validity, start + i)) continue;
        const at = value.startOf(start + i);
        const decoded = decoder.decode(own, at, value.endOf(start + i), depth);
        if (!typed || out[i] === undefined) out[i] = decoded;
        else if (typed.kind !== "object" || (value.bytes[at] & 3) !== OBJECT) throw conflict(typed);
        else out[i] = joinFields(typed, start + i, out[i] as Fields, decoded as Fields);
      }
    } catch (error) {
      throw error instanceof VariantFault ? error.at(data.locate(start + i)) : error;
    }
    return out;
  }

  #typed(typed: TypedValue, slots: Slots): unknown[] {
    const { start, metadata } = slots;
    const { validity } = typed.data;
    const out =
      typed.kind === "primitive"
        ? this.valuesOf(typed.data, start, start + metadata.length)
        : typed.kind === "array"
          ? this.#arrays(typed.data, typed.element, slots)
          : this.#objects(typed, slots);
    if (validity) for (let i = 0; i < out.length; i++) if (!isValid(validity, start + i)) out[i] = undefined;
    return out;
  }

  #arrays(list: ColumnData, element: ValueGroup, { start, metadata, depth }: Slots): unknown[] {
    const offsets = list.offsets as Int32Array;
    const base = offsets[start];
    const inner = arrayFor<Metadata | undefined>(offsets[start + metadata.length] - base);
    for (let i = 0; i < metadata.length; i++)
      for (let at = offsets[start + i]; at < offsets[start + i + 1]; at++) inner[at - base] = metadata[i];
    const elements = this.#group(element, { start: base, metadata: inner, depth: depth + 1 });
    for (let i = 0; i < elements.length; i++) elements[i] ??= null;
    const out = new Array(metadata.length);
    for (let i = 0; i < out.length; i++)
      out[i] = elements.slice(offsets[start + i] - base, offsets[start + i + 1] - base);
    return out;
  }

  #objects({ data, keys, fields }: TypedObject, slots: Slots): unknown[] {
    const count = slots.metadata.length;
    const columns = fields.map((field) => this.#group(field, { ...slots, depth: slots.depth + 1 }));
    const lacksField = new Uint8Array(count);
    for (const column of columns) for (let i = 0; i < count; i++) if (column[i] === undefined) lacksField[i] = 1;
    // Objects with every field are made several times faster, which repays making some in vain.
    const isMostlyWhole = 2 * lacksField.reduce((sum, lacks) => sum + lacks, 0) < count;
    const out = isMostlyWhole ? makeObjects(keys, columns, count) : new Array(count);
    for (let i = 0; i < count; i++) {
      if ((isMostlyWhole && !lacksField[i]) || !isValid(data.validity, slots.start + i)) continue;
      const object: Fields = {};
      for (let k = 0; k < keys.length; k++) if (columns[k][i] !== undefined) setField(object, keys[k], columns[k][i]);
      out[i] = object;
    }
    return out;
  }
}

/** A partly shredded object, with its keys in the order that they have where it is not shredded. */
function joinFields({ keys, fields }: TypedObject, slot: number, shredded: Fields, rest: Fields): Fields {
  const object: Fields = {};
  const restKeys = Object.keys(rest);
  let next = 0;
  for (let k = 0; k < keys.length; k++) {
    const key = keys[k];
    if (Object.hasOwn(rest, key) && isShreddedAt(fields[k], slot)) throw repeatedKey(key);
    for (; next < restKeys.length && compareKeys(restKeys[next], key) < 0; next++)
      setField(object, restKeys[next], rest[restKeys[next]]);
    if (Object.hasOwn(shredded, key)) setField(object, key, shredded[key]);
  }
  for (; next < restKeys.length; next++) setField(object, restKeys[next], rest[restKeys[next]]);
  return object;
}

/** A column's reader is kept, with the metadata that it has parsed. */
const readers = new WeakMap<ColumnData, VariantReader>();

/** `valuesOf` makes the values of the shredded leaves. */
export function variantValues(data: ColumnData, start: number, end: number, valuesOf: ValuesOf): unknown[] {
  checkArrayLength(end - start);
  const reader = readers.get(data) ?? new VariantReader(data, valuesOf);
  readers.set(data, reader);
  return reader.read(start, end);
}

/** As `variantValues`, with times and decimals in these forms. */
export function exactValues(
  data: ColumnData,
  [start, end]: readonly [number, number],
  valuesOf: ValuesOf,
  forms: ExactForms,
): unknown[] {
  const leafValues: ValuesOf = (leaf, first, last) => {
    const { type, node } = leaf;
    const family = type && familyOf(type);
    const inForm = (form: (stored: string) => unknown): unknown[] =>
      valuesOf({ ...leaf, options: { temporal: "raw" } }, first, last).map((stored) =>
        stored === null ? null : form(String(stored)),
      );
    if (family === "decimal") return inForm(forms.decimal);
    if (!type || (family !== "date" && family !== "time" && family !== "timestamp")) return valuesOf(leaf, first, last);
    return inForm((stored) => forms.time(BigInt(stored), { family, perMilli: type.perMilli, isUtc: node.isUtc }));
  };
  checkArrayLength(end - start);
  return new VariantReader(data, leafValues, forms).read(start, end);
}
