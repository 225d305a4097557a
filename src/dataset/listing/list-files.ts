// Finds the files of a folder, a glob or a list. Folders are listed a level at a time, so that a key's type is known
// from all its values before a filter rules out any of them.

import { ParquetError } from "../../base/errors.ts";
import { nameBelow } from "../../base/paths.ts";
import type { Expression } from "../../expr/expression.ts";
import { type S3Source, unescaped } from "../../io/remote/location.ts";
import type { RemoteOptions } from "../../io/remote/remote-options.ts";
import { type CheckedSource, isPrefix, isRemote, isS3, nameOf, type PathSource } from "../../io/source.ts";
import type { ExecContext } from "../../native/cooperative-yield.ts";
import type { Steps } from "../../native/job.ts";
import { mapConcurrent } from "../../native/map-concurrent.ts";
import { DELTA_LOG, warnOfDeltaFiles } from "./delta-log.ts";
import { type Child, type Content, contentAt, type Folder, LocalFolder } from "./folder.ts";
import type { Fragment } from "./fragment.ts";
import { baseOf, Glob, globTextOf, isGlob, isHidden, isHiddenFolder } from "./glob.ts";
import { icebergRefusal, isIcebergMetadata, warnOfIcebergData } from "./iceberg.ts";
import { KeySpelling } from "./key-spelling.ts";
import { NULL_WORD } from "./key-types.ts";
import { hasLeftoverName, warnIfUnfinished } from "./leftovers.ts";
import { NO_PARTITION, type Partition, PartitionKeys } from "./partitions.ts";
import { contentAtKey, DeniedKey, Prefix, PrefixOfDeniedKey } from "./prefix.ts";
import { SPARK_LOG, SparkLog } from "./spark-log.ts";
import { type Committed, Surroundings } from "./surroundings.ts";

/** One entry of a list, or the only source. */
export interface DatasetInput {
  readonly fragment: Fragment;
  /** Whether the `key=value` folders of its own path count. */
  readonly hasKeysInPath: boolean;
}

interface Listing {
  readonly fragments: Fragment[];
  readonly keys: PartitionKeys;
  /** How many folders and listed paths the filter ruled out before they were opened. */
  readonly pruned: number;
}

/** A folder still to be listed. Without `folder`, an input's own path, which may name a file, a folder or a glob. */
interface PendingPath {
  /** The position of the input that it belongs to. */
  readonly input: number;
  readonly partition: Partition;
  readonly folder?: Folder;
  /** Relative to the input's folder, with a closing slash. */
  readonly path: string;
  readonly depth: number;
  /** Left out below a folder that matches as a whole. */
  readonly glob?: Glob | undefined;
  /** Set within a folder that Spark's streaming writer fills. */
  readonly committed?: Committed | undefined;
}

/** The source's name as `globTextOf` gives it. An open file's name is the path or URL that it was opened by. */
function textOf(source: CheckedSource): string {
  const name = nameOf(source) ?? "";
  return globTextOf({ kind: isRemote(source) ? "remote" : "path", name });
}

function isLog(path: string): boolean {
  return [SPARK_LOG, DELTA_LOG].some((log) => `/${path}`.replace(/\/$/, "").endsWith(`/${log}`));
}

/** The bytes of a name, as text that compares as they do. */
function sortKey(name: string): string {
  return /[^ -~]/.test(name) ? Buffer.from(name).toString("latin1") : name;
}

interface ListingOptions extends ExecContext, RemoteOptions {
  readonly filter?: Expression | undefined;
  readonly int64?: string | undefined;
  readonly ignoreCase?: boolean | undefined;
  /** The keys in which `NULL_WORD` is known to be text. */
  readonly nullWordIsText?: ReadonlySet<string>;
}

/** For paths that a filter rules out, whose faults should not fail the read. */
export function* unlessUnreadable<T>(steps: Steps<T>, onError: (error: ParquetError) => void): Steps<T | undefined> {
  try {
    return yield* steps;
  } catch (error) {
    if (!(error instanceof ParquetError)) throw error;
    onError(error);
    return undefined;
  }
}

export class FileLister {
  private readonly keys: PartitionKeys;
  /** The files of each input. */
  readonly #found: { key: string; fragment: Fragment }[][];
  readonly #partitions = new Map<string, Partition>();
  #queue: PendingPath[] = [];
  #pruned: PendingPath[] = [];
  /** The entries of a list that are left out. */
  readonly #skipped = new Set<number>();
  /** The inputs whose keys were denied as objects, and so are tried as prefixes or globs. */
  readonly #denied = new Map<number, DeniedKey>();
  /** The logs whose folders are read as a whole. */
  readonly #logs: SparkLog[] = [];
  readonly #surroundings: Surroundings;
  readonly #keySpelling: KeySpelling;

  constructor(
    private readonly inputs: readonly DatasetInput[],
    private readonly options: ListingOptions,
  ) {
    this.keys = new PartitionKeys(options.ignoreCase, options.nullWordIsText);
    this.#surroundings = new Surroundings(options);
    this.#keySpelling = new KeySpelling(options.isSync);
    this.#found = inputs.map(({ fragment, hasKeysInPath }, input) => {
      const { source } = fragment;
      if ((source.kind === "path" || isS3(source)) && !fragment.summary && !fragment.splitRange && !fragment.delta) {
        const partition = this.#partitionOf(input, baseOf(globTextOf(source)));
        this.#queue.push({ input, partition, path: "", depth: 0 });
        return [];
      }
      if (options.ignoreCase && fragment.partition.size > 0)
        fragment.partition = new Map(Array.from(fragment.partition, ([name, text]) => [this.keys.spell(name), text]));
      this.keys.add(fragment.partition, fragment.splitRange?.schema.keyTypes);
      return [{ key: "", fragment: hasKeysInPath ? this.#asFile(input) : fragment }];
    });
  }

  #partitionOf(input: number, folders: string, hasKeys = this.inputs[input].hasKeysInPath): Partition {
    if (!hasKeys || !folders.includes("=")) return NO_PARTITION;
    const partition =
      this.#partitions.get(folders) ??
      folders.split("/").reduce((outer, name) => this.keys.within(outer, name), NO_PARTITION);
    this.#partitions.set(folders, partition);
    return partition;
  }

  #asFile(input: number): Fragment {
    const { fragment } = this.inputs[input];
    const { source } = fragment;
    const name =
      source.kind === "remote" && "url" in source.location ? unescaped(source.location.url.pathname) : textOf(source);
    return { ...fragment, partition: this.#partitionOf(input, name.slice(0, name.lastIndexOf("/") + 1)) };
  }

  /** The files come in the order of the inputs, and within each by the bytes of their paths. */
  *run(): Steps<Listing> {
    const { options } = this;
    while (this.#queue.length > 0) {
      const mayMatch = this.keys.pruner(options.filter, options.int64);
      const queue = this.#queue.filter((pending) => mayMatch(pending.partition) || !this.#pruned.push(pending));
      this.#queue = [];
      yield* mapConcurrent(queue, options, (pending) =>
        pending.folder ? this.#list(pending, pending.folder) : this.#locate(pending),
      );
      if (this.#queue.length > 0) continue;
      // A value that came later may have changed a key's type, and so the answer.
      const mayMatchNow = this.keys.pruner(options.filter, options.int64);
      this.#pruned = this.#pruned.filter((pending) => !(mayMatchNow(pending.partition) && this.#queue.push(pending)));
    }
    if (this.#pruned.length === 0) for (const log of this.#logs) log.warnOfMissing();
    const prunedInputs = new Set(this.#pruned.map(({ input }) => input));
    const hasFiles = this.#pruned.length > 0 || this.#found.some((files) => files.length > 0);
    const fragments = this.#found.flatMap((files, input) => {
      if (files.length === 0 && !prunedInputs.has(input) && !(hasFiles && this.#skipped.has(input)))
        throw this.#nothingIn(input);
      return files.sort((a, b) => (a.key < b.key ? -1 : 1)).map(({ fragment }) => fragment);
    });
    return { fragments, keys: this.keys, pruned: this.#pruned.length };
  }

  /**
   * In place of `run`: gives the files in no order, and goes on past what cannot be listed. With `sampledKey`, it lists
   * depth first, and stops once it has a file with that key.
   */
  *explore(onError: (error: ParquetError) => void, sampledKey?: string): Steps<Pick<Listing, "fragments" | "keys">> {
    const { options } = this;
    const fragments: Fragment[] = [];
    const collect = (input: number): boolean => {
      const added = this.#found[input].splice(0).map(({ fragment }) => fragment);
      for (const fragment of added) fragments.push(fragment);
      return sampledKey !== undefined && added.some(({ partition }) => partition.has(sampledKey));
    };
    for (const input of this.inputs.keys()) if (collect(input)) this.#queue = [];
    while (this.#queue.length > 0) {
      const mayMatch = this.keys.pruner(options.filter, options.int64);
      const queue = this.#queue
        .splice(sampledKey === undefined ? 0 : -1)
        .filter(({ partition }) => mayMatch(partition));
      yield* mapConcurrent(queue, options, (pending) =>
        unlessUnreadable(pending.folder ? this.#list(pending, pending.folder) : this.#locate(pending), onError),
      );
      if (queue.some(({ input }) => collect(input))) break;
    }
    return { fragments, keys: this.keys };
  }

  /** After `run`: files whose path gives the key `NULL_WORD`. Of those that were ruled out, it finds only a few. */
  *filesUnderNullWord(key: string): Steps<Fragment[]> {
    const isUnder = ({ partition }: { partition: Partition }): boolean => partition.get(key) === NULL_WORD;
    const found = this.#found.flatMap((files) => files.map(({ fragment }) => fragment).filter(isUnder));
    if (found.length > 0) return found;
    // Another lister keeps what the ruled-out folders hold from shaping the result.
    const other = new FileLister(this.inputs, { ...this.options, filter: undefined });
    for (const files of other.#found) files.length = 0;
    other.#queue = this.#pruned.filter(isUnder);
    return (yield* other.explore(() => {}, key)).fragments.filter(isUnder);
  }

  /** A shell expands `folder/*` into a list that has the leftovers too. */
  #isListedLeftover(input: number, isFolder: boolean): boolean {
    const name = textOf(this.inputs[input].fragment.source);
    return this.inputs.length > 1 && !isGlob(name) && ((!isFolder && hasLeftoverName(name)) || isLog(name));
  }

  #nothingIn(input: number): ParquetError {
    const denied = this.#denied.get(input);
    const { name, kind } = this.inputs[input].fragment.source as PathSource | S3Source;
    const isPattern = isGlob(globTextOf({ kind, name }));
    if (denied)
      return denied.error(`no files ${isPattern ? "match" : "lie under it"}; check the URL and the credentials`);
    const empty =
      kind === "path" ? "the folder is empty: it has no files" : "no object has this key (404), or lies under it";
    const cause = isPattern ? "no files match" : empty;
    return new ParquetError(
      "IO",
      `${cause}. Names that start with "_" or "." do not count, nor do unfinished or uncommitted files`,
      { file: name },
    );
  }

  /** A name that exists is never taken for a glob. */
  *#locate(pending: PendingPath): Steps<void> {
    const { input } = pending;
    const source = this.inputs[input].fragment.source as PathSource | S3Source;
    const text = globTextOf(source);
    const content = yield* source.kind === "path"
      ? contentAt(source, this.options.isSync)
      : this.#contentAtKey(source, input);
    if (source.kind === "path" && (!content || this.inputs[input].hasKeysInPath)) {
      const folders = content?.folder ? text : content ? text.replace(/[^/]*$/, "") : baseOf(text);
      yield* this.#keySpelling.check(source, folders, text.length - folders.length);
    }
    if (content && this.#isListedLeftover(input, content.folder !== undefined)) {
      warnIfUnfinished(source.name);
      this.#skipped.add(input);
    } else if (content?.folder) {
      const committed = yield* this.#surroundings.inspect(source, "");
      this.#queue.push({ ...pending, committed, folder: content.folder, partition: this.#partitionOf(input, text) });
    } else if (content || !isGlob(text)) {
      const isListed = content && this.inputs.length > 1;
      if (isListed) yield* this.#surroundings.warnIfInDeltaTable(source);
      if (isListed && source.kind === "path" && (yield* this.#surroundings.isUncommitted(source)))
        return void this.#skipped.add(input);
      this.#found[input].push({ key: "", fragment: this.#asFile(input) });
    } else {
      const base = baseOf(text);
      const pattern = text.slice(base.length);
      const name = source.name.slice(0, base.length);
      const folder =
        source.kind === "path"
          ? new LocalFolder({ ...source, name, path: source.path.slice(0, -pattern.length) }, this.options.isSync)
          : this.#prefixFor(source, input, source.location.key.slice(0, -pattern.length));
      const committed = yield* this.#surroundings.inspect(source, pattern);
      this.#queue.push({
        ...pending,
        committed,
        folder,
        glob: new Glob(pattern),
        partition: this.#partitionOf(input, base, true),
      });
    }
  }

  *#contentAtKey(source: S3Source, input: number): Steps<Content | undefined> {
    const { key } = source.location;
    // Asking what each key of a long list is would double the requests, so there a prefix needs its slash.
    // A leftover's name is asked about, since it is never opened, and a prefix would be left out unnoticed.
    if (this.inputs.length > 1 && !isPrefix(source) && !isGlob(key) && !hasLeftoverName(key)) return { file: source };
    if (isPrefix(source) && isGlob(key)) return undefined;
    const content = yield* contentAtKey(source, this.options);
    if (content instanceof DeniedKey) this.#denied.set(input, content);
    else if (content) return content;
    return isGlob(key) ? undefined : { folder: this.#prefixFor(source, input, `${key}/`) };
  }

  #prefixFor(source: S3Source, input: number, prefix: string): Prefix {
    const denied = this.#denied.get(input);
    if (denied) return new PrefixOfDeniedKey(denied, prefix, this.options);
    return new Prefix(source.location.bucket, prefix, this.options);
  }

  *#list(pending: PendingPath, folder: Folder): Steps<void> {
    const children = yield* folder.list();
    const folderNamed = (wanted: string): Folder | undefined => children.find(({ name }) => name === wanted)?.folder;
    const [metadata, logFolder, deltaLog] = ["metadata", SPARK_LOG, DELTA_LOG].map(folderNamed);
    // A Delta table may have Iceberg's metadata too.
    if (deltaLog && !pending.glob) return this.#addDeltaTable(pending, deltaLog);
    if (deltaLog) warnOfDeltaFiles(this.#nameOf(pending));
    else if (metadata && (yield* isIcebergMetadata(metadata))) {
      const root = this.#nameOf(pending);
      if (!pending.glob || pending.glob.matches(`${pending.path}metadata`, true)) throw icebergRefusal(root);
      warnOfIcebergData(root);
    }
    const log = logFolder && (yield* SparkLog.read(logFolder, this.options));
    if (log && !pending.glob) this.#logs.push(log);
    const within = log ? { ...pending, committed: { log, path: "" } } : pending;
    // A key keeps its first spelling, which should not depend on the file system's order.
    if (this.options.ignoreCase) children.sort((a, b) => (a.name < b.name ? -1 : 1));
    for (const child of children) this.#addChild(child, within);
  }

  /** Of a folder, with a closing slash. */
  #nameOf({ input, path }: PendingPath): string {
    const source = this.inputs[input].fragment.source as PathSource | S3Source;
    const text = globTextOf(source);
    return nameBelow(isGlob(text) ? source.name.slice(0, baseOf(text).length) : source.name, path);
  }

  /** One fragment stands for the table until its log is read. */
  #addDeltaTable(pending: PendingPath, log: Folder): void {
    const name = this.#nameOf(pending);
    if (pending.path.includes("=")) {
      const message =
        "this Delta table lies in a `key=value` folder, which cannot add a column to it; read it by itself";
      throw new ParquetError("UNSUPPORTED", message, { file: name });
    }
    const { source } = this.inputs[pending.input].fragment;
    const fragment: Fragment = { source, partition: NO_PARTITION, delta: { kind: "log", log, name } };
    this.#found[pending.input].push({ key: sortKey(pending.path), fragment });
  }

  #addChild({ name, file, folder }: Child, pending: PendingPath): void {
    const { input, partition, path: above, depth, glob, committed } = pending;
    const denied = this.#denied.get(input);
    // An object's own name is never taken for a glob, which could match other files.
    if (denied && file && nameOf(file) === denied.source.name)
      throw denied.error("a listing shows that it exists; check the credentials");
    if ((file ? isHidden(name) : isHiddenFolder(name)) && !glob?.matchesHidden(name)) return;
    const path = above + name;
    const isWanted = !glob || glob.matches(path, !file);
    if (file) {
      if (!isWanted || committed?.log.commits(committed.path + name) === false) return;
      if (hasLeftoverName(name) && !glob?.wantsLeftovers) warnIfUnfinished(nameOf(file) as string);
      else this.#found[input].push({ key: sortKey(path), fragment: { source: file, partition } });
    } else if (isWanted || glob.mayMatchBelow(name, depth)) {
      this.#queue.push({
        input,
        partition: this.keys.within(partition, name),
        folder,
        path: `${path}/`,
        depth: depth + 1,
        glob: isWanted ? undefined : glob,
        committed: committed && { log: committed.log, path: `${committed.path}${name}/` },
      });
    }
  }
}
