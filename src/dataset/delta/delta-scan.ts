// What a dataset's plan asks of Delta tables: their files, their partition keys and their schema.
// The specification is PROTOCOL.md in https://github.com/delta-io/delta.

import { invalid, ParquetError } from "../../base/errors.ts";
import { bind } from "../../expr/bind.ts";
import type { Expression } from "../../expr/expression.ts";
import { nameOf } from "../../io/source.ts";
import type { Steps } from "../../native/job.ts";
import type { DeltaFile, DeltaTable } from "../listing/delta-log.ts";
import type { FileSummary, Fragment } from "../listing/fragment.ts";
import { NO_PARTITION, type Partition, PartitionKeys } from "../listing/partitions.ts";
import type { PhysicalSchema } from "../schema/merge.ts";
import { MergedSchema } from "../schema/merged-schema.ts";
import type { DeclaredSchema } from "../schema/physical-schemas.ts";
import { FileFilter } from "../tasks/file-filter.ts";
import { statisticsPruner } from "./data-skipping.ts";
import { applyDeletionVectors, deletionVectorOf } from "./deletion-vectors.ts";
import { DeltaKeys, PartitionReader } from "./partition-values.ts";
import { type AddedFile, oldestFirst, readSnapshot, type Snapshot } from "./snapshot.ts";
import { type Call, resolve } from "./storage.ts";
import { DeltaSchema } from "./table-schema.ts";

/** A Dataset is read many times. */
const schemas = new WeakMap<DeltaTable, DeltaSchema>();

function schemaOf(table: DeltaTable): DeltaSchema {
  const schema = schemas.get(table) ?? new DeltaSchema(table);
  schemas.set(table, schema);
  return schema;
}

function tableOf({ delta }: Fragment): DeltaTable {
  return (delta as DeltaFile).table;
}

function refuseUnlessAlike(tables: readonly DeltaTable[]): void {
  const describe = (table: DeltaTable): string => {
    const { footer, partitionFields } = schemaOf(table);
    return JSON.stringify([footer.schemaId, partitionFields.map(({ name }) => name)]);
  };
  const other = tables.slice(1).find((table) => describe(table) !== describe(tables[0]));
  if (!other) return;
  throw new ParquetError(
    "SCHEMA_MISMATCH",
    `this Delta table's columns or partition columns differ from those of ${tables[0].location} at version ${tables[0].version}; read each by itself`,
    { file: other.location },
  );
}

function refuseOtherFiles({ fragments, pruned }: Found): void {
  if (pruned === 0 && fragments.every(({ delta }) => delta)) return;
  const { delta } = fragments.find((fragment) => fragment.delta) as Fragment;
  throw new ParquetError(
    "UNSUPPORTED",
    "this is a Delta table, which cannot be read together with other files; read it by itself",
    { file: delta?.kind === "log" ? delta.name : delta?.table.location },
  );
}

function refuseOtherVersions(tables: readonly DeltaTable[], version: number | undefined): void {
  const other = tables.find((table) => table.version !== (version ?? table.version));
  if (!other) return;
  throw invalid(
    `the Dataset or split holds version ${other.version} of the Delta table; for version ${version}, give its folder`,
    { file: other.location },
  );
}

function refuseOtherZones(tables: readonly DeltaTable[], zone: string | undefined): void {
  const other = tables.find((table) => zone !== undefined && table.partitionTimeZone !== zone);
  if (!other) return;
  const opened = other.partitionTimeZone
    ? `the \`partitionTimeZone\` ${other.partitionTimeZone}`
    : "no `partitionTimeZone`";
  throw invalid(`the Dataset or split was opened with ${opened}; for ${zone}, give that to \`openDataset\``, {
    file: other.location,
  });
}

/** What a listing has found. */
interface Found {
  readonly fragments: readonly Fragment[];
  readonly pruned: number;
}

type FileTest = (table: DeltaTable, partition: Partition, stats: unknown) => boolean;

export class DeltaScan implements DeclaredSchema {
  readonly keys: PartitionKeys;
  readonly physicalSchema: PhysicalSchema;
  /** The files that the filter may need, and a stand-in for each table that has none. */
  readonly fragments: readonly Fragment[];
  /** The same without the stand-ins. */
  readonly files: readonly Fragment[];
  /** How many files the filter ruled out. */
  pruned = 0;

  private constructor(
    parts: readonly (Fragment | Snapshot)[],
    readonly tables: readonly DeltaTable[],
    filter: Expression | undefined,
    private readonly call: Call,
  ) {
    const schema = schemaOf(tables[0]);
    this.keys = new DeltaKeys(schema, call.options);
    this.physicalSchema = schema.physicalSchema;
    const mayMatch = filter ? this.#fileTest(filter) : (): boolean => true;
    this.fragments = parts.flatMap((part) => {
      if ("files" in part) return this.#fragmentsOf(part, mayMatch);
      const { delta, partition } = part;
      return delta?.kind !== "file" || mayMatch(delta.table, partition, delta.stats) ? part : [];
    });
    this.files = this.fragments.filter(({ delta }) => delta?.kind === "file");
  }

  /** Reads the logs. `filter` may rule files out. `keepsStats` says that later reads will want to do so. */
  static *open(found: Found, filter: Expression | undefined, keepsStats: boolean, call: Call): Steps<DeltaScan> {
    refuseOtherFiles(found);
    const wantsStats = keepsStats || (filter !== undefined && call.options.pushdown !== false);
    const parts: (Fragment | Snapshot)[] = [];
    for (const fragment of found.fragments) {
      const { delta } = fragment;
      parts.push(delta?.kind === "log" ? yield* readSnapshot(delta.log, delta.name, wantsStats, call) : fragment);
    }
    const tables = [...new Set(parts.map((part) => ("files" in part ? part.table : tableOf(part))))];
    refuseUnlessAlike(tables);
    refuseOtherVersions(tables, call.options.version);
    refuseOtherZones(tables, call.options.partitionTimeZone);
    return new DeltaScan(parts, tables, filter, call);
  }

  #fragmentsOf({ root, table, files }: Snapshot, mayMatch: FileTest): Fragment[] {
    if (files.length === 0) return [{ source: root, partition: NO_PARTITION, delta: { kind: "empty", table } }];
    const partitions = new PartitionReader(schemaOf(table), table.partitionTimeZone);
    const partitionOf = (file: AddedFile): Partition => partitions.read(file, root.name + file.key);
    return oldestFirst(files.filter((file) => mayMatch(table, partitionOf(file), file.add.stats))).map((file) => {
      const { path, deletionVector: descriptor, stats } = file.add;
      const size = typeof file.add.size === "object" ? Number.NaN : Number(file.add.size);
      const source = resolve(root, path as string);
      const deletionVector = deletionVectorOf(descriptor, root, source.name);
      return { source, partition: partitionOf(file), delta: { kind: "file", table, deletionVector, size, stats } };
    });
  }

  /** Binding the filter to the table's schema also checks it, whether or not any file is left. */
  #fileTest(filter: Expression): FileTest {
    const { physicalSchema } = this;
    const { options } = this.call;
    const name = this.tables[0].location;
    const [allowsMissing, ignoreCase] = [options.missingColumns === "null", options.ignoreCase === true];
    const merged = new MergedSchema([physicalSchema], new PartitionKeys(), name, allowsMissing, ignoreCase);
    const translated = new FileFilter(merged, physicalSchema, name, options).translate(filter);
    const condition = bind(translated, { footer: physicalSchema.footer, name });
    const byStats = new Map(this.tables.map((table) => [table, statisticsPruner(schemaOf(table), condition)]));
    const byPartition = this.keys.pruner(filter, options.int64);
    return (table, partition, stats) => {
      const mayMatch = byPartition(partition) && (options.pushdown === false || byStats.get(table)?.(stats) === true);
      if (!mayMatch) this.pruned++;
      return mayMatch;
    };
  }

  mappingOf(fragment: Fragment): number {
    return this.tables.indexOf(tableOf(fragment));
  }

  fieldsOf(fragment: Fragment): PhysicalSchema["fields"] {
    const { footer } = (fragment.summary as FileSummary).schema;
    return schemaOf(tableOf(fragment)).fieldsIn(footer, nameOf(fragment.source));
  }

  /** Runs the steps that read the footers of `files`, and then finds their deleted rows. */
  *prepareFiles(readFooters: Steps<void>): Steps<void> {
    try {
      yield* readFooters;
      yield* applyDeletionVectors(this.files, this.call);
    } catch (error) {
      const isMissing =
        error instanceof ParquetError && error.code === "IO" && /ENOENT|no such file|404/i.test(error.message);
      if (!isMissing) throw error;
      const versions = [...new Set(this.tables.map(({ version }) => version))].join(" or ");
      error.message += `. Version ${versions} of the Delta table needs this file, which VACUUM may have removed`;
      throw error;
    }
  }
}
