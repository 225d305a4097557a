// Concatenates each field across the record batches of an Arrow table, into the layout of a bunquet column.
import * as arrow from "apache-arrow";
import { copyBytes } from "../../base/copy-bytes.ts";
import { allocate } from "../../base/dtype.ts";
import { ParquetError } from "../../base/errors.ts";
import { DEEPEST, type Draft, tooDeep } from "../../format/field-plan.ts";
import { GROUP } from "../../format/footer-builder.ts";
import { checkKeyValues } from "../../format/key-value-checks.ts";
import { type LeafType, leafType } from "../../format/leaf-type.ts";
import { type CategoryList, type ColumnData, isValid } from "../../table/column-data.ts";
import { bytesOf, damagedError, fixedWidthValues, type Locate } from "./fixed-width.ts";
import { hintOf, leafNodeOf } from "./parquet-types.ts";
import { ADVICE, SlotRanges, type Slots } from "./slot-ranges.ts";

export interface ConvertedField extends Draft {
  readonly content: Pick<
    ColumnData,
    "length" | "nullCount" | "validity" | "offsets" | "values" | "locate" | "categories"
  >;
  readonly children: readonly ConvertedField[];
}

export interface FieldContext {
  readonly column: string;
  readonly depth: number;
  readonly rowOf: (slot: number) => number;
  readonly mayShare: boolean;
}

/** Arrow leaves the value of a null slot undefined, so nulls become ranges of their own, from which nothing is read. */
function splitAtNulls(given: Slots, locate: Locate): Slots {
  const slots: Slots = new SlotRanges();
  given.each((data, start, count, at) => {
    if (!data || data.typeId === arrow.Type.Null) return slots.add(undefined, 0, count);
    if (start + count > data.length) throw damagedError(locate(at));
    if (data.nullCount === 0 || !data.nullBitmap?.length) return slots.add(data, start, count);
    for (let first = start, end = start; first < start + count; first = end) {
      const isPresent = isValid(data.nullBitmap, data.offset + first);
      while (end < start + count && isValid(data.nullBitmap, data.offset + end) === isPresent) end++;
      slots.add(isPresent ? data : undefined, first, end - first);
    }
  });
  return slots;
}

/** Replaces dictionary indices with the slots of the dictionary that they point to. */
function decodeDictionary(indices: Slots, locate: Locate): Slots {
  const slots: Slots = new SlotRanges();
  indices.each((data, start, count, at) => {
    if (!data) return slots.add(undefined, 0, count);
    const chunks = data.dictionary?.data ?? [];
    for (let i = 0; i < count; i++) {
      let index = Number(data.values[start + i]);
      let chunk = 0;
      while (chunk < chunks.length && index >= chunks[chunk].length) index -= chunks[chunk++].length;
      if (chunk === chunks.length || !(index >= 0)) throw damagedError(locate(at + i));
      slots.add(chunks[chunk], index, 1);
    }
  });
  return slots;
}

function bitsOf(slots: Slots, isSet: (data: arrow.Data, slot: number) => boolean): Uint8Array {
  const bits = allocate("uint8", Math.ceil(slots.length / 8), ADVICE);
  slots.each((data, start, count, at) => {
    for (let i = 0; data && i < count; i++) if (isSet(data, start + i)) bits[(at + i) >>> 3] |= 1 << ((at + i) & 7);
  });
  return bits;
}

function checkLength(count: number, column: string | undefined): void {
  if (count >= 2 ** 31)
    throw new ParquetError("LIMIT_EXCEEDED", `the column has more than 2^31 bytes or elements; ${ADVICE}`, { column });
}

/** The offsets of strings or lists, and the ranges of the bytes or elements that they hold. */
function spansOf<Source extends { length: number }>(
  slots: Slots,
  locate: Locate,
  spanOf: (data: arrow.Data, slot: number) => [source: Source | undefined, start: number, end: number],
): { offsets: Int32Array; items: SlotRanges<Source> } {
  const offsets = allocate("int32", slots.length + 1, ADVICE);
  const items = new SlotRanges<Source>();
  slots.each((data, first, count, at) => {
    for (let i = 0; i < count; i++) {
      if (data) {
        const [source, start, end] = spanOf(data, first + i);
        if (!(start === end || (source && start >= 0 && start < end && end <= source.length)))
          throw damagedError(locate(at + i));
        items.add(source, start, end - start);
      }
      offsets[at + i + 1] = items.length;
    }
  });
  checkLength(items.length, locate(0).column);
  return { offsets, items };
}

function bytesSpan(data: arrow.Data, slot: number): [Uint8Array | undefined, number, number] {
  const bytes = bytesOf(data.values);
  if (data.typeId !== arrow.Type.Utf8View && data.typeId !== arrow.Type.BinaryView)
    return [bytes, Number(data.valueOffsets[slot]), Number(data.valueOffsets[slot + 1])];
  // A view is a length and up to 12 bytes, or a length, a prefix, a buffer's number and an offset.
  const word = (at: number): number => bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
  const [at, length] = [16 * slot, word(16 * slot)];
  if (at + 16 > bytes.length) return [undefined, 0, 1];
  if (length <= 12) return [bytes, at + 4, at + 4 + length];
  return [bytesOf(data.variadicBuffers[word(at + 8)]), word(at + 12), word(at + 12) + length];
}

function elementsSpan(data: arrow.Data, slot: number): [arrow.Data, number, number] {
  const [elements] = data.children;
  if (arrow.DataType.isFixedSizeList(data.type)) return [elements, slot * data.stride, (slot + 1) * data.stride];
  return [elements, Number(data.valueOffsets[slot]), Number(data.valueOffsets[slot + 1])];
}

function concatBytes(items: SlotRanges<Uint8Array>): Uint8Array {
  const { soleRange } = items;
  if (soleRange) return soleRange.source.subarray(soleRange.start, soleRange.start + items.length);
  const bytes = allocate("uint8", items.length, ADVICE);
  items.each((from, start, count, at) => copyBytes(from as Uint8Array, start, start + count, bytes, at));
  return bytes;
}

/** The values of each dictionary that the slots refer to. */
function categoryLists(indices: Slots, locate: Locate): CategoryList[] {
  const dictionaries = new Set<arrow.Vector>();
  indices.each((data) => data?.dictionary && dictionaries.add(data.dictionary));
  return Array.from(dictionaries, (dictionary) => {
    const [all, present]: Slots[] = [new SlotRanges(), new SlotRanges()];
    for (const chunk of dictionary.data) all.add(chunk, 0, chunk.length);
    splitAtNulls(all, () => locate(0)).each((data, start, count) => data && present.add(data, start, count));
    const { offsets, items } = spansOf(present, () => locate(0), bytesSpan);
    return { length: present.length, offsets, values: concatBytes(items).slice() };
  });
}

export function convertFields(fields: readonly arrow.Field[], slots: Slots, parent: FieldContext): ConvertedField[] {
  return fields.map((field, i) => {
    const own: Slots = new SlotRanges();
    slots.each((data, start, count) => own.add(data?.children[i], start, count));
    const column = parent.depth === 0 ? field.name : `${parent.column}.${field.name}`;
    return convertField(field, own, { ...parent, column, depth: parent.depth + 1 });
  });
}

function convertField(field: arrow.Field, given: Slots, context: FieldContext): ConvertedField {
  const { DataType, Type } = arrow;
  const { column, depth, rowOf, mayShare } = context;
  if (depth > DEEPEST) throw tooDeep(column);
  checkLength(given.length, column);
  const locate: Locate = (slot) => ({ column, row: rowOf(slot) });
  let type: arrow.DataType = field.type;
  let slots = splitAtNulls(given, locate);
  const whole = mayShare && !DataType.isDictionary(type) ? given.soleRange : undefined;
  for (; DataType.isDictionary(type); type = type.dictionary)
    slots = splitAtNulls(decodeDictionary(slots, locate), locate);

  const { length, nullCount } = slots;
  const validity = nullCount > 0 ? bitsOf(slots, () => true) : null;
  const content = { length, nullCount, validity, offsets: null, values: null, locate };
  const common = {
    name: field.name,
    // apache-arrow does not keep nulls out of a field that it calls required.
    nullable: field.nullable || nullCount > given.nullCount || type.typeId === Type.Null,
    hint: hintOf(type, checkKeyValues(field.metadata, `the metadata of ${column}`)),
    type: GROUP,
    children: [],
  };
  if (type.typeId === Type.Struct)
    return { ...common, kind: "struct", content, children: convertFields(type.children, slots, context) };
  if ([Type.List, Type.LargeList, Type.FixedSizeList, Type.Map].includes(type.typeId)) {
    const { offsets, items } = spansOf(slots, locate, elementsSpan);
    const elements = convertField(type.children[0], items, {
      column,
      depth: depth + 1,
      rowOf: (element) => rowOf(offsets.findLastIndex((start) => start <= element)),
      // `toArrow` pads the null rows of a fixed-size list again, and needs whole buffers for that.
      mayShare: mayShare && !(type.typeId === Type.FixedSizeList && nullCount > 0),
    });
    const list = { ...common, content: { ...content, offsets } };
    return type.typeId === Type.Map
      ? { ...list, kind: "map", children: [entriesOf(elements)] }
      : { ...list, kind: "list", children: [elements] };
  }

  const leaf = { ...common, kind: "leaf" as const, type: leafNodeOf(type, column) };
  const layout = leafType(leaf.type) as LeafType;
  if (layout.bufferKind === "bytes") {
    const { offsets, items } = spansOf(slots, locate, bytesSpan);
    const plain = { ...content, offsets, values: concatBytes(items) };
    const outer = field.type;
    if (!DataType.isDictionary(outer) || !outer.isOrdered || outer.dictionary !== type)
      return { ...leaf, content: plain };
    const dictionary = { indexBits: outer.indices.bitWidth, isSigned: outer.indices.isSigned, isOrdered: true };
    const hint = { ...leaf.hint, dictionary };
    return { ...leaf, hint, content: { ...plain, categories: categoryLists(given, locate) } };
  }
  const values =
    layout.bufferKind === "booleans"
      ? bitsOf(slots, (data, slot) => isValid(data.values, data.offset + slot))
      : fixedWidthValues(type, layout, slots, whole, locate);
  return { ...leaf, content: { ...content, values } };
}

function entriesOf(entries: ConvertedField): ConvertedField {
  const [keys, values] = entries.children;
  const { column } = entries.content.locate(0);
  if (entries.children.length !== 2)
    throw new ParquetError("UNSUPPORTED", "a map's entries must be structs of a key and a value", { column });
  const { nullCount, validity, locate } = keys.content;
  if (nullCount > 0) {
    let slot = 0;
    while (isValid(validity, slot)) slot++;
    throw new ParquetError("NULL_VALUE", "a map's key is null, which Parquet does not allow", locate(slot));
  }
  return { ...entries, nullable: false, children: [{ ...keys, nullable: false }, values] };
}
