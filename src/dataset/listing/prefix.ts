// A prefix of an S3 bucket as a folder.

import { askRemote, connectRemote, loadRemote } from "../../io/open.ts";
import { type S3Source, s3Source } from "../../io/remote/location.ts";
import type { RemoteOptions } from "../../io/remote/remote-options.ts";
import { isPrefix } from "../../io/source.ts";
import type { ExecContext } from "../../native/cooperative-yield.ts";
import type { Steps } from "../../native/job.ts";
import type { Child, Content, Folder } from "./folder.ts";

type PrefixOptions = RemoteOptions & ExecContext;

export function* isMissingObject(error: unknown): Steps<boolean> {
  const { HttpError } = yield* loadRemote(false, undefined);
  return error instanceof HttpError && error.status === 404 && error.reason !== "NoSuchBucket";
}

/** A key that ends in a slash is a folder. Any other is a file, or undefined if there is no such object. */
export function* contentAtKey(source: S3Source, options: PrefixOptions): Steps<Content | undefined> {
  if (isPrefix(source)) return { folder: new Prefix(source.location.bucket, source.location.key, options) };
  try {
    yield* connectRemote(source, options);
    return { file: source };
  } catch (error) {
    if (yield* isMissingObject(error)) return undefined;
    throw error;
  }
}

export class Prefix implements Folder {
  constructor(
    private readonly bucket: string,
    /** Empty, or with a closing slash. */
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
