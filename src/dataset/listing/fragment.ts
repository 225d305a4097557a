// The files of a dataset, which are called fragments, as in Arrow, and what is kept of each one's footer between the
// pass that finds the columns and the pass that reads them.

import type { Range } from "../../base/arguments.ts";
import { builtin } from "../../base/builtins.ts";
import type { PartitionKeyType, TextOrder } from "../../expr/constants.ts";
import type { ArrowHint } from "../../format/arrow-schema.ts";
import { Footer } from "../../format/footer.ts";
import type { CheckedSource } from "../../io/source.ts";
import type { SourceGroup } from "../../scan/task.ts";
import type { DeltaPart, DeltaTable } from "./delta-log.ts";
import type { Partition } from "./partitions.ts";

export interface Fragment {
  readonly source: CheckedSource;
  /** What the caller gave, if it is no path or URL. Each read checks it again, because it may have been closed. */
  readonly given?: unknown;
  /** Once the files are known, it lacks the keys for which the file's own column gives the values. */
  partition: Partition;
  /** The types of the keys that must be text because other files store them as text. */
  keyTypes?: ReadonlyMap<string, PartitionKeyType>;
  /** Set if the file comes from a split. */
  readonly splitRange?: SplitRange;
  /** Set once its footer has been read. */
  summary?: FileSummary;
  readonly delta?: DeltaPart | undefined;
  /** For each row group, the rows that a deletion vector leaves. Every count of the file's rows goes by these. */
  liveRanges?: readonly (readonly Range[])[];
}

/** What a split says of one of its files. */
export interface SplitRange {
  readonly rowGroups: Range;
  readonly digest: string;
  readonly schema: SplitSchema;
  readonly missingColumns: "error" | "null";
  readonly ignoreCase?: boolean | undefined;
}

/** The schema of the whole dataset, which each of its splits carries. */
export interface SplitSchema {
  readonly footer: Footer;
  readonly hints: ReadonlyMap<number, ArrowHint>;
  readonly keyTypes: ReadonlyMap<string, PartitionKeyType>;
  readonly keyOrders: ReadonlyMap<string, TextOrder>;
  readonly deltaTables?: readonly DeltaTable[];
}

/** The row groups of the files whose footers have been read. A split's file gives only those in the split. */
export function groupsOf(fragments: readonly Fragment[]): (Omit<SourceGroup, "file"> & { file: number })[] {
  return fragments.flatMap(({ summary, splitRange, liveRanges }, file) => {
    const [first, end] = splitRange?.rowGroups ?? [0];
    const groupRows = summary?.groupRows.slice(first, end) ?? [];
    return groupRows.map((rows, i) => ({ file, rowGroup: first + i, rows, liveRanges: liveRanges?.[first + i] }));
  });
}

/** Files whose schemas are the same share one. */
export interface FileSchema {
  /** The footer of the first such file, without its column chunks. */
  readonly footer: Footer;
  readonly id: string;
}

export interface FileSummary {
  readonly schema: FileSchema;
  readonly groupRows: readonly number[];
  /** About how many bytes of the file each row group takes. */
  readonly groupSizes: readonly number[];
  readonly rows: number;
  readonly fileSize: number;
  readonly footerLength: number;
  /** Of the footer's bytes, where those were kept. */
  readonly digest: string | undefined;
  /** Its key-value metadata, where that seems to have GeoParquet's key, which differs among files of one schema. */
  readonly geoKeyValues: Uint8Array | undefined;
}

/**
 * Column chunk metadata is most of a footer, and a Dataset may live long. `leaves.buffer` is the buffer that holds the
 * parsed schema and row groups.
 */
function withoutChunks(footer: Footer): Footer {
  if (footer.thrift.length === 0) return footer;
  return new Footer(new Uint8Array(footer.leaves.buffer), undefined, footer.keyValues.slice());
}

/** A `totalByteSize` is not believed if it is more than these factors above or below the file's size. */
const MOST_COMPRESSION = 4096;
const MOST_OVERHEAD = 64;

/**
 * Divides the file's bytes among its row groups, in proportion to `totalByteSize`, or to rows if that is implausible.
 * Shards are balanced by these sizes, so every runtime must compute exactly the same.
 */
function groupSizes(footer: Footer): number[] {
  const groups = footer.rowGroups();
  const bytes = Math.max(1, footer.summary.fileSize - footer.summary.footerLength);
  const claims = groups.map(({ rows, totalByteSize }) => (rows === 0 ? 0 : totalByteSize));
  const isCredible =
    sumOf(claims) * MOST_OVERHEAD >= bytes &&
    claims.every((claim, i) => groups[i].rows === 0 || (claim > 0 && claim <= bytes * MOST_COMPRESSION));
  const weights = isCredible ? claims : groups.map(({ rows }) => rows);
  const total = sumOf(weights);
  return weights.map((weight) => weight && Math.ceil((bytes * weight) / total));
}

export function sumOf(numbers: readonly number[]): number {
  return numbers.reduce((sum, number) => sum + number, 0);
}

/** Stored splits hold these, so the algorithm and the length are fixed for good. */
export function digestOf(data: string | Uint8Array): string {
  return builtin("crypto").createHash("sha256").update(data).digest("hex").slice(0, 24);
}

function geoKeyValuesOf({ keyValues }: Footer): Uint8Array | undefined {
  const { buffer, byteOffset, length } = keyValues;
  return length > 0 && Buffer.from(buffer, byteOffset, length).includes('"primary_column"')
    ? keyValues.slice()
    : undefined;
}

export class SchemaDiscovery {
  readonly #schemas = new Map<string, FileSchema & { footer: Footer; position: number }>();

  /** Footers arrive in any order, so `position` says which of them is the first. */
  summary(footer: Footer, position: number, wantsDigest: boolean): FileSummary {
    const id = footer.schemaId;
    const schema = this.#schemas.get(id) ?? { footer, id, position: Infinity };
    if (position < schema.position) Object.assign(schema, { footer: withoutChunks(footer), position });
    this.#schemas.set(id, schema);
    const { groupRows } = footer;
    const { fileSize, footerLength } = footer.summary;
    const digest = wantsDigest ? digestOf(footer.thrift) : undefined;
    return {
      digest,
      geoKeyValues: geoKeyValuesOf(footer),
      schema,
      groupRows,
      groupSizes: groupSizes(footer),
      rows: sumOf(groupRows),
      fileSize,
      footerLength,
    };
  }
}

/** Whether the file seems unchanged. If so, everything that was planned from the summary holds for it. */
export function isUnchanged({ schema, groupRows, fileSize, footerLength }: FileSummary, footer: Footer): boolean {
  return (
    footer.summary.fileSize === fileSize &&
    footer.summary.footerLength === footerLength &&
    footer.rowGroupCount === groupRows.length &&
    groupRows.every((rows, group) => footer.rowGroup(group).rows === rows) &&
    footer.schemaId === schema.id
  );
}
