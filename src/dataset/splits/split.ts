// The JSON that describes a part of a dataset, and how it is read back. Splits are stored, so every later release must
// read version 1 as this one does.

import { checkCount, checkRange, checkText, listOf, oneOf, type Range } from "../../base/arguments.ts";
import { invalid, ParquetError, show } from "../../base/errors.ts";
import { IS_WINDOWS } from "../../base/paths.ts";
import { SPLIT_FORMAT } from "../../io/dataset-sources.ts";
import { type CheckedSource, checkSource } from "../../io/source.ts";
import { digestOf, type Fragment, type SplitSchema } from "../listing/fragment.ts";
import type { DatasetInput } from "../listing/list-files.ts";
import { NO_PARTITION } from "../listing/partitions.ts";
import { checkDeltaTables, parseDeltaFile } from "./delta-split.ts";
import { pairOf, parseSplitSchema, recordOf } from "./split-schema.ts";

/** Some row groups of a dataset, as plain JSON. It is a source. Pass it on unchanged. */
export interface Split {
  readonly format: "bunquet.split";
  readonly version: number;
  readonly rows: number;
  /** About what its row groups take in their files. */
  readonly bytes: number;
  readonly files: readonly SplitFile[];
  readonly missingColumns: "error" | "null";
  /** Present only if the dataset was opened with it. */
  readonly ignoreCase?: boolean;
  /** The dataset's columns, in a form that is for bunquet alone. */
  readonly schema: unknown;
  readonly checksum: string;
}

export interface SplitFile {
  /** An absolute path, with `/` between its names on every system, or a URL. */
  readonly location: string;
  readonly rowGroups: Range;
  readonly partition: readonly (readonly [key: string, text: string | null])[];
  /** The digest of its footer. */
  readonly footer: string;
  /** Only for a file of a Delta table, in a form that is for bunquet alone. */
  readonly delta?: unknown;
}

const VERSION = 1;
/** Deeper than any split. It stops an object that holds itself. */
const DEEPEST_JSON = 8;

/** With sorted keys, because stores and other languages reorder them. */
function canonical(value: unknown, depth = 0): string {
  if (typeof value === "bigint" || depth > DEEPEST_JSON) throw invalid("it is not plain JSON");
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map((item) => canonical(item, depth + 1))}]`;
  const members = Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1));
  return `{${members.map(([name, member]) => `${JSON.stringify(name)}:${canonical(member, depth + 1)}`)}}`;
}

type SplitContent = Pick<Split, "rows" | "bytes" | "files" | "missingColumns" | "ignoreCase">;

function checksumOf({ rows, bytes, files, missingColumns, ignoreCase }: SplitContent, schemaDigest: string): string {
  return digestOf(
    canonical({ rows, bytes, files, missingColumns, ...(ignoreCase && { ignoreCase }), schema: schemaDigest }),
  );
}

/** Adds the format, version, schema and checksum. The splits share one `schema` object. */
export function completeSplits(contents: readonly SplitContent[], schema: unknown): Split[] {
  const schemaDigest = digestOf(canonical(schema));
  return contents.map((content) => ({
    format: SPLIT_FORMAT,
    version: VERSION,
    ...content,
    schema,
    checksum: checksumOf(content, schemaDigest),
  }));
}

const FILE_CHECKS = {
  location: checkText,
  rowGroups: checkRange,
  partition: listOf(pairOf((value, name) => (value === null ? null : checkText(value, name)))),
  footer: checkText,
};

/** Earlier releases refuse a split that has `delta`, and so cannot read its deleted rows. */
function checkFile(value: unknown, name: string): SplitFile {
  const isDelta = (value as SplitFile | null)?.delta !== undefined;
  return recordOf(isDelta ? { ...FILE_CHECKS, delta: (delta: unknown): unknown => delta } : FILE_CHECKS)(value, name);
}

function parseSchema(value: unknown): SplitSchema {
  const { deltaTables, ...columns } = { ...(value as Record<string, unknown>) };
  const schema = parseSplitSchema(columns);
  return deltaTables === undefined ? schema : { ...schema, deltaTables: checkDeltaTables(deltaTables, "`schema`") };
}

const checkSplit = recordOf({
  format: oneOf([SPLIT_FORMAT]),
  version: checkCount,
  rows: checkCount,
  bytes: checkCount,
  files: listOf(checkFile),
  missingColumns: oneOf(["error", "null"]),
  schema: (value: unknown): unknown => value,
  checksum: checkText,
});

/**
 * Windows looks for another system's `/data` on the current drive. Likewise, other systems look for its `D:/data` at
 * `/data`. The footer's digest shows whether the file there is the one that was meant.
 */
export function sourceAt(location: string): CheckedSource {
  const source = checkSource(location, "its location");
  const [drive] = /^(\/\/[?.]\/)?[a-z]:(?=\/)/i.exec(location) ?? [];
  return drive && !IS_WINDOWS ? { kind: "path", path: location.slice(drive.length), name: location } : source;
}

/** `schemas` holds those of the call's earlier splits, by their digests. */
export function fragmentsOfSplit(value: unknown, name: string, schemas: Map<string, SplitSchema>): Fragment[] {
  const { version } = value as Split;
  if (Number.isSafeInteger(version) && version > VERSION) {
    const message = `${name} is a split of version ${show(version)}, and this bunquet reads up to ${VERSION}; upgrade it`;
    throw new ParquetError("UNSUPPORTED", message);
  }
  try {
    const { ignoreCase, ...required } = value as Split;
    const split = { ...checkSplit(required, "it"), ignoreCase };
    const schemaDigest = digestOf(canonical(split.schema));
    if (version !== VERSION || split.checksum !== checksumOf(split, schemaDigest))
      throw invalid("it does not match its checksum");
    const schema = schemas.get(schemaDigest) ?? parseSchema(split.schema);
    schemas.set(schemaDigest, schema);
    const { deltaTables } = schema;
    if (split.files.length === 0) {
      const [table] = deltaTables ?? [];
      if (!table) throw invalid("it does not match its checksum");
      return [{ source: sourceAt(table.location), partition: NO_PARTITION, delta: { kind: "empty", table } }];
    }
    return split.files.map(({ location, rowGroups, partition, footer: digest, delta }) => ({
      source: sourceAt(location),
      partition: new Map(partition),
      splitRange: { rowGroups, digest, schema, missingColumns: split.missingColumns, ignoreCase },
      delta: deltaTables && parseDeltaFile(delta, deltaTables),
    }));
  } catch (error) {
    if (!(error instanceof ParquetError)) throw error;
    throw invalid(`${name} is a damaged or edited split; make it again with \`Dataset.splits()\` (${error.message})`);
  }
}

/** One fragment for both, if the second goes on where the first ends. Their file's footer is then read only once. */
function mergeSplitRanges(first: Fragment, second: Fragment): Fragment | undefined {
  const [a, b] = [first.splitRange, second.splitRange];
  if (!a || !b || a.rowGroups[1] !== b.rowGroups[0] || a.digest !== b.digest) return undefined;
  const identityOf = ({ source, partition, delta }: Fragment): string =>
    JSON.stringify([source, [...partition], delta?.kind === "file" && delta.deletionVector]);
  if (a.schema !== b.schema || a.missingColumns !== b.missingColumns || identityOf(first) !== identityOf(second))
    return undefined;
  return { ...first, splitRange: { ...a, rowGroups: [a.rowGroups[0], b.rowGroups[1]] } };
}

/** Merges neighbours that are consecutive splits of one file. */
export function withSplitRangesMerged(inputs: readonly DatasetInput[]): DatasetInput[] {
  const joined: DatasetInput[] = [];
  for (const input of inputs) {
    const fragment = joined.length > 0 && mergeSplitRanges(joined[joined.length - 1].fragment, input.fragment);
    if (fragment) joined[joined.length - 1] = { ...input, fragment };
    else joined.push(input);
  }
  return joined;
}
