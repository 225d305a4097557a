import { type Checked, checkBoolean, checkPositive, expected, listOf, oneOf } from "../base/arguments.ts";
import { invalid } from "../base/errors.ts";
import { checkSchema } from "../format/field-plan.ts";
import { checkKeyValues, entriesOf, type KeyValues, type Named } from "../format/key-value-checks.ts";
import type { KeyValueMetadata } from "../format/key-values.ts";
import type { Schema } from "../format/public-schema.ts";
import { OPEN_CHECKS } from "../io/open.ts";
import { type HttpOptions, REMOTE_CHECKS, type S3Options } from "../io/remote/remote-options.ts";
import { type Compression as Codec, type EncodeRequest, ValueEncoding } from "../native/abi.ts";

type CompressionName = "none" | "uncompressed" | "snappy" | "gzip" | "brotli" | "zstd" | "lz4" | "lz4_raw";
export type Compression = CompressionName | Uppercase<CompressionName>;

export type Encoding =
  "PLAIN" | "DELTA_BINARY_PACKED" | "DELTA_LENGTH_BYTE_ARRAY" | "DELTA_BYTE_ARRAY" | "BYTE_STREAM_SPLIT";

/** For all columns, for those named, or for each by its name. A group's name stands for its leaves. */
export type ColumnChoice = boolean | readonly string[] | Named<boolean>;

export interface WriteOptions<Model = unknown> {
  /** Default: inferred from the data. */
  schema?: Schema<Model>;
  /** Default `"snappy"`. `"lz4"` is written as LZ4_RAW. */
  compression?: Compression;
  /** Higher is smaller and slower. Default: 3 for zstd, 6 for gzip, 5 for brotli and 1 for lz4. */
  compressionLevel?: number;
  /** In rows. By default a row group ends at 1,048,576 rows or about 128 MiB. */
  rowGroupSize?: number;
  /** In bytes before encoding. By default a page ends at 1 MiB or 20,000 rows. */
  pageSize?: number;
  /**
   * The columns that are dictionary-encoded. Default: those for which it promises a smaller chunk. Once a dictionary has
   * 1 MiB, the rest of its chunk gets the column's other encoding.
   */
  dictionary?: ColumnChoice;
  /** By column, in place of a dictionary. */
  encodings?: Named<Encoding | Lowercase<Encoding>>;
  /**
   * The columns that get a Bloom filter, which lets a search for a value skip row groups. Each is sized to be wrong about
   * once in 100 times. `true` leaves out booleans, float16 and decimals of more than 38 digits. Default: none.
   */
  bloomFilters?: ColumnChoice;
  /** Whether each page gets a CRC. Default true. */
  checksums?: boolean;
  /** Stored in the file's footer. Default: none. */
  keyValueMetadata?: KeyValues;
  /** By column. Unlike a field's own `metadata`, it is stored on each of the field's chunks too. */
  columnMetadata?: Named<KeyValues>;
  /** The columns that become `key=value` folders within the destination. */
  partitionBy?: string | readonly string[];
  /**
   * What to do where the file, or a partition that gets rows, is already there. `"append"` needs `partitionBy`, and adds
   * files with new names. Default `"replace"`.
   */
  existing?: "replace" | "error" | "append";
  /** What `await using` does with a writer whose `close` was not reached. Default `"close"`. */
  onDispose?: "close" | "abort";
  /** Default: the CPUs that the process may use. */
  threads?: number;
  /** For an `s3:` URL. */
  s3?: S3Options;
  /** Headers, time-out and retries for an `s3:` URL. Default: those of `HttpOptions`. */
  http?: HttpOptions;
  /** Aborts the write. */
  signal?: AbortSignal;
}

const CODECS: Record<CompressionName, Codec> = {
  none: "UNCOMPRESSED",
  uncompressed: "UNCOMPRESSED",
  snappy: "SNAPPY",
  gzip: "GZIP",
  brotli: "BROTLI",
  zstd: "ZSTD",
  lz4: "LZ4_RAW",
  lz4_raw: "LZ4_RAW",
};

const LEVELS: Partial<Record<Codec, [least: number, usual: number, greatest: number]>> = {
  GZIP: [0, 6, 12],
  BROTLI: [0, 5, 11],
  ZSTD: [-7, 3, 22],
  LZ4_RAW: [1, 1, 12],
};

function checkName(value: unknown, name: string): string {
  if (typeof value !== "string") throw expected(name, "a column's name", value);
  return value;
}

function byColumn<T>(check: (value: unknown, name: string) => T): (value: unknown, name: string) => Map<string, T> {
  return (value, name) =>
    new Map(
      entriesOf(value, name).map(([column, item]) => [column, check(item, `${JSON.stringify(column)} in ${name}`)]),
    );
}

/** `others` is for the columns that it does not name. */
function checkChoice(value: unknown, name: string): { named: Map<string, boolean>; others?: boolean } {
  if (typeof value === "boolean") return { named: new Map(), others: value };
  if (!Array.isArray(value)) return { named: byColumn(checkBoolean)(value, name) };
  return { named: new Map(listOf(checkName)(value, name).map((column) => [column, true])), others: false };
}

export const WRITE_CHECKS = {
  schema: checkSchema,
  compression: (value: unknown, name: string): Codec =>
    CODECS[
      oneOf(Object.keys(CODECS) as CompressionName[])(typeof value === "string" ? value.toLowerCase() : value, name)
    ],
  compressionLevel(value: unknown, name: string): number {
    if (!Number.isInteger(value)) throw expected(name, "an integer", value);
    return value as number;
  },
  rowGroupSize: checkPositive,
  pageSize: checkPositive,
  dictionary: checkChoice,
  encodings: byColumn(
    (value, name): ValueEncoding => oneOf(ValueEncoding)(typeof value === "string" ? value.toUpperCase() : value, name),
  ),
  bloomFilters: checkChoice,
  checksums: checkBoolean,
  keyValueMetadata: checkKeyValues,
  columnMetadata: byColumn<KeyValueMetadata>(checkKeyValues),
  partitionBy: (value: unknown, name: string): string[] =>
    listOf(checkName)(typeof value === "string" ? [value] : value, name),
  existing: oneOf(["replace", "error", "append"]),
  onDispose: oneOf(["close", "abort"]),
  threads: checkPositive,
  ...REMOTE_CHECKS,
  signal: (value: unknown, name: string): AbortSignal => OPEN_CHECKS.signal(value, name),
};

export type CheckedWriteOptions = Checked<typeof WRITE_CHECKS>;

export function compressionOf(options: CheckedWriteOptions): Pick<EncodeRequest, "codec" | "level"> {
  const { compression: codec = "SNAPPY", compressionLevel } = options;
  const [least, usual, greatest] = LEVELS[codec] ?? [];
  if (compressionLevel === undefined) return { codec, level: usual ?? 0 };
  if (least === undefined || greatest === undefined)
    throw invalid(`${codec} has no levels; leave out \`compressionLevel\`, or choose another \`compression\``);
  if (compressionLevel < least || compressionLevel > greatest)
    throw invalid(`the \`compressionLevel\` of ${codec} goes from ${least} to ${greatest}, not to ${compressionLevel}`);
  return { codec, level: compressionLevel };
}
