// Turns what is given for a Variant column into the fields of its group.
import { isUint8Array } from "node:util/types";
import { ParquetError } from "../base/errors.ts";
import { warn } from "../base/warnings.ts";
import type { FieldPlan } from "../format/field-plan.ts";
import { type ColumnData, isVariant } from "../table/column-data.ts";
import { valuesOf } from "../table/values.ts";
import { shapeOf, variants } from "../table/variant-shapes.ts";
import { RejectedValue } from "./rejected-value.ts";

type Encoded = { metadata: Uint8Array; value: Uint8Array };

export function isVariantField({ kind, type }: FieldPlan): boolean {
  return kind === "struct" && type.logicalType === "VARIANT";
}

export function isShredded({ children }: FieldPlan): boolean {
  return children.some(({ name }) => name === "typed_value");
}

/** `binary: "string"` makes text of a Variant's bytes. Short metadata then starts with one of two control characters. */
function isMetadataAsText(metadata: unknown): boolean {
  return typeof metadata === "string" && (metadata[0] === "\x01" || metadata[0] === "\x11");
}

/** Whether it is the group's fields, as a read without `variant: "value"` gives them: bytes under just their names. */
function isStoredForm(given: unknown, field: FieldPlan): boolean {
  const group = given as Record<string, unknown> | null;
  if (typeof group !== "object" || !group?.metadata) return false;
  // The fields refuse such text. Encoding it as an object would store another value.
  const isText = isMetadataAsText(group.metadata);
  if (!isText && !isUint8Array(group.metadata)) return false;
  const isAbsent = group.value === null || group.value === undefined;
  const mayBeAbsent =
    "typed_value" in group || !field.children.some(({ name, nullable }) => name === "value" && !nullable);
  if (isAbsent ? !mayBeAbsent : !(isText ? typeof group.value === "string" : isUint8Array(group.value))) return false;
  const isPart = (name: string): boolean =>
    name === "typed_value" || field.children.some((child) => child.name === name);
  return Object.keys(group).every((name) => isPart(name) || group[name] === undefined);
}

export class VariantInput {
  readonly #code = variants();
  readonly #encoder = new this.#code.VariantEncoder();
  readonly #shredder;

  constructor(private readonly field: FieldPlan) {
    this.#shredder = isShredded(field) ? new this.#code.Shredder(field) : undefined;
  }

  /** The result is valid until the next call. */
  fieldsOf(given: unknown): unknown {
    try {
      if (given instanceof Unshredded) return this.#shredder?.shred(given.encoded);
      if (isStoredForm(given, this.field)) {
        if (!this.#seemsEncoded(given as Partial<Encoded>)) warnOfOtherBytes(this.field);
        return given;
      }
      const encoded = this.#encoder.encode(given);
      return this.#shredder ? this.#shredder.shred(encoded) : encoded;
    } catch (error) {
      if (error instanceof this.#code.VariantFault) throw new RejectedValue(error.code, error.message, this.field.path);
      throw error;
    }
  }

  /** Looks only at the headers. That is enough to tell most other bytes from a Variant's. */
  #seemsEncoded({ metadata, value }: Partial<Encoded>): boolean {
    if (!isUint8Array(metadata)) return true;
    try {
      return (
        (metadata[0] & 15) === this.#code.VERSION &&
        (!value || this.#code.endOf(value, 0, value.length) === value.length)
      );
    } catch (error) {
      if (error instanceof this.#code.VariantFault) return false;
      throw error;
    }
  }
}

function warnOfOtherBytes({ path }: FieldPlan): void {
  warn(
    "BUNQUET_INVALID_VARIANT",
    `${JSON.stringify(path)} was given \`{ metadata, value }\` bytes that are no Variant, and readers will fail to decode them; ` +
      "to store an object with these two fields, put it in another object or rename one",
  );
}

/** A table's Variant on its way into a shredded field. */
class Unshredded {
  constructor(readonly encoded: Encoded) {}
}

/** Gives ranges of an unshredded column's slots in the form that `VariantInput` shreds. */
export function batchesToShred(data: ColumnData): (start: number, end: number) => unknown[] {
  const children = data.children.map((child) => ({
    ...child,
    options: {},
    dictionary: child.dictionary && { ...child.dictionary, options: {} },
  }));
  const stored = { ...data, children, options: {} };
  return (start, end) => valuesOf(stored, start, end).map((slot) => slot && new Unshredded(slot as Encoded));
}

/** A table's Variant column unshredded, if it is not shredded as the field asks. */
export function unshreddedFor(field: FieldPlan, data: ColumnData): ColumnData | undefined {
  if (!isVariantField(field) || !isVariant(data)) return undefined;
  if (data.logicalField.isPartial)
    throw new ParquetError("SCHEMA_MISMATCH", "the table has only some of the Variant's fields; read it whole", {
      column: field.path,
    });
  const [own, wanted] = [treeOf(data), field].map((tree) => shapeOf<ColumnTree>(tree, ({ type }) => type));
  return own === wanted && !(isShredded(field) && isUnderShredded(data)) ? undefined : variants().unshred(data);
}

function isUnderShredded(data: ColumnData): boolean {
  const code = variants();
  try {
    return code.isUnderShredded(code.variantColumnOf(data));
  } catch (error) {
    // A group whose fields we do not understand is copied as it is.
    if (error instanceof ParquetError) return false;
    throw error;
  }
}

type ColumnTree = Pick<FieldPlan, "name" | "kind" | "type"> & { readonly children: readonly ColumnTree[] };

function treeOf({ logicalField: { name, kind }, node, children }: ColumnData): ColumnTree {
  return { name, kind, type: node, children: children.map(treeOf) };
}
