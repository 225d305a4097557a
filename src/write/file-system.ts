// The writer's calls that name files and folders. What differs between operating systems belongs here.

import type { Dirent, Stats } from "node:fs";
import { dirname, isAbsolute } from "node:path";
import { builtin } from "../base/builtins.ts";
import { forSystem, IS_WINDOWS } from "../base/paths.ts";
import { type FileAction, FileSystemRequest, type Span } from "../native/abi.ts";
import { JobBuilder, perform, type Steps } from "../native/job.ts";
import { NO_SPAN } from "../native/request.ts";
import { awaited, runSync } from "../native/run.ts";

/** Linux follows no more. The call that then uses the path reports the loop. */
const MOST_LINKS = 40;

export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** For calls whose failure changes nothing that the caller could mend. */
function attempt(call: () => void): void {
  try {
    call();
  } catch {
    // The caller goes on either way.
  }
}

/** Its message is only the cause, since the caller knows the action and the file's name. */
export class NativeFailure extends Error {}

/** What node:fs does not do well enough on some system. */
function* natively(action: FileAction, { path = "", replacement = "", descriptor = 0 }, isSync: boolean): Steps<void> {
  const builder = new JobBuilder(FileSystemRequest, isSync);
  const spanOf = (given: string): Span => (given ? builder.text(forSystem(given)) : NO_SPAN);
  const head = { action, path: spanOf(path), replacement: spanOf(replacement), descriptor };
  try {
    yield* perform(builder.build("file_system", head), () => {});
  } catch (error) {
    if (codeOf(error) !== "IO") throw error;
    throw new NativeFailure((error as Error).message.replace(/^cannot [^:]*: /, ""));
  }
}

export function removeFile(path: string): void {
  attempt(() => builtin("fs").unlinkSync(path));
}

/** Unlike `removeFile`, it fails if the file stays. */
export function deleteFile(path: string): void {
  // On Windows, node:fs leaves the name of an open file in its folder, and cannot remove a mapped one.
  if (IS_WINDOWS) runSync(natively("remove", { path }, true));
  else builtin("fs").rmSync(path, { force: true });
}

export function removeFolderIfEmpty(path: string): void {
  attempt(() => builtin("fs").rmdirSync(path));
}

/** Where a chain of symbolic links ends, whether or not anything is there. */
export function followLinks(start: string): string {
  const fs = builtin("fs");
  let path = start;
  for (let i = 0; i < MOST_LINKS && fs.lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink(); i++) {
    const target = fs.readlinkSync(path);
    // `join` would cancel a `..` against the folder before it, which is wrong where that folder is a link too.
    path = isAbsolute(target) ? target : `${dirname(path)}/${target}`;
  }
  return path;
}

/** Makes a folder and those above it, and adds the ones that it made to `made`, outer ones first. */
export function makeFolder(path: string, made: string[], hasParent = false): void {
  try {
    builtin("fs").mkdirSync(path);
    made.push(path);
  } catch (error) {
    if (codeOf(error) === "EEXIST") {
      if (builtin("fs").statSync(path, { throwIfNoEntry: false })) return;
      // It is a dangling link, or another writer has just removed the folder.
      makeFolder(followLinks(path.replace(/\/+$/, "")).replace(/\/+$/, ""), made);
    } else if (codeOf(error) === "ENOENT" && !hasParent && path !== dirname(path)) {
      makeFolder(dirname(path), made);
      makeFolder(path, made, true);
    } else throw error;
  }
}

/** A dangling link counts. */
export function exists(path: string): boolean {
  return builtin("fs").lstatSync(path, { throwIfNoEntry: false }) !== undefined;
}

/** As `makeFolder`, but false if the file system says that the name is taken. */
export function makeNewFolder(path: string, made: string[], hasParent = false): boolean {
  try {
    builtin("fs").mkdirSync(path);
  } catch (error) {
    if (codeOf(error) === "EEXIST") return false;
    if (codeOf(error) !== "ENOENT" || hasParent) throw error;
    makeFolder(dirname(path), made);
    return makeNewFolder(path, made, true);
  }
  made.push(path);
  return true;
}

/** Nothing for a folder that does not exist. */
export function entriesIn(folder: string): Dirent[] {
  try {
    return builtin("fs").readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    if (codeOf(error) === "ENOENT") return [];
    throw error;
  }
}

/** Gives a file another's permissions, and its group and owner where the process may set them. */
export function copyAccess({ mode, uid, gid }: Stats, path: string): void {
  const fs = builtin("fs");
  const own = fs.statSync(path);
  // The group comes first, so that its permissions never apply to another. The owner comes last, since only an owner is
  // sure to be allowed the other two.
  if (own.gid !== gid) attempt(() => fs.chownSync(path, own.uid, gid));
  fs.chmodSync(path, mode & 0o777);
  if (own.uid !== uid) attempt(() => fs.chownSync(path, uid, fs.statSync(path).gid));
}

export function* rename(from: string, to: string, isSync: boolean): Steps<void> {
  // On Windows, node:fs cannot replace a file that is open, and does not wait for the disk.
  if (IS_WINDOWS) yield* natively("replace", { path: to, replacement: from }, isSync);
  // Replacing a large file takes a while.
  else if (isSync) builtin("fs").renameSync(from, to);
  else yield* awaited(builtin("fs").promises.rename(from, to));
}

/** Fails with EEXIST if the name is taken. Of several processes that try at once, one succeeds. */
export function renameExclusively(from: string, to: string): void {
  const fs = builtin("fs");
  try {
    fs.linkSync(from, to);
    removeFile(from);
    return;
  } catch (error) {
    if (codeOf(error) === "EEXIST") throw error;
  }
  // FAT and many network mounts have no hard links. There an empty file claims the name.
  fs.closeSync(fs.openSync(to, "wx"));
  try {
    fs.renameSync(from, to);
  } catch (error) {
    removeFile(to);
    throw error;
  }
}

export function* sync(descriptor: number, isSync: boolean): Steps<void> {
  // On macOS, only F_FULLFSYNC empties the drive's cache, and not every runtime uses it.
  if (process.platform === "darwin") yield* natively("sync", { descriptor }, isSync);
  else if (isSync) builtin("fs").fsyncSync(descriptor);
  else yield* awaited(builtin("util").promisify(builtin("fs").fsync)(descriptor));
}

/** Makes the names in a folder last through a crash. Some file systems cannot, and the data is safe all the same. */
export function* syncFolder(path: string, isSync: boolean): Steps<void> {
  let descriptor: number | undefined;
  try {
    // Windows syncs only what is open for writing, and the others refuse to open a folder that way.
    descriptor = builtin("fs").openSync(path, IS_WINDOWS ? "r+" : "r");
    yield* sync(descriptor, isSync);
  } catch {
    // This file system cannot sync a folder.
  } finally {
    if (descriptor !== undefined) builtin("fs").closeSync(descriptor);
  }
}
