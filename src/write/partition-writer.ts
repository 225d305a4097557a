// Distributes rows over Hive's `key=value` folders, with a file in each.

import { invalid, ParquetError } from "../base/errors.ts";
import { sample, suggestion } from "../base/suggest.ts";
import type { FieldPlan } from "../format/field-plan.ts";
import { CooperativeYield } from "../native/cooperative-yield.ts";
import type { Steps } from "../native/job.ts";
import { mapConcurrent } from "../native/map-concurrent.ts";
import { queueFor } from "../native/waits.ts";
import { ROW_BATCH } from "../table/values.ts";
import type { ValueChecks, Vector } from "./builder.ts";
import { EarlierPartitions } from "./earlier-partitions.ts";
import { ExistingFiles } from "./existing-files.ts";
import { FileWriter, GROUP_BYTES, type VectorWriter, type WriteStats } from "./file-writer.ts";
import type { OutputFolder } from "./folder.ts";
import { checksOf, PartitionColumn } from "./partition-column.ts";
import { RowBuilder } from "./row-builder.ts";
import type { CheckedWriteOptions } from "./write-options.ts";
import { WriterProperties } from "./writer-properties.ts";

/** Single rows are buffered up to either of these limits, and then distributed. */
const STAGED_ROWS = 16 << 10;
const STAGED_BYTES = 8 << 20;

export class PartitionWriter implements VectorWriter {
  readonly builder: RowBuilder;
  readonly checks: ValueChecks;
  hasReplaced = false;
  readonly #keys: PartitionColumn[];
  readonly properties: WriterProperties;
  /** By the partition's path below the root, with the usual escapes. */
  readonly #files = new Map<string, FileWriter>();
  readonly #existing: ExistingFiles;
  /** Each file by the path below the root that its folder really has. */
  readonly #filesByFolder = new Map<string, FileWriter>();
  readonly #earlier: EarlierPartitions;
  /** Folders that spell a written partition in another way. */
  readonly #synonyms = new Set<string>();
  #interruption?: { reason: unknown };
  #isCommitting = false;
  #isCommitted = false;

  constructor(
    plan: FieldPlan,
    private readonly root: OutputFolder,
    options: CheckedWriteOptions,
    isSync: boolean,
    private readonly stats: WriteStats,
  ) {
    const names = plan.children.map(({ name }) => name);
    this.#keys = (options.partitionBy as string[]).map((column, i, all) => {
      if (all.indexOf(column) < i) throw invalid("`partitionBy` names it twice", { column });
      const position = names.indexOf(column);
      if (position >= 0) return new PartitionColumn(plan.children[position], position);
      const hint = suggestion(column, names) || ` The data has ${sample(names)}.`;
      throw new ParquetError("COLUMN_NOT_FOUND", `\`partitionBy\` names no top-level column.${hint}`, { column });
    });
    if (this.#keys.length === names.length)
      throw invalid("`partitionBy` names every column, which leaves the files none");
    const stored = { ...plan, children: this.#withoutKeys(plan.children) };
    this.properties = new WriterProperties(stored, plan, options, isSync);
    this.#existing = new ExistingFiles(root, options, isSync);
    this.#earlier = new EarlierPartitions(root, this.#keys);
    this.checks = checksOf(this.#keys);
    this.builder = new RowBuilder(plan, this.checks);
  }

  #withoutKeys<T>(children: readonly T[]): T[] {
    return children.filter((_, i) => !this.#keys.some(({ position }) => position === i));
  }

  get isFull(): boolean {
    return this.builder.length >= STAGED_ROWS || this.builder.bytes >= STAGED_BYTES;
  }

  *spill(): Steps<void> {
    yield* this.#distribute(this.builder.vector(), this.builder.length);
    this.builder.clear();
  }

  *check(vector: Vector, rows: number, firstRow: number, eventLoop: CooperativeYield): Steps<void> {
    for (const key of this.#keys) {
      for (let start = 0; key.mayRefuse && start < rows; start += ROW_BATCH) {
        key.folders(vector, start, Math.min(rows, start + ROW_BATCH), firstRow);
        yield* eventLoop.yieldIfDue();
      }
    }
  }

  *append(vector: Vector, rows: number): Steps<void> {
    yield* this.spill();
    yield* this.#distribute(vector, rows);
  }

  *#distribute(vector: Vector, rows: number): Steps<void> {
    if (rows > 0 && this.#files.size === 0) yield* this.#existing.checkFolder(this.properties.plan);
    const stored = { ...vector, children: this.#withoutKeys(vector.children) };
    const eventLoop = new CooperativeYield(this.properties.isSync, this.properties.options.signal);
    for (let first = 0; first < rows; first += STAGED_ROWS) {
      if (this.#interruption) throw this.#interruption.reason;
      const count = Math.min(rows - first, STAGED_ROWS);
      const paths = this.#keys
        .map((key) => key.folders(vector, first, first + count))
        .reduce((outer, inner) => outer.map((path, i) => `${path}/${inner[i]}`));
      for (let start = 0; start < count; ) {
        const file = this.#files.get(paths[start]) ?? (yield* this.#newFile(paths[start]));
        const limit = Math.min(count, start + Math.min(file.rowsLeft, 1024));
        let end = start + 1;
        while (end < limit && paths[end] === paths[start]) end++;
        file.builder.copy(stored, first + start, first + end);
        start = end;
        if (file.isFull) yield* file.flushAndFree();
      }
      yield* this.#keepToBudget();
      yield* eventLoop.yieldIfDue();
    }
  }

  /** Once the files together buffer two row groups' worth, the fullest are written out until half is left. */
  *#keepToBudget(): Steps<void> {
    const files = [...this.#files.values()];
    let bytes = files.reduce((sum, { builder }) => sum + builder.bytes, 0);
    if (bytes <= 2 * GROUP_BYTES) return;
    for (const file of files.sort((a, b) => b.builder.bytes - a.builder.bytes)) {
      if (bytes <= GROUP_BYTES) return;
      bytes -= file.builder.bytes;
      yield* file.flushAndFree();
    }
  }

  *#newFile(partition: string): Steps<FileWriter> {
    const { folders, spelling } = yield* this.#earlier.find(partition);
    const folder = this.root.folderFor(spelling);
    const synonyms = folders.filter((each) => each !== folder);
    if (this.properties.options.existing === "error")
      for (const each of [folder, ...synonyms]) yield* this.#existing.check(each);
    for (const each of synonyms) this.#synonyms.add(each);
    if (this.#interruption) throw this.#interruption.reason;
    const file = new FileWriter(this.properties, this.root.newFile(this.#existing.pathFor(folder)), this.stats);
    this.#files.set(partition, file);
    this.#filesByFolder.set(folder, file);
    return file;
  }

  *#forEachFile(work: (file: FileWriter) => Steps<void>, signal: AbortSignal | undefined): Steps<void> {
    // Uploads must not take the spare workers of local calls.
    if (this.root.origin) yield* queueFor(this.root.origin, undefined);
    yield* mapConcurrent([...this.#files.values()], { isSync: this.properties.isSync, signal }, work);
  }

  *flush(): Steps<void> {
    yield* this.spill();
    yield* this.#forEachFile((file) => file.flushAndFree(), this.properties.options.signal);
  }

  /** No file takes its name before all are complete. */
  *close(): Steps<void> {
    yield* this.spill();
    this.root.create();
    yield* this.#forEachFile((file) => file.finish(), this.properties.options.signal);
    const folders = [...this.#filesByFolder.keys()].sort();
    // The folders of 0 and -0 are each other's synonyms, and both may have been written.
    for (const folder of folders) this.#synonyms.delete(folder);
    const earlier = yield* this.#existing.list([...folders, ...this.#synonyms]);
    if (this.#interruption) throw this.#interruption.reason;
    // To stop now would leave a mix of old and new files.
    this.#isCommitting = true;
    const { options } = this.properties;
    // In one order, so that of two writes that want the same partitions, one gets them all.
    if (options.existing === "error")
      for (const folder of folders) yield* (this.#filesByFolder.get(folder) as FileWriter).commit();
    else yield* this.#forEachFile((file) => file.commit(), undefined);
    this.#isCommitted = true;
    this.hasReplaced = yield* this.#existing.finishReplacing(earlier, this.#synonyms);
    if (options.existing === "append") this.#existing.warnOfKeyTypes(this.#earlier.names, folders);
    yield* this.root.sync();
  }

  interrupt(reason: unknown): void {
    if (this.#isCommitting) return;
    this.#interruption ??= { reason };
    this.root.interrupt(reason);
    for (const file of this.#files.values()) file.interrupt(reason);
  }

  *discard(): Steps<void> {
    // By now the files that the new ones replace may be gone.
    if (this.#isCommitted) return;
    yield* this.#forEachFile((file) => file.discard(), undefined);
    yield* this.root.discard();
  }
}
