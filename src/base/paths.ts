// Local paths. On Windows they may start with a drive or a share, and `\` separates names as `/` does.
import { builtin } from "./builtins.ts";

export const IS_WINDOWS = process.platform === "win32";

/** The same path, of the same length, with only `/` between its names. */
export function withSlashes(path: string): string {
  return IS_WINDOWS ? path.replaceAll("\\", "/") : path;
}

/**
 * The working directory may change before a file is opened. The result has only `/` between its names, and ends as
 * `path` does: `resolve` would misread ".." after a symlink, and would change a glob.
 */
export function absolute(path: string): string {
  if (!IS_WINDOWS) return path.startsWith("/") ? path : `${process.cwd()}/${path}`;
  // `\data` lacks a drive, and `D:data` lacks that drive's working directory.
  const [start] = /^([a-z]:)?[\\/]*/i.exec(path) as RegExpExecArray;
  if (/^([a-z]:[\\/]|[\\/]{2})/i.test(start)) return withSlashes(path);
  return withSlashes(builtin("path").resolve(start)).replace(/\/?$/, "/") + withSlashes(path.slice(start.length));
}

/** The form in which node:fs gives a path to the system. On Windows it lifts the limit of 260 characters. */
export function forSystem(path: string): string {
  return IS_WINDOWS ? builtin("path").toNamespacedPath(path) : path;
}

/** Adds `relative`, which has only `/`, to a folder as the caller spelled it, with the separator that the caller used. */
export function nameBelow(folder: string, relative: string): string {
  const usesSlash = !IS_WINDOWS || folder.lastIndexOf("/") > folder.lastIndexOf("\\");
  const isClosed = folder === "" || folder.endsWith("/") || (IS_WINDOWS && /\\$|^[a-z]:$/i.test(folder));
  const added = isClosed ? relative : `/${relative}`;
  return folder + (usesSlash ? added : added.replaceAll("/", "\\"));
}
