// `open`, `readMetadata` and `openDataset`.

import { checkBoolean, checkOptions } from "../base/arguments.ts";
import type { Dataset } from "../dataset/dataset.ts";
import { Metadata } from "../format/metadata.ts";
import { ParquetFile } from "../io/file.ts";
import { OPEN_CHECKS, type OpenOptions, openSource } from "../io/open.ts";
import { checkSource } from "../io/source.ts";
import type { Steps } from "../native/job.ts";
import { runAsync, runSync } from "../native/run.ts";
import { datasets } from "./deferred.ts";
import { planContext } from "./open-plan.ts";
import { READ_CHECKS, type ReadOptions } from "./read-options.ts";
import type { Source } from "./source-type.ts";

export interface MetadataOptions extends OpenOptions {
  /** With false, each chunk's `min`, `max`, `nullCount` and `distinctCount` are null. Default true. */
  statistics?: boolean;
}

const METADATA_CHECKS = { ...OPEN_CHECKS, statistics: checkBoolean };

function* openSteps(
  source: Source,
  given: MetadataOptions | undefined,
  isSync: boolean,
  owner = "open",
): Steps<ParquetFile> {
  const options = checkOptions(given, METADATA_CHECKS, owner);
  const { file, fetcher } = yield* openSource(checkSource(source), options, { isSync, keeps: "footer" });
  fetcher?.release();
  const reused = options.statistics === undefined ? options.metadata : undefined;
  return new ParquetFile(file, reused ?? new Metadata(file.info.footer, options.statistics ?? true));
}

/**
 * Opens a file for many reads, so that its footer is parsed once. Close it when done.
 *
 * @example
 * import { open, readRows } from "bunquet";
 *
 * const file = await open("features.parquet");
 * console.log(file.metadata.numRows, await readRows(file, { limit: 2 }));
 * file.close();
 */
export function open(source: Source, options?: MetadataOptions): Promise<ParquetFile> {
  return runAsync(openSteps(source, options, false));
}

/**
 * Opens a file for many reads, and blocks until it is open. Close it when done.
 *
 * @example
 * import { openSync, readRowsSync } from "bunquet";
 *
 * const file = openSync("features.parquet");
 * console.log(file.metadata.numRows, readRowsSync(file, { limit: 2 }));
 * file.close();
 */
export function openSync(source: Source, options?: MetadataOptions): ParquetFile {
  return runSync(openSteps(source, options, true));
}

function* metadataSteps(source: Source, options: MetadataOptions | undefined, isSync: boolean): Steps<Metadata> {
  const file = yield* openSteps(source, options, isSync, "readMetadata");
  file.close();
  return file.metadata;
}

/**
 * Reads a file's footer: its schema, row count, row groups and statistics.
 *
 * @example
 * import { readMetadata } from "bunquet";
 *
 * const { numRows, schema } = await readMetadata("features.parquet");
 * console.log(numRows, schema.toString());
 */
export function readMetadata(source: Source, options?: MetadataOptions): Promise<Metadata> {
  return runAsync(metadataSteps(source, options, false));
}

/**
 * Reads a file's footer, and blocks until it is done.
 *
 * @example
 * import { readMetadataSync } from "bunquet";
 *
 * const { numRows, schema } = readMetadataSync("features.parquet");
 * console.log(numRows, schema.toString());
 */
export function readMetadataSync(source: Source, options?: MetadataOptions): Metadata {
  return runSync(metadataSteps(source, options, true));
}

/** The Dataset keeps `version` and `partitionTimeZone`. All others but `signal` become the defaults of its reads. */
export type DatasetOptions = Pick<
  ReadOptions,
  "backend" | "missingColumns" | "ignoreCase" | "http" | "s3" | "limits" | "signal" | "version" | "partitionTimeZone"
>;

const { backend, missingColumns, ignoreCase, http, s3, limits, signal, version, partitionTimeZone } = READ_CHECKS;

/**
 * Opens a folder, a glob, a list of files or a Delta table for many reads. It lists the files and reads their footers
 * once, and needs no closing.
 *
 * @example
 * import { openDataset, readRows } from "bunquet";
 *
 * const dataset = await openDataset("*.parquet");
 * console.log(dataset.files, await readRows(dataset, { limit: 2 }));
 */
export async function openDataset(source: Source, options?: DatasetOptions): Promise<Dataset> {
  const checked = checkOptions(
    options,
    { backend, missingColumns, ignoreCase, http, s3, limits, signal, version, partitionTimeZone },
    "openDataset",
  );
  const { signal: given, version: wanted, partitionTimeZone: zone, ...defaults } = checked;
  const forDelta = { version: wanted, partitionTimeZone: zone };
  return runAsync(datasets().datasetSteps(source, defaults, forDelta, planContext(false, given)));
}
