// Finds the files that a read needs, and settles for each partition key whether the path or a stored column of its name
// gives the values. The stored column does if any file contradicts its path. Such a key cannot rule out a folder, so the
// files are then listed again without it.

import type { ParquetError } from "../base/errors.ts";
import { warn } from "../base/warnings.ts";
import { type Constant, partsOf, rewrite } from "../expr/constants.ts";
import type { Expression } from "../expr/expression.ts";
import { bytesAt } from "../format/key-values.ts";
import { leafType } from "../format/leaf-type.ts";
import { foldCase } from "../format/names.ts";
import { type Opened, type Purpose, releaseOpened } from "../io/open.ts";
import { nameOf } from "../io/source.ts";
import type { Steps } from "../native/job.ts";
import { ScanMetrics } from "../scan/metrics.ts";
import type { ScanPlan } from "../scan/plan.ts";
import type { TaskContext } from "../scan/task.ts";
import type { Fragment } from "./listing/fragment.ts";
import { type DatasetInput, FileLister, unlessUnreadable } from "./listing/list-files.ts";
import { NO_PARTITION, type Partition, type PartitionKeys } from "./listing/partitions.ts";
import { contradictsPath, storedColumn } from "./listing/stored-keys.ts";

export interface DiscoveredFiles {
  /** Those that the filter may need have their `summary`. */
  readonly fragments: readonly Fragment[];
  readonly keys: PartitionKeys;
  /** How many folders and listed paths the filter ruled out. */
  readonly pruned: number;
}

/** A Delta table's log says what its files and keys are, so discovery ends at the listing, and reads no footer. */
export function hasDelta({ fragments }: DiscoveredFiles): boolean {
  return fragments.some(({ delta }) => delta);
}

/** What discovery needs of `DatasetPlan`. */
interface FileAccess {
  /** The caller releases the file. */
  open(fragment: Fragment, keeps: Purpose["keeps"]): Steps<Opened>;
  /** Sets the `summary` of the fragments at these positions. */
  readFooters(fragments: readonly Fragment[], positions: readonly number[], pruned: number): Steps<void>;
  /** For files that the filter ruled out, whose sizes are not known. */
  eachSkipped(fragments: readonly Fragment[], work: (fragment: Fragment) => Steps<void>): Steps<unknown>;
  /** Whether a file failed to open because it is empty, which then gives a warning. */
  isEmpty(error: unknown, fragment: Fragment): Steps<boolean>;
}

/** Earlier versions wrote the text "NULL" unescaped, and gave each partition's file this name. */
const UNESCAPED_NULL_FILE = /[/\\]part-0\.parquet(\?|$)/;

function isNamed(path: string | number, key: string, ignoreCase: boolean | undefined): boolean {
  return path === key || (ignoreCase === true && typeof path === "string" && foldCase(path) === foldCase(key));
}

/** A filter in which these keys rule nothing out. Their names become a leaf's index, which is never taken for a key. */
function ignoring(
  filter: Expression | undefined,
  keys: ReadonlySet<string>,
  ignoreCase?: boolean,
): Expression | undefined {
  if (!filter || keys.size === 0) return filter;
  return rewrite(filter, (part) =>
    [...keys].some((key) => isNamed(part.path, key, ignoreCase)) ? { ...part, path: 0 } : part,
  );
}

export class FileDiscovery {
  /** The keys that some file contradicts. */
  readonly #contradicted = new Set<string>();
  /** The keys that have text in a ruled-out folder, or a `NULL` folder of this library's, which never spells null so. */
  readonly #nullWordIsText = new Set<string>();
  /** The files of a Dataset or a split, whose keys were settled when the dataset was opened. */
  readonly #settled: ReadonlySet<Fragment>;

  constructor(
    private readonly inputs: readonly DatasetInput[],
    private readonly plan: ScanPlan,
    private readonly access: FileAccess,
  ) {
    const fragments = inputs.map(({ fragment }) => fragment);
    this.#settled = new Set(fragments.filter(({ summary, splitRange }) => summary || splitRange));
  }

  *run(filter: Expression | undefined): Steps<DiscoveredFiles> {
    const { ignoreCase } = this.plan.options;
    for (;;) {
      const pruning = ignoring(filter, this.#contradicted, ignoreCase);
      const found = yield* this.#list(pruning);
      const { fragments, keys } = found;
      if (keys.names.length === 0 || hasDelta(found)) return found;
      const own = fragments.filter((fragment) => !this.#settled.has(fragment));
      const read = own.filter(({ summary }) => summary);
      const needed = keys.names.filter((key) => this.#isNeeded(key));
      const storing = read.filter((fragment) => needed.some((key) => this.#columnOf(fragment, key) !== undefined));
      yield* this.plan.each(storing, (fragment) => this.#check(fragment, needed, keys));

      const hasSkipped = found.pruned > 0 || read.length < own.length;
      const pruningKeys = hasSkipped
        ? keys.names.filter((key) => partsOf(pruning).some(({ path }) => isNamed(path, key, ignoreCase)))
        : [];
      const isContradicted = (key: string): boolean => this.#contradicted.has(key);
      if (!pruningKeys.some(isContradicted)) yield* this.#checkSkipped(pruning, pruningKeys, read);
      if (pruningKeys.some(isContradicted)) continue;
      for (const key of this.#contradicted) this.#preferStored(key, own, found);
      return found;
    }
  }

  #lister(filter: Expression | undefined): FileLister {
    const { int64, http, s3, ignoreCase } = this.plan.options;
    const nullWordIsText = this.#nullWordIsText;
    return new FileLister(this.inputs, { ...this.plan.context, filter, int64, http, s3, ignoreCase, nullWordIsText });
  }

  *#isWrittenByUs(fragment: Fragment): Steps<boolean> {
    const opened = yield* this.access.open(fragment, "footer");
    const { file } = opened;
    const { thrift, summary } = file.info.footer;
    const createdBy = Buffer.from(bytesAt(thrift, summary.createdBy) ?? []).toString();
    releaseOpened(opened);
    return createdBy.startsWith("bunquet version ");
  }

  /** Lists the files, and does so again whenever that shows what a `NULL` folder means. */
  *#listWithNullsSettled(filter: Expression | undefined): Steps<DiscoveredFiles> {
    const lister = this.#lister(filter);
    const found = yield* lister.run();
    if (hasDelta(found)) return found;
    if (found.keys.hasUndecidedNull && filter) return yield* this.#listWithNullsSettled(undefined);
    const known = this.#nullWordIsText.size;
    const { namesWithNullWord } = found.keys;
    // A key's text in a folder that was ruled out would make its `NULL` text as well.
    const isPartial = namesWithNullWord.some((key) => found.keys.isPartial(key));
    const allKeys = isPartial ? (yield* this.#lister(undefined).explore(() => {})).keys : found.keys;
    for (const key of namesWithNullWord) {
      if (!allKeys.namesWithNullWord.includes(key)) {
        this.#nullWordIsText.add(key);
        continue;
      }
      const files = yield* lister.filesUnderNullWord(key);
      const file = files.find(({ source }) => UNESCAPED_NULL_FILE.test(nameOf(source) ?? ""));
      if (file && (yield* unlessUnreadable(this.#isWrittenByUs(file), () => {}))) this.#nullWordIsText.add(key);
    }
    return this.#nullWordIsText.size > known ? yield* this.#listWithNullsSettled(filter) : found;
  }

  *#list(filter: Expression | undefined): Steps<DiscoveredFiles> {
    const found = yield* this.#listWithNullsSettled(filter);
    if (hasDelta(found)) return found;
    const { fragments, keys } = found;
    for (const fragment of fragments) {
      if (!this.#settled.has(fragment)) fragment.partition = keys.withNulls(fragment.partition);
      else if (fragment.keyTypes) keys.add(NO_PARTITION, fragment.keyTypes);
    }
    for (const schema of new Set(fragments.map(({ splitRange }) => splitRange?.schema)))
      if (schema) keys.declareOrders(schema.keyOrders);
    const mayMatch = keys.pruner(filter, this.plan.options.int64);
    const positions = [...fragments.keys()].filter((file) => mayMatch(fragments[file].partition));
    yield* this.access.readFooters(fragments, positions, found.pruned);
    return found;
  }

  /** False where the read neither selects the key nor filters by it. */
  #isNeeded(key: string): boolean {
    const { columns, filter } = this.plan.options;
    const mayName = (path: string | number): boolean =>
      typeof path === "number" || `${path}.`.toLowerCase().startsWith(`${key}.`.toLowerCase());
    return !columns || columns.some(mayName) || partsOf(filter).some(({ path }) => mayName(path));
  }

  /** The node of the file's column that has the name of a key in its path. */
  #columnOf({ partition, summary }: Fragment, key: string, footer = summary?.schema.footer): number | undefined {
    return footer && partition.has(key) ? storedColumn(footer, key, this.plan.options.ignoreCase) : undefined;
  }

  /** Notes which of `names` the file contradicts. Returns those that it stores. */
  *#check(fragment: Fragment, names: readonly string[], keys: PartitionKeys): Steps<string[]> {
    if (names.every((key) => this.#contradicted.has(key))) return [];
    const { options, context } = this.plan;
    const opened = yield* this.access.open(fragment, "summary");
    const contextWith = (filter: Expression | undefined): TaskContext => ({
      file: fragment,
      opened,
      options: { filter, signal: options.signal, cache: options.cache, threads: 1 },
      isSync: context.isSync,
      metrics: new ScanMetrics({}),
    });
    try {
      const stored: string[] = [];
      for (const key of names) {
        const node = this.#columnOf(fragment, key, opened.file.info.footer);
        if (node === undefined) continue;
        stored.push(key);
        const inPath = keys.constant(fragment.partition, key) as Constant;
        if (yield* contradictsPath(node, inPath, contextWith, context.createRowFilter)) this.#contradicted.add(key);
      }
      return stored;
    } finally {
      releaseOpened(opened);
    }
  }

  /**
   * Checks the files that `names` ruled out, if the dataset stores those keys. The files that were read show whether it
   * does. Where none of them has a key, one file that was ruled out is opened to find out.
   */
  *#checkSkipped(filter: Expression | undefined, names: readonly string[], read: readonly Fragment[]): Steps<void> {
    const stored = new Set(names.filter((key) => read.some((file) => this.#columnOf(file, key) !== undefined)));
    const { ignoreCase } = this.plan.options;
    let unseen = names.filter((key) => !read.some(({ partition }) => partition.has(key)));
    while (unseen.length > 0) {
      const [key] = unseen;
      const lister = this.#lister(ignoring(filter, new Set([...stored, ...unseen]), ignoreCase));
      const { fragments, keys } = yield* lister.explore(() => {}, key);
      const sample = fragments.find(({ partition }) => partition.has(key));
      const found = sample && (yield* unlessUnreadable(this.#check(sample, unseen, keys), () => {}));
      for (const name of found ?? []) stored.add(name);
      unseen = unseen.filter((name) => name !== key && !(found && sample?.partition.has(name)));
    }
    if (stored.size === 0 || names.some((key) => this.#contradicted.has(key))) return;

    const warnOf = (error: ParquetError): void =>
      warn(
        "BUNQUET_UNCHECKED_PARTITION",
        `a path that the filter rules out could not be checked against the columns that its files store, and is skipped; mend or remove it (${error.message})`,
        nameOf(this.inputs[0].fragment.source) ?? "",
      );
    const rest = ignoring(filter, new Set([...stored, ...this.#contradicted]), ignoreCase);
    const { fragments, keys } = yield* this.#lister(rest).explore(warnOf);
    const known = new Set(read.map(({ source }) => nameOf(source)));
    const skipped = fragments.filter(
      (file) => !this.#settled.has(file) && file.partition.size > 0 && !known.has(nameOf(file.source)),
    );
    yield* this.access.eachSkipped(skipped, (file) =>
      unlessUnreadable(this.#checkUnlessEmpty(file, [...stored], keys), warnOf),
    );
  }

  *#checkUnlessEmpty(fragment: Fragment, names: readonly string[], keys: PartitionKeys): Steps<void> {
    try {
      yield* this.#check(fragment, names, keys);
    } catch (error) {
      if (!(yield* this.access.isEmpty(error, fragment))) throw error;
    }
  }

  /** Takes the key out of the partitions of the files that store it. For the others, the path still gives it. */
  #preferStored(key: string, own: readonly Fragment[], { fragments, keys }: DiscoveredFiles): void {
    if (!keys.names.includes(key)) return;
    const reduced = new Map<Partition, Partition>();
    let isText = false;
    for (const fragment of own) {
      const { partition, summary } = fragment;
      const node = this.#columnOf(fragment, key);
      // A file without a summary was ruled out by another key, and its text should not shape this one's type.
      if (node === undefined && summary) continue;
      if (node !== undefined && summary) isText ||= leafType(summary.schema.footer.node(node))?.kind === "string";
      if (!reduced.has(partition)) reduced.set(partition, new Map([...partition].filter(([name]) => name !== key)));
      fragment.partition = reduced.get(partition) as Partition;
    }
    const remaining = fragments.filter(({ partition }) => partition.has(key));
    keys.restrict(
      key,
      remaining.map(({ partition }) => partition),
    );
    if (!isText || remaining.length === 0) return;
    keys.add(NO_PARTITION, new Map([[key, "string"]]));
    for (const fragment of remaining)
      if (!this.#settled.has(fragment)) fragment.keyTypes = new Map(fragment.keyTypes).set(key, "string");
  }
}
