// Key-value metadata whose values are JSON, as those of pandas, GeoParquet and Hugging Face are.
import { isRecord } from "./key-value-checks.ts";

export type JsonObject = Record<string, unknown>;

/** Undefined for anything but the text of an object. */
export function parseObject(value: unknown): JsonObject | undefined {
  if (typeof value !== "string") return undefined;
  try {
    const parsed: unknown = JSON.parse(value);
    return isRecord(parsed) ? parsed : undefined;
  } catch {
    return undefined;
  }
}

export function objectIn(value: unknown): JsonObject {
  return isRecord(value) ? value : {};
}

export function listIn(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

/** The entries that pandas' metadata has for its columns, by the name of each one's field. */
export function pandasColumns(pandas: JsonObject | undefined): Map<string, JsonObject> {
  const entries = listIn(pandas?.columns).filter(isRecord);
  return new Map(entries.map((entry) => [String(entry.field_name ?? entry.name), entry]));
}
