// Which names below a folder belong to a dataset.

import { loadPicomatch } from "#host";
import { invalid } from "../../base/errors.ts";
import { IS_WINDOWS, withSlashes } from "../../base/paths.ts";
import type { CheckedSource } from "../../io/source.ts";
import { hasLeftoverName } from "./leftovers.ts";

const WILD = /[*?[{\\]/;

/**
 * A source's name, of the same length, in the form that the functions here take. In a local path on Windows, `\`
 * escapes nothing, the `?` of `\\?\` is no wildcard, and the `D:` of `D:*.parquet` ends as a folder does.
 */
export function globTextOf({ kind, name }: { kind: CheckedSource["kind"]; name: string }): string {
  if (!IS_WINDOWS || kind !== "path") return name;
  return withSlashes(name)
    .replace(/^\/\/\?\//, "//./")
    .replace(/^([a-z]):/i, "$1/");
}

export function isGlob(path: string): boolean {
  return WILD.test(path);
}

/** The folders before the first wildcard, with their closing slash. */
export function baseOf(path: string): string {
  const wild = path.search(WILD);
  return path.slice(0, path.lastIndexOf("/", wild < 0 ? Infinity : wild) + 1);
}

export function isHidden(name: string): boolean {
  return name[0] === "_" || name[0] === ".";
}

/** As in Spark, `_key=value` is a partition, though it starts as a hidden name does. Hive stages files in `_tmp.…`. */
export function isHiddenFolder(name: string): boolean {
  return isHidden(name) && !/^_(?!tmp\.)[^=]*=/.test(name);
}

type Matcher = (path: string) => boolean;

function compile(pattern: string): Matcher {
  const picomatch = loadPicomatch();
  // picomatch would take these as parts of a regular expression.
  const literal = pattern.replace(/\\.|[()|"]/g, (text) => (text.length === 1 ? `\\${text}` : text));
  try {
    return picomatch(literal, { dot: true, posix: true, nonegate: true, noextglob: true, windows: false });
  } catch (error) {
    throw invalid(`this is not a valid glob: ${(error as Error).message}`, { file: pattern });
  }
}

/** The part of a glob that follows its base. Paths are relative to that. */
export class Glob {
  readonly #whole: Matcher;
  readonly #wantsFolders: boolean;
  /** One for each level, up to the first part that may span several. */
  readonly #levels: Matcher[];
  readonly #isBounded: boolean;
  readonly #hidden: Matcher[];
  /** Whether it spells out an ending that would otherwise leave a file out. */
  readonly wantsLeftovers: boolean;

  constructor(pattern: string) {
    const parts = pattern.split("/").filter((part) => part !== "" && part !== ".");
    const unbounded = parts.findIndex((part) => part.includes("**") || /\{[^}]*$/.test(part));
    this.#whole = compile(parts.join("/"));
    this.#wantsFolders = pattern.endsWith("/");
    this.#isBounded = unbounded < 0;
    this.#levels = parts.slice(0, this.#isBounded ? -1 : unbounded).map(compile);
    this.#hidden = parts.filter(isHidden).map(compile);
    this.wantsLeftovers = hasLeftoverName(pattern);
  }

  /** A hidden name is matched only where the glob spells out its first character. */
  matchesHidden(name: string): boolean {
    return this.#hidden.some((matches) => matches(name));
  }

  matches(path: string, isFolder: boolean): boolean {
    return (isFolder || !this.#wantsFolders) && this.#whole(path);
  }

  /** Whether a path below this folder may match. The folders above it must have passed this test. */
  mayMatchBelow(name: string, depth: number): boolean {
    return this.#levels[depth]?.(name) ?? !this.#isBounded;
  }
}
