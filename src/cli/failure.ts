// What a failure or a warning prints, and the exit code.
import { CommanderError } from "commander";
import { ParquetError } from "../base/errors.ts";
import { isError } from "../base/realms.ts";
import { escapeControls } from "./escape.ts";
import { ClosedPipe, printError } from "./streams.ts";

const [FAILURE, WRONG_USAGE] = [1, 2];

export class UsageError extends Error {}

/** The library's messages name its options, which are replaced by the command's flags. */
const FLAGS: Record<string, string> = {
  '`missingColumns: "null"`': "--missing-columns null",
  '`existing: "append"`': "--existing append",
  '`existing: "error"`': "--existing error",
  "`columns: [0]`": "--columns 0",
  "`ignoreCase: true`": "--ignore-case",
  '`binary: "string"`': "--binary string",
  '`geometry: "geojson"`': "--geometry geojson",
  '`variant: "value"`': "--variant value",
  "`verifyChecksums: false`": "--no-verify-checksums",
  "`s3: { anonymous: true }`": "--s3-anonymous",
  "`s3.addressing`": "--s3-addressing",
  "`s3.endpoint`": "--s3-endpoint",
  "`columns`": "--columns",
  "`compression`": "--compression",
  "`compressionLevel`": "--compression-level",
  "`partitionBy`": "--partition-by",
  "`partitionTimeZone`": "--partition-time-zone",
  "`filter`": "--filter",
  "`rowGroups`": "--row-groups",
  "`rowGroup`": "--row-groups",
};

/** The parser repeats an argument that it cannot place, and that may be a header or a signed URL. */
export function withoutSecrets(message: string): string {
  return message
    .replace(/(unknown option '(?:--[^=\s']*|-[^-])).*'/s, "$1'")
    .replace(/(:\/\/)[^/\s]*@/g, "$1")
    .replace(/(:\/\/[^?\s]*)\?[^\s']*/g, "$1");
}

function lineFor(message: string): string {
  return `bunquet: ${escapeControls(message.replace(/`[^`]*`/g, (option) => FLAGS[option] ?? option))}\n`;
}

export function printWarning(message: string, code?: string): void {
  // `rewrite` passes on stale metadata only where the source had it, and no flag could correct that.
  if (code === "BUNQUET_STALE_METADATA") return;
  printError(lineFor(`warning: ${message}`));
}

export async function report(error: unknown): Promise<number> {
  if (error instanceof ClosedPipe) return 0;
  // The argument parser has already printed its message.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : WRONG_USAGE;
  const message = isError(error) ? error.message : String(error);
  await printError(lineFor(message));
  const isUsage = error instanceof UsageError || (error instanceof ParquetError && error.code === "INVALID_ARGUMENT");
  return isUsage ? WRONG_USAGE : FAILURE;
}
