// The plan of a read of several files. It lists them and reads their footers (listing/), merges their schemas (schema/),
// and makes a task of each file's selected rows (tasks/), of which a shard keeps some (splits/). Each file is then
// opened again to be read, so that few descriptors and footers are held at a time.

import { invalid, ParquetError } from "../base/errors.ts";
import type { Footer, NamedFooter } from "../format/footer.ts";
import { MemoryReservation } from "../format/limits.ts";
import type { OpenFile } from "../io/file.ts";
import { type Opened, openSource, type Purpose, releaseOpened } from "../io/open.ts";
import { budgetOf } from "../io/remote/remote-options.ts";
import { bytesOf, nameOf } from "../io/source.ts";
import type { Steps } from "../native/job.ts";
import type { Bytes } from "../native/memory.ts";
import { acquirePermit } from "../native/run.ts";
import type { CheckedReadOptions } from "../scan/checked-options.ts";
import { type MatrixMapping, type PlanContext, ScanPlan, type TableMapping } from "../scan/plan.ts";
import type { FileScanTask, SourceGroup } from "../scan/task.ts";
import type { DeltaScan } from "./delta/delta-scan.ts";
import { FileConcurrency, isSmall } from "./file-concurrency.ts";
import { type DiscoveredFiles, FileDiscovery, hasDelta } from "./file-discovery.ts";
import { KeptTails } from "./kept-tails.ts";
import { type FileSummary, type Fragment, groupsOf, isUnchanged, SchemaDiscovery } from "./listing/fragment.ts";
import { isSkippedAsEmpty } from "./listing/leftovers.ts";
import type { DatasetInput } from "./listing/list-files.ts";
import type { PartitionKeys } from "./listing/partitions.ts";
import { ExpectedSchema } from "./schema/expected-schema.ts";
import type { PhysicalSchema } from "./schema/merge.ts";
import { MergedSchema, selectFields, type TableSchema, treeOf } from "./schema/merged-schema.ts";
import { findMislabelled } from "./schema/mislabelled.ts";
import { findPhysicalSchemas } from "./schema/physical-schemas.ts";
import { findRangeIndexes, type WantedIndex } from "./schema/range-index.ts";
import { emptyTasksFor, shardOf } from "./splits/shard.ts";
import { withSplitRangesMerged } from "./splits/split.ts";
import type { DatasetSchemas, DatasetTask } from "./tasks/dataset-task.ts";
import { fileRangesOf } from "./tasks/file-ranges.ts";
import { tasksOf } from "./tasks/make-tasks.ts";
import { matrixMapping } from "./tasks/matrix-mapping.ts";
import { DatasetTableMapping, leavesFor } from "./tasks/table-mapping.ts";

export interface DatasetContext extends PlanContext {
  /** Passed in, so that the code for Delta tables is loaded on first use. */
  readonly loadDelta: () => { DeltaScan: typeof DeltaScan };
}

/** `keeps` says how much of each footer the plan needs. */
export type PlanPurpose = DatasetContext & Purpose;

export class DatasetPlan extends ScanPlan implements DatasetSchemas {
  fragments: readonly Fragment[] = [];
  keys!: PartitionKeys;
  /** Set where the files are those of Delta tables. */
  delta: DeltaScan | undefined;
  /** With `shard` and list columns, the last few may have no rows: see `emptyTasksFor`. */
  tasks: readonly DatasetTask[] = [];
  /** The tasks of all shards together. */
  #unsharded: readonly DatasetTask[] = [];
  /** The caller's open files, which may be closed while the call goes on. */
  readonly #retained: OpenFile[];
  readonly #tails: KeptTails;
  /** The version of each filtered file when this call first opened it. */
  readonly #testedVersions = new Map<Fragment, bigint>();
  #physicalSchemas: PhysicalSchema[] = [];
  readonly #emptyFiles = new Set<Fragment>();
  #rangeIndexes = new Map<Fragment, WantedIndex>();
  #schema: MergedSchema | undefined;
  #tableSchema: TableSchema | undefined;
  #size?: number;
  readonly #concurrency: FileConcurrency;

  constructor(
    private readonly inputs: readonly DatasetInput[],
    options: CheckedReadOptions,
    override readonly context: PlanPurpose,
    /** For errors. */
    private readonly name: string | undefined,
  ) {
    super(options, context);
    this.#concurrency = new FileConcurrency(context, options);
    this.#tails = new KeptTails(budgetOf(options));
    this.#retained = inputs.flatMap(({ fragment: { source } }) => (source.kind === "file" ? source.file.retain() : []));
  }

  /** Made on first use, because merging thousands of columns takes tens of milliseconds. */
  get schema(): MergedSchema {
    this.#schema ??= new MergedSchema(
      this.#physicalSchemas,
      this.keys,
      this.name,
      this.options.missingColumns === "null",
      this.options.ignoreCase === true,
    );
    return this.#schema;
  }

  get tableSchema(): TableSchema {
    const { schema, missingColumns, variant } = this.options;
    if (!schema) this.#tableSchema ??= variant === "value" ? this.schema.withWholeVariants() : this.schema;
    else
      this.#tableSchema ??= new ExpectedSchema(
        schema,
        this.schema,
        new Map(this.#unsharded.map(({ file, name }) => [file.partition, name])),
        missingColumns === "null",
        variant === "value",
      );
    return this.#tableSchema;
  }

  get commonSchema(): NamedFooter | undefined {
    const isPlain =
      this.#physicalSchemas.length === 1 && this.keys.names.length === 0 && this.options.missingColumns !== "null";
    return isPlain && !this.options.ignoreCase && this.#rangeIndexes.size === 0
      ? { footer: this.#physicalSchemas[0].footer, name: this.name }
      : undefined;
  }

  release(): void {
    for (const file of this.#retained.splice(0)) file.release();
  }

  *prepare(): Steps<void> {
    const { filter, rowGroups, rows, signal } = this.options;
    signal?.throwIfAborted();
    if (!this.context.isSync) yield* acquirePermit(signal);
    // `rowGroups` and `rows` count the rows before the filter, so they need the footers even of files that it rules out.
    const pruningFilter = rowGroups || rows ? undefined : filter;
    const discovery = new FileDiscovery(withSplitRangesMerged(this.inputs), this, {
      open: (fragment, keeps) => this.#open(fragment, nameOf(fragment.source), keeps),
      readFooters: (fragments, positions, pruned) => {
        this.fragments = fragments;
        return this.#readFooters(positions, pruned);
      },
      eachSkipped: (fragments, work) => this.#concurrency.eachSkipped(fragments, work),
      isEmpty: (error, { source }) => isSkippedAsEmpty(error, source, { ...this.options, ...this.context }),
    });
    const found = yield* discovery.run(pruningFilter);
    const { fragments, keys, pruned } = hasDelta(found) ? yield* this.#openDelta(found, pruningFilter) : found;
    const forDelta = (["version", "partitionTimeZone"] as const).find((name) => this.options[name] !== undefined);
    if (forDelta && !this.delta)
      throw invalid(`\`${forDelta}\` is for a Delta table, and this is not the folder of one`, { file: this.name });
    this.keys = keys;

    this.fragments = fragments.filter((fragment) => !this.#emptyFiles.has(fragment));
    const openWithMetadata = (fragment: Fragment): Steps<Opened> =>
      this.#open(fragment, nameOf(fragment.source), "key_values");
    // A table has just the columns and types of its schema.
    const undeclared = this.delta ? [] : this.fragments;
    this.#rangeIndexes = yield* findRangeIndexes(undeclared, this, openWithMetadata);
    const mislabelled = yield* findMislabelled(undeclared, this, (file) =>
      this.open({ file, name: nameOf(file.source) } as DatasetTask),
    );
    const nameOfFile = (file: number): string | undefined => this.#nameOf(file);
    const { physicalSchemas, schemaOfFile } = findPhysicalSchemas(
      this.fragments,
      this.#rangeIndexes,
      mislabelled,
      nameOfFile,
      this.delta,
    );
    this.#physicalSchemas = physicalSchemas;
    this.metrics.totals = { files: this.fragments.length + pruned, rowGroups: groupsOf(fragments).length };
    const files = { fragments: this.fragments, schemaOfFile, rangeIndexes: this.#rangeIndexes, nameOfFile };
    this.#unsharded = tasksOf(fileRangesOf(this.fragments, this.options, this.name), files, this);
    this.tasks = this.#ownTasks();
    this.metrics.progress.totalRows = this.tasks.reduce((sum, { count }) => sum + count, 0);
  }

  *#openDelta(found: DiscoveredFiles, filter: CheckedReadOptions["filter"]): Steps<DiscoveredFiles> {
    const { loadDelta, keeps } = this.context;
    const delta = yield* loadDelta().DeltaScan.open(found, filter, keeps === "footer", this);
    const { files: fragments, keys, pruned } = delta;
    this.delta = delta;
    this.fragments = fragments;
    const seemsSmall = ({ source, delta }: Fragment): boolean =>
      source.kind === "path" && delta?.kind === "file" && isSmall({ fileSize: delta.size ?? Infinity, rows: 0 });
    if (fragments.every(seemsSmall)) this.#concurrency.expectSmall();
    yield* delta.prepareFiles(this.#readFooters([...fragments.keys()], pruned));
    return { fragments, keys, pruned };
  }

  #nameOf(file: number): string | undefined {
    return nameOf(this.fragments[file].source) ?? (this.fragments.length > 1 ? `source[${file}]` : undefined);
  }

  /** Empty files are noted and skipped, unless the dataset has no others, or a log says that they hold rows. */
  *#readFooters(files: readonly number[], pruned: number): Steps<void> {
    const empty = this.#emptyFiles;
    const discovery = new SchemaDiscovery();
    const plan = this;
    function* readFooter(position: number): Steps<void> {
      const fragment = plan.fragments[position];
      try {
        fragment.summary ??= yield* plan.#summary(position, discovery);
      } catch (error) {
        const isAlone = plan.fragments.length + pruned === 1;
        if (
          isAlone ||
          plan.delta ||
          !(yield* isSkippedAsEmpty(error, fragment.source, { ...plan.options, ...plan.context }))
        )
          throw error;
        if (empty.add(fragment).size === plan.fragments.length + pruned) throw error;
        return;
      }
      plan.#concurrency.note(fragment.summary, fragment.source);
    }
    yield* this.#concurrency.eachFooter(files, readFooter);
  }

  *#summary(position: number, discovery: SchemaDiscovery): Steps<FileSummary> {
    const [fragment, name] = [this.fragments[position], this.#nameOf(position)];
    const { splitRange } = fragment;
    const keeps = splitRange ? "footer" : this.context.keeps;
    const stale = (): ParquetError =>
      new ParquetError(
        "STALE_METADATA",
        "the file has changed since the split was made; open the dataset and split it again",
        { file: name },
      );
    try {
      const opened = yield* this.#open(fragment, name, keeps);
      const { file } = opened;
      const summary = discovery.summary(file.info.footer, position, keeps === "footer");
      releaseOpened(opened);
      if (splitRange && summary.digest !== splitRange.digest) throw stale();
      return summary;
    } catch (error) {
      const isUnreadable = error instanceof ParquetError && ["NOT_PARQUET", "CORRUPT"].includes(error.code);
      throw splitRange && isUnreadable ? stale() : error;
    }
  }

  #ownTasks(): readonly DatasetTask[] {
    const { shard } = this.options;
    if (!shard) return this.#unsharded;
    const own = shardOf(this.#unsharded, shard);
    const hasLists = this.schema.fields.some(({ kind }) => kind === "list");
    return hasLists ? [...own, ...emptyTasksFor(own, this.#unsharded)] : own;
  }

  byPhysicalSchema<T>(make: (task: DatasetTask) => T): Map<PhysicalSchema, T> {
    const made = new Map<PhysicalSchema, T>();
    for (const task of this.#unsharded) if (!made.has(task.physicalSchema)) made.set(task.physicalSchema, make(task));
    return made;
  }

  override each<Item, Result>(
    items: readonly Item[],
    work: (item: Item, index: number) => Steps<Result>,
    isSideBySide = false,
  ): Steps<Result[]> {
    return this.#concurrency.each(items, work, isSideBySide);
  }

  override run<T>(steps: Steps<T>): Steps<T> {
    return this.#concurrency.run(steps);
  }

  *#open(fragment: Fragment, name: string | undefined, keeps: Purpose["keeps"]): Steps<Opened> {
    const { backend, signal, http, s3, cache, limits, geometry } = this.options;
    const options = { backend, signal, http, s3, cache, limits, geometry };
    const known = this.#tails.get(fragment);
    const source = fragment.source.kind === "remote" ? { ...fragment.source, connection: known } : fragment.source;
    const opened = yield* openSource(source, options, { isSync: this.context.isSync, keeps }, name);
    if (opened.connection && !known) this.#tails.add(fragment, opened.connection, opened.file.info.footer);
    if (opened.fetcher) opened.fetcher.budget = Math.ceil(this.#tails.budgetLeft / this.#concurrency.filesAtOnce);
    this.metrics.addIo(opened, opened.counters);
    return opened;
  }

  *open({ file: fragment, name, filter }: DatasetTask): Steps<Opened> {
    const opened = yield* this.#open(fragment, name, "summary");
    const { footer, version } = opened.file.info;
    // A row mask is valid only for the file that was tested, not for a replacement with the same schema and row counts.
    // A remote file is held to its ETag by its connection.
    if (filter && !this.#testedVersions.has(fragment)) this.#testedVersions.set(fragment, version);
    const isTested = (this.#testedVersions.get(fragment) ?? version) === version;
    if (isTested && isUnchanged(fragment.summary as FileSummary, footer)) return opened;
    releaseOpened(opened);
    const message = "the file has changed since its footer was read; read it again, or open the dataset again";
    throw new ParquetError("STALE_METADATA", message, { file: name });
  }

  protected override threadsFor({ file }: DatasetTask): number | undefined {
    return isSmall(file.summary as FileSummary) ? 1 : this.options.threads;
  }

  /** The log's statistics have been applied, and in one small row group the file's own would rule out little more. */
  protected override pushdownFor({ file: { delta, summary, source } }: DatasetTask): boolean | undefined {
    const isPruned = delta?.kind === "file" && delta.stats && source.kind === "path" && summary?.groupRows.length === 1;
    return isPruned && isSmall(summary) ? false : this.options.pushdown;
  }

  protected override sharedSchemaOf({ file }: DatasetTask): Footer {
    return (file.summary as FileSummary).schema.footer;
  }

  get sourceBytes(): Bytes[] {
    return this.fragments.flatMap(({ source }) => bytesOf(source) ?? []);
  }

  tableMapping(purpose: "table" | "rows"): TableMapping {
    return new DatasetTableMapping(this, purpose);
  }

  matrixMapping(): MatrixMapping {
    return matrixMapping(this);
  }

  selectedLeaves(): (task: FileScanTask) => readonly number[] {
    const schema = this.tableSchema;
    const fields = selectFields(schema, this.options.columns);
    const wanted = fields.flatMap(treeOf).filter(({ kind }) => kind === "leaf");
    const leaves = this.byPhysicalSchema((task) => leavesFor(schema, wanted, task));
    return (task) => leaves.get((task as DatasetTask).physicalSchema) ?? [];
  }

  sourceGroups(): SourceGroup[] {
    return groupsOf(this.fragments).map((group) => ({ ...group, file: this.fragments[group.file] }));
  }

  reservation(): MemoryReservation {
    this.#size ??= this.fragments.reduce((sum, { summary }) => sum + (summary?.fileSize ?? 0), 0);
    return new MemoryReservation(this.options.limits ?? {}, this.#size, this.name);
  }
}
