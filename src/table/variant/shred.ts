// An encoded Variant as the fields of a shredded group that is to be written.
import type { FieldPlan } from "../../format/field-plan.ts";
import { setField, ValueDecoder } from "./decode.ts";
import { ARRAY, endOf, OBJECT, PRIMITIVE, Primitive, SHORT_STRING } from "./encoding.ts";
import { type Item, itemsOf } from "./items.ts";
import { Metadata } from "./metadata.ts";
import { primitiveOf } from "./shredding.ts";
import { ValueWriter } from "./value-writer.ts";

interface Group {
  value?: Uint8Array;
  typed_value?: unknown;
}

/** Whether the leaf gives the value back as it is. Any other may stay in `value`, as decimals always do. */
function holds(leaf: FieldPlan, firstByte: number): boolean {
  const wanted = primitiveOf(leaf.type);
  if ((firstByte & 3) !== PRIMITIVE) return (firstByte & 3) === SHORT_STRING && wanted === Primitive.string;
  const type = firstByte >> 2;
  if (type >= Primitive.decimal4 && type <= Primitive.decimal16) return false;
  if (wanted === Primitive.int16 || wanted === Primitive.int32) return type >= Primitive.int8 && type <= wanted;
  return wanted === (type === Primitive.false ? Primitive.true : type);
}

export class Shredder {
  readonly #writer = new ValueWriter();
  #bytes!: Buffer;
  #decoder!: ValueDecoder;
  #metadataBytes: Buffer | undefined;
  #metadata!: Metadata;

  constructor(private readonly field: FieldPlan) {}

  /** The result may share the bytes of `metadata` and `value`. Throws a VariantFault. */
  shred({ metadata, value }: { metadata: Uint8Array; value: Uint8Array }): Group & { metadata: Uint8Array } {
    if (!this.#metadataBytes?.equals(metadata)) {
      this.#metadata = new Metadata(metadata, 0, metadata.length);
      this.#metadataBytes = Buffer.from(metadata);
    }
    this.#bytes = Buffer.from(value.buffer, value.byteOffset, value.length);
    this.#decoder = new ValueDecoder(this.#bytes, { temporal: "raw" });
    return { metadata, ...this.#group(this.field, { id: 0, start: 0, end: endOf(value, 0, value.length) }) };
  }

  #group(group: FieldPlan, { start, end }: Item): Group {
    const bytes = this.#bytes;
    const typed = group.children.find(({ name }) => name === "typed_value");
    const basicType = bytes[start] & 3;
    if (typed?.kind === "leaf" && holds(typed, bytes[start]))
      return { typed_value: this.#decoder.decode(this.#metadata, start, end, 0) };
    if (typed?.kind === "struct" && basicType === OBJECT)
      return this.#object(typed, itemsOf(bytes, start, end, this.#metadata));
    if (typed?.kind !== "list" || basicType !== ARRAY) return { value: bytes.subarray(start, end) };
    const elements = itemsOf(bytes, start, end, this.#metadata);
    return { typed_value: elements.map((element) => this.#group(typed.children[0], element)) };
  }

  #object({ children }: FieldPlan, items: readonly Item[]): Group {
    const rest = new Map(items.map((item) => [this.#metadata.keys[item.id], item]));
    const fields = {};
    for (const child of children) {
      const item = rest.get(child.name);
      rest.delete(child.name);
      setField(fields, child.name, item ? this.#group(child, item) : {});
    }
    if (rest.size === 0) return { typed_value: fields };
    const writer = this.#writer;
    writer.clear();
    const first = writer.open();
    for (const { id, start, end } of rest.values()) {
      writer.startItem(id);
      writer.copy(this.#bytes, start, end);
    }
    writer.close(OBJECT, first);
    return { value: writer.since(0).slice(), typed_value: fields };
  }
}
