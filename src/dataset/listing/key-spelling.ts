// Windows and macOS ignore letter case, so the path `k=A/…` opens the folder `k=a`. A value that is taken from the path
// would then be the wrong one for that folder's rows.

import { ParquetError } from "../../base/errors.ts";
import { IS_WINDOWS } from "../../base/paths.ts";
import type { PathSource } from "../../io/source.ts";
import type { Steps } from "../../native/job.ts";
import { LocalFolder, listIfPossible } from "./folder.ts";

export class KeySpelling {
  /** The names in each folder, by its path. The entries of a list often share their folders. */
  readonly #listings = new Map<string, ReadonlySet<string>>();

  constructor(private readonly isSync: boolean) {}

  /** `folders` is the part of the source's name from which keys are taken, and `rest` is the length of what follows. */
  *check(source: PathSource, folders: string, rest: number): Steps<void> {
    if (!(IS_WINDOWS || process.platform === "darwin") || !folders.includes("=")) return;
    const given = folders.split("/");
    let parent = "";
    for (const name of source.path.slice(0, source.path.length - rest).split("/")) {
      const stored = /=/.test(name) && given.includes(name) && (yield* this.#otherSpelling(parent, name.normalize()));
      if (stored) {
        const message = `there is no folder ${name}, only ${stored}, which is another partition; spell it so, or use a filter`;
        throw new ParquetError("IO", message, { file: source.name });
      }
      parent += `${name}/`;
    }
  }

  *#otherSpelling(path: string, name: string): Steps<string | undefined> {
    let names = this.#listings.get(path);
    if (!names) {
      const children = yield* listIfPossible(new LocalFolder({ kind: "path", path, name: path }, this.isSync));
      names = new Set(children.map((child) => child.name.normalize()));
      this.#listings.set(path, names);
    }
    return names.has(name) ? undefined : [...names].find((other) => other.toUpperCase() === name.toUpperCase());
  }
}
