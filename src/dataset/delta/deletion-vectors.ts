// Finds a file's deletion vector, and makes of it the rows that are left in each row group.

import { isCount, type Range } from "../../base/arguments.ts";
import { builtin } from "../../base/builtins.ts";
import { ParquetError, show } from "../../base/errors.ts";
import { isErrorNamed } from "../../base/realms.ts";
import { nameOf } from "../../io/source.ts";
import type { Steps } from "../../native/job.ts";
import { mapConcurrent } from "../../native/map-concurrent.ts";
import type { DeletionVector, DeltaFile } from "../listing/delta-log.ts";
import type { FileSummary, Fragment } from "../listing/fragment.ts";
import { sourceAt } from "../splits/split.ts";
import { memberOf } from "./actions.ts";
import { unsupported } from "./protocol.ts";
import { readRuns } from "./roaring.ts";
import { below, type Call, damaged, locationOf, readBytes, resolve, type Stored } from "./storage.ts";

const Z85 = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#";
const UUID_LENGTH = 20;
const FILE_FORMAT_VERSION = 1;

/** Undefined for text that is not Z85. */
function decodeZ85(text: string): Buffer | undefined {
  if (text.length % 5 !== 0) return undefined;
  const bytes = Buffer.alloc((4 * text.length) / 5);
  for (let group = 0; 5 * group < text.length; group++) {
    let value = 0;
    for (let i = 0; i < 5; i++) {
      const digit = Z85.indexOf(text[5 * group + i]);
      value = digit < 0 ? Infinity : 85 * value + digit;
    }
    if (value >= 2 ** 32) return undefined;
    bytes.writeUInt32BE(value, 4 * group);
  }
  return bytes;
}

/** Checks the descriptor in an `add` action. `file` is the data file, for errors. */
export function deletionVectorOf(descriptor: unknown, root: Stored, file: string): DeletionVector | undefined {
  if (descriptor === undefined || descriptor === null) return undefined;
  const [storageType, text] = [memberOf(descriptor, "storageType"), memberOf(descriptor, "pathOrInlineDv")];
  const [offset, size, cardinality] = ["offset", "sizeInBytes", "cardinality"].map((name) => {
    const value = memberOf(descriptor, name) ?? (name === "offset" ? 0 : undefined);
    return typeof value === "bigint" ? Number(value) : value;
  });
  if (typeof text !== "string" || !isCount(offset) || !isCount(size) || !isCount(cardinality))
    throw damaged("it describes the file's deletion vector only in part", file);
  const extent = { offset, size, cardinality };
  if (storageType === "i") return { isInline: true, source: text, ...extent };
  if (storageType === "p") return { isInline: false, source: locationOf(resolve(root, text)), ...extent };
  if (storageType !== "u") throw unsupported(`has a deletion vector of the storage type ${show(storageType)}`, file);
  const hex = decodeZ85(text.slice(-UUID_LENGTH))?.toString("hex");
  if (hex?.length !== 32) throw damaged("the file's deletion vector has no UUID", file);
  const uuid = hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
  const prefix = text.slice(0, -UUID_LENGTH);
  const source = locationOf(below(root, `${prefix && `${prefix}/`}deletion_vector_${uuid}.bin`));
  return { isInline: false, source, ...extent };
}

/** Throws a RangeError that gives the cause, as the functions below do. */
function bitmapIn(content: Buffer, vector: DeletionVector, verifiesChecksum: boolean): Uint8Array {
  if (content[0] !== FILE_FORMAT_VERSION) throw new RangeError("its file has an unknown format version");
  // An offset that is left out means the file's first vector, which follows the version.
  const start = Math.max(1, vector.offset) + 4;
  const end = start + vector.size;
  if (end + 4 > content.length) throw new RangeError("its file is cut short");
  if (content.readUInt32BE(start - 4) !== vector.size) throw new RangeError("its size is not the one in the log");
  const bitmap = content.subarray(start, end);
  if (verifiesChecksum && builtin("zlib").crc32(bitmap) !== content.readUInt32BE(end))
    throw new RangeError("its checksum is wrong");
  return bitmap;
}

function inlineBitmap({ source, size }: DeletionVector): Uint8Array {
  const bytes = decodeZ85(source);
  if (!bytes || bytes.length < size) throw new RangeError("it is not Z85 of the size in the log");
  return bytes.subarray(0, size);
}

function liveRangesOf(bitmap: Uint8Array, cardinality: number, { groupRows, rows }: FileSummary): Range[][] {
  const live = groupRows.map((): Range[] => []);
  let [group, groupStart, next, deleted] = [0, 0, 0, 0];
  const keepUntil = (end: number): void => {
    while (next < end) {
      while (next >= groupStart + groupRows[group]) groupStart += groupRows[group++];
      const stop = Math.min(end, groupStart + groupRows[group]);
      live[group].push([next - groupStart, stop - groupStart]);
      next = stop;
    }
  };
  readRuns(bitmap, (start, end) => {
    if (start < next) throw new RangeError("its rows do not ascend");
    if (end > rows) throw new RangeError(`it has row ${end - 1}, and the file has ${rows} rows`);
    keepUntil(start);
    next = end;
    deleted += end - start;
  });
  if (deleted !== cardinality) throw new RangeError(`it has ${deleted} rows, and the log says ${cardinality}`);
  keepUntil(rows);
  return live;
}

function vectorOf({ delta }: Fragment): DeletionVector {
  return (delta as DeltaFile).deletionVector as DeletionVector;
}

function apply(fragment: Fragment, content: Buffer | undefined, { options }: Call): void {
  const vector = vectorOf(fragment);
  try {
    const bitmap = content ? bitmapIn(content, vector, options.verifyChecksums !== false) : inlineBitmap(vector);
    fragment.liveRanges = liveRangesOf(bitmap, vector.cardinality, fragment.summary as FileSummary);
  } catch (error) {
    if (!isErrorNamed(error, "RangeError")) throw error;
    const where = vector.isInline ? "the log" : vector.source;
    const message = `the Delta deletion vector in ${where} is damaged: ${(error as Error).message}`;
    throw new ParquetError("CORRUPT", message, { file: nameOf(fragment.source) });
  }
}

/** Sets the `liveRanges` of the files that have a deletion vector. Their footers have been read. */
export function* applyDeletionVectors(fragments: readonly Fragment[], call: Call): Steps<void> {
  // One file often holds the vectors of many data files.
  const byLocation = new Map<string, Fragment[]>();
  for (const fragment of fragments) {
    const vector = vectorOf(fragment);
    if (!vector || fragment.liveRanges) continue;
    if (vector.isInline) apply(fragment, undefined, call);
    else if (!byLocation.get(vector.source)?.push(fragment)) byLocation.set(vector.source, [fragment]);
  }
  function* applyAll([location, own]: [string, Fragment[]]): Steps<void> {
    const content = yield* readBytes(sourceAt(location) as Stored, call);
    for (const fragment of own) apply(fragment, content, call);
  }
  yield* mapConcurrent([...byLocation], call.context, applyAll);
}
