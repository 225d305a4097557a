// Reads the hints that Arrow writers keep under the key ARROW:schema: what Parquet's own schema cannot express. The
// value is an Arrow IPC message in base64, and reading these few FlatBuffers fields needs no Arrow library.

import { isErrorNamed } from "../base/realms.ts";
import { type Footer, utf8 } from "./footer.ts";
import { type KeyValueMetadata, textOrBytes } from "./key-values.ts";
import { type LogicalField, logicalFieldOf } from "./logical-field.ts";

export const ARROW_SCHEMA_KEY = "ARROW:schema";

export interface ArrowHint {
  readonly metadata: KeyValueMetadata;
  readonly timeZone?: string;
  readonly listSize?: number;
  /** As Arrow numbers its time units. */
  readonly durationUnit?: number;
  /** Where the field is dictionary-encoded, as pandas' categorical columns are. */
  readonly dictionary?: { readonly indexBits: number; readonly isSigned: boolean; readonly isOrdered: boolean };
  /** Arrow's type tag, where it is one of `OTHER_LAYOUTS`. */
  readonly layoutTag?: number;
}

// Field numbers and type tags of Arrow's Message.fbs and Schema.fbs.
export const MESSAGE = { version: 0, headerTag: 1, header: 2 };
export const SCHEMA = { fields: 1, metadata: 2 };
export const FIELD = { name: 0, nullable: 1, typeTag: 2, type: 3, dictionary: 4, children: 5, metadata: 6 };
export const DICTIONARY = { id: 0, indexType: 1, isOrdered: 2 };
export const TYPE = {
  null: 1,
  int: 2,
  float: 3,
  binary: 4,
  string: 5,
  boolean: 6,
  decimal: 7,
  date: 8,
  time: 9,
  timestamp: 10,
  list: 12,
  struct: 13,
  fixedSizeBinary: 15,
  fixedSizeList: 16,
  map: 17,
  duration: 18,
};
/** The tags of the large and view types, each with that of the plain type that has the same values. */
export const OTHER_LAYOUTS: Record<number, number | undefined> = {
  19: TYPE.binary,
  20: TYPE.string,
  21: TYPE.list,
  23: TYPE.binary,
  24: TYPE.string,
};
const MILLISECOND = 1;

/** Tables are given by their position. A position outside the buffer throws a RangeError. */
class FlatBuffer {
  readonly #view: DataView;
  /** Items left to read. Offsets can point at one part, so a small buffer could stand for an enormous schema. */
  #budget: number;

  constructor(private readonly bytes: Uint8Array) {
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#budget = 16 * bytes.length;
  }

  #spend(amount: number): void {
    this.#budget -= amount;
    if (this.#budget < 0) throw new RangeError("the schema is larger than its bytes allow");
  }

  follow(at: number): number {
    return at + this.#view.getUint32(at, true);
  }

  #fieldPosition(table: number, field: number): number | undefined {
    const vtable = table - this.#view.getInt32(table, true);
    const entry = 4 + 2 * field;
    const offset = entry < this.#view.getUint16(vtable, true) ? this.#view.getUint16(vtable + entry, true) : 0;
    return offset === 0 ? undefined : table + offset;
  }

  number(table: number, field: number, type: "Uint8" | "Int16" | "Int32"): number | undefined {
    const at = this.#fieldPosition(table, field);
    return at === undefined ? undefined : this.#view[`get${type}`](at, true);
  }

  child(table: number, field: number): number | undefined {
    const at = this.#fieldPosition(table, field);
    return at === undefined ? undefined : this.follow(at);
  }

  #vector(table: number, field: number): [start: number, length: number] {
    const at = this.child(table, field);
    const length = at === undefined ? 0 : this.#view.getUint32(at, true);
    this.#spend(length + 1);
    return [(at ?? 0) + 4, length];
  }

  children(table: number, field: number): number[] {
    const [start, length] = this.#vector(table, field);
    return Array.from({ length }, (_, i) => this.follow(start + 4 * i));
  }

  string(table: number, field: number): Uint8Array {
    const [start, length] = this.#vector(table, field);
    return this.bytes.subarray(start, start + length);
  }
}

function dictionaryOf(buffer: FlatBuffer, field: number): ArrowHint["dictionary"] {
  const encoding = buffer.child(field, FIELD.dictionary);
  if (encoding === undefined) return undefined;
  const index = buffer.child(encoding, DICTIONARY.indexType);
  const bits = index && buffer.number(index, 0, "Int32");
  return {
    indexBits: bits === 8 || bits === 16 || bits === 64 ? bits : 32,
    isSigned: index === undefined || Boolean(buffer.number(index, 1, "Uint8")),
    isOrdered: Boolean(buffer.number(encoding, DICTIONARY.isOrdered, "Uint8")),
  };
}

function hintOf(buffer: FlatBuffer, field: number): ArrowHint {
  const pairs = buffer.children(field, FIELD.metadata);
  const metadata = new Map(
    pairs.map((pair) => [utf8.decode(buffer.string(pair, 0)), textOrBytes(buffer.string(pair, 1))]),
  );
  const type = buffer.child(field, FIELD.type);
  if (type === undefined) return { metadata };
  const tag = buffer.number(field, FIELD.typeTag, "Uint8") ?? 0;
  switch (tag) {
    case TYPE.timestamp:
      return { metadata, timeZone: utf8.decode(buffer.string(type, 1)) || undefined };
    case TYPE.fixedSizeList:
      return { metadata, listSize: buffer.number(type, 0, "Int32") ?? 0 };
    case TYPE.duration:
      return { metadata, durationUnit: buffer.number(type, 0, "Int16") ?? MILLISECOND };
    default:
      return { metadata, dictionary: dictionaryOf(buffer, field), layoutTag: OTHER_LAYOUTS[tag] && tag };
  }
}

function messageOf(encoded: string): FlatBuffer {
  const message = Buffer.from(encoded, "base64");
  // Since Arrow 0.15 a marker comes before the message's length.
  return new FlatBuffer(new Uint8Array(message.subarray(message.readInt32LE(0) === -1 ? 8 : 4)));
}

/** The key as Thrift's compact protocol has it: after its length, and before the header of its value. */
const STORED_KEY = `\x0c${ARROW_SCHEMA_KEY}\x18`;

/** Finds the value without decoding the other pairs, of which pandas' can be large. */
function storedSchemaIn({ buffer, byteOffset, length }: Uint8Array): string | undefined {
  const pairs = Buffer.from(buffer, byteOffset, length);
  const found = pairs.indexOf(STORED_KEY);
  if (found < 0) return undefined;
  let [at, size] = [found + STORED_KEY.length, 0];
  for (let scale = 1, hasMore = true; hasMore; scale *= 128, at++) {
    size += (pairs[at] & 127) * scale;
    hasMore = pairs[at] > 127;
  }
  return pairs.toString("latin1", at, at + size);
}

/** Much quicker than making the hints, so that a read can rule out ordered categories first. */
export function hasOrderedDictionary({ keyValues }: Footer): boolean {
  const encoded = keyValues.length > 0 && storedSchemaIn(keyValues);
  if (!encoded) return false;
  try {
    const buffer = messageOf(encoded);
    const schema = buffer.child(buffer.follow(0), MESSAGE.header);
    const fields = schema === undefined ? [] : buffer.children(schema, SCHEMA.fields);
    for (const field of fields) {
      if (dictionaryOf(buffer, field)?.isOrdered) return true;
      for (const child of buffer.children(field, FIELD.children)) fields.push(child);
    }
  } catch (error) {
    if (!isErrorNamed(error, "RangeError")) throw error;
  }
  return false;
}

/** The hints by LogicalField id. They are optional, so a damaged or outdated ARROW:schema just gives none. */
export function arrowHints(footer: Footer, keyValues: KeyValueMetadata): Map<number, ArrowHint> {
  const hints = new Map<number, ArrowHint>();
  const encoded = keyValues.get(ARROW_SCHEMA_KEY);
  if (typeof encoded !== "string") return hints;

  function match(buffer: FlatBuffer, logicalFields: readonly LogicalField[], fields: number[], byName: boolean): void {
    if (logicalFields.length !== fields.length) return;
    logicalFields.forEach((logicalField, i) => {
      if (byName && utf8.decode(buffer.string(fields[i], FIELD.name)) !== logicalField.name) return;
      hints.set(logicalField.id, hintOf(buffer, fields[i]));
      // Writers rename the inner levels of lists and maps, so below the top only positions count.
      match(buffer, logicalField.children, buffer.children(fields[i], FIELD.children), false);
    });
  }

  try {
    const buffer = messageOf(encoded);
    const schema = buffer.child(buffer.follow(0), MESSAGE.header);
    const logicalFields = footer.children(0).map((node) => logicalFieldOf(footer, node));
    if (schema !== undefined) match(buffer, logicalFields, buffer.children(schema, SCHEMA.fields), true);
  } catch (error) {
    if (!isErrorNamed(error, "RangeError")) throw error;
    hints.clear();
  }
  return hints;
}
