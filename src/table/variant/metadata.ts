// A Variant's `metadata`: the dictionary of its objects' keys.
import { show } from "../../base/errors.ts";
import { isErrorNamed } from "../../base/realms.ts";
import { decodeTexts } from "../text.ts";
import { type Container, damaged, unsignedAt, VariantFault } from "./encoding.ts";

export const VERSION = 1;

/** Well within what V8 can hold in one Map or object. */
export const MOST_KEYS = 1 << 22;

export function tooManyKeys(): VariantFault {
  return new VariantFault("LIMIT_EXCEEDED", `the Variant has more than ${MOST_KEYS} distinct keys`);
}

/** The fault for a failure to make a string. */
export function notText(cause: unknown, invalid: VariantFault): VariantFault {
  if (isErrorNamed(cause, "TypeError")) return invalid;
  return new VariantFault("LIMIT_EXCEEDED", "the Variant holds text that is longer than a string can be");
}

function parseKeys(bytes: Uint8Array, start: number, end: number): string[] {
  if (!(start < end)) throw damaged("its metadata is empty");
  const version = bytes[start] & 15;
  if (version !== VERSION)
    throw new VariantFault("UNSUPPORTED", `the Variant has version ${version}, and only version ${VERSION} is known`);
  const width = (bytes[start] >> 6) + 1;
  const offsetsAt = start + 1 + width;
  if (offsetsAt > end) throw damaged("its metadata is cut short");
  const count = unsignedAt(bytes, start + 1, width);
  // The specification's own examples leave out the one offset of an empty dictionary.
  if (count === 0) return [];
  const keysAt = offsetsAt + (count + 1) * width;
  if (keysAt > end) throw damaged("its metadata is cut short");
  if (count > MOST_KEYS) throw tooManyKeys();
  const offsets: number[] = [];
  for (let i = 0, previous = keysAt; i <= count; previous = offsets[i++]) {
    offsets.push(keysAt + unsignedAt(bytes, offsetsAt + i * width, width));
    if (offsets[i] < previous || offsets[i] > end) throw damaged("a key lies outside its metadata");
  }
  return decodeTexts(bytes, offsets, 0, count, (_, cause) => notText(cause, damaged("a key is not UTF-8")));
}

export class Metadata {
  readonly keys: readonly string[];
  /** Each key's first position. A dictionary that is not sorted may repeat a key. */
  readonly ids = new Map<string, number>();
  readonly #firstIds: number[];
  /** For each key, the latest call of `checkFields` that met it. */
  readonly #lastSeen: number[];
  #calls = 0;

  constructor(
    bytes: Uint8Array,
    readonly start: number,
    readonly end: number,
  ) {
    this.keys = parseKeys(bytes, start, end);
    this.#firstIds = this.keys.map((key, id) => {
      if (!this.ids.has(key)) this.ids.set(key, id);
      return this.ids.get(key) as number;
    });
    this.#lastSeen = this.keys.map(() => 0);
  }

  /** Checks that each of an object's fields has a key of its own. Their order does not matter to a reader of all. */
  checkFields(object: Container): void {
    const call = ++this.#calls;
    for (let i = 0; i < object.count; i++) {
      const id = object.idOf(i);
      if (id >= this.keys.length) throw damaged("an object has a key that its metadata lacks");
      if (this.#lastSeen[this.#firstIds[id]] === call) throw repeatedKey(this.keys[id]);
      this.#lastSeen[this.#firstIds[id]] = call;
    }
  }
}

export function repeatedKey(key: string): VariantFault {
  return damaged(`an object has the key ${show(key)} twice`);
}

/** Moves surrogates above the rest, where UTF-8 has the characters that they stand for. */
function rankOf(unit: number): number {
  return unit >= 0xd800 && unit < 0xe000 ? unit + 0x2800 : unit;
}

/** The order of an object's fields: that of their keys' UTF-8 bytes. */
export function compareKeys(a: string, b: string): number {
  const length = Math.min(a.length, b.length);
  for (let i = 0; i < length; i++)
    if (a.charCodeAt(i) !== b.charCodeAt(i)) return rankOf(a.charCodeAt(i)) - rankOf(b.charCodeAt(i));
  return a.length - b.length;
}
