// Delta logs, built by the specification.

import { writeBufferSync } from "bunquet";
import { crc32 } from "./writer/bytes.js";

export const logName = (version, ending = "json") => `_delta_log/${String(version).padStart(20, "0")}.${ending}`;
export const jsonLines = (actions) => Buffer.from(actions.map((action) => `${JSON.stringify(action)}\n`).join(""));

/** The files of commits 0, 1 and so on. Each is a list of actions. */
export function logOf(...commits) {
  return Object.fromEntries(commits.map((actions, version) => [logName(version), jsonLines(actions)]));
}

/** Each member is a type, or `[type, metadata]`. */
export function structType(members) {
  const fields = Object.entries(members).map(([name, member]) => {
    const [type, metadata = {}] = [member].flat();
    return { name, type, nullable: true, metadata };
  });
  return { type: "struct", fields };
}

export function protocol(...readerFeatures) {
  const features = { minReaderVersion: 3, minWriterVersion: 7, readerFeatures, writerFeatures: readerFeatures };
  return { protocol: readerFeatures.length > 0 ? features : { minReaderVersion: 1, minWriterVersion: 2 } };
}

export function metaData(members, partitionColumns = [], configuration = {}) {
  const schemaString = JSON.stringify(structType(members));
  return { metaData: { id: "id", format: { provider: "parquet" }, schemaString, partitionColumns, configuration } };
}

export function add(path, { stats, ...others } = {}) {
  const text = typeof stats === "object" ? JSON.stringify(stats) : stats;
  return { add: { path, partitionValues: {}, size: 1, modificationTime: 0, dataChange: true, stats: text, ...others } };
}

export const remove = (path, others) => ({ remove: { path, dataChange: true, ...others } });

function uint(bytes, value, order = "LE") {
  const buffer = Buffer.alloc(bytes);
  buffer[`writeUInt${order}`](value, 0, bytes);
  return buffer;
}

function container(values, hasRuns) {
  if (hasRuns) {
    const runs = [];
    for (const [i, value] of values.entries()) {
      if (values[i - 1] === value - 1) runs[runs.length - 1]++;
      else runs.push(value, 0);
    }
    return Buffer.from(Uint16Array.from([runs.length / 2, ...runs]).buffer);
  }
  if (values.length <= 4096) return Buffer.from(Uint16Array.from(values).buffer);
  const bits = Buffer.alloc(8192);
  for (const value of values) bits[value >>> 3] |= 1 << (value & 7);
  return bits;
}

/** A deletion vector's bytes, for ascending rows below 2^32. With `hasRuns`, every other container holds runs. */
export function bitmapOf(rows, hasRuns = false) {
  const byKey = new Map();
  for (const row of rows) if (!byKey.get(row >>> 16)?.push(row & 65535)) byKey.set(row >>> 16, [row & 65535]);
  const head = [uint(4, 1681511377), uint(4, Math.min(1, rows.length)), uint(4, 0)];
  if (rows.length === 0) return Buffer.concat(head);
  const count = byKey.size;
  const parts = hasRuns
    ? [uint(2, 12347), uint(2, count - 1), Buffer.alloc(Math.ceil(count / 8), 0x55)]
    : [uint(4, 12346), uint(4, count)];
  for (const [key, values] of byKey) parts.push(uint(2, key), uint(2, values.length - 1));
  const bodies = [...byKey.values()].map((values, i) => container(values, hasRuns && i % 2 === 0));
  let offset = Buffer.concat(parts).length + 4 * count;
  for (const body of !hasRuns || count >= 4 ? bodies : []) {
    parts.push(uint(4, offset));
    offset += body.length;
  }
  return Buffer.concat([...head, uint(4, 0), ...parts, ...bodies]);
}

function z85(bytes) {
  const digits = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#";
  const padded = Buffer.concat([bytes], 4 * Math.ceil(bytes.length / 4));
  let text = "";
  for (let at = 0; at < padded.length; at += 4)
    for (let power = 4; power >= 0; power--) text += digits[Math.floor(padded.readUInt32BE(at) / 85 ** power) % 85];
  return text;
}

export function inlineVector(rows, hasRuns) {
  const bitmap = bitmapOf(rows, hasRuns);
  return { storageType: "i", pathOrInlineDv: z85(bitmap), sizeInBytes: bitmap.length, cardinality: rows.length };
}

/** The specification's example of a relative path. */
export const VECTOR_FILE = "ab/deletion_vector_d2c639aa-8816-431a-aaf6-d3fe2512ff61.bin";

/** The bytes of `VECTOR_FILE` with a vector for each list of rows, and their descriptors. */
export function storedVectors(...lists) {
  const parts = [Buffer.of(1)];
  const vectors = lists.map((rows) => {
    const [bitmap, offset] = [bitmapOf(rows), Buffer.concat(parts).length];
    parts.push(uint(4, bitmap.length, "BE"), bitmap, uint(4, crc32(bitmap) >>> 0, "BE"));
    const extent = { offset, sizeInBytes: bitmap.length, cardinality: rows.length };
    return { storageType: "u", pathOrInlineDv: "ab^-aqEH.-t@S}K{vb[*k^", ...extent };
  });
  return { bytes: Buffer.concat(parts), vectors };
}

/** A checkpoint or sidecar in Parquet. Its columns are those that the actions have. */
export function checkpointOf(actions) {
  const asStored = (value, name) => {
    if (name === "partitionValues" || name === "configuration") return new Map(Object.entries({ _: "", ...value }));
    if (typeof value !== "object" || value === null || Array.isArray(value) || value instanceof Date) return value;
    return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, asStored(member, key) ?? null]));
  };
  return writeBufferSync(actions.map((action) => asStored(action)));
}
