// Where the files that a log names are, and how their bytes are read.

import { ParquetError, show } from "../../base/errors.ts";
import { IS_WINDOWS } from "../../base/paths.ts";
import { askRemote } from "../../io/open.ts";
import { type S3Source, s3Source } from "../../io/remote/location.ts";
import { checkSource, isS3, type PathSource } from "../../io/source.ts";
import type { Steps } from "../../native/job.ts";
import type { ScanPlan } from "../../scan/plan.ts";
import { readFile } from "../listing/folder.ts";
import { unescapeText } from "../listing/partitions.ts";

export type Stored = PathSource | S3Source;

/** The options and the context of the call that reads the table. */
export type Call = Pick<ScanPlan, "options" | "context">;

export function damaged(cause: string, file: string | undefined): ParquetError {
  return new ParquetError("CORRUPT", `the Delta log is damaged: ${cause}`, { file });
}

/** Its absolute path or URL. */
export function locationOf(source: Stored): string {
  return source.kind === "path" ? source.path : source.name;
}

/** Takes `ending`, such as a file's name, off the source. */
export function without(source: Stored, ending: string): Stored {
  const cut = (text: string): string => text.slice(0, -ending.length);
  if (source.kind === "path") return { kind: "path", path: cut(source.path), name: cut(source.name) };
  return s3Source(source.location.bucket, cut(source.location.key));
}

/** `folder` has a closing slash. */
export function below(folder: Stored, relative: string): Stored {
  if (relative.includes("\0")) throw damaged(`it has the path ${show(relative)}`, folder.name);
  if (folder.kind === "path") return { kind: "path", path: folder.path + relative, name: folder.name + relative };
  return s3Source(folder.location.bucket, folder.location.key + relative);
}

/** Whether a URI is relative, and needs no decoding, as most are. */
export function isPlainPath(uri: string): boolean {
  return uri[0] !== "/" && uri[0] !== "." && !uri.includes("%") && !uri.includes(":");
}

/** The file that a URI of the log names. A relative one starts from `folder`. */
export function resolve(folder: Stored, uri: string): Stored {
  if (isPlainPath(uri)) return below(folder, uri);
  const [start = "", scheme, authority] = /^([a-z][a-z\d+.-]*):(?:\/\/([^/]*))?(?=\/)/i.exec(uri) ?? [];
  const path = uri.includes("%") ? unescapeText(uri.slice(start.length)) : uri.slice(start.length);
  if (!path.startsWith("/")) return below(folder, path.replace(/^(\.\/)+/, ""));
  if (/^s3[an]?$/i.test(scheme) && /^\w[\w.-]*$/.test(authority ?? "")) return s3Source(authority, path.slice(1));
  if (!scheme && isS3(folder)) return s3Source(folder.location.bucket, path.slice(1));
  // A log in a bucket must not make a read open this machine's files.
  const isLocal = !scheme || (/^file$/i.test(scheme) && /^(localhost)?$/i.test(authority ?? ""));
  if (isLocal && folder.kind === "path" && !path.includes("\0"))
    return checkSource(IS_WINDOWS ? path.replace(/^\/(?=[a-z]:)/i, "") : path) as PathSource;
  throw new ParquetError(
    "UNSUPPORTED",
    `the Delta table has a file under ${show(start || "/")}, which cannot be reached from where the table is`,
    { file: folder.name },
  );
}

export function* readBytes(source: Stored, { options, context }: Call): Steps<Buffer> {
  if (source.kind === "path") return yield* readFile(source, context.isSync);
  const remote = { ...options, ...context };
  const { bytes } = yield* askRemote(source, remote, ({ readWhole }) => readWhole(source, remote));
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
