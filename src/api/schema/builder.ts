// Schemas written in code, from which TypeScript infers the rows.

import {
  checkBoolean,
  checkCount,
  checkOptions,
  checkPositive,
  checkText,
  expected,
  oneOf,
} from "../../base/arguments.ts";
import { invalid } from "../../base/errors.ts";
import { checkSchema } from "../../format/field-plan.ts";
import { decimalBytes, nodeFor } from "../../format/field-types.ts";
import { checkKeyValues, isRecord, type KeyValues } from "../../format/key-value-checks.ts";
import { MOST_DIGITS } from "../../format/leaf-type.ts";
import { type Field, type PhysicalType, Schema } from "../../format/public-schema.ts";
import type { StoredAs, VariantGroup } from "../../format/row-types.ts";

type Unnamed = Omit<Field, "name">;

declare const MODEL: unique symbol;

const contents = new WeakMap<object, Unnamed>();

/** A field without its name. Each method gives a new one. */
export class FieldType<Model = unknown> {
  declare readonly [MODEL]: Model;

  /** @internal */
  constructor(field: Unnamed) {
    contents.set(this, field);
  }

  /** It may be null, and a row that is written may leave it out. */
  optional(): FieldType<Model | null> {
    return changed(this, { repetition: "optional" });
  }

  id(fieldId: number): FieldType<Model> {
    if (typeof fieldId !== "number" || (fieldId | 0) !== fieldId)
      throw expected("a field id", "a 32-bit integer", fieldId);
    return changed(this, { fieldId });
  }

  /** Adds to the field's key-value metadata. */
  metadata(entries: KeyValues): FieldType<Model> {
    const added = checkKeyValues(entries, "a field's metadata");
    return changed(this, { metadata: new Map([...named("", this).metadata, ...added]) });
  }
}

function changed<Model>(type: FieldType, change: Partial<Unnamed>): FieldType<Model> {
  return new FieldType({ ...(contents.get(type) as Unnamed), ...change });
}

function named(name: string, type: unknown): Field {
  const field = contents.get(type as object);
  if (!field) throw expected(`the type of ${JSON.stringify(name)}`, "one that `t` makes, such as t.int32()", type);
  return { name, ...field };
}

const PLAIN = { repetition: "required", typeLength: null, fieldId: null } as const;

function leaf<Model>(
  physicalType: PhysicalType,
  logicalType: string | null = null,
  typeLength: number | null = null,
): FieldType<Model> {
  const field = { ...PLAIN, physicalType, logicalType, typeLength, metadata: new Map(), children: [] };
  nodeFor(field, physicalType.toLowerCase());
  return new FieldType(field);
}

function group<Model>(logicalType: string | null, children: readonly Field[]): FieldType<Model> {
  return new FieldType({ ...PLAIN, physicalType: null, logicalType, metadata: new Map(), children });
}

function repeated(name: string, children: readonly Field[]): Field {
  return { ...named(name, group(null, children)), repetition: "repeated" };
}

/** Pairs keep their order, whereas an object moves integer-like names such as "2024" to the front. */
type Fields = Readonly<Record<string, FieldType>> | readonly (readonly [name: string, type: FieldType])[];

type ModelOf<Type> = Type extends FieldType<infer Model> ? Model : never;

/** An array that is not a tuple does not tell TypeScript which fields it holds. */
type StructModel<Given> = Given extends readonly (readonly [string, FieldType])[]
  ? number extends Given["length"]
    ? Record<string, unknown>
    : { [Pair in Given[number] as Pair[0]]: ModelOf<Pair[1]> }
  : { -readonly [Name in keyof Given as `${Name & (string | number)}`]: ModelOf<Given[Name]> };

function fieldsOf(given: unknown): Field[] {
  const isPlain = isRecord(given) && !contents.has(given);
  // A literal's `__proto__: …` sets its prototype, and the field would be lost.
  if (isPlain && contents.has(Object.getPrototypeOf(given)))
    throw invalid('write a field of this name as ["__proto__"]: …', { column: "__proto__" });
  const pairs: unknown = isPlain ? Object.entries(given) : given;
  if (!Array.isArray(pairs) || ![...pairs].every((pair) => Array.isArray(pair) && typeof pair[0] === "string"))
    throw expected("the fields", "an object of types, or an array of [name, type]", given);
  return pairs.map(([name, type]) => named(name, type));
}

const UNITS = { ms: "MILLIS", us: "MICROS", ns: "NANOS" } as const;
type Unit = keyof typeof UNITS;

export interface TimeOptions {
  /** With false, it is the reading of a local clock. Default true. */
  utc?: boolean;
}

function timeParameters(unit: Unit, options: TimeOptions | undefined, owner: string): string {
  const { utc = true } = checkOptions(options, { utc: checkBoolean }, owner);
  return `(${UNITS[oneOf(["ms", "us", "ns"])(unit, `the unit of ${owner}`)]},${utc})`;
}

/**
 * The types of fields, for `defineSchema`. Each is required until `optional()` is called.
 *
 * @example
 * import { defineSchema, t } from "bunquet/schema";
 *
 * const schema = defineSchema({
 *   id: t.int64(),
 *   placed: t.timestamp("us"),
 *   note: t.string().optional(),
 *   items: t.list(t.struct({ sku: t.string(), price: t.decimal(9, 2) })),
 *   labels: t.map(t.string(), t.string()),
 * });
 * console.log(schema.toString());
 */
export const t = {
  boolean: (): FieldType<"boolean"> => leaf("BOOLEAN"),
  int8: (): FieldType<"number" & StoredAs<"int8">> => leaf("INT32", "INT(8,true)"),
  int16: (): FieldType<"number" & StoredAs<"int16">> => leaf("INT32", "INT(16,true)"),
  int32: (): FieldType<"number" & StoredAs<"int32">> => leaf("INT32"),
  int64: (): FieldType<"int64" & StoredAs<"int64">> => leaf("INT64"),
  uint8: (): FieldType<"number" & StoredAs<"uint8">> => leaf("INT32", "INT(8,false)"),
  uint16: (): FieldType<"number" & StoredAs<"uint16">> => leaf("INT32", "INT(16,false)"),
  uint32: (): FieldType<"number" & StoredAs<"uint32">> => leaf("INT32", "INT(32,false)"),
  uint64: (): FieldType<"int64" & StoredAs<"uint64">> => leaf("INT64", "INT(64,false)"),
  float16: (): FieldType<"number" & StoredAs<"float16">> => leaf("FIXED_LEN_BYTE_ARRAY", "FLOAT16", 2),
  float32: (): FieldType<"number" & StoredAs<"float32">> => leaf("FLOAT"),
  float64: (): FieldType<"number" & StoredAs<"float64">> => leaf("DOUBLE"),
  string: (): FieldType<"string"> => leaf("BYTE_ARRAY", "STRING"),
  enum: (): FieldType<"string"> => leaf("BYTE_ARRAY", "ENUM"),
  json: (): FieldType<"string"> => leaf("BYTE_ARRAY", "JSON"),
  uuid: (): FieldType<"uuid"> => leaf("FIXED_LEN_BYTE_ARRAY", "UUID", 16),
  bson: (): FieldType<"binary"> => leaf("BYTE_ARRAY", "BSON"),
  geometry: (): FieldType<"binary" & StoredAs<"geometry">> => leaf("BYTE_ARRAY", "GEOMETRY"),
  geography: (): FieldType<"binary" & StoredAs<"geometry">> => leaf("BYTE_ARRAY", "GEOGRAPHY"),
  interval: (): FieldType<"binary" & StoredAs<"interval">> => leaf("FIXED_LEN_BYTE_ARRAY", "INTERVAL", 12),
  date: (): FieldType<"date"> => leaf("INT32", "DATE"),
  /** The deprecated timestamp of Spark and Impala. */
  int96: (): FieldType<"int96"> => leaf("INT96"),
  /** Arrow's null type. */
  null: (): FieldType<null> => leaf<null>("INT32", "UNKNOWN").optional(),

  /** With a length, every value has that many bytes. */
  binary(length?: number): FieldType<"binary"> {
    if (length === undefined) return leaf("BYTE_ARRAY");
    return leaf("FIXED_LEN_BYTE_ARRAY", null, checkPositive(length, "the length of t.binary"));
  },

  decimal(precision: number, scale = 0): FieldType<"decimal"> {
    if (checkPositive(precision, "a decimal's precision") > MOST_DIGITS)
      throw expected("a decimal's precision", `at most ${MOST_DIGITS}`, precision);
    if (checkCount(scale, "a decimal's scale") > precision)
      throw expected("a decimal's scale", `at most its precision of ${precision}`, scale);
    const text = `DECIMAL(${precision},${scale})`;
    if (precision > 18) return leaf("FIXED_LEN_BYTE_ARRAY", text, decimalBytes(precision));
    return leaf(precision > 9 ? "INT64" : "INT32", text);
  },

  timestamp(unit: Unit = "ms", options?: TimeOptions): FieldType<"timestamp"> {
    return leaf("INT64", `TIMESTAMP${timeParameters(unit, options, "t.timestamp")}`);
  },

  time<U extends Unit>(
    unit: U,
    options?: TimeOptions,
  ): FieldType<U extends "ms" ? "number" & StoredAs<"int32"> : "int64" & StoredAs<"int64">> {
    return leaf(unit === "ms" ? "INT32" : "INT64", `TIME${timeParameters(unit, options, "t.time")}`);
  },

  list<Element>(element: FieldType<Element>): FieldType<Element[]> {
    return group("LIST", [repeated("list", [named("element", element)])]);
  },

  map<Key extends {}, Item>(key: FieldType<Key>, value: FieldType<Item>): FieldType<Map<Key, Item>> {
    const entry = [named("key", key), named("value", value)];
    if (entry[0].repetition !== "required") throw invalid("a map's key cannot be optional");
    return group("MAP", [repeated("key_value", entry)]);
  },

  struct<const Given extends Fields>(fields: Given): FieldType<StructModel<Given>> {
    return group(null, fieldsOf(fields));
  },

  /** Takes JavaScript values, which `variant: "value"` reads back. It is not shredded. */
  variant(): FieldType<{ metadata: "binary"; value: "binary" } & VariantGroup> {
    return group("VARIANT", fieldsOf({ metadata: t.binary(), value: t.binary() }));
  },
};

/**
 * Builds a schema, from which TypeScript infers the rows that are read and written with it. `name` is that of the
 * message, by default "schema".
 *
 * @example
 * import { readRows, write } from "bunquet";
 * import { defineSchema, t } from "bunquet/schema";
 *
 * const schema = defineSchema({ id: t.int64(), note: t.string().optional() });
 * await write("notes.parquet", [{ id: 1, note: "first" }, { id: 2 }], { schema });
 * console.log(await readRows("notes.parquet", { schema })); // { id: bigint; note: string | null }[]
 */
export function defineSchema<const Given extends Fields>(
  fields: Given,
  options?: { name?: string },
): Schema<StructModel<Given>> {
  const { name = "schema" } = checkOptions(options, { name: checkText }, "defineSchema");
  const schema = new Schema<StructModel<Given>>(name, fieldsOf(fields));
  checkSchema(schema, "the schema");
  return schema;
}
