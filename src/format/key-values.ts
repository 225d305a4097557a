// Parses the key-value metadata of a file or a column chunk.
import { isUtf8 } from "node:buffer";
import { KeyValue, KeyValuesRequest, NONE, type Span } from "../native/abi.ts";
import { readAll } from "../native/job.ts";
import { runInMemory } from "../native/run.ts";
import { utf8 } from "./footer.ts";

/** A value is a string, or bytes where it is not UTF-8, or null where the key has none. */
export type KeyValueMetadata = Map<string, string | Uint8Array | null>;

export function bytesAt(bytes: Uint8Array, { offset, count }: Span): Uint8Array | null {
  return offset === NONE ? null : bytes.subarray(offset, offset + count);
}

export function textOrBytes(bytes: Uint8Array): string | Uint8Array {
  return isUtf8(bytes) ? utf8.decode(bytes) : bytes.slice();
}

/** From a Thrift list of pairs. */
export function parseKeyValues(list: Uint8Array | null): KeyValueMetadata {
  if (!list || list.length === 0) return new Map();
  const result = runInMemory("key_values", KeyValuesRequest, ({ pins }) => ({ list: pins.add(list, "the metadata") }));
  return new Map(
    readAll(KeyValue, result).map((pair) => {
      const value = bytesAt(list, pair.value);
      return [utf8.decode(bytesAt(list, pair.key) as Uint8Array), value && textOrBytes(value)];
    }),
  );
}

/**
 * Removes what says that Spark wrote the file in its legacy calendar. Values are rebased when they are read, so a copy
 * that kept these keys would be rebased a second time.
 */
export function dropCalendarMarks(keyValues: KeyValueMetadata): KeyValueMetadata {
  const spark = "org.apache.spark.";
  const version = keyValues.get(`${spark}version`);
  if (version === undefined) return keyValues;
  for (const key of ["legacyDateTime", "legacyINT96", "timeZone"]) keyValues.delete(spark + key);
  // Spark compares versions as text too.
  if (typeof version !== "string" || version < "3.1.0") keyValues.delete(`${spark}version`);
  return keyValues;
}
