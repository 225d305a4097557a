// A prefix of an S3 bucket as a folder.

import { ParquetError } from "../../base/errors.ts";
import { askRemote, connectRemote, loadRemote } from "../../io/open.ts";
import type { HttpError } from "../../io/remote/connect.ts";
import { type S3Source, s3Source } from "../../io/remote/location.ts";
import type { RemoteOptions } from "../../io/remote/remote-options.ts";
import { isPrefix } from "../../io/source.ts";
import type { ExecContext } from "../../native/cooperative-yield.ts";
import type { Steps } from "../../native/job.ts";
import type { Child, Content, Folder } from "./folder.ts";

type PrefixOptions = RemoteOptions & ExecContext;

/**
 * Whether a key that did not open as an object may be a prefix or a glob. S3 admits that an object is missing only to
 * those who may list the whole bucket, and denies access to the others.
 */
export function* mayBeMissingObject(error: unknown): Steps<boolean> {
  const { HttpError } = yield* loadRemote(false, undefined);
  if (!(error instanceof HttpError)) return false;
  if (error.status === 404) return error.reason !== "NoSuchBucket";
  return error.status === 403 && [undefined, "AccessDenied", "Forbidden"].includes(error.reason);
}

/** A key to whose object access was denied. */
export class DeniedKey {
  constructor(
    readonly source: S3Source,
    private readonly reason: string | undefined,
  ) {}

  /** For when it gives no files as a prefix or a glob either. `outcome` says what came of listing. */
  error(outcome: string): ParquetError {
    const answer = `403 Forbidden${this.reason ? ` (${this.reason})` : ""}`;
    const message = `the server answered ${answer} for the object, which is missing or may not be read, and ${outcome}`;
    return new ParquetError("IO", message, { file: this.source.name });
  }
}

/** A key that ends in a slash is a folder. Any other is a file, or undefined if there is no such object. */
export function* contentAtKey(source: S3Source, options: PrefixOptions): Steps<Content | DeniedKey | undefined> {
  if (isPrefix(source)) return { folder: new Prefix(source.location.bucket, source.location.key, options) };
  try {
    yield* connectRemote(source, options);
    return { file: source };
  } catch (error) {
    if (!(yield* mayBeMissingObject(error))) throw error;
    const { status, reason } = error as HttpError;
    return status === 403 ? new DeniedKey(source, reason) : undefined;
  }
}

export class Prefix implements Folder {
  constructor(
    private readonly bucket: string,
    /** Empty, or with a closing slash. With the start of a name after that, `list` gives the rest of each such name. */
    private readonly prefix: string,
    private readonly options: PrefixOptions,
  ) {}

  *readText(file: S3Source): Steps<string> {
    const { bytes } = yield* askRemote(file, this.options, ({ readWhole }) => readWhole(file, this.options));
    return new TextDecoder().decode(bytes);
  }

  *list(): Steps<Child[]> {
    const { bucket, prefix, options } = this;
    const source = s3Source(bucket, prefix);
    const { entries } = yield* askRemote(source, options, ({ listPrefix }) => listPrefix(source, options));
    const folders = new Set(entries.map(({ name }) => name).filter((name) => name.endsWith("/")));
    return entries.flatMap(({ name, size }): Child[] => {
      if (folders.has(name)) return [{ name: name.slice(0, -1), folder: new Prefix(bucket, prefix + name, options) }];
      // Hadoop and some gateways mark a folder with an empty object.
      const isMarker = size === 0 && (name.endsWith("_$folder$") || folders.has(`${name}/`));
      return isMarker ? [] : [{ name, file: s3Source(bucket, prefix + name) }];
    });
  }
}

/** The prefix that is listed for a key that was denied as an object. If the listing fails too, its error tells of both. */
export class PrefixOfDeniedKey extends Prefix {
  constructor(
    private readonly denied: DeniedKey,
    prefix: string,
    options: PrefixOptions,
  ) {
    super(denied.source.location.bucket, prefix, options);
  }

  override *list(): Steps<Child[]> {
    try {
      return yield* super.list();
    } catch (error) {
      if (!(error instanceof ParquetError) || error.code !== "IO") throw error;
      throw this.denied.error(`listing failed too: ${error.message}`);
    }
  }
}
