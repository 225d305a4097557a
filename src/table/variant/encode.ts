// JavaScript values as a Variant's `metadata` and `value`. Each takes the type that is read back as the same value.
import { isUint8Array } from "node:util/types";
import { show } from "../../base/errors.ts";
import { isDate, isPlainObject } from "../../base/realms.ts";
import { isRecord } from "../../format/key-value-checks.ts";
import { ARRAY, checkElementCount, DEEPEST, OBJECT, Primitive, tooDeep, VariantFault } from "./encoding.ts";
import { compareKeys, MOST_KEYS, tooManyKeys } from "./metadata.ts";
import { ValueWriter } from "./value-writer.ts";

/** A value that holds itself gets this deep, and few others do. So only there are the ancestors searched. */
const FIRST_SEARCHED_DEPTH = 32;
const MOST_REMEMBERED_KEYS = 4096;

const TAKES = "null, a boolean, number, bigint, string, Date or Uint8Array, or an array or a plain object of those";
const WELL_FORMED = "text without half a surrogate pair, which UTF-8 cannot hold";

function isSameList(a: readonly string[], b: readonly string[]): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

/** Whether it is an instance of the caller's class, and does not show that its content is other than its fields. */
function holdsFields(value: object): boolean {
  return isRecord(value) && !("toJSON" in value) && Object.keys(value).length > 0;
}

export class VariantEncoder {
  readonly #writer = new ValueWriter();
  readonly #metadataWriter = new ValueWriter();
  /** The present value's keys, in the order of their first use. */
  #keys: string[] = [];
  /** A key's id is current if `#keys` has the key there. That spares emptying the map for each value. */
  readonly #ids = new Map<string, number>();
  #metadata: { readonly keys: readonly string[]; readonly bytes: Uint8Array } | undefined;
  /** For each depth: the array or object that is being written, and its present index or key. */
  readonly #ancestors: object[] = [];
  readonly #path: (string | number)[] = [];
  /** For each depth: the keys of the last object whose keys had to be sorted. The next mostly has the same. */
  readonly #orders: { readonly given: string[]; readonly sorted: string[] }[] = [];

  /** The bytes are valid until the next call. Throws a VariantFault. */
  encode(given: unknown): { metadata: Uint8Array; value: Uint8Array } {
    this.#writer.clear();
    this.#keys = [];
    if (this.#ids.size > MOST_REMEMBERED_KEYS) this.#ids.clear();
    this.#value(given, 0);
    if (!this.#metadata || !isSameList(this.#metadata.keys, this.#keys)) {
      this.#metadataWriter.clear();
      this.#metadataWriter.metadata(this.#keys);
      this.#metadata = { keys: this.#keys, bytes: this.#metadataWriter.since(0) };
    }
    return { metadata: this.#metadata.bytes, value: this.#writer.since(0) };
  }

  #refusal(value: unknown, depth: number, takes: string): VariantFault {
    const steps = this.#path.slice(0, Math.min(depth, 8)).map((step) => `[${show(step)}]`);
    const place = depth === 0 ? "" : ` at ${steps.join("")}${depth > steps.length ? "…" : ""}`;
    return new VariantFault("TYPE_MISMATCH", `${show(value)}${place} does not fit a Variant; give ${takes}`);
  }

  #value(value: unknown, depth: number): void {
    const writer = this.#writer;
    if (typeof value === "number") this.#number(value);
    else if (typeof value === "string") {
      if (!writer.string(value)) throw this.#refusal(value, depth, WELL_FORMED);
    } else if (typeof value === "boolean") writer.primitive(value ? Primitive.true : Primitive.false);
    else if (value === null || value === undefined) writer.primitive(Primitive.null);
    else if (typeof value === "bigint") {
      if (BigInt.asIntN(64, value) !== value) throw this.#refusal(value, depth, "a bigint of 64 bits, or a string");
      this.#int64(Primitive.int64, value);
    } else if (typeof value !== "object") throw this.#refusal(value, depth, TAKES);
    else if (Array.isArray(value)) this.#array(value, depth);
    else if (isPlainObject(value)) this.#object(value, depth);
    else if (isDate(value)) {
      if (Number.isNaN(value.getTime())) throw this.#refusal(value, depth, "a Date that is valid");
      this.#int64(Primitive.timestamp, 1000n * BigInt(value.getTime()));
    } else if (isUint8Array(value)) {
      writer.startBytes(Primitive.binary, value.length);
      writer.copy(value, 0, value.length);
    } else if (holdsFields(value)) this.#object(value, depth);
    else throw this.#refusal(value, depth, TAKES);
  }

  /** A larger integer is a double, because an int64 is read as a bigint. */
  #number(value: number): void {
    const writer = this.#writer;
    if (!Object.is(value | 0, value)) {
      const at = writer.primitive(Primitive.double);
      writer.view.setFloat64(at, value, true);
      return;
    }
    const width = (value << 24) >> 24 === value ? 1 : (value << 16) >> 16 === value ? 2 : 4;
    const at = writer.primitive(width === 1 ? Primitive.int8 : width === 2 ? Primitive.int16 : Primitive.int32);
    for (let i = 0; i < width; i++) writer.bytes[at + i] = value >> (8 * i);
  }

  #int64(type: number, value: bigint): void {
    const at = this.#writer.primitive(type);
    this.#writer.view.setBigInt64(at, value, true);
  }

  #open(container: object, depth: number): number {
    if (depth >= DEEPEST) throw tooDeep();
    this.#ancestors[depth] = container;
    if (depth >= FIRST_SEARCHED_DEPTH && this.#ancestors.indexOf(container) < depth)
      throw new VariantFault("TYPE_MISMATCH", "the value holds itself, which a Variant cannot");
    return this.#writer.open();
  }

  #array(array: readonly unknown[], depth: number): void {
    checkElementCount(array.length);
    const first = this.#open(array, depth);
    for (let i = 0; i < array.length; i++) {
      this.#path[depth] = i;
      this.#writer.startItem();
      this.#value(array[i], depth + 1);
    }
    this.#writer.close(ARRAY, first);
  }

  #object(object: object, depth: number): void {
    const first = this.#open(object, depth);
    for (const key of this.#sorted(Object.keys(object), depth)) {
      const value = (object as Record<string, unknown>)[key];
      if (value === undefined) continue;
      this.#path[depth] = key;
      this.#writer.startItem(this.#idOf(key, depth));
      this.#value(value, depth + 1);
    }
    this.#writer.close(OBJECT, first);
  }

  #sorted(keys: string[], depth: number): string[] {
    if (keys.length < 2) return keys;
    if (!this.#orders[depth] || !isSameList(this.#orders[depth].given, keys))
      this.#orders[depth] = { given: keys, sorted: [...keys].sort(compareKeys) };
    return this.#orders[depth].sorted;
  }

  #idOf(key: string, depth: number): number {
    const known = this.#ids.get(key);
    if (known !== undefined && this.#keys[known] === key) return known;
    if (known === undefined && !key.isWellFormed()) throw this.#refusal(key, depth, `a key that is ${WELL_FORMED}`);
    if (this.#keys.length === MOST_KEYS) throw tooManyKeys();
    if (known !== this.#keys.length) this.#ids.set(key, this.#keys.length);
    return this.#keys.push(key) - 1;
  }
}
