// Makes a table's columns conform to the writer's schema. Their buffers are used as they are, unless a type differs.

import { allocate, type TypedArray } from "../base/dtype.ts";
import { invalid, ParquetError } from "../base/errors.ts";
import { warn } from "../base/warnings.ts";
import type { FieldPlan } from "../format/field-plan.ts";
import { isGeospatial } from "../format/geospatial.ts";
import { type LeafType, leafType } from "../format/leaf-type.ts";
import { logicalTypeText } from "../format/public-schema.ts";
import type { Steps } from "../native/job.ts";
import { type ColumnData, isValid } from "../table/column-data.ts";
import { withoutDictionary } from "../table/dictionaries.ts";
import { distinctFields, valuesOf } from "../table/values.ts";
import { type BuildContext, build } from "./build-vector.ts";
import type { Vector } from "./builder.ts";
import { noteCategories } from "./categories.ts";
import { refuseUnknownFields, requiredIsNull } from "./rejected-value.ts";
import { batchesToShred, isShredded, unshreddedFor } from "./variants.ts";

/** Where a field's slots are. */
interface Slots {
  readonly length: number;
  /** The validity of the struct above. Where that is null, even a required field is. */
  readonly above: Uint8Array | null;
  readonly rowOf: (slot: number) => number;
}

export function* conformStruct(
  plan: FieldPlan,
  columns: readonly ColumnData[],
  slots: Slots,
  context: BuildContext,
  isEntry = false,
): Steps<Vector[]> {
  const named = new Map(
    isEntry
      ? columns.map((data, i) => [plan.children[i].name, data])
      : distinctFields(columns).map((data) => [data.logicalField.name, data]),
  );
  refuseUnknownFields(plan, named.keys(), context.firstRow);
  const vectors: Vector[] = [];
  for (const field of plan.children) vectors.push(yield* conform(field, named.get(field.name), slots, context));
  return vectors;
}

function* conform(
  field: FieldPlan,
  given: ColumnData | undefined,
  slots: Slots,
  context: BuildContext,
  isEntry = false,
): Steps<Vector> {
  const data = given?.dictionary ? (withoutDictionary(given, given.dictionary) ?? refuseDamaged(field)) : given;
  const { length, above, rowOf } = slots;
  if (data) yield* checkBuffers(field, data, context);
  if (given?.categories) for (const list of given.categories) noteCategories(field, list);
  else if (given?.dictionary && field.hint?.dictionary) {
    yield* checkBuffers(field, given.dictionary, context);
    noteCategories(field, given.dictionary);
  }
  if (!field.nullable && (!data || data.nullCount > 0)) {
    for (let slot = 0; slot < length; slot++) {
      if (isValid(above, slot) && !(data && isValid(data.validity, slot)))
        throw requiredIsNull(field).at(context.firstRow + rowOf(slot));
    }
  }
  // From here on, any null is allowed.
  const lenient = { ...field, nullable: true };
  const isNullType = data?.nullCount === length && data.node.logicalType === "UNKNOWN";
  if (!data || (isNullType && field.type.logicalType !== "UNKNOWN"))
    return yield* build(lenient, length, () => [], context, rowOf);
  const { validity, offsets, children, logicalField } = data;
  if (logicalField.kind !== field.kind) throw mismatch(field, data);
  if (field.kind === "struct") {
    const unshredded = unshreddedFor(field, data);
    if (unshredded && isShredded(field))
      return yield* build(lenient, length, batchesToShred(unshredded), context, rowOf);
    const own = unshredded?.children ?? children;
    const fields = yield* conformStruct(field, own, { ...slots, above: validity }, context, isEntry);
    return { validity, offsets, values: null, children: fields };
  }
  if (field.kind !== "leaf") {
    const starts = offsets as Int32Array;
    const elements: Slots = {
      length: children[0].length,
      above: null,
      rowOf: (slot) => rowOf(starts.findLastIndex((start) => start <= slot)),
    };
    const element = yield* conform(field.children[0], children[0], elements, context, field.kind === "map");
    return { validity, offsets, values: null, children: [element] };
  }
  const [wanted, own] = [leafType(field.type) as LeafType, leafType(data.node) as LeafType];
  if (isGeospatial(field.type) && isGeospatial(data.node)) warnOfOtherSystem(field, data);
  const holdsValues = field.type.logicalType !== "UNKNOWN" || data.nullCount === length;
  if (wanted.text === own.text && wanted.kind === own.kind && holdsValues) {
    const { buffer, byteOffset, byteLength } = own.kind === "int96" ? wideNanosOf(data) : (data.values as TypedArray);
    return { validity, offsets, values: new Uint8Array(buffer, byteOffset, byteLength), children: [] };
  }
  if (familyOf(own) !== familyOf(wanted)) throw mismatch(field, data);
  const [from, to] = [own.perMilli, wanted.perMilli];
  const exact: ColumnData = { ...data, options: { temporal: "raw" } };
  const batchAt = (start: number, end: number): unknown[] =>
    valuesOf(exact, start, end).map((value) =>
      from > 0 && value !== null ? rescaled(value as bigint, from, to) : value,
    );
  return yield* build(lenient, length, batchAt, context, rowOf);
}

function warnOfOtherSystem({ path, type }: FieldPlan, { node }: ColumnData): void {
  const [wanted, own] = [logicalTypeText(type), logicalTypeText(node)];
  if (wanted === own) return;
  const message = `${JSON.stringify(path)} is ${own} in the table, and is written as ${wanted} with the same coordinates`;
  warn("BUNQUET_METADATA_DROPPED", `${message}; write it to a file of its own, with the table's schema`);
}

const CHECKED_AT_ONCE = 1 << 20;

/** The caller can reach a table's buffers, and may have changed or transferred them. */
function* checkBuffers(field: FieldPlan, data: ColumnData, { eventLoop }: BuildContext): Steps<void> {
  const { length, type, validity, offsets, values, children } = data;
  const items = values?.byteLength ?? children[0]?.length;
  let isWhole = !validity || 8 * validity.length >= length;
  if (offsets) isWhole &&= offsets[0] >= 0 && offsets[length] <= items;
  else if (type) isWhole &&= items >= (type.kind === "boolean" ? length / 8 : length * type.width);
  for (let first = 0; offsets && isWhole && first < length; first += CHECKED_AT_ONCE) {
    isWhole = ascends(offsets, first, Math.min(length, first + CHECKED_AT_ONCE));
    yield* eventLoop.yieldIfDue();
  }
  if (!isWhole) refuseDamaged(field);
}

function refuseDamaged({ path }: FieldPlan): never {
  throw invalid("the table is damaged: its offsets or codes were changed, or a buffer was transferred", {
    column: path,
  });
}

function ascends(offsets: Int32Array, start: number, end: number): boolean {
  for (let slot = start; slot < end; slot++) if (offsets[slot] > offsets[slot + 1]) return false;
  return true;
}

/** Values may pass between the types of one family, as far as each fits. */
function familyOf({ kind, text, perMilli }: LeafType): string {
  if (perMilli > 0) return text.split("[")[0];
  return ["number", "float16", "int64", "decimal"].includes(kind) ? "number" : kind;
}

/** A time that the new unit cannot hold becomes text, which the column then refuses. */
function rescaled(value: number | bigint, from: number, to: number): bigint | string {
  const product = BigInt(value) * BigInt(to);
  return product % BigInt(from) === 0n ? product / BigInt(from) : `${value} of 1/${1000 * from} s`;
}

function wideNanosOf({ wideNanos, values, length }: ColumnData): TypedArray {
  if (wideNanos) return wideNanos;
  const { buffer, byteOffset } = values as TypedArray;
  const narrow = new Int32Array(buffer, byteOffset, 2 * length);
  const wide = allocate("int32", 4 * length, "write the table in parts");
  for (let slot = 0; slot < length; slot++) {
    wide[4 * slot] = narrow[2 * slot];
    wide[4 * slot + 1] = narrow[2 * slot + 1];
    wide[4 * slot + 2] = wide[4 * slot + 3] = narrow[2 * slot + 1] >> 31;
  }
  return wide;
}

function mismatch(field: FieldPlan, { type, logicalField }: ColumnData): ParquetError {
  const wanted = field.kind === "leaf" ? leafType(field.type)?.text : field.kind;
  return new ParquetError(
    "SCHEMA_MISMATCH",
    `the table has the type ${type?.text ?? logicalField.kind}, and the schema has ${wanted}`,
    { column: field.path },
  );
}
