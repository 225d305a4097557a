import * as arrow from "apache-arrow";
import { expected } from "../../base/arguments.ts";
import type { TypedArray } from "../../base/dtype.ts";
import { ARROW_SCHEMA_KEY, type ArrowHint } from "../../format/arrow-schema.ts";
import type { KeyValueMetadata } from "../../format/key-values.ts";
import type { LeafType } from "../../format/leaf-type.ts";
import { type ColumnData, isValid } from "../../table/column-data.ts";
import { dataOf, type Table } from "../../table/table.ts";
import { NULL_SLOT, takeSlots } from "../../table/take.ts";
import { distinctFields } from "../../table/values.ts";
import { Categories } from "../../write/categories.ts";
import { keyValuesOf } from "./table-metadata.ts";

type Hints = ReadonlyMap<number, ArrowHint>;

/**
 * Makes an apache-arrow table over the same memory. Only a fixed-size list with null rows is copied, since Arrow pads
 * those.
 *
 * @example
 * import { readColumns } from "bunquet";
 * import { toArrow } from "bunquet/arrow";
 *
 * const arrowTable = toArrow(await readColumns("features.parquet"));
 * console.log(arrowTable.numRows, arrowTable.getChild("x")?.get(1));
 */
export function toArrow(table: Table): arrow.Table {
  const data = dataOf(table);
  if (!data) throw expected("the table", "a Table from readColumns or readBatches", table);
  data.lifetime.noteExport(data.columns);
  const { hints } = data.annotations;
  const { fields, children } = convertAll(data.columns, hints);
  const schema = new arrow.Schema(fields, textEntries(keyValuesOf(data)));
  schema.metadata.delete(ARROW_SCHEMA_KEY);
  const rows = arrow.makeData({ type: new arrow.Struct(fields), length: data.numRows, nullCount: 0, children });
  return new arrow.Table(batchOf(schema, rows));
}

/**
 * RecordBatch's constructor merges the schema with its own fields, which changes nothing and takes quadratic time. So
 * `assign` is disabled while it runs.
 */
function batchOf(schema: arrow.Schema, rows: arrow.Data<arrow.Struct>): arrow.RecordBatch {
  Object.defineProperty(schema, "assign", { value: () => schema, configurable: true });
  const batch = new arrow.RecordBatch(schema, rows);
  Reflect.deleteProperty(schema, "assign");
  return batch;
}

/** apache-arrow holds only text in its metadata. */
function textEntries(metadata: KeyValueMetadata | undefined): Map<string, string> {
  return new Map([...(metadata ?? [])].filter((entry): entry is [string, string] => typeof entry[1] === "string"));
}

function convertAll(columns: readonly ColumnData[], hints: Hints): { fields: arrow.Field[]; children: arrow.Data[] } {
  distinctFields(columns);
  const children = columns.map((column) => convert(column, hints));
  const fields = columns.map(
    ({ logicalField }, i) =>
      new arrow.Field(
        logicalField.name,
        children[i].type,
        logicalField.nullable,
        textEntries(hints.get(logicalField.id)?.metadata),
      ),
  );
  return { fields, children };
}

function convert(column: ColumnData, hints: Hints): arrow.Data {
  const { length, nullCount, logicalField, validity, offsets } = column;
  const hint = hints.get(logicalField.id);
  const make = (
    type: arrow.DataType,
    values?: TypedArray,
    children: arrow.Data[] = [],
    valueOffsets = offsets,
  ): arrow.Data =>
    new arrow.Data(
      type,
      0,
      length,
      nullCount,
      [valueOffsets ?? undefined, values, validity ?? undefined, undefined] as never,
      children,
    );

  if (column.dictionary) {
    const dictionary = arrow.makeVector(convert(column.dictionary, hints));
    const type = new arrow.Dictionary(
      dictionary.type,
      new arrow.Int32(),
      null,
      hint?.dictionary?.isOrdered && keepsOrder(column),
    );
    const data = column.values as Int32Array;
    return arrow.makeData({ type, length, nullCount, nullBitmap: validity, data, dictionary });
  }
  if (column.type) {
    if (column.node.logicalType === "UNKNOWN" && nullCount === length)
      return arrow.makeData({ type: new arrow.Null(), length });
    const values = column.values as TypedArray;
    const type = arrowType(column, column.type, hint);
    if (column.type.kind === "string" && !offsets) {
      const { width } = column.type;
      return make(
        type,
        values,
        [],
        Int32Array.from({ length: length + 1 }, (_, i) => i * width),
      );
    }
    return make(type, column.type.kind === "float16" ? new Uint16Array(values.buffer) : values);
  }
  const fixed = logicalField.kind === "list" ? fixedSizeElements(column, hint?.listSize) : undefined;
  const { fields, children } = convertAll(
    fixed ? [fixed] : logicalField.kind === "map" ? [withRequiredKeys(column.children[0])] : column.children,
    hints,
  );
  if (logicalField.kind === "struct") return make(new arrow.Struct(fields), undefined, children);
  if (fixed) return make(new arrow.FixedSizeList(hint?.listSize as number, fields[0]), undefined, children, null);
  return make(logicalField.kind === "map" ? new arrow.Map_(fields[0]) : new arrow.List(fields[0]), undefined, children);
}

/** A dataset's dictionary has its values as they first appear, which may not be the order that every file gives them. */
function keepsOrder({ dictionary, categories = [] }: ColumnData): boolean {
  if (categories.length < 2 || !dictionary?.offsets) return true;
  const united = new Categories(true);
  // Once they have been taken, their order is fixed.
  united.add(dictionary);
  united.take();
  for (const list of categories) united.add(list);
  return !united.hasConflict;
}

/** Arrow allows no optional keys, which Parquet files do have. */
function withRequiredKeys(entries: ColumnData): ColumnData {
  const [keys, values] = entries.children;
  return {
    ...entries,
    children: [{ ...keys, logicalField: { ...keys.logicalField, nullable: keys.nullCount > 0 } }, values],
  };
}

/** The elements of a list whose rows all have `size`, with that many slots under null rows too. */
function fixedSizeElements(list: ColumnData, size: number | undefined): ColumnData | undefined {
  if (size === undefined || size < 0 || list.length * size >= 2 ** 31) return undefined;
  const offsets = list.offsets as Int32Array;
  for (let row = 0; row < list.length; row++) {
    if (isValid(list.validity, row) && offsets[row + 1] - offsets[row] !== size) return undefined;
  }
  if (list.nullCount === 0) return list.children[0];
  const slots = new Int32Array(list.length * size).fill(NULL_SLOT);
  for (let row = 0; row < list.length; row++) {
    for (let element = offsets[row]; element < offsets[row + 1]; element++)
      slots[row * size + element - offsets[row]] = element;
  }
  return takeSlots(list.children[0], slots);
}

function arrowType({ node, offsets }: ColumnData, type: LeafType, hint: ArrowHint | undefined): arrow.DataType {
  const { TimeUnit } = arrow;
  const unit =
    type.perMilli === 1 ? TimeUnit.MILLISECOND : type.perMilli === 1e3 ? TimeUnit.MICROSECOND : TimeUnit.NANOSECOND;
  const bits = 8 * type.width;
  switch (type.kind) {
    case "boolean":
      return new arrow.Bool();
    case "string":
      return new arrow.Utf8();
    case "binary":
    case "uuid":
      return offsets ? new arrow.Binary() : new arrow.FixedSizeBinary(type.width);
    case "decimal":
      return new arrow.Decimal(node.scale, node.precision, bits);
    case "date":
      return new arrow.DateDay();
    case "timestamp":
    case "int96":
      // INT96 does not say whether it is UTC, so there the stored time zone decides.
      return new arrow.Timestamp(
        unit,
        node.isUtc ? (hint?.timeZone ?? "UTC") : node.physicalType === "INT96" ? hint?.timeZone : undefined,
      );
    default:
      if (type.dtype.startsWith("float"))
        return new arrow.Float(
          bits === 16 ? arrow.Precision.HALF : bits === 32 ? arrow.Precision.SINGLE : arrow.Precision.DOUBLE,
        );
      if (type.perMilli > 0) return new arrow.Time(unit, bits as 32 | 64);
      if (type.dtype === "int64" && hint?.durationUnit !== undefined && hint.durationUnit in TimeUnit)
        return new arrow.Duration(hint.durationUnit);
      return new arrow.Int(!type.dtype.startsWith("u"), bits as 8 | 16 | 32 | 64);
  }
}
