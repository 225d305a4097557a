// What a footer says of each column, over all of its row groups.

import { isUint8Array } from "node:util/types";
import { isDate } from "../base/realms.ts";
import type { ChunkMetadata } from "../format/chunks.ts";
import type { ColumnMetadata, Metadata } from "../format/metadata.ts";

/** A figure is null unless every chunk gives it. */
export interface ColumnSummary {
  readonly column: ColumnMetadata;
  readonly compressedSize: number;
  readonly uncompressedSize: number;
  readonly codecs: readonly string[];
  readonly numValues: number;
  readonly nullCount: number | null;
  readonly min: unknown;
  readonly max: unknown;
}

export function sum<T>(items: readonly T[], amount: (item: T) => number | null): number {
  return items.reduce((total, item) => total + (amount(item) ?? 0), 0);
}

function isLess(a: unknown, b: unknown, { logicalType }: ColumnMetadata): boolean {
  if (logicalType?.startsWith("DECIMAL") && typeof a === "string" && typeof b === "string")
    return BigInt(a.replace(".", "")) < BigInt(b.replace(".", ""));
  if (typeof a === "string" || isUint8Array(a))
    return Buffer.compare(Buffer.from(a as string), Buffer.from(b as string)) < 0;
  // A time that is no Date lies beyond all that are.
  if (isDate(a) !== isDate(b)) return isDate(a) ? (b as number) > 0 : (a as number) < 0;
  return (a as number) < (b as number);
}

function boundOf(chunks: readonly ChunkMetadata[], side: "min" | "max", column: ColumnMetadata): unknown {
  const bounds = chunks
    .filter(({ numValues, nullCount }) => numValues !== 0 && numValues !== nullCount)
    .map((chunk) => chunk[side]);
  if (bounds.length === 0 || bounds.some((bound) => bound === null || Number.isNaN(bound))) return null;
  return bounds.reduce((best, bound) =>
    (side === "min" ? isLess(bound, best, column) : isLess(best, bound, column)) ? bound : best,
  );
}

export function summariesOf({ columns, rowGroups }: Metadata): ColumnSummary[] {
  return columns.map((column) => {
    const chunks = rowGroups.map((rowGroup) => rowGroup.columns[column.index]);
    return {
      column,
      compressedSize: sum(chunks, (chunk) => chunk.totalCompressedSize),
      uncompressedSize: sum(chunks, (chunk) => chunk.totalUncompressedSize),
      codecs: [...new Set(chunks.flatMap(({ codec }) => codec ?? []))],
      numValues: sum(chunks, (chunk) => chunk.numValues),
      nullCount: chunks.some(({ nullCount }) => nullCount === null) ? null : sum(chunks, (chunk) => chunk.nullCount),
      min: boundOf(chunks, "min", column),
      max: boundOf(chunks, "max", column),
    };
  });
}
