// Chooses the builder for a field. Those of structs and lists are here, since they choose their children's in turn.
import { isMap, isTypedArray } from "node:util/types";
import type { FieldPlan } from "../format/field-plan.ts";
import { isRecord } from "../format/key-value-checks.ts";
import { type LeafType, leafType } from "../format/leaf-type.ts";
import { inspectArray } from "../native/memory.ts";
import { Builder, type BuilderState, OffsetBuilder, type Vector } from "./builder.ts";
import { BooleanBuilder, BytesBuilder, FixedBuilder } from "./leaf-builders.ts";
import { unknownField } from "./rejected-value.ts";
import { isVariantField, VariantInput } from "./variants.ts";

/** About so many values are collected for the children at a time, so that they are still in the cache. */
const MOST_COLLECTED = 8192;
/** Fewer objects than this are quicker to take one by one than a field at a time. */
const SHORTEST_RUN = 4;

/**
 * Puts an object's values into `columns`, and returns whether it has exactly these fields in this order.
 * Within `for…in`, engines fetch a field by its position, with no search for its name.
 */
function takeInOrder(value: Record<string, unknown>, names: string[], columns: unknown[][], row: number): boolean {
  let position = 0;
  for (const name in value) {
    if (position === names.length || name !== names[position]) return false;
    columns[position++][row] = value[name];
  }
  return position === names.length;
}

class StructBuilder extends Builder {
  readonly #names: string[];
  readonly #known: Set<string>;
  /** Names such as "constructor", which every object inherits. */
  readonly #isInherited: boolean[];
  /** For `putAll`: the values of each field. */
  #columns: unknown[][] = [];

  constructor(field: FieldPlan, state: BuilderState) {
    super(field, state);
    this.children = field.children.map((child) => builderFor(child, state));
    this.#names = field.children.map(({ name }) => name);
    this.#known = new Set(this.#names);
    this.#isInherited = this.#names.map((name) => name in Object.prototype);
  }

  #checkRecord(value: unknown): asserts value is Record<string, unknown> {
    if (!isRecord(value)) throw this.typeMismatch(value, "an object", this.field.path ? "struct" : "of a row");
  }

  #checkNames(value: Record<string, unknown>): void {
    let position = 0;
    for (const name in value) {
      if (name !== this.#names[position++] && !this.#known.has(name) && value[name] !== undefined)
        throw unknownField(this.field, name);
    }
  }

  #fieldOf(value: Record<string, unknown>, position: number): unknown {
    const name = this.#names[position];
    return this.#isInherited[position] && !Object.hasOwn(value, name) ? undefined : value[name];
  }

  protected put(value: unknown): void {
    this.#checkRecord(value);
    // A misspelt name is the likelier mistake, so it is reported before the field that it leaves missing.
    this.#checkNames(value);
    for (let i = 0; i < this.children.length; i++) this.children[i].append(this.#fieldOf(value, i));
  }

  protected override putAll(values: ArrayLike<unknown>, start: number, end: number): void {
    const runLength = Math.max(SHORTEST_RUN, Math.floor(MOST_COLLECTED / this.#names.length));
    if (end - start < SHORTEST_RUN) super.putAll(values, start, end);
    else
      for (let first = start; first < end; first += runLength)
        this.#putByField(values, first, Math.min(runLength, end - first));
  }

  #putByField(values: ArrayLike<unknown>, start: number, count: number): void {
    // Arrays that have held null keep numbers as they come, where V8 would otherwise unbox and box them again.
    if (count > (this.#columns[0]?.length ?? 0)) this.#columns = this.#names.map(() => new Array(count).fill(null));
    const [names, columns] = [this.#names, this.#columns];
    const hasInheritedName = this.#isInherited.includes(true);
    for (let row = 0; row < count; row++) {
      const value = values[start + row];
      this.#checkRecord(value);
      if (!hasInheritedName && takeInOrder(value, names, columns, row)) continue;
      this.#checkNames(value);
      for (let i = 0; i < names.length; i++) columns[i][row] = this.#fieldOf(value, i);
    }
    for (let i = 0; i < names.length; i++) this.children[i].appendAll(columns[i], 0, count);
  }

  protected putEmpty(): void {
    for (const child of this.children) child.skip();
  }

  protected putRange({ children }: Vector, start: number, end: number): void {
    for (let i = 0; i < children.length; i++) this.children[i].copy(children[i], start, end);
  }
}

class VariantBuilder extends StructBuilder {
  readonly #input = new VariantInput(this.field);

  /** A Variant has a null of its own, which a required field can hold. */
  override append(value: unknown): void {
    if (value !== null || this.field.nullable) super.append(value);
    else {
      this.put(null);
      this.length++;
    }
  }

  protected override put(value: unknown): void {
    super.put(this.#input.fieldsOf(value));
  }

  protected override putAll(values: ArrayLike<unknown>, start: number, end: number): void {
    for (let i = start; i < end; i++) this.put(values[i]);
  }
}

class ListBuilder extends OffsetBuilder {
  constructor(field: FieldPlan, state: BuilderState) {
    super(field, state);
    this.children = [builderFor(field.children[0], state)];
  }

  protected put(list: unknown): void {
    const [elements] = this.children;
    if (this.field.kind === "map") {
      if (!isMap(list) && !isRecord(list)) throw this.typeMismatch(list, "a Map");
      for (const [key, value] of isMap(list) ? list : Object.entries(list)) elements.append({ key, value });
    } else if (Array.isArray(list) || isTypedArray(list)) {
      const same = Array.isArray(list) ? undefined : asVector(elements.field, list);
      if (same) elements.copy(same, 0, list.length);
      else for (let i = 0; i < list.length; i++) elements.append(list[i]);
    } else throw this.typeMismatch(list, "an array");
    this.close(elements.length);
  }

  /** The elements of short arrays are collected, so that they too are taken many at a time. */
  protected override putAll(lists: ArrayLike<unknown>, start: number, end: number): void {
    const [elements] = this.children;
    let collected: unknown[] = [];
    const flush = (): void => {
      elements.appendAll(collected, 0, collected.length);
      collected = [];
    };
    for (let i = start; i < end; i++, this.length++) {
      const list = lists[i];
      if (this.field.kind === "list" && Array.isArray(list) && list.length <= MOST_COLLECTED) {
        for (let element = 0; element < list.length; element++) collected.push(list[element]);
        this.close(elements.length + collected.length);
        if (collected.length >= MOST_COLLECTED) flush();
      } else {
        if (collected.length > 0) flush();
        this.put(list);
      }
    }
    flush();
  }

  protected putRange(vector: Vector, start: number, end: number): void {
    const offsets = vector.offsets as Int32Array;
    this.copyOffsets(offsets, start, end);
    this.children[0].copy(vector.children[0], offsets[start], offsets[end]);
  }
}

export function builderFor(field: FieldPlan, state: BuilderState): Builder {
  if (isVariantField(field)) return new VariantBuilder(field, state);
  if (field.kind !== "leaf") return new (field.kind === "struct" ? StructBuilder : ListBuilder)(field, state);
  const { bufferKind } = leafType(field.type) as LeafType;
  if (bufferKind === "bytes") return new BytesBuilder(field, state);
  return bufferKind === "booleans" ? new BooleanBuilder(field, state) : new FixedBuilder(field, state);
}

/** Whether an array of this dtype holds the leaf's values as they are stored, and every such value fits. */
export function isStoredAs(field: FieldPlan, dtype: string): boolean {
  const type = field.kind === "leaf" && field.type.logicalType !== "UNKNOWN" ? leafType(field.type) : undefined;
  return type?.bufferKind === "numbers" && type.dtype === dtype;
}

/** A TypedArray as the slots of a leaf, where it needs no conversion. */
export function asVector(field: FieldPlan, values: unknown): Vector | undefined {
  const array = inspectArray(values, "an array");
  if (!array || !isStoredAs(field, array.dtype)) return undefined;
  const bytes = new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
  return { validity: null, offsets: null, values: bytes, children: [] };
}
