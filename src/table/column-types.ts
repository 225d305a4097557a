// The types of a table's columns, from a schema's model.
import type { Dtype, DtypeArrays, TypedArray } from "../base/dtype.ts";
import type { Given, LeafModel, RowFor, StoredAs, Value } from "../format/row-types.ts";

/** `Otherwise` is for a model that does not say how its leaf is stored. */
type StoredArray<Model, Kind, Otherwise extends Dtype> = Model extends Kind & StoredAs<infer D>
  ? DtypeArrays[D extends Dtype ? D : Otherwise]
  : never;

/** Bytes, or the codes of the option `dictionaries`. */
type ByteArrays<Choice> = Choice extends true
  ? Int32Array
  : Choice extends false | undefined
    ? Uint8Array
    : Uint8Array | Int32Array;

interface LeafArrays<Options> {
  boolean: Uint8Array;
  string: ByteArrays<Given<Options, "dictionaries">>;
  uuid: Uint8Array;
  binary: ByteArrays<Given<Options, "dictionaries">>;
  decimal: Uint32Array;
  date: Int32Array;
  timestamp: BigInt64Array;
  int96: BigInt64Array;
}

type ArrayOf<Model, Options> = [Model] extends [never]
  ? TypedArray | null
  : Model extends "number"
    ? StoredArray<Model, "number", Exclude<Dtype, "int64" | "uint64">>
    : Model extends "int64"
      ? StoredArray<Model, "int64", "int64" | "uint64">
      : Model extends "binary"
        ? LeafArrays<Options>["binary"]
        : Model extends keyof LeafArrays<Options>
          ? LeafArrays<Options>[Model]
          : null;

type NotStruct = LeafModel | null | readonly unknown[] | ReadonlyMap<unknown, unknown>;

/** A field, and those that a dotted path reaches within it. They are null wherever the struct is. */
type Entries<Path extends string, Model, Options> =
  | { path: Path; value: Value<Model, Options>; values: ArrayOf<Exclude<Model, null>, Options> }
  | FieldEntries<`${Path}.`, Exclude<Model, NotStruct>, Extract<Model, null>, Options>;

type FieldEntries<Prefix extends string, Struct, Null, Options> = Struct extends unknown
  ? string extends keyof Struct
    ? { path: `${Prefix}${string}`; value: unknown; values: TypedArray | null }
    : {
        [Name in keyof Struct & (string | number)]: Entries<`${Prefix}${Name}`, Struct[Name] | Null, Options>;
      }[keyof Struct & (string | number)]
  : never;

/** What `Table.column` knows of a column. */
interface ColumnType {
  path: string;
  value: unknown;
  values: TypedArray | null;
}

// biome-ignore lint/suspicious/noExplicitAny: a table with known columns and one without can be assigned to each other
export type AnyColumns = any;

/** A union with a `ColumnType` for each column that is read. */
export type ColumnsFor<Model, Options> = string extends keyof RowFor<Model, Options>
  ? AnyColumns
  : FieldEntries<"", Pick<Model, KeysOf<RowFor<Model, Options>> & keyof Model>, never, Options>;

type KeysOf<Row> = Row extends unknown ? keyof Row : never;

type PathOf<Columns> = Columns extends { path: infer Path } ? Path : never;

/** Only a literal can be checked: a name that is computed at run time is let through. */
export type ColumnName<Columns, Name extends string> = unknown extends Columns
  ? string
  : (Name & PathOf<Columns>) | (Record<never, never> extends Record<Name, unknown> ? Name : PathOf<Columns>);

type Matching<Columns, Name> = Columns extends ColumnType
  ? [Extract<Name, Columns["path"]>] extends [never]
    ? never
    : Columns
  : never;

export type ColumnNamed<Columns, Name extends string> = unknown extends Columns
  ? ColumnType
  : [Name] extends [PathOf<Columns>]
    ? Matching<Columns, Name>
    : ColumnType;
