// Which columns GeoParquet's key `geo` describes as well-known binary.
import { objectIn, parseObject } from "./json-metadata.ts";
import { parseKeyValues } from "./key-values.ts";

/** Python writes the bounds of an empty column as NaN, which JSON lacks. */
function parseLeniently(text: string): unknown {
  const nulled = (token: string): string => (token.startsWith('"') ? token : "null");
  return parseObject(text) ?? parseObject(text.replace(/"(?:[^"\\]|\\.)*"?|NaN|-?Infinity/gs, nulled));
}

/** The names of those top-level columns, from a file's Thrift list of key-value metadata. */
export function wkbColumnsIn(keyValues: Uint8Array): string[] {
  const text = parseKeyValues(keyValues).get("geo");
  if (typeof text !== "string") return [];
  const columns = Object.entries(objectIn(objectIn(parseLeniently(text)).columns));
  return columns.filter(([, column]) => objectIn(column).encoding === "WKB").map(([name]) => name);
}
