// A shredded Variant column as one of only `metadata` and `value`. That is the form which differently shredded
// files have in common. Each primitive keeps its exact type.
import { allocate, type TypedArray } from "../../base/dtype.ts";
import { byteType, type LeafType } from "../../format/leaf-type.ts";
import { type ColumnData, isValid } from "../column-data.ts";
import { ByteColumn } from "./byte-column.ts";
import { ARRAY, cutShort, endOf, OBJECT, Primitive, VariantFault, WIDTHS } from "./encoding.ts";
import { type Item, itemsOf } from "./items.ts";
import { compareKeys, type Metadata, repeatedKey } from "./metadata.ts";
import { conflict, isShreddedAt, type TypedObject, type ValueGroup, variantColumnOf } from "./shredding.ts";
import { ValueWriter } from "./value-writer.ts";

const NO_ITEMS: Item[] = [];

function isPresent({ value, typed }: ValueGroup, slot: number): boolean {
  return (!!value && isValid(value.validity, slot)) || (!!typed && isValid(typed.data.validity, slot));
}

/** Whether a decimal's 16 bytes are the same number as their first `width`. */
function fits(bytes: Uint8Array, at: number, width: number): boolean {
  const sign = bytes[at + width - 1] < 0x80 ? 0 : 0xff;
  for (let i = width; i < 16; i++) if (bytes[at + i] !== sign) return false;
  return true;
}

class Unshredder {
  readonly writer = new ValueWriter();
  /** The keys of shredded fields that the row's metadata lacks, though the specification asks for them. */
  readonly addedKeys = new Map<string, number>();
  metadata!: Metadata;
  readonly #leaves = new Map<ColumnData, ByteColumn | Uint8Array>();

  group({ value, typed }: ValueGroup, slot: number): void {
    const hasValue = value !== undefined && isValid(value.validity, slot);
    const start = hasValue ? value.startOf(slot) : 0;
    if (!typed || !isValid(typed.data.validity, slot)) {
      // Within an array or an object, a value that is cut short would go on into the next. So its end is checked.
      if (hasValue) this.writer.copy(value.bytes, start, endOf(value.bytes, start, value.endOf(slot)));
      else this.writer.primitive(Primitive.null);
    } else if (hasValue) {
      if (!(start < value.endOf(slot))) throw cutShort();
      if (typed.kind !== "object" || (value.bytes[start] & 3) !== OBJECT) throw conflict(typed);
      this.#object(typed, slot, itemsOf(value.bytes, start, value.endOf(slot), this.metadata), value.bytes);
    } else if (typed.kind === "object") this.#object(typed, slot, NO_ITEMS);
    else if (typed.kind === "array") this.#array(typed.data.offsets as Int32Array, typed.element, slot);
    else this.#primitive(typed.data, typed.type, slot);
  }

  #array(offsets: Int32Array, element: ValueGroup, slot: number): void {
    const first = this.writer.open();
    for (let i = Math.max(0, offsets[slot]); i < Math.min(offsets[slot + 1], element.data.length); i++) {
      this.writer.startItem();
      this.group(element, i);
    }
    this.writer.close(ARRAY, first);
  }

  /** `rest` has the fields that are not shredded, which lie in `bytes`. */
  #object({ keys, fields }: TypedObject, slot: number, rest: Item[], bytes?: Buffer): void {
    const { writer, metadata } = this;
    const first = writer.open();
    if (rest.length > 1) rest.sort((a, b) => compareKeys(metadata.keys[a.id], metadata.keys[b.id]));
    for (let k = 0, next = 0; k <= keys.length; k++) {
      for (; next < rest.length; next++) {
        const { id, start, end } = rest[next];
        const order = k === keys.length ? -1 : compareKeys(metadata.keys[id], keys[k]);
        if (order === 0 && isShreddedAt(fields[k], slot)) throw repeatedKey(keys[k]);
        if (order > 0) break;
        writer.startItem(id);
        writer.copy(bytes as Buffer, start, end);
      }
      if (k === keys.length || !isPresent(fields[k], slot)) continue;
      writer.startItem(metadata.ids.get(keys[k]) ?? this.#add(keys[k]));
      this.group(fields[k], slot);
    }
    writer.close(OBJECT, first);
  }

  #add(key: string): number {
    if (!this.addedKeys.has(key)) this.addedKeys.set(key, this.metadata.keys.length + this.addedKeys.size);
    return this.addedKeys.get(key) as number;
  }

  #bytesOf(data: ColumnData): ByteColumn | Uint8Array {
    let bytes = this.#leaves.get(data);
    if (!bytes) {
      const { buffer, byteOffset, byteLength } = data.values as TypedArray;
      bytes = data.type?.bufferKind === "bytes" ? new ByteColumn(data) : new Uint8Array(buffer, byteOffset, byteLength);
      this.#leaves.set(data, bytes);
    }
    return bytes;
  }

  /** A column holds its fixed-width values as a Variant does, but for booleans and decimals. */
  #primitive(data: ColumnData, declared: number, slot: number): void {
    const { writer } = this;
    const leaf = this.#bytesOf(data);
    if (leaf instanceof ByteColumn) {
      const start = leaf.startOf(slot);
      const end = Math.max(start, leaf.endOf(slot));
      writer.startBytes(declared, end - start);
      writer.copy(leaf.bytes, start, end);
    } else if (declared === Primitive.true) writer.primitive(isValid(leaf, slot) ? Primitive.true : Primitive.false);
    else {
      const { kind, width } = data.type as LeafType;
      const from = slot * width;
      const type = kind === "decimal" && !fits(leaf, from, WIDTHS[declared] - 1) ? Primitive.decimal16 : declared;
      let at = writer.primitive(type);
      if (kind === "decimal") writer.bytes[at++] = data.node.scale;
      for (let i = from; at < writer.length; ) writer.bytes[at++] = leaf[i++];
    }
  }
}

/** Its children are `metadata` and `value`, in this order. */
export function unshred(data: ColumnData): ColumnData {
  const column = variantColumnOf(data);
  const { length, validity, nullCount, children, locate } = data;
  const [storedMetadata, storedValue] = ["metadata", "value"].map((name) =>
    children.find(({ logicalField }) => logicalField.name === name),
  ) as [ColumnData, ColumnData | undefined];
  if (!column.typed && storedValue?.nullCount === nullCount && storedMetadata.nullCount === nullCount)
    return { ...data, children: [storedMetadata, storedValue] };

  const unshredder = new Unshredder();
  const writers = [new ValueWriter(), unshredder.writer];
  const offsets = writers.map(() => allocate("int32", length + 1, "read the file in parts, with readBatches"));
  let slot = 0;
  try {
    for (; slot < length; slot++) {
      if (isValid(validity, slot)) {
        const metadata = column.metadata.at(slot);
        const { addedKeys } = unshredder;
        unshredder.metadata = metadata;
        unshredder.group(column, slot);
        if (addedKeys.size === 0) writers[0].copy(column.metadata.bytes, metadata.start, metadata.end);
        else {
          writers[0].metadata([...metadata.keys, ...addedKeys.keys()]);
          addedKeys.clear();
        }
      }
      offsets[0][slot + 1] = writers[0].length;
      offsets[1][slot + 1] = writers[1].length;
    }
  } catch (error) {
    throw error instanceof VariantFault ? error.at(locate(slot)) : error;
  }
  const parts = ["metadata", "value"].map(
    (name, i): ColumnData => ({
      logicalField: { ...storedMetadata.logicalField, name, nullable: false },
      node: storedMetadata.node,
      type: byteType("binary", "bytes"),
      length,
      nullCount,
      // Each column owns its buffers, which it may give up when it is concatenated or disposed.
      validity: validity?.slice() ?? null,
      offsets: offsets[i],
      values: writers[i].since(0).slice(),
      children: [],
      options: data.options,
      locate,
    }),
  );
  return { ...data, children: parts };
}
