// Checks what a table asks of its readers.

import { isCount } from "../../base/arguments.ts";
import { ParquetError, show } from "../../base/errors.ts";
import type { DeltaTable } from "../listing/delta-log.ts";
import { type Fields, memberOf } from "./actions.ts";
import { damaged } from "./storage.ts";

const LATEST_READER_VERSION = 3;

const READER_FEATURES = new Set([
  "columnMapping",
  "deletionVectors",
  "timestampNtz",
  "typeWidening",
  "typeWidening-preview",
  "v2Checkpoint",
  "vacuumProtocolCheck",
  "variantShredding",
  "variantShredding-preview",
  "variantType",
  "variantType-preview",
]);

export function unsupported(what: string, file: string | undefined): ParquetError {
  return new ParquetError("UNSUPPORTED", `the Delta table ${what}, which bunquet does not read`, { file });
}

function isNames(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((name) => typeof name === "string");
}

/** Returns the reader features, and throws if we lack one. */
export function checkProtocol({ minReaderVersion, readerFeatures }: Fields, name: string): string[] {
  if (!isCount(minReaderVersion)) throw damaged("its protocol has no `minReaderVersion`", name);
  if (minReaderVersion > LATEST_READER_VERSION) throw unsupported(`needs reader version ${minReaderVersion}`, name);
  const features = readerFeatures ?? (minReaderVersion < 3 ? [] : undefined);
  if (!isNames(features)) throw damaged("its protocol has no list of `readerFeatures`", name);
  const lacking = features.filter((feature) => !READER_FEATURES.has(feature));
  if (lacking.length > 0)
    throw unsupported(`needs the reader feature ${lacking.map((each) => show(each)).join(" and ")}`, name);
  return minReaderVersion === 2 ? [...features, "columnMapping"] : features;
}

export function checkMetadata(
  { format, schemaString, partitionColumns, configuration }: Fields,
  features: readonly string[],
  name: string,
): Omit<DeltaTable, "location" | "version"> {
  const provider = memberOf(format, "provider") ?? "parquet";
  if (provider !== "parquet") throw unsupported(`has files of the format ${show(provider)}`, name);
  if (typeof schemaString !== "string") throw damaged("its metadata has no schema", name);
  if (!isNames(partitionColumns)) throw damaged("its metadata has no list of partition columns", name);
  const mode = (features.includes("columnMapping") && memberOf(configuration, "delta.columnMapping.mode")) || "none";
  const columnMapping = (["none", "name", "id"] as const).find(
    (known) => typeof mode === "string" && known === mode.toLowerCase(),
  );
  if (!columnMapping) throw unsupported(`has the column mapping mode ${show(mode)}`, name);
  return { schemaString, partitionColumns, columnMapping };
}
