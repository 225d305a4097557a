// A column of `partitionBy`, and the names of its values' folders.

import { arrayOver } from "../base/dtype.ts";
import { invalid } from "../base/errors.ts";
import { isDate } from "../base/realms.ts";
import { NEGATIVE_ZERO, NULL_WORD } from "../dataset/listing/key-types.ts";
import { NULL_TEXT, unescapeText } from "../dataset/listing/partitions.ts";
import type { FieldPlan } from "../format/field-plan.ts";
import { type LeafType, leafType } from "../format/leaf-type.ts";
import { MILLIS_PER_DAY, toDate } from "../format/scalars.ts";
import type { ColumnData } from "../table/column-data.ts";
import { valuesOf } from "../table/values.ts";
import type { ValueChecks, Vector } from "./builder.ts";
import { RejectedValue } from "./rejected-value.ts";
import { RowBuilder } from "./row-builder.ts";

/** What file systems allow. */
export const LONGEST_NAME = 255;
/** This leaves room in a folder's name for any value but text. */
const LONGEST_KEY = 170;

export function percentEncoded(text: string): string {
  return Buffer.from(text).toString("hex").toUpperCase().replace(/../g, "%$&");
}

/** Escapes all that a file system or a reader gives a meaning to. Non-ASCII stays: Spark would misread its escapes. */
function escaped(text: string): string {
  return text.replace(/[^\w.\u0080-\uffff-]|^[_.]/g, percentEncoded);
}

/** Windows drops a dot at a name's end, and takes a name such as `aux.x=1` for a device. */
const FORBIDDEN_DOTS = /\.$|(?<=^(?:con|prn|aux|nul|(?:com|lpt)[\d¹²³]))\./gi;

/** A value in the form that readers of Hive folders parse. */
function textOf(value: unknown, { kind, dtype }: LeafType): string {
  if (isDate(value)) {
    const [day, time] = value.toISOString().split("T");
    return kind === "date" ? day : `${day} ${time.replace(/(\.000)?Z$/, "")}`;
  }
  if (Object.is(value, -0)) return NEGATIVE_ZERO;
  if (dtype === "float32" && typeof value === "number") {
    for (let digits = 1; digits < 9; digits++)
      if (Math.fround(Number(value.toPrecision(digits))) === value) return String(Number(value.toPrecision(digits)));
  }
  return String(value);
}

export class PartitionColumn {
  readonly #type: LeafType;

  constructor(
    readonly field: FieldPlan,
    readonly position: number,
  ) {
    const type = field.kind === "leaf" ? leafType(field.type) : undefined;
    // A folder's name could not hold the whole of a finer timestamp.
    if (!type || type.kind === "binary" || (type.text.startsWith("timestamp") && type.perMilli > 1)) {
      throw invalid(
        `a column of the type ${type?.text ?? field.kind} cannot be in \`partitionBy\`; use text, numbers, booleans or dates`,
        { column: field.path },
      );
    }
    if (field.name === "" || Buffer.byteLength(escaped(field.name)) > LONGEST_KEY)
      throw invalid(`a name in \`partitionBy\` must have 1 to ${LONGEST_KEY} bytes, once escaped`, {
        column: field.path,
      });
    this.#type = type;
  }

  folderOf(value: unknown): string {
    const text = value === null ? NULL_TEXT : escaped(textOf(value, this.#type));
    // Unescaped, this text would read as null in DuckDB, and here too if the other values look like numbers.
    const folder = `${escaped(this.field.name)}=${text === NULL_WORD ? "%4EULL" : text}`.replace(FORBIDDEN_DOTS, "%2E");
    const bytes = Buffer.byteLength(folder);
    if (bytes <= LONGEST_NAME) return folder;
    throw new RejectedValue(
      "LIMIT_EXCEEDED",
      `the value makes a folder's name of ${bytes} bytes, and ${LONGEST_NAME} are allowed`,
      this.field.path,
    );
  }

  /**
   * The same for all folders of one value, however their writers spelled it: `a b` or `a%20b`, `1` or `1.0`.
   * The two zeros are one value too, since earlier versions wrote both to `0`. Undefined for a folder of another key.
   */
  valueIn(folder: string): string | null | undefined {
    const equals = folder.indexOf("=");
    if (equals < 0 || unescapeText(folder.slice(0, equals)) !== this.field.name) return undefined;
    const { kind, dtype } = this.#type;
    const spelled = folder.slice(equals + 1);
    if (spelled === NULL_TEXT || (spelled === NULL_WORD && kind !== "string")) return null;
    const text = unescapeText(spelled);
    if (kind === "boolean") return text.toLowerCase();
    if (kind === "timestamp") return text.replace("T", " ").replace(/(\.\d*[1-9])0+$|\.0+$/, "$1");
    return dtype.startsWith("float") && /^-0$|^-?\d+\.0$|^-?\d(\.\d+)?e[+-]?\d+$/i.test(text)
      ? String(Number(text))
      : text;
  }

  /** Text can be too long, and a stored date can lie beyond the range of a Date. */
  get mayRefuse(): boolean {
    return ["string", "date", "timestamp"].includes(this.#type.kind);
  }

  /** Throws if the value, which already fits the column, cannot name a folder. */
  check(value: unknown): void {
    const { kind } = this.#type;
    const unitMillis = kind === "date" && typeof value !== "object" ? MILLIS_PER_DAY : 1;
    if (kind === "string") {
      // A UTF-16 unit takes three bytes at most, escaped or not.
      if (3 * ((value as string).length + this.field.name.length) >= LONGEST_NAME) this.folderOf(value);
    } else if (this.mayRefuse && !toDate(Number(value) * unitMillis))
      throw new RejectedValue(
        "TYPE_MISMATCH",
        "the value lies beyond the range of a Date, so it cannot name a folder",
        this.field.path,
      );
  }

  /** The folder of each row from `start` to `end`. */
  folders({ children }: Vector, start: number, end: number, firstRow = 0): string[] {
    const known = new Map<unknown, string>();
    return valuesOf(this.#columnOf(children[this.position], start, end, firstRow), 0, end - start).map((value, i) => {
      const id = isDate(value) ? value.getTime() : Object.is(value, -0) ? NEGATIVE_ZERO : value;
      try {
        if (!known.has(id)) known.set(id, this.folderOf(value));
      } catch (error) {
        throw error instanceof RejectedValue ? error.at(firstRow + start + i) : error;
      }
      return known.get(id) as string;
    });
  }

  /** A copy of some slots, in the form that reading gives. */
  #columnOf(vector: Vector, start: number, end: number, firstRow: number): ColumnData {
    const { field } = this;
    const type = this.#type;
    const copy = new RowBuilder(field);
    copy.copy(vector, start, end);
    const { validity, offsets, values } = copy.vector();
    return {
      logicalField: { kind: "leaf", name: field.name, node: 0, id: 0, nullable: true, definition: 0, children: [] },
      node: field.type,
      type,
      length: end - start,
      nullCount: 0,
      validity,
      offsets,
      values: arrayOver(type.dtype, (values as Uint8Array).buffer),
      children: [],
      options: {},
      locate: (slot) => ({ column: field.path, row: firstRow + start + slot }),
    };
  }
}

export function checksOf(keys: readonly PartitionColumn[]): ValueChecks {
  return new Map(keys.map((key) => [key.field, (value) => key.check(value)]));
}
