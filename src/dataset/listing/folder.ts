// What listing needs of a place that holds files, and the local file system as one.

import type { Dirent, Stats } from "node:fs";
import { builtin } from "../../base/builtins.ts";
import { ParquetError } from "../../base/errors.ts";
import { nameBelow, withSlashes } from "../../base/paths.ts";
import { isError } from "../../base/realms.ts";
import type { CheckedSource, PathSource } from "../../io/source.ts";
import type { Steps } from "../../native/job.ts";

export interface Folder {
  /** In any order. */
  list(): Steps<Child[]>;
  /** The content of one of the files that `list` gave. */
  readText(file: CheckedSource): Steps<string>;
}

/** For a folder that the caller did not ask for, and which may be missing or forbidden. */
export function* listIfPossible(folder: Folder): Steps<Child[]> {
  try {
    return yield* folder.list();
  } catch (error) {
    if (error instanceof ParquetError) return [];
    throw error;
  }
}

export type Content =
  | { readonly folder: Folder; readonly file?: undefined }
  | { readonly file: CheckedSource; readonly folder?: undefined };

export type Child = Content & { readonly name: string };

type Callback<T> = (error: Error | null, value: T) => void;

/** Makes the blocking or the async form of a call of node:fs. An error is returned, not thrown. */
function* callFs<T>(isSync: boolean, blocking: () => T, background: (done: Callback<T>) => void): Steps<T | Error> {
  let result: T | Error | undefined;
  try {
    if (isSync) return blocking();
  } catch (error) {
    return error as Error;
  }
  yield new Promise<void>((resolve) =>
    background((error, value) => {
      result = error ?? value;
      resolve();
    }),
  );
  return result as T | Error;
}

export function stat(path: string, isSync: boolean): Steps<Stats | Error> {
  return callFs(
    isSync,
    () => builtin("fs").statSync(path),
    (done) => builtin("fs").stat(path, done),
  );
}

/** Undefined where `stat` fails. */
export function* contentAt(source: PathSource, isSync: boolean): Steps<Content | undefined> {
  const found = yield* stat(source.path, isSync);
  if (isError(found)) return undefined;
  return found.isDirectory() ? { folder: new LocalFolder(source, isSync) } : { file: source };
}

function withSlash(path: string): string {
  return path === "" || path.endsWith("/") ? path : `${path}/`;
}

function failed(what: string, cause: Error, { name }: PathSource): ParquetError {
  const { code } = cause as NodeJS.ErrnoException;
  const message = code === "ELOOP" ? "this is a loop of symbolic links; remove one" : what;
  return new ParquetError("IO", `${message} (${code})`, { file: name });
}

export function* readFile(file: PathSource, isSync: boolean): Steps<Buffer> {
  const bytes = yield* callFs<Buffer>(
    isSync,
    () => builtin("fs").readFileSync(file.path),
    (done) => builtin("fs").readFile(file.path, done),
  );
  if (isError(bytes)) throw failed("the file cannot be read", bytes, file);
  return bytes;
}

/** A bad link matters only to a read that reaches it. */
function unreadable(error: ParquetError): Folder {
  const fail = (): never => {
    throw error;
  };
  return { list: fail, readText: fail };
}

export class LocalFolder implements Folder {
  #realPath?: string;

  constructor(
    private readonly directory: PathSource,
    private readonly isSync: boolean,
    private readonly parent?: LocalFolder,
  ) {}

  *list(): Steps<Child[]> {
    const { directory, isSync } = this;
    const entries = yield* callFs<Dirent[]>(
      isSync,
      () => builtin("fs").readdirSync(directory.path, { withFileTypes: true }),
      (done) => builtin("fs").readdir(directory.path, { withFileTypes: true }, done),
    );
    if (isError(entries)) throw failed("the folder cannot be listed", entries, directory);
    const [path, name] = [withSlash(directory.path), nameBelow(directory.name, "")];
    const children: Child[] = [];
    for (const entry of entries) {
      const file: PathSource = { kind: "path", path: path + entry.name, name: name + entry.name };
      if (entry.isFile()) children.push({ name: entry.name, file });
      else if (entry.isDirectory()) children.push({ name: entry.name, folder: new LocalFolder(file, isSync, this) });
      else children.push({ name: entry.name, ...(yield* this.#follow(file)) });
    }
    return children;
  }

  *readText(file: PathSource): Steps<string> {
    return (yield* readFile(file, this.isSync)).toString();
  }

  *#follow(link: PathSource): Steps<Content> {
    const found = yield* stat(link.path, this.isSync);
    if (isError(found)) return { folder: unreadable(failed("the link cannot be followed", found, link)) };
    if (!found.isDirectory()) return { file: link };
    const folder = new LocalFolder(link, this.isSync, this);
    const destination = yield* folder.#resolve();
    for (let above: LocalFolder | undefined = this; above; above = above.parent) {
      if (!(yield* above.#resolve()).startsWith(destination)) continue;
      const message = `this is a loop of symbolic links: it leads back to ${destination}; remove it`;
      return { folder: unreadable(new ParquetError("IO", message, { file: link.name })) };
    }
    return { folder };
  }

  /** With a closing slash. */
  *#resolve(): Steps<string> {
    const { directory } = this;
    const real =
      this.#realPath ??
      (yield* callFs<string>(
        this.isSync,
        () => builtin("fs").realpathSync.native(directory.path),
        (done) => builtin("fs").realpath.native(directory.path, done),
      ));
    if (isError(real)) throw failed("the folder cannot be listed", real, directory);
    this.#realPath = withSlash(withSlashes(real));
    return this.#realPath;
  }
}
