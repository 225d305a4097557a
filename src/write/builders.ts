// Collects values, each checked against its field, in Arrow's memory layout.
import { isMap, isTypedArray, isUint8Array } from "node:util/types";
import { show } from "../errors.ts";
import { inspectArray } from "../native/memory.ts";
import { isValid } from "../table/data.ts";
import { type LeafType, leafType } from "../table/leaf-type.ts";
import { copyBytes, EMPTY, grown, MOST_ITEMS, putBit, SHORT } from "./bytes.ts";
import { type CellWriter, cellWriter } from "./cells.ts";
import { isRecord } from "./key-values.ts";
import { Misfit, requiredIsNull, unknownField } from "./misfit.ts";
import type { FieldPlan } from "./plan.ts";

/** A field's slots, laid out as a Column's are. */
export interface Vector {
  readonly validity: Uint8Array | null;
  readonly offsets: Int32Array | null;
  readonly values: Uint8Array | null;
  /** The bytes from one fixed-width value to the next, if that is not their width. */
  readonly stride?: number;
  readonly children: readonly Vector[];
}

/** Shared by the builders of one tree. */
export interface Tally {
  bytes: number;
  /** Further checks of some fields' values. */
  readonly checks?: ReadonlyMap<FieldPlan, (value: unknown) => void> | undefined;
}

export abstract class Builder {
  length = 0;
  protected children: Builder[] = [];
  #validity: Uint8Array = EMPTY;
  readonly #holdsOnlyNulls: boolean;
  readonly #check: ((value: unknown) => void) | undefined;

  constructor(
    readonly field: FieldPlan,
    protected readonly tally: Tally,
  ) {
    this.#check = tally.checks?.get(field);
    this.#holdsOnlyNulls = field.type.logicalType === "UNKNOWN";
  }

  /** After a failure, `truncate` restores it. */
  append(value: unknown): void {
    const { nullable } = this.field;
    if (value === null || value === undefined) {
      if (!nullable) throw requiredIsNull(this.field);
      this.skip();
      return;
    }
    if (this.#holdsOnlyNulls)
      throw this.misfit(value, "a `schema`, if this was inferred from a column of nulls", "null");
    this.put(value);
    this.#check?.(value);
    if (nullable) this.#validity = putBit(this.#validity, this.length, true);
    this.length++;
  }

  /** A null, or a slot under one. */
  skip(): void {
    this.putEmpty();
    if (this.field.nullable) this.#validity = putBit(this.#validity, this.length, false);
    this.length++;
  }

  /** Copies slots that are known to suit the field. */
  copy(vector: Vector, start: number, end: number): void {
    if (start === end) return;
    this.putRange(vector, start, end);
    for (let slot = start; this.field.nullable && slot < end; slot++) {
      this.#validity = putBit(this.#validity, this.length + slot - start, isValid(vector.validity, slot));
    }
    this.length += end - start;
  }

  truncate(length: number): void {
    this.length = length;
    for (const child of this.children) child.truncate(length);
  }

  /** Valid until the next change. */
  vector(): Vector {
    const validity = this.field.nullable ? this.#validity : null;
    return { validity, offsets: null, values: null, children: this.children.map((child) => child.vector()) };
  }

  protected misfit(value: unknown, takes: string, type: string = this.field.kind): Misfit {
    return new Misfit("TYPE_MISMATCH", `${show(value)} does not fit the type ${type}; give ${takes}`, this.field.path);
  }

  protected abstract put(value: unknown): void;
  protected abstract putEmpty(): void;
  protected abstract putRange(vector: Vector, start: number, end: number): void;
}

class StructBuilder extends Builder {
  readonly #names: string[];
  readonly #known: Set<string>;
  /** Names such as "constructor", which every object inherits. */
  readonly #isInherited: boolean[];

  constructor(field: FieldPlan, tally: Tally) {
    super(field, tally);
    this.children = field.children.map((child) => builderFor(child, tally));
    this.#names = field.children.map(({ name }) => name);
    this.#known = new Set(this.#names);
    this.#isInherited = this.#names.map((name) => name in Object.prototype);
  }

  protected put(value: unknown): void {
    if (!isRecord(value)) throw this.misfit(value, "an object", this.field.path ? "struct" : "of a row");
    const names = this.#names;
    let position = 0;
    // A misspelt name is the likelier fault, so it comes before the field that it leaves missing.
    for (const name in value) {
      if (name !== names[position++] && !this.#known.has(name) && value[name] !== undefined)
        throw unknownField(this.field, name);
    }
    for (let i = 0; i < names.length; i++) {
      this.children[i].append(this.#isInherited[i] && !Object.hasOwn(value, names[i]) ? undefined : value[names[i]]);
    }
  }

  protected putEmpty(): void {
    for (const child of this.children) child.skip();
  }

  protected putRange({ children }: Vector, start: number, end: number): void {
    for (let i = 0; i < children.length; i++) this.children[i].copy(children[i], start, end);
  }
}

abstract class OffsetBuilder extends Builder {
  protected offsets = new Int32Array(16);

  /** Ends the slot at `position`. */
  protected close(end: number, position = this.length): void {
    this.checkSize(end);
    if (position + 1 === this.offsets.length)
      this.offsets = new Int32Array(grown(new Uint8Array(this.offsets.buffer), 0).buffer as ArrayBuffer);
    this.offsets[position + 1] = end;
    this.tally.bytes += 4;
  }

  protected checkSize(items: number): void {
    if (items > MOST_ITEMS)
      throw new Misfit(
        "LIMIT_EXCEEDED",
        "the column would hold more than 2^31 bytes or elements at once; write it in parts",
        this.field.path,
      );
  }

  protected putEmpty(): void {
    this.close(this.offsets[this.length]);
  }

  protected copyOffsets(from: Int32Array, start: number, end: number): void {
    const shift = this.offsets[this.length] - from[start];
    for (let slot = start; slot < end; slot++) this.close(from[slot + 1] + shift, this.length + slot - start);
  }

  override truncate(length: number): void {
    this.length = length;
    this.children[0]?.truncate(this.offsets[length]);
  }

  override vector(): Vector {
    return { ...super.vector(), offsets: this.offsets };
  }
}

class ListBuilder extends OffsetBuilder {
  constructor(field: FieldPlan, tally: Tally) {
    super(field, tally);
    this.children = [builderFor(field.children[0], tally)];
  }

  protected put(list: unknown): void {
    const [elements] = this.children;
    if (this.field.kind === "map") {
      if (!isMap(list) && !isRecord(list)) throw this.misfit(list, "a Map");
      for (const [key, value] of isMap(list) ? list : Object.entries(list)) elements.append({ key, value });
    } else if (Array.isArray(list) || isTypedArray(list)) {
      const same = Array.isArray(list) ? undefined : asVector(elements.field, list);
      if (same) elements.copy(same, 0, list.length);
      else for (let i = 0; i < list.length; i++) elements.append(list[i]);
    } else throw this.misfit(list, "an array");
    this.close(elements.length);
  }

  protected putRange(vector: Vector, start: number, end: number): void {
    const offsets = vector.offsets as Int32Array;
    this.copyOffsets(offsets, start, end);
    this.children[0].copy(vector.children[0], offsets[start], offsets[end]);
  }
}

const encoder = new TextEncoder();

class BytesBuilder extends OffsetBuilder {
  #bytes: Uint8Array = EMPTY;
  readonly #isText = leafType(this.field.type)?.kind === "string";

  #room(size: number): Uint8Array {
    const end = this.offsets[this.length] + size;
    this.checkSize(end);
    if (end > this.#bytes.length) this.#bytes = grown(this.#bytes, end);
    return this.#bytes;
  }

  protected put(value: unknown): void {
    const at = this.offsets[this.length];
    let size: number;
    if (this.#isText) size = this.#putText(value, at);
    else if (isUint8Array(value)) {
      size = value.length;
      this.#room(size).set(value, at);
    } else throw this.misfit(value, "a Uint8Array", "binary");
    this.tally.bytes += size;
    this.close(at + size);
  }

  #putText(text: unknown, at: number): number {
    if (typeof text !== "string") throw this.misfit(text, "a string", "string");
    if (text.length <= SHORT) {
      const bytes = this.#room(text.length);
      let units = 0;
      for (let i = 0; i < text.length; i++) {
        const unit = text.charCodeAt(i);
        units |= unit;
        bytes[at + i] = unit;
      }
      if (units < 0x80) return text.length;
    }
    if (!text.isWellFormed())
      throw this.misfit(text, "text without half a surrogate pair, which UTF-8 cannot hold", "string");
    const room = this.#room(text.length < 1024 ? 3 * text.length : Buffer.byteLength(text));
    return encoder.encodeInto(text, room.subarray(at)).written;
  }

  protected putRange(vector: Vector, start: number, end: number): void {
    const offsets = vector.offsets as Int32Array;
    const size = offsets[end] - offsets[start];
    copyBytes(vector.values as Uint8Array, offsets[start], offsets[end], this.#room(size), this.offsets[this.length]);
    this.tally.bytes += size;
    this.copyOffsets(offsets, start, end);
  }

  override vector(): Vector {
    return { ...super.vector(), values: this.#bytes };
  }
}

class BooleanBuilder extends Builder {
  #bits: Uint8Array = EMPTY;

  protected put(value: unknown): void {
    if (typeof value !== "boolean") throw this.misfit(value, "true or false", "boolean");
    this.#bits = putBit(this.#bits, this.length, value);
    this.tally.bytes++;
  }

  protected putEmpty(): void {
    this.put(false);
  }

  protected putRange({ values }: Vector, start: number, end: number): void {
    for (let slot = start; slot < end; slot++)
      this.#bits = putBit(this.#bits, this.length + slot - start, isValid(values, slot));
    this.tally.bytes += end - start;
  }

  override vector(): Vector {
    return { ...super.vector(), values: this.#bits };
  }
}

class FixedBuilder extends Builder {
  #bytes: Uint8Array = EMPTY;
  #view: DataView = new DataView(EMPTY.buffer);
  readonly #type = leafType(this.field.type) as LeafType;
  readonly #cells: CellWriter = cellWriter(this.field.type, this.#type);

  /** Returns where the first of so many more cells goes. */
  #reserve(count: number): number {
    const { width } = this.#type;
    const end = (this.length + count) * width;
    if (end > this.#bytes.length) {
      this.#bytes = grown(this.#bytes, end);
      this.#view = new DataView(this.#bytes.buffer);
    }
    this.tally.bytes += count * width;
    return this.length * width;
  }

  protected put(value: unknown): void {
    const at = this.#reserve(1);
    if (!this.#cells.write(this.#view, at, value)) throw this.misfit(value, this.#cells.takes, this.#type.text);
  }

  protected putEmpty(): void {
    const at = this.#reserve(1);
    for (let i = 0; i < this.#type.width; i++) this.#bytes[at + i] = 0;
  }

  protected putRange({ values, stride }: Vector, start: number, end: number): void {
    const { width } = this.#type;
    const from = values as Uint8Array;
    const at = this.#reserve(end - start);
    if (stride === undefined || stride === width) copyBytes(from, start * width, end * width, this.#bytes, at);
    else
      for (let slot = start; slot < end; slot++)
        copyBytes(from, slot * stride, slot * stride + width, this.#bytes, at + (slot - start) * width);
  }

  override vector(): Vector {
    return { ...super.vector(), values: this.#bytes };
  }
}

export function builderFor(field: FieldPlan, tally: Tally): Builder {
  if (field.kind !== "leaf") return new (field.kind === "struct" ? StructBuilder : ListBuilder)(field, tally);
  const { layer } = leafType(field.type) as LeafType;
  return new (layer === "bytes" ? BytesBuilder : layer === "booleans" ? BooleanBuilder : FixedBuilder)(field, tally);
}

/** Whether an array of this dtype holds the leaf's values as they are stored, and every such value fits. */
export function isStoredAs(field: FieldPlan, dtype: string): boolean {
  const type = field.kind === "leaf" && field.type.logicalType !== "UNKNOWN" ? leafType(field.type) : undefined;
  return type?.layer === "numbers" && type.dtype === dtype;
}

/** A TypedArray as the slots of a leaf, where it needs no conversion. */
export function asVector(field: FieldPlan, values: unknown): Vector | undefined {
  const array = inspectArray(values, "an array");
  if (!array || !isStoredAs(field, array.dtype)) return undefined;
  return {
    validity: null,
    offsets: null,
    values: new Uint8Array(array.buffer, array.byteOffset, array.byteLength),
    children: [],
  };
}
