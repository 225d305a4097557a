// Files that tools leave among a dataset's own, and that hold none of its rows.

import { ParquetError } from "../../base/errors.ts";
import { isError } from "../../base/realms.ts";
import { warn } from "../../base/warnings.ts";
import { connectRemote } from "../../io/open.ts";
import type { RemoteOptions } from "../../io/remote/remote-options.ts";
import { type CheckedSource, isS3, nameOf } from "../../io/source.ts";
import type { ExecContext } from "../../native/cooperative-yield.ts";
import type { Steps } from "../../native/job.ts";
import { stat } from "./folder.ts";

/** Hadoop's folder markers, checksums and copies under way, and what Windows adds to folders and downloads. */
const NEVER_DATA = /(_\$folder\$|\._COPYING_|\.crc|:Zone\.Identifier|(^|\/)(Thumbs\.db|desktop\.ini))$/;

/** What browsers, gsutil, WinSCP, rclone and writers call a file until it is whole. A person may choose these too. */
const UNFINISHED = /\.(crdownload|gstmp|filepart|inprogress|(parquet|parq|pq)(\.\w+)?\.(tmp|temp|part|partial))$/;

export function hasLeftoverName(name: string): boolean {
  return NEVER_DATA.test(name) || UNFINISHED.test(name);
}

/** The files of one dataset share a subject: the folder above their partitions. */
export function warnOfSkipped(path: string, message: string): void {
  const folders = path.split(/[/\\]/).slice(0, -1);
  warn("BUNQUET_SKIPPED_FILE", `${path} ${message}`, folders.filter((name) => !name.includes("=")).join("/"));
}

/** For a file that is left out because of its name. */
export function warnIfUnfinished(path: string): void {
  if (!UNFINISHED.test(path)) return;
  warnOfSkipped(path, "is left out, since its name marks it as unfinished; if it is whole, rename it");
}

/**
 * Whether a file failed to open because it has no bytes, which then gives a warning. Asking every file for its size
 * beforehand would slow each listing.
 */
export function* isSkippedAsEmpty(
  error: unknown,
  source: CheckedSource,
  options: RemoteOptions & ExecContext,
): Steps<boolean> {
  if (!(error instanceof ParquetError) || error.code !== "NOT_PARQUET") return false;
  if (source.kind === "path") {
    const found = yield* stat(source.path, options.isSync);
    if (isError(found) || !found.isFile() || found.size > 0) return false;
  } else if (isS3(source)) {
    if ((yield* connectRemote(source, options)).file.size > 0) return false;
  } else return false;
  warnOfSkipped(nameOf(source) as string, "is empty, so it is left out; remove it, or write it again");
  return true;
}
