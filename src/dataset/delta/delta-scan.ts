// What a dataset's plan asks of Delta tables: their files, their partition keys and their schema.
// The specification is PROTOCOL.md in https://github.com/delta-io/delta.

import { invalid, ParquetError } from "../../base/errors.ts";
import { bind } from "../../expr/bind.ts";
import type { Expression } from "../../expr/expression.ts";
import { nameOf } from "../../io/source.ts";
import type { Steps } from "../../native/job.ts";
import type { DeltaFile, DeltaTable } from "../listing/delta-log.ts";
import type { Folder } from "../listing/folder.ts";
import type { FileSummary, Fragment } from "../listing/fragment.ts";
import { NO_PARTITION, PartitionKeys } from "../listing/partitions.ts";
import type { PhysicalSchema } from "../schema/merge.ts";
import { MergedSchema } from "../schema/merged-schema.ts";
import type { DeclaredSchema } from "../schema/physical-schemas.ts";
import { FileFilter } from "../tasks/file-filter.ts";
import { DataSkipping } from "./data-skipping.ts";
import { applyDeletionVectors, deletionVectorOf } from "./deletion-vectors.ts";
import { DeltaKeys, PartitionReader } from "./partition-values.ts";
import { readSnapshot } from "./snapshot.ts";
import type { Call } from "./storage.ts";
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

function* fragmentsOfLog(log: Folder, name: string, wantsStats: boolean, call: Call): Steps<Fragment[]> {
  const { root, table, files } = yield* readSnapshot(log, name, wantsStats, call);
  const partitions = new PartitionReader(schemaOf(table));
  if (files.length === 0) return [{ source: root, partition: NO_PARTITION, delta: { kind: "empty", table } }];
  return files.map(({ source, add }) => ({
    source,
    partition: partitions.read(add.partitionValues, source.name),
    delta: {
      kind: "file",
      table,
      deletionVector: deletionVectorOf(add.deletionVector, root, source.name),
      stats: add.stats,
    },
  }));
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

export class DeltaScan implements DeclaredSchema {
  readonly keys: PartitionKeys;
  readonly physicalSchema: PhysicalSchema;
  /** Those that the filter may need. */
  readonly files: readonly Fragment[];
  /** How many it ruled out. */
  readonly pruned: number;

  private constructor(
    /** The files, and a stand-in for each table that has none. */
    readonly fragments: readonly Fragment[],
    readonly tables: readonly DeltaTable[],
    filter: Expression | undefined,
    private readonly call: Call,
  ) {
    const schema = schemaOf(tables[0]);
    this.keys = new DeltaKeys(schema, call.options);
    this.physicalSchema = schema.physicalSchema;
    const all = fragments.filter(({ delta }) => delta?.kind === "file");
    this.files = filter ? this.#matching(all, filter) : all;
    this.pruned = all.length - this.files.length;
  }

  /**
   * Reads the logs among what a listing has `found`. `filter` may rule files out. `keepsStats` says that later reads
   * will want to do so.
   */
  static *open(
    found: { fragments: readonly Fragment[]; pruned: number },
    filter: Expression | undefined,
    keepsStats: boolean,
    call: Call,
  ): Steps<DeltaScan> {
    const { version, pushdown } = call.options;
    if (found.pruned > 0 || found.fragments.some(({ delta }) => !delta)) {
      const { delta } = found.fragments.find((fragment) => fragment.delta) as Fragment;
      throw new ParquetError(
        "UNSUPPORTED",
        "this is a Delta table, which cannot be read together with other files; read it by itself",
        { file: delta?.kind === "log" ? delta.name : delta?.table.location },
      );
    }
    const wantsStats = keepsStats || (filter !== undefined && pushdown !== false);
    const parts: Fragment[][] = [];
    for (const fragment of found.fragments) {
      const { delta } = fragment;
      parts.push(delta?.kind === "log" ? yield* fragmentsOfLog(delta.log, delta.name, wantsStats, call) : [fragment]);
    }
    const fragments = parts.flat();
    const tables = [...new Set(fragments.map(tableOf))];
    refuseUnlessAlike(tables);
    const other = tables.find((table) => table.version !== (version ?? table.version));
    if (other)
      throw invalid(
        `the Dataset or split holds version ${other.version} of the Delta table; for version ${version}, give its folder`,
        { file: other.location },
      );
    return new DeltaScan(fragments, tables, filter, call);
  }

  /** Binding the filter to the table's schema also checks it, whether or not any file is left. */
  #matching(files: readonly Fragment[], filter: Expression): Fragment[] {
    const { physicalSchema } = this;
    const { options } = this.call;
    const name = this.tables[0].location;
    const [allowsMissing, ignoreCase] = [options.missingColumns === "null", options.ignoreCase === true];
    const merged = new MergedSchema([physicalSchema], new PartitionKeys(), name, allowsMissing, ignoreCase);
    const translated = new FileFilter(merged, physicalSchema, name, options).translate(filter);
    const condition = bind(translated, { footer: physicalSchema.footer, name });
    const skipping = new Map(this.tables.map((table) => [table, new DataSkipping(schemaOf(table), condition)]));
    const mayMatch = this.keys.pruner(filter, options.int64);
    return files.filter(
      (file) =>
        mayMatch(file.partition) &&
        (options.pushdown === false || skipping.get(tableOf(file))?.mayMatch((file.delta as DeltaFile).stats)),
    );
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
