// Row types from a schema's model. A model is laid out like a row, with the kind of each leaf in its place:
// `{ id: "int64"; tags: "string"[] | null }`. A row type alone could not say what the value options make of it.
import type { TypedArray } from "../base/dtype.ts";
import type { Geometry } from "./geojson.ts";
import type { Schema } from "./public-schema.ts";

/** An option's type, with `undefined` where it may be absent. */
export type Given<Options, Name extends string> = Options extends unknown
  ? Name extends keyof Options
    ? Options[Name]
    : undefined
  : never;

/** Both types, where the option's value is not known. */
type Choose<Value, Choice, Chosen, Usual> = Value extends Choice ? Chosen : Usual;

/**
 * An option that may be `"bigint"` or `"number"` is taken to be one of those. Programs that pass on a whole
 * `ReadTableOptions` rely on getting `bigint | number`.
 */
type Int64Form<Options> =
  "bigint" | "number" extends Given<Options, "int64"> ? "bigint" | "number" : Given<Options, "int64">;

/** Likewise, programs that pass on a whole `ReadTableOptions` rely on getting a Variant's stored fields. */
type VariantForm<Options> =
  "raw" | "value" | undefined extends Given<Options, "variant"> ? "raw" : Given<Options, "variant">;

type Long<Form> = Form extends "number" ? number : Choose<Form, "string", string, bigint>;

/** What `interval: "object"` gives. Each field is an unsigned 32-bit integer. */
export interface Interval {
  months: number;
  days: number;
  milliseconds: number;
}

/** `"geometry"` or `"interval"`, where the model of a binary leaf says so. */
type FormOf<Model> = Model extends "binary" & StoredAs<infer Form> ? Form : never;

/** Programs that pass on a whole `ReadTableOptions` rely on getting bytes. */
type Decoding<Options, Name extends string, Choice> =
  "bytes" | Choice | undefined extends Given<Options, Name> ? "bytes" : Given<Options, Name>;

/** Plain binary may be a column of GeoParquet, which only the file shows. */
type Decoded<Form, Options, Stored> = Form extends "interval"
  ? Choose<Decoding<Options, "interval", "object">, "object", Interval, Stored>
  : Choose<
      Decoding<Options, "geometry", "geojson">,
      "geojson",
      Form extends "geometry" ? Geometry : Geometry | Stored,
      Stored
    >;

type Encodable<Form> = Form extends "interval" ? Interval : Form extends "geometry" ? Geometry : never;

interface LeafValues<Options> {
  boolean: boolean;
  number: number;
  int64: Long<Int64Form<Options>>;
  string: string;
  uuid: string;
  binary: Choose<Given<Options, "binary">, "string", string, Uint8Array>;
  decimal: Choose<Given<Options, "decimal">, "number", number, string>;
  date: Choose<Given<Options, "temporal">, "raw", number, Date>;
  timestamp: Choose<Given<Options, "temporal">, "raw", Long<Int64Form<Options>>, Date>;
  int96: Choose<Given<Options, "temporal">, "raw", Choose<Int64Form<Options>, "string", string, bigint>, Date>;
}

interface LeafInputs {
  boolean: boolean;
  number: number;
  int64: bigint | number;
  string: string;
  uuid: string | Uint8Array;
  binary: Uint8Array | string;
  decimal: string | number | bigint;
  date: Date | number;
  timestamp: Date | bigint;
  int96: Date | bigint;
}

export type LeafModel = keyof LeafInputs;

/**
 * Joined to a leaf's kind, as in `"number" & StoredAs<"float32">`, to type a column's `values`. It has no members, so
 * that one field of numbers can still be assigned to another.
 */
// biome-ignore lint/suspicious/noEmptyInterface: an alias of `{}` would lose its argument
export interface StoredAs<_Dtype> {}

declare const VARIANT: unique symbol;

/** Joined to the model of a Variant's group, as in `{ metadata: "binary"; value: "binary" } & VariantGroup`. */
export interface VariantGroup {
  readonly [VARIANT]?: true;
}

/** What `variant: "value"` gives. */
export type VariantValue =
  null | boolean | number | bigint | string | Date | Uint8Array | VariantValue[] | { [key: string]: VariantValue };

/** Any object is let through, because TypeScript does not take an interface for a record of values. */
type VariantInput = null | boolean | number | bigint | string | object;

type KindOf<Model> = { [Kind in LeafModel]: Model extends Kind ? Kind : never }[LeafModel];

/** Makes one object type of an intersection. */
type Flat<T> = { [Name in keyof T]: T[Name] } & {};

export type Value<Model, Options> = Model extends null
  ? null
  : Model extends LeafModel
    ? Model extends "binary"
      ? Decoded<FormOf<Model>, Options, LeafValues<Options>["binary"]>
      : LeafValues<Options>[KindOf<Model>]
    : Model extends readonly (infer Element)[]
      ? Value<Element, Options>[]
      : Model extends ReadonlyMap<infer Key, infer Item>
        ? Map<Value<Key, Options>, Value<Item, Options>>
        : typeof VARIANT extends keyof Model
          ? Choose<VariantForm<Options>, "value", VariantValue, StoredFields<Omit<Model, typeof VARIANT>, Options>>
          : { -readonly [Name in keyof Model]: Value<Model[Name], Options> };

type StoredFields<Model, Options> = { -readonly [Name in keyof Model]: Value<Model[Name], Options> } & {};

type Input<Model> = Model extends null
  ? null
  : Model extends LeafModel
    ? LeafInputs[KindOf<Model>] | Encodable<FormOf<Model>>
    : Model extends readonly (infer Element)[]
      ? readonly Input<Element>[] | (Element extends "number" | "int64" ? TypedArray : never)
      : Model extends ReadonlyMap<infer Key, infer Item>
        ? ReadonlyMap<Input<Key>, Input<Item>> | (Key extends "string" ? Readonly<Record<string, Input<Item>>> : never)
        : typeof VARIANT extends keyof Model
          ? VariantInput
          : Flat<
              { [Name in keyof Model as null extends Model[Name] ? never : Name]: Input<Model[Name]> } & {
                [Name in keyof Model as null extends Model[Name] ? Name : never]?: Input<Model[Name]> | undefined;
              }
            >;

type UnlessUnion<T, All = T> = T extends unknown ? ([All] extends [T] ? T : never) : never;

/** The names that are sure to be in a list: none, unless it is a tuple. */
type SureNames<Names, Found = never> = Names extends readonly [infer First, ...infer Rest]
  ? SureNames<Rest, Found | UnlessUnion<First>>
  : Found;

/** Paths and indices can cut fields down, so they leave the row's type unknown. */
type Selected<Row, Columns> = Columns extends undefined
  ? Row
  : Columns extends readonly (infer Name extends keyof Row & string)[]
    ? Flat<Pick<Row, SureNames<Columns> & keyof Row> & Partial<Pick<Row, Exclude<Name, SureNames<Columns>>>>>
    : Record<string, unknown>;

/** A file's schema has no model, and one that is built from names known only at run time has no useful one. */
type IsKnown<Model> = [keyof Model] extends [never] ? false : string extends keyof Model ? false : true;

export type RowFor<Model, Options> =
  IsKnown<Model> extends true ? Selected<Value<Model, Options>, Given<Options, "columns">> : Record<string, unknown>;

export type InputFor<Model, Otherwise> = IsKnown<Model> extends true ? Input<Model> : Otherwise;

/** The options of a read with a typed schema. Inferring them whole would otherwise let a misspelt one through. */
export type WithSchema<Model, Options, Known> = Options & { schema: Schema<Model> } & {
  [Name in Exclude<keyof Options, keyof Known>]: never;
};

/** A row as it is read with this schema, and with these `columns` and value options. */
export type RowOf<S extends Schema, Options = unknown> = S extends Schema<infer Model> ? RowFor<Model, Options> : never;

/** A row as it can be written with this schema. */
export type InputOf<S extends Schema> = S extends Schema<infer Model> ? InputFor<Model, object> : never;
