import { expected, isCount } from "../base/arguments.ts";
import type { TypedArray } from "../base/dtype.ts";
import { guardingMemory, invalid, ParquetError } from "../base/errors.ts";
import type { ReadStats } from "../base/stats.ts";
import { sample, suggestion } from "../base/suggest.ts";
import type { Annotations, Schema } from "../format/public-schema.ts";
import type { RowFor } from "../format/row-types.ts";
import type { SortOrders } from "../format/sort-orders.ts";
import type { ColumnData } from "./column-data.ts";
import type { AnyColumns, ColumnName, ColumnNamed, ColumnsFor } from "./column-types.ts";
import { Lifetime } from "./lifetime.ts";
import { objectsOf, ROW_BATCH, RowMaker, valuesOf } from "./values.ts";

/** Makes the values a batch at a time, so that a loop holds few of them. */
function* iterate<T>(
  length: number,
  lifetime: Lifetime,
  make: (start: number, end: number) => unknown[],
): IterableIterator<T> {
  lifetime.checkOpen();
  for (let start = 0; start < length; start += ROW_BATCH) {
    for (const value of guardingMemory(() => make(start, Math.min(length, start + ROW_BATCH)))) {
      yield value as T;
      lifetime.checkOpen();
    }
  }
}

/** One column, in Arrow's memory layout. */
export class Column<T = unknown, Values extends TypedArray | null = TypedArray | null> {
  readonly name: string;
  /** Such as `int32`, `string`, `timestamp[us]`, `decimal(9,2)`, `binary[12]`, `list`, `map` or `struct`. */
  readonly type: string;
  readonly length: number;
  readonly nullCount: number;
  /**
   * A leaf's values, with or without nulls; a null's cell is zero. Booleans are bits, strings and binary are bytes,
   * and decimals are little-endian integers of four or eight words. With a `dictionary`, an Int32Array of codes. Null
   * for lists, maps and structs.
   */
  readonly values: Values;
  /** A bit for each slot, lowest bit first: 1 means present. Null where no slot is null. */
  readonly validity: Uint8Array | null;
  /** Slot `i` lies from `offsets[i]` to `offsets[i + 1]`: in `values` for strings and binary, in the child for lists and maps. */
  readonly offsets: Int32Array | null;
  /** A struct's fields, a list's elements, or a map's struct of keys and values. */
  readonly children: readonly Column[];
  /** With the option `dictionaries`: the column's distinct values. A slot's code is the index of its value among them. */
  readonly dictionary: Column<NonNullable<T>> | null;
  readonly #data: ColumnData;
  readonly #lifetime: Lifetime;

  /** @internal */
  constructor(data: ColumnData, lifetime: Lifetime) {
    this.#data = data;
    this.#lifetime = lifetime;
    this.name = data.logicalField.name;
    this.type = data.type?.text ?? data.logicalField.kind;
    this.length = data.length;
    this.nullCount = data.nullCount;
    this.values = data.values as Values;
    this.validity = data.validity;
    this.offsets = data.offsets;
    this.children = data.children.map((child) => new Column(child, lifetime));
    this.dictionary = data.dictionary ? new Column(data.dictionary, lifetime) : null;
  }

  /** @internal */
  static dataOf(column: Column): ColumnData {
    column.#lifetime.checkOpen();
    return column.#data;
  }

  /**
   * Gives the value at `index`, as rows have it.
   *
   * @example
   * import { readColumns } from "bunquet";
   *
   * const table = await readColumns("features.parquet");
   * console.log(table.column("x").get(0));
   */
  get(index: number): T {
    this.#lifetime.checkOpen();
    if (!isCount(index) || index >= this.length)
      throw expected("the index", `an integer below the column's length of ${this.length}`, index);
    return valuesOf(this.#data, index, index + 1)[0] as T;
  }

  /**
   * Gives every value in a plain array, as rows have them, nulls included.
   *
   * @example
   * import { readColumns } from "bunquet";
   *
   * const table = await readColumns("features.parquet", { limit: 5 });
   * console.log(table.column("x").toArray());
   */
  toArray(): T[] {
    this.#lifetime.checkOpen();
    return guardingMemory(() => valuesOf(this.#data, 0, this.length)) as T[];
  }

  [Symbol.iterator](): IterableIterator<T> {
    return iterate(this.length, this.#lifetime, (start, end) => valuesOf(this.#data, start, end));
  }
}

/** What a table is made of. */
export interface TableData {
  readonly numRows: number;
  readonly columns: readonly ColumnData[];
  readonly stats: ReadStats;
  readonly annotations: Annotations;
  readonly schema: () => Schema;
  /**
   * For a table that was read: how many rows its file has. A table of that many rows is the whole file, so the file's
   * metadata is true of it. -1 where the read has several files or reorders the rows.
   */
  readonly fileRows?: number;
  /** Those of the files that it was read from. Its own rows need not be in any of them. */
  readonly sortOrders?: SortOrders | undefined;
  /** Its buffers may belong to the caller, so `dispose` leaves them as they are. */
  readonly isBorrowed?: boolean;
}

export interface OpenTable extends TableData {
  readonly lifetime: Lifetime;
}

const contents = new WeakMap<object, OpenTable>();

/** Undefined for anything but a Table. Throws if it has been disposed. */
export function dataOf(table: unknown): OpenTable | undefined {
  const data = contents.get(table as object);
  data?.lifetime.checkOpen();
  return data;
}

/** A table as it is read with this schema, and with these `columns`, `dictionaries` and value options. */
export type TableOf<S extends Schema, Options = unknown> =
  S extends Schema<infer Model> ? Table<RowFor<Model, Options>, ColumnsFor<Model, Options>> : never;

/** `Row` and `Columns` come from the `schema` that it was read with. */
export class Table<Row = Record<string, unknown>, Columns = AnyColumns> {
  readonly numRows: number;
  /** The selected top-level fields, each cut down to its selected leaves. */
  readonly columns: readonly Column[];
  readonly stats: ReadStats;
  readonly #data: OpenTable;

  /** @internal */
  constructor(data: TableData) {
    const lifetime = data.isBorrowed ? Lifetime.borrowing(data.columns) : new Lifetime();
    this.#data = { ...data, lifetime };
    contents.set(this, this.#data);
    this.numRows = data.numRows;
    const columns = new Map(data.columns.map((column) => [column, new Column(column, lifetime)]));
    this.columns = data.columns.map((column) => columns.get(column) as Column);
    this.stats = data.stats;
  }

  /** The part of the file's schema that the table holds. */
  get schema(): Schema {
    return this.#data.schema();
  }

  /**
   * Gives a column by its name, or by a dotted path through structs. Its type follows from the `schema`, unless `T` is
   * given.
   *
   * @example
   * import { readColumns } from "bunquet";
   *
   * const x = (await readColumns("features.parquet")).column("x");
   * console.log(x.type, x.nullCount, x.values);
   */
  column<T = unknown, Name extends string = string>(
    name: ColumnName<Columns, Name>,
  ): Column<unknown extends T ? T & ColumnNamed<Columns, Name>["value"] : T, ColumnNamed<Columns, Name>["values"]>;
  column(name: string): Column {
    this.#data.lifetime.checkOpen();
    if (typeof name !== "string") throw expected("the column's name", "a string", name);
    const found = findColumn(this.columns, name);
    if (found) return found;
    const names = this.columns.map((column) => column.name);
    throw new ParquetError(
      "COLUMN_NOT_FOUND",
      `the table has no such column.${suggestion(name, names) || ` It has ${sample(names) || "none"}.`}`,
      { column: name },
    );
  }

  /**
   * Gives every row as a plain object.
   *
   * @example
   * import { readColumns } from "bunquet";
   *
   * const table = await readColumns("features.parquet", { limit: 5 });
   * console.log(table.toRows());
   */
  toRows<T = Row>(): T[] {
    this.#data.lifetime.checkOpen();
    return guardingMemory(() => objectsOf(this.#data.columns, 0, this.numRows)) as T[];
  }

  [Symbol.iterator](): IterableIterator<Row> {
    const maker = new RowMaker(this.#data.columns);
    return iterate(this.numRows, this.#data.lifetime, (start, end) => maker.make(start, end));
  }

  /**
   * Gives the table's memory to the next read, which is then faster. Its large buffers are detached, so views of them
   * become empty, and reading values from the table or its columns gives the error `CLOSED`. Disposing twice is
   * harmless.
   *
   * @example
   * import { readBatches } from "bunquet";
   *
   * for await (const batch of readBatches("features.parquet")) {
   *   console.log(batch.column("x").get(0));
   *   batch.dispose();
   * }
   */
  dispose(): void {
    const { lifetime, isBorrowed, columns } = this.#data;
    lifetime.dispose(isBorrowed ? [] : columns);
  }

  [Symbol.dispose](): void {
    this.dispose();
  }
}

/** Each name's column, or null where different ones share it. */
const byName = new WeakMap<readonly Column[], Map<string, Column | null>>();

function findColumn(columns: readonly Column[], path: string): Column | undefined {
  const names = byName.get(columns) ?? new Map<string, Column | null>();
  if (!byName.has(columns)) {
    for (const column of new Set(columns)) names.set(column.name, names.has(column.name) ? null : column);
    byName.set(columns, names);
  }
  const exact = names.get(path);
  if (exact === null) throw invalid("several columns have this name; take one from `columns`", { column: path });
  if (exact) return exact;
  for (let dot = path.indexOf("."); dot >= 0; dot = path.indexOf(".", dot + 1)) {
    const parent = names.get(path.slice(0, dot));
    const found = parent?.type === "struct" ? findColumn(parent.children, path.slice(dot + 1)) : undefined;
    if (found) return found;
  }
  return undefined;
}
