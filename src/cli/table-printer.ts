// The rows of a table as JSON Lines or CSV, which a native job prints from the columns' buffers.
import type { TypedArray } from "../base/dtype.ts";
import { guardingMemory, ParquetError } from "../base/errors.ts";
import { byteType, familyOf, type LeafType } from "../format/leaf-type.ts";
import { type Region, TextColumn, type TextKind, TextRequest, TextResult, type TextStyle } from "../native/abi.ts";
import { JobBuilder, type JobContext, perform, readAll } from "../native/job.ts";
import { NO_REGION } from "../native/memory.ts";
import { concatStrings } from "../native/request.ts";
import { drive } from "../native/run.ts";
import { type ColumnData, decodedKind, isVariant } from "../table/column-data.ts";
import { distinctFields } from "../table/values.ts";
import { jsonColumn } from "./decoded-json.ts";

const GROUP: TextColumn = {
  values: NO_REGION,
  validity: NO_REGION,
  offsets: NO_REGION,
  length: 0,
  width: 0,
  scale: 0,
  firstChild: 1,
  childCount: 0,
  kind: "struct",
  dtype: "uint8",
  isUtc: false,
};

function isDecoded(data: ColumnData): boolean {
  return decodedKind(data) !== undefined || (data.options.variant === "value" && isVariant(data));
}

function leafKind(data: ColumnData, type: LeafType): TextKind {
  const [family, { binary, decimal, temporal }] = [familyOf(type), data.options];
  if (isDecoded(data)) return "json";
  if (family === "binary" && binary === "string") return "string";
  if (family === "decimal" && decimal === "number") return "unquoted_decimal";
  return temporal === "raw" && ["date", "time", "timestamp"].includes(family) ? "number" : family;
}

function leafFields(data: ColumnData, type: LeafType, { quotesInt64 }: TextStyle): Partial<TextColumn> {
  const { node, wideNanos } = data;
  // Only decimals are printed from integers of 128 bits.
  if (wideNanos && data.options.temporal === "raw")
    return { kind: quotesInt64 ? "decimal" : "unquoted_decimal", width: 16 };
  const perMilli = wideNanos ? 1e6 : type.perMilli;
  return {
    kind: leafKind(data, type),
    dtype: type.dtype,
    width: wideNanos ? 16 : type.width,
    scale: type.kind === "decimal" ? node.scale : perMilli === 1e6 ? 9 : perMilli === 1e3 ? 6 : 3,
    isUtc: node.isUtc || node.physicalType === "INT96",
  };
}

function groupKind({ logicalField, children }: ColumnData): TextKind {
  if (logicalField.kind !== "map") return logicalField.kind as TextKind;
  const [keys] = children[0].children;
  return keys.type && leafKind(keys, keys.type) === "string" && !keys.logicalField.nullable ? "map" : "pairs";
}

function printedChildren({ logicalField, children }: ColumnData): readonly ColumnData[] {
  return logicalField.kind === "struct"
    ? distinctFields(children)
    : logicalField.kind === "map"
      ? children[0].children
      : children;
}

/** One cell of a CSV header: a column whose only value is the name of `data`. */
export function nameColumn({ logicalField, node, locate }: ColumnData): ColumnData {
  const values = Buffer.from(logicalField.name);
  const type = byteType("string", "stored", values.length);
  const buffers = { validity: null, offsets: null, values, children: [] };
  return { logicalField, node, options: {}, locate, type, length: 1, nullCount: 0, ...buffers };
}

export class TablePrinter {
  readonly #builder = new JobBuilder(TextRequest, false);
  readonly #head: Omit<TextRequest, "output" | "firstRow" | "rows">;
  /** Breadth first. In the request they follow an entry for the table itself. */
  readonly #columns: ColumnData[];

  /** Only the first `numRows` rows can be printed. */
  constructor(fields: readonly ColumnData[], numRows: number, style: TextStyle) {
    const columns = style.format === "csv" ? [...fields] : distinctFields(fields);
    const lengths = columns.map(() => numRows);
    const regionOf = (array: TypedArray | null): Region => this.#builder.pins.add(array, "a column");
    const described: TextColumn[] = [{ ...GROUP, length: numRows, childCount: columns.length }];
    // The loop also visits the children that it appends.
    for (const [i, stored] of columns.entries()) {
      const length = lengths[i];
      const data = isDecoded(stored) ? jsonColumn(stored, length, style) : stored;
      const children = data.type ? [] : printedChildren(data);
      described.push({
        ...GROUP,
        values: regionOf(data.wideNanos ?? data.values),
        validity: regionOf(data.validity),
        offsets: regionOf(data.offsets),
        length,
        firstChild: 1 + columns.length,
        childCount: children.length,
        ...(data.type ? leafFields(data, data.type, style) : { kind: groupKind(data) }),
        ...(data !== stored && { kind: "json" }),
      });
      for (const child of children) {
        columns.push(child);
        lengths.push(data.offsets ? data.offsets[length] : length);
      }
    }
    const names = concatStrings(
      ["", ...columns.map(({ logicalField }) => logicalField.name)].map((name) => Buffer.from(name)),
    );
    this.#columns = columns;
    this.#head = { columns: this.#builder.array(TextColumn, described), names: this.#builder.strings(names), style };
  }

  /** Prints as many of these rows as fit. It stops before a row that has an error, and rejects if that is the first. */
  async print(output: Uint8Array, firstRow: number, rows: number): Promise<TextResult> {
    const head = { ...this.#head, output: this.#builder.pins.add(output, "the output"), firstRow, rows };
    let failed: ColumnData | undefined;
    const place: JobContext["place"] = ({ leaf, row }) => {
      failed = this.#columns[leaf - 1];
      return failed?.locate(row) ?? {};
    };
    const job = guardingMemory(() => this.#builder.build("text", head, { place }));
    return drive(perform(job, () => readAll(TextResult, job.output("result"))[0])).catch((error) => {
      // The job takes any text to be marked as such, so it would blame the file.
      if (!(error instanceof ParquetError && error.code === "CORRUPT" && failed?.type?.kind === "binary")) throw error;
      throw new ParquetError("TYPE_MISMATCH", 'the value is not UTF-8; leave out `binary: "string"`', error);
    });
  }
}
