// A table's partition columns. Their values are text in the log, and have the types that the schema gives.

import { ParquetError, show } from "../../base/errors.ts";
import { isMap } from "../../base/realms.ts";
import { warn } from "../../base/warnings.ts";
import { bind, type Condition } from "../../expr/bind.ts";
import { type Constant, rewrite } from "../../expr/constants.ts";
import type { Expression } from "../../expr/expression.ts";
import { holds, type Key, type KeyRange } from "../../expr/key-sets.ts";
import type { KeyTest } from "../../expr/key-tests.ts";
import { type LeafType, leafType } from "../../format/leaf-type.ts";
import { exactNumber, type FilterValue } from "../../format/literals.ts";
import { logicalFieldOf } from "../../format/logical-field.ts";
import { foldCase } from "../../format/names.ts";
import type { Node } from "../../native/abi.ts";
import type { CheckedMatrixOptions } from "../../scan/checked-options.ts";
import type { ColumnData } from "../../table/column-data.ts";
import { valuesOf } from "../../table/values.ts";
import { type Partition, PartitionKeys, type PartitionValue } from "../listing/partitions.ts";
import { parsePartitionValue } from "../schema/partition-value.ts";
import { isVoid, typeText } from "../schema/widen.ts";
import { keyColumn } from "../tasks/key-column.ts";
import { isFields, memberOf } from "./actions.ts";
import type { AddedFile } from "./snapshot.ts";
import { damaged } from "./storage.ts";
import type { DeltaField, DeltaSchema } from "./table-schema.ts";
import { lacksZone, TimeZone } from "./time-zones.ts";

/** Undefined where the text is no value of the type. */
function parseValue(text: string, node: Node): PartitionValue | undefined {
  // delta-rs spells out an escape for each byte. Spark writes the bytes as text.
  if (leafType(node)?.kind === "binary" && /^(\\u00[\dA-F]{2})+$/.test(text))
    return Uint8Array.from(text.split("\\u").slice(1), (digits) => Number.parseInt(digits, 16));
  return parsePartitionValue(text, node);
}

/** The log may spell a partition column as `partitionColumns` does, in another letter case than the schema's. */
function valueNamed(values: unknown, name: string): unknown {
  const exact = memberOf(values, name);
  if (exact !== undefined || !isFields(values)) return exact;
  const entries = isMap(values) ? [...values] : Object.entries(values);
  return entries.find(([key]) => typeof key === "string" && foldCase(key) === foldCase(name))?.[1];
}

const UTC = new TimeZone("UTC");
/** A checkpoint does not say who added a file. But delta-rs pads a fraction to six digits, which Spark never does. */
const PADDED_FRACTION = /\.\d{5}0$/;

/**
 * Makes the partitions of one table's files. Files with the same values share one. A timestamp whose zone is known is
 * spelled with it, so that a Dataset and its splits keep the instant.
 */
export class PartitionReader {
  readonly #known = new Map<string, Partition>();
  readonly #zone: TimeZone | undefined;
  readonly #hasInstants: boolean;

  constructor(
    private readonly schema: DeltaSchema,
    timeZone: string | undefined,
  ) {
    this.#zone = timeZone === undefined ? undefined : new TimeZone(timeZone);
    this.#hasInstants = schema.partitionFields.some(({ type }) => type.isUtc);
  }

  read({ add: { partitionValues }, writer }: AddedFile, file: string): Partition {
    const fields = this.schema.partitionFields;
    const texts = fields.map(({ name, physicalName, type }) => {
      const text = valueNamed(partitionValues, physicalName) ?? "";
      if (typeof text !== "string") throw damaged(`it has ${show(text)} as the file's value of ${show(name)}`, file);
      return text === "" || isVoid(type) ? null : text;
    });
    const id = `${this.#hasInstants ? writer : ""} ${texts.length === 1 ? (texts[0] ?? "") : JSON.stringify(texts)}`;
    const known = this.#known.get(id);
    if (known) return known;
    for (const [i, { name, type }] of fields.entries()) {
      const text = texts[i];
      if (text !== null && parseValue(text, type) === undefined)
        throw damaged(`it has ${show(text)} as the file's value of ${show(name)}, which is ${typeText(type)}`, file);
      if (text === null || !lacksZone(text, type)) continue;
      const isUtc = writer === "delta-rs" || (writer === "unknown" && PADDED_FRACTION.test(text));
      texts[i] = (this.#zone ?? (isUtc ? UTC : undefined))?.instantOf(text) ?? text;
    }
    const partition = new Map(fields.map(({ name }, i) => [name, texts[i]]));
    this.#known.set(id, partition);
    return partition;
  }
}

function passes({ kind, domain, keys }: KeyTest, value: FilterValue): boolean {
  const key = Number.isNaN(value) ? domain.least : ((domain.rangeOf(value) as KeyRange)[0] as Key);
  return kind === "ranges" ? holds(keys, key) : (key as string).includes(keys[0] as string) === (kind === "contains");
}

/** As for a stored decimal, a float will do if it prints as the decimal. */
function decimalNumber(text: string, isRounded: boolean, column: string): number | bigint {
  const [numerator, denominator] = exactNumber(text) as [bigint, bigint];
  if (numerator % denominator === 0n) return numerator / denominator;
  const [top, bottom] = exactNumber(Number(text)) as [bigint, bigint];
  if (isRounded || top * denominator === numerator * bottom) return Number(text);
  const message = `the value ${text} has no exact float64 form; allow rounding with \`cast: "round"\``;
  throw new ParquetError("TYPE_MISMATCH", message, { column });
}

/** A filter compares these keys exactly as it would stored columns of their types. */
export class DeltaKeys extends PartitionKeys {
  readonly #fields: ReadonlyMap<string, DeltaField>;
  /** For each part of a filter, the conditions under which it is true and false. */
  readonly #conditions = new WeakMap<Expression, Condition[]>();

  constructor(
    private readonly schema: DeltaSchema,
    private readonly options: CheckedMatrixOptions,
  ) {
    super(options.ignoreCase);
    this.#fields = new Map(schema.partitionFields.map((field) => [this.spell(field.name), field]));
    this.add(new Map(Array.from(this.#fields.keys(), (name) => [name, null])));
  }

  #fieldOf(name: string): DeltaField {
    return this.#fields.get(this.spellingOf(name)) as DeltaField;
  }

  override declaredType(name: string): Node {
    return this.#fieldOf(name).type;
  }

  override cellOf(partition: Partition, name: string): PartitionValue | undefined {
    const text = partition.get(this.spellingOf(name));
    if (typeof text !== "string") return undefined;
    const field = this.#fieldOf(name);
    if (lacksZone(text, field.type))
      warn(
        "BUNQUET_DELTA_TIME_ZONE",
        `the partition column ${show(field.name)} of the Delta table ${this.schema.table.location} has timestamps without a zone, which are taken as UTC, though Spark means its session's zone; name the writer's zone, or UTC, with \`partitionTimeZone\``,
      );
    return parseValue(text, field.type);
  }

  /** A column of one row. Undefined where the value is null. */
  #columnOf(partition: Partition, name: string, options: ColumnData["options"]): ColumnData | undefined {
    const cell = this.cellOf(partition, name);
    const { footer, physicalSchema } = this.schema;
    const fileField = { physicalSchema, footer, logicalField: logicalFieldOf(footer, this.#fieldOf(name).node) };
    return cell === undefined
      ? undefined
      : keyColumn(fileField, cell, 1, { file: undefined, options, isShared: false });
  }

  #valueOf(partition: Partition, name: string, options: ColumnData["options"]): FilterValue {
    const column = this.#columnOf(partition, name, options);
    return column ? (valuesOf(column, 0, 1)[0] as FilterValue) : null;
  }

  /** Its `value` is what a matrix holds. */
  override constant(partition: Partition, name: string): Constant | undefined {
    const text = partition.get(this.spellingOf(name));
    if (text === undefined) return undefined;
    const isDecimal = text !== null && (leafType(this.declaredType(name)) as LeafType).kind === "decimal";
    const value = isDecimal
      ? decimalNumber(text, this.options.cast === "round", name)
      : (this.#valueOf(partition, name, { temporal: "raw" }) as Constant["value"]);
    return { type: "string", text, value, order: "text", mayBeText: false };
  }

  /** `condition` is on the key `name` alone. */
  #satisfies(condition: Condition, partition: Partition, name: string): boolean {
    if ("parts" in condition)
      return condition.parts[condition.kind === "and" ? "every" : "some"]((part) =>
        this.#satisfies(part, partition, name),
      );
    const isNull = partition.get(this.spellingOf(name)) === null;
    if (condition.kind === "null") return isNull === condition.wanted;
    if (isNull) return false;
    if (condition.kind === "test") return passes(condition.test, this.#valueOf(partition, name, { temporal: "raw" }));
    if (condition.kind !== "udf") return false;
    const value = this.#valueOf(partition, name, condition.wantsText ? { binary: "string" } : this.options);
    return Boolean(condition.predicate(value)) === condition.wanted;
  }

  override assume(filter: Expression, partition: Partition): Expression {
    return rewrite(filter, (part) => {
      const field = typeof part.path === "string" && this.#fields.get(this.spellingOf(part.path));
      if (!field) return part;
      const info = { footer: this.schema.footer, name: undefined };
      const conditions =
        this.#conditions.get(part) ?? [true, false].map((truth) => bind({ ...part, path: field.name }, info, truth));
      this.#conditions.set(part, conditions);
      // A file's own null must not be lost where the schema calls the column required.
      const isNull = partition.get(field.name) === null;
      if (part.kind === "predicate" && part.operator === "is null")
        return { kind: "constant", truth: isNull !== part.isInverted };
      const answer = conditions.findIndex((condition) => this.#satisfies(condition, partition, field.name));
      return { kind: "constant", truth: answer < 0 ? null : answer === 0 };
    });
  }
}
