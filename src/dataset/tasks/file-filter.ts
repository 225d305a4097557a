// Translates a filter on a dataset's columns into one on the columns of one physical schema.
import { isUint8Array } from "node:util/types";
import { ParquetError } from "../../base/errors.ts";
import { rewrite } from "../../expr/constants.ts";
import type { Expression, Predicate } from "../../expr/expression.ts";
import { domainOf } from "../../expr/keys.ts";
import { warnOfInexactValues } from "../../expr/slips.ts";
import { textKindOf, withTextRead } from "../../expr/typed-text.ts";
import { utf8 } from "../../format/footer.ts";
import { leafType } from "../../format/leaf-type.ts";
import { floorDivide, MILLIS_PER_DAY, toDate } from "../../format/scalars.ts";
import type { ColumnData, ValueOptions } from "../../table/column-data.ts";
import { exactFloat } from "../../table/concat.ts";
import { variants } from "../../table/variant-shapes.ts";
import {
  declarationOf,
  type FileField,
  hasValues,
  isFromPath,
  type MergedField,
  nodeOf,
  type PhysicalSchema,
  pathOf,
} from "../schema/merge.ts";
import type { MergedSchema } from "../schema/merged-schema.ts";
import { isWholeVariant } from "../schema/variants.ts";
import { isWkbField } from "../schema/wkb-columns.ts";

function fileFieldIn(field: MergedField, { index }: PhysicalSchema): FileField | undefined {
  const fileField = field.fileFields[index];
  return fileField && hasValues(fileField) ? fileField : undefined;
}

/** How many of the merged leaf's units of time make one of the file's. 1 for other types. */
export function unitRatio(field: MergedField, fileField: FileField): number {
  const [merged, own] = [leafType(field.type), leafType(nodeOf(fileField))];
  if (own?.kind === "date" && merged?.kind === "timestamp") return MILLIS_PER_DAY * merged.perMilli;
  return (merged?.perMilli || 1) / (own?.perMilli || 1);
}

/** A field and all below it, but for the parts of whole Variants, in which the files may differ. */
function mergedPartsOf(field: MergedField, options: ValueOptions): MergedField[] {
  const children = isWholeVariant(field, options) ? [] : field.children;
  return [field, ...children.flatMap((child) => mergedPartsOf(child, options))];
}

/** A file's column, marked so that its Variants and geometries give the values that the dataset's rows have. */
function annotated(data: ColumnData, field: MergedField, physicalSchema: PhysicalSchema): ColumnData {
  const { node, type, options } = data;
  if (type) {
    const holdsWkb = options.geometry === "geojson" && type.kind === "binary" && isWkbField(field);
    return holdsWkb ? { ...data, node: { ...node, holdsWkb } } : data;
  }
  if (isWholeVariant(field, options))
    return options.variant === "value"
      ? { ...data, node: { ...node, logicalType: "VARIANT" } }
      : variants().unshred(data);
  const children = data.children.map((child) => {
    const merged = field.children.find(
      (each) => fileFieldIn(each, physicalSchema)?.logicalField.id === child.logicalField.id,
    );
    return merged ? annotated(child, merged, physicalSchema) : child;
  });
  return { ...data, children };
}

/** Converts a file's value to the merged type, in which the dataset's rows have it. */
function toMergedValue(
  value: unknown,
  field: MergedField,
  physicalSchema: PhysicalSchema,
  options: ValueOptions,
  wholeVariants: ReadonlySet<MergedField>,
): unknown {
  const fileField = field.fileFields[physicalSchema.index];
  if (value === null || !fileField) return null;
  if (wholeVariants.has(field)) return value;
  const inner = (item: unknown, child: MergedField): unknown =>
    toMergedValue(item, child, physicalSchema, options, wholeVariants);
  const { children } = field;
  if (field.kind === "list") return (value as unknown[]).map((item) => inner(item, children[0]));
  if (field.kind === "map") {
    const [keys, items] = children[0].children;
    return new Map(Array.from(value as Map<unknown, unknown>, ([key, item]) => [inner(key, keys), inner(item, items)]));
  }
  if (field.kind === "struct") {
    const memberOf = ({ fileFields }: MergedField): unknown => {
      const own = fileFields[physicalSchema.index];
      return own ? (value as never)[own.footer.name(own.logicalField.node)] : null;
    };
    return Object.fromEntries(children.map((child) => [child.name, inner(memberOf(child), child)]));
  }
  const type = leafType(field.type);
  if (type?.kind === "string" && isUint8Array(value)) return utf8.decode(value);
  if (type?.kind === "decimal") {
    if (options.decimal === "number") return Number(value);
    const { scale } = nodeOf(fileField);
    return String(value) + (scale === 0 && field.type.scale > 0 ? "." : "") + "0".repeat(field.type.scale - scale);
  }
  if (type?.dtype === "float64" && typeof value !== "number")
    return exactFloat(BigInt(value as bigint | string), () => ({ file: physicalSchema.file, column: pathOf(field) }));
  if (type?.dtype.endsWith("int64") && typeof value !== "object") {
    const [stored, ratio] = [BigInt(value as bigint), unitRatio(field, fileField)];
    const wide = ratio < 1 ? floorDivide(stored, BigInt(Math.round(1 / ratio))) : stored * BigInt(ratio);
    if (options.int64 === "string") return String(wide);
    return options.int64 === "number" && type.kind !== "int96" ? Number(wide) : wide;
  }
  return value;
}

/** Warns of values that the merged type cannot hold. */
function reviewed(predicate: Predicate, field: MergedField): Predicate {
  const type = field.kind === "leaf" && !field.isKey ? leafType(field.type) : undefined;
  if (!type) return predicate;
  const column = pathOf(field);
  const typed = withTextRead(predicate, textKindOf(type), column);
  warnOfInexactValues(typed, domainOf(field.type, type), type, column);
  return declarationOf(field)
    ? { ...typed, readText: undefined, isReviewed: true }
    : { ...predicate, isReviewed: true };
}

/** A number of microseconds since 1970 as text, which means the same in every unit. Any other value stays. */
function spellMicros(value: unknown): unknown {
  if (typeof value !== "bigint" && !Number.isInteger(value)) return value;
  const millis = floorDivide(BigInt(value as bigint), 1000n);
  const digits = String(BigInt(value as bigint) - 1000n * millis).padStart(3, "0");
  return toDate(Number(millis))?.toISOString().replace("Z", `${digits}Z`) ?? value;
}

export class FileFilter {
  constructor(
    private readonly schema: MergedSchema,
    private readonly physicalSchema: PhysicalSchema,
    private readonly file: string | undefined,
    private readonly options: ValueOptions,
  ) {}

  /** Predicates on partition keys stay in the filter, under the keys' names. */
  translate(filter: Expression, within = this.schema.root): Expression {
    const { schema, physicalSchema } = this;
    return rewrite(filter, (part) => {
      let field = schema.find(part.path, within);
      const isAboutValues = part.kind === "predicate" && part.operator !== "is null";
      while (isAboutValues && field.kind === "list") field = field.children[0];
      const used = isAboutValues ? mergedPartsOf(field, this.options) : [field];
      for (const each of used) schema.refuseConflicts(each, false);
      for (const each of used) schema.refuseMissing(each, physicalSchema, this.file);
      const fileField = fileFieldIn(field, physicalSchema);
      if (!fileField) {
        const truth = part.kind === "predicate" && !isAboutValues ? !part.isInverted : null;
        return this.#forEachElement({ kind: "constant", truth }, field, within);
      }
      const path = isFromPath(fileField) ? field.name : this.#pathTo(fileField, within);
      if (part.kind === "predicate") return this.#adapt({ ...reviewed(part, field), path }, field, fileField);
      const isList = field.kind === "list" || field.kind === "map";
      return { ...part, path, where: isList ? this.translate(part.where, field.children[0]) : part.where };
    });
  }

  #pathTo({ footer, logicalField }: FileField, within: MergedField): string | number {
    const element = within.fileFields[this.physicalSchema.index]?.logicalField;
    if (element) return footer.path(logicalField.node).slice(footer.path(element.node).length + 1);
    return logicalField.kind === "leaf" ? footer.leavesBefore(logicalField.node) : footer.path(logicalField.node);
  }

  /** A field that is missing within a list is null once for each element, and so not at all in an empty list. */
  #forEachElement(answer: Expression, field: MergedField, within: MergedField): Expression {
    for (let above = field; above !== within; ) {
      above = above.parent as MergedField;
      const list = above.kind === "list" || above.kind === "map" ? fileFieldIn(above, this.physicalSchema) : undefined;
      if (list) return { kind: "some", path: this.#pathTo(list, within), where: answer };
    }
    return answer;
  }

  /** Only a callback, or a number compared with a time, depends on the merged type. Other comparisons are exact in any. */
  #adapt(predicate: Predicate, field: MergedField, fileField: FileField): Predicate {
    const { physicalSchema, options } = this;
    if (predicate.operator === "where") {
      const annotate = (data: ColumnData): ColumnData => annotated(data, field, physicalSchema);
      if (this.schema.physicalSchemas.length === 1 && field.kind === "leaf") return { ...predicate, annotate };
      const wholeVariants = new Set(mergedPartsOf(field, options).filter((each) => isWholeVariant(each, options)));
      const merged = (value: unknown): unknown => toMergedValue(value, field, physicalSchema, options, wholeVariants);
      return { ...predicate, annotate, value: (value) => predicate.value(merged(value)) };
    }
    if (predicate.operator === "is null" || field.kind !== "leaf" || unitRatio(field, fileField) === 1)
      return predicate;
    // A table's schema says what a number means, whatever unit a file has.
    const spell = declarationOf(field) ? spellMicros : (value: unknown): unknown => value;
    const values = [predicate.value].flat().map(spell);
    if (!values.some((value) => typeof value === "number" || typeof value === "bigint"))
      return { ...predicate, value: Array.isArray(predicate.value) ? values : values[0] } as Predicate;
    throw new ParquetError(
      "TYPE_MISMATCH",
      "the files store this column in different units, so compare it with a Date or text, not a number",
      { file: this.file, column: pathOf(field) },
    );
  }
}
