// The footer's row groups and column chunks as users see them.
import { fromFloat16Bits } from "../base/dtype.ts";
import { ChunksRequest, ColumnMetadata, type Node } from "../native/abi.ts";
import { readAll } from "../native/job.ts";
import { runInMemory } from "../native/run.ts";
import { codecName, encodingName, known } from "./codes.ts";
import type { Footer } from "./footer.ts";
import { type GeospatialStatistics, parseGeospatialStatistics } from "./geospatial-statistics.ts";
import { bytesAt, type KeyValueMetadata, parseKeyValues, textOrBytes } from "./key-values.ts";
import { leafType } from "./leaf-type.ts";
import { decimalText, MILLIS_PER_DAY, timestampMillis, toDate, uuidText } from "./scalars.ts";

/** Null where the file is silent. */
export interface ChunkMetadata {
  readonly path: string;
  readonly numValues: number | null;
  readonly codec: string | null;
  readonly encodings: readonly string[];
  readonly totalCompressedSize: number | null;
  readonly totalUncompressedSize: number | null;
  readonly dataPageOffset: number | null;
  readonly dictionaryPageOffset: number | null;
  readonly indexPageOffset: number | null;
  /** As the column's values are in rows. Writers may shorten or widen these two: they bound the values. */
  readonly min: unknown;
  readonly max: unknown;
  readonly nullCount: number | null;
  readonly distinctCount: number | null;
  /** Present only where the file has them. */
  readonly geospatialStatistics?: GeospatialStatistics;
  /** Present only where the file has them. */
  readonly sizeStatistics?: SizeStatistics;
  readonly bloomFilterOffset: number | null;
  readonly bloomFilterLength: number | null;
  readonly keyValueMetadata: KeyValueMetadata;
}

/** Null where the file is silent. */
export interface SizeStatistics {
  /** The bytes of a BYTE_ARRAY column's values, without their lengths. */
  readonly unencodedByteArrayDataBytes: number | null;
  /** How often each level occurs, from level 0 up. */
  readonly repetitionLevelHistogram: readonly number[] | null;
  readonly definitionLevelHistogram: readonly number[] | null;
}

export interface SortingColumn {
  /** The leaf's index in `columns`. */
  readonly columnIndex: number;
  readonly path: string;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface RowGroupMetadata {
  readonly numRows: number;
  readonly totalByteSize: number;
  /** The order that the writer claims for this group's rows. Empty where it claims none. */
  readonly sortingColumns: readonly SortingColumn[];
  /** One for each leaf. */
  readonly columns: readonly ChunkMetadata[];
}

export function rowGroupOf(footer: Footer, index: number, withStatistics: boolean): RowGroupMetadata {
  const { rows, totalByteSize } = footer.rowGroup(index);
  let columns: ChunkMetadata[] | undefined;
  return {
    numRows: rows,
    totalByteSize,
    sortingColumns: footer
      .sortingColumns(index)
      .map(({ leaf, ...order }) => ({ columnIndex: leaf, path: footer.leafPath(leaf), ...order })),
    get columns(): ChunkMetadata[] {
      columns ??= chunksOf(footer, index, withStatistics);
      return columns;
    },
  };
}

function chunksOf(footer: Footer, rowGroup: number, withStatistics: boolean): ChunkMetadata[] {
  const result = runInMemory(
    "chunks",
    ChunksRequest,
    ({ pins }) => ({ footer: footer.image(pins), rowGroup }),
    (location) => footer.place(location),
  );
  const { thrift } = footer;
  return readAll(ColumnMetadata, result).map((info, leaf) => ({
    path: footer.leafPath(leaf),
    numValues: known(info.numValues),
    codec: info.codec < 0 ? null : codecName(info.codec),
    encodings: zigzagVarints(bytesAt(thrift, info.encodings) ?? []).map(encodingName),
    totalCompressedSize: known(info.totalCompressedSize),
    totalUncompressedSize: known(info.totalUncompressedSize),
    dataPageOffset: known(info.dataPageOffset),
    dictionaryPageOffset: known(info.dictionaryPageOffset),
    indexPageOffset: known(info.indexPageOffset),
    min: withStatistics ? decodeBound(footer.leaf(leaf), bytesAt(thrift, info.min), info.minChange) : null,
    max: withStatistics ? decodeBound(footer.leaf(leaf), bytesAt(thrift, info.max), info.maxChange) : null,
    nullCount: withStatistics ? known(info.nullCount) : null,
    distinctCount: withStatistics ? known(info.distinctCount) : null,
    ...(withStatistics && geospatialOf(bytesAt(thrift, info.geospatialStatistics))),
    ...(withStatistics && sizeStatisticsOf(info, thrift)),
    bloomFilterOffset: known(info.bloomFilterOffset),
    bloomFilterLength: known(info.bloomFilterLength),
    keyValueMetadata: parseKeyValues(bytesAt(thrift, info.keyValues)),
  }));
}

function geospatialOf(stored: Uint8Array | null): Pick<ChunkMetadata, "geospatialStatistics"> | null {
  const geospatialStatistics = parseGeospatialStatistics(stored);
  return geospatialStatistics && { geospatialStatistics };
}

function sizeStatisticsOf(info: ColumnMetadata, thrift: Uint8Array): Pick<ChunkMetadata, "sizeStatistics"> {
  const [repetitionLevelHistogram, definitionLevelHistogram] = [
    bytesAt(thrift, info.repetitionLevelHistogram),
    bytesAt(thrift, info.definitionLevelHistogram),
  ].map((counts) => counts && zigzagVarints(counts));
  const unencodedByteArrayDataBytes = known(info.unencodedByteArrayDataBytes);
  const sizeStatistics = { unencodedByteArrayDataBytes, repetitionLevelHistogram, definitionLevelHistogram };
  return Object.values(sizeStatistics).some((part) => part !== null) ? { sizeStatistics } : {};
}

function zigzagVarints(bytes: Iterable<number>): number[] {
  const numbers: number[] = [];
  let [value, weight] = [0, 1];
  for (const byte of bytes) {
    value += (byte & 0x7f) * weight;
    weight *= 0x80;
    if (byte >= 0x80) continue;
    numbers.push(value % 2 === 0 ? value / 2 : -(value + 1) / 2);
    [value, weight] = [0, 1];
  }
  return numbers;
}

/** Wider than any decimal that we read. */
const LONGEST_DECIMAL = 64;

/**
 * Decodes a `min` or `max`, whose length native code has checked, to the form that the column's values have in rows. A
 * bound that has no such form stays as it is stored: a string cut within a character is bytes, and a time beyond a
 * Date's range an integer. `change` rebases a date or timestamp from Spark's legacy calendar.
 */
function decodeBound(leaf: Node, bytes: Uint8Array | null, change: number): unknown {
  const type = leafType(leaf);
  if (!bytes || !type) return null;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  switch (type.kind) {
    case "boolean":
      return bytes[0] !== 0;
    case "string":
      return textOrBytes(bytes);
    case "uuid":
      return uuidText(bytes, 0);
    case "float16":
      return fromFloat16Bits(view.getUint16(0, true));
    case "date": {
      const days = view.getInt32(0, true) + change;
      return toDate(days * MILLIS_PER_DAY) ?? days;
    }
    case "timestamp": {
      const time = view.getBigInt64(0, true) + BigInt(change);
      return toDate(timestampMillis(Number(time >> 32n), Number(BigInt.asUintN(32, time)), type.perMilli)) ?? time;
    }
    case "int64":
      return type.dtype === "uint64" ? view.getBigUint64(0, true) : view.getBigInt64(0, true);
    case "decimal": {
      if (bytes.length === 0 || bytes.length > LONGEST_DECIMAL) return null;
      const isInteger = leaf.physicalType === "INT32" || leaf.physicalType === "INT64";
      const unsigned = (isInteger ? bytes.toReversed() : bytes).reduce(
        (value, byte) => (value << 8n) | BigInt(byte),
        0n,
      );
      return decimalText(BigInt.asIntN(8 * bytes.length, unsigned), leaf.scale);
    }
    case "number":
      if (type.dtype.startsWith("float"))
        return bytes.length === 4 ? view.getFloat32(0, true) : view.getFloat64(0, true);
      return type.dtype.startsWith("u") ? view.getUint32(0, true) % 2 ** (8 * type.width) : view.getInt32(0, true);
    default:
      return bytes.slice();
  }
}
