// The folder that a partitioned write fills. Paths are relative to it, with slashes.

import { dirname } from "node:path";
import { nameBelow } from "../base/paths.ts";
import type { S3Source } from "../io/remote/location.ts";
import type { PathSource } from "../io/source.ts";
import type { Steps } from "../native/job.ts";
import type { Origin } from "../native/permits.ts";
import { type Destination, FileDestination, fileError } from "./destination.ts";
import { deleteFile, entriesIn, makeFolder, removeFolderIfEmpty, syncFolder } from "./file-system.ts";
import { PartitionFolders } from "./partition-folders.ts";

export interface Entries {
  files: string[];
  folders: string[];
}

export interface OutputFolder {
  /** Only a remote folder has one. */
  readonly origin?: Origin;
  readonly name: string;
  within(relative: string): PathSource | S3Source;
  /** Empty for a folder that does not exist. */
  entries(folder: string): Steps<Entries>;
  /** The folder that a partition gets, which may be spelled otherwise where letter case is ignored. */
  folderFor(partition: string): string;
  newFile(relative: string): Destination;
  remove(folder: string, names: readonly string[]): Steps<void>;
  /** Makes the folder itself, for a write that may have no rows. */
  create(): void;
  /** Makes the folders that were made last through a crash. */
  sync(): Steps<void>;
  interrupt(reason: unknown): void;
  /** Removes the folders that were made, and the committed files that are known to have replaced nothing. */
  discard(): Steps<void>;
}

export class LocalOutputFolder implements OutputFolder {
  readonly name: string;
  readonly #files: FileDestination[] = [];
  /** The folders that this write made, outer ones first. */
  readonly #made: string[] = [];
  readonly #partitions: PartitionFolders;

  constructor(
    private readonly root: PathSource,
    private readonly isExclusive: boolean,
    private readonly isSync: boolean,
  ) {
    this.name = root.name;
    this.#partitions = new PartitionFolders(root.path, this.#made);
  }

  within(relative: string): PathSource {
    const { path, name } = this.root;
    return { kind: "path", path: `${path.replace(/\/+$/, "")}/${relative}`, name: nameBelow(name, relative) };
  }

  *entries(folder: string): Steps<Entries> {
    const { path, name } = this.within(folder);
    try {
      const entries = entriesIn(path);
      const namesOf = (isFolder: boolean): string[] =>
        entries.flatMap((entry) => (entry.isDirectory() === isFolder ? entry.name : []));
      return { files: namesOf(false), folders: namesOf(true) };
    } catch (error) {
      throw fileError("list the folder", error, name);
    }
  }

  folderFor(partition: string): string {
    try {
      return this.#partitions.provide(partition);
    } catch (error) {
      throw fileError("make a folder", error, this.name);
    }
  }

  newFile(relative: string): Destination {
    const source = this.within(relative);
    this.#make(dirname(source.path));
    const file = new FileDestination(source, this.isSync, {
      isExclusive: this.isExclusive,
      // Another writer that made the folder removes it again if it is aborted.
      makeFolder: () => this.#make(dirname(source.path)),
    });
    this.#files.push(file);
    return file;
  }

  *remove(folder: string, names: readonly string[]): Steps<void> {
    for (const { path, name } of names.map((each) => this.within(`${folder}/${each}`))) {
      try {
        deleteFile(path);
      } catch (error) {
        throw fileError("remove the file, whose rows the new one replaces", error, name);
      }
    }
    yield* syncFolder(this.within(folder).path, this.isSync);
  }

  create(): void {
    this.#make(this.root.path);
  }

  #make(path: string): void {
    try {
      makeFolder(path, this.#made);
    } catch (error) {
      throw fileError("make a folder", error, this.name);
    }
  }

  *sync(): Steps<void> {
    for (const parent of new Set(this.#made.map((folder) => dirname(folder)))) yield* syncFolder(parent, this.isSync);
  }

  interrupt(): void {}

  // biome-ignore lint/correctness/useYield: only a remote folder has to wait
  *discard(): Steps<void> {
    for (const file of this.#files) file.revoke();
    for (const folder of this.#made.splice(0).reverse()) removeFolderIfEmpty(folder);
  }
}
