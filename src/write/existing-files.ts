// What a partitioned write does about the files that its folder already holds: the option `existing`.

import { ParquetError } from "../base/errors.ts";
import { sample } from "../base/suggest.ts";
import { warn } from "../base/warnings.ts";
import { DELTA_LOG } from "../dataset/listing/delta-log.ts";
import { isHidden, isHiddenFolder } from "../dataset/listing/glob.ts";
import { hasLeftoverName } from "../dataset/listing/leftovers.ts";
import { NO_PARTITION, PartitionKeys } from "../dataset/listing/partitions.ts";
import { SPARK_LOG } from "../dataset/listing/spark-log.ts";
import type { FieldPlan } from "../format/field-plan.ts";
import type { Footer } from "../format/footer.ts";
import { logicalFieldOf } from "../format/logical-field.ts";
import { openSource, releaseOpened } from "../io/open.ts";
import type { CheckedSource } from "../io/source.ts";
import type { Steps } from "../native/job.ts";
import { mapConcurrent } from "../native/map-concurrent.ts";
import { compareByName } from "./appended-schema.ts";
import { deltaRefusal } from "./delta-guard.ts";
import { alreadyExists } from "./destination.ts";
import type { Entries, OutputFolder } from "./folder.ts";
import type { CheckedWriteOptions } from "./write-options.ts";

const FILE_NAME = "part-0.parquet";
const APPENDED_NAME = /^part-\d{13}-[\da-f]{32}\.parquet$/;

let latestStamp = 0;

/** The time makes names sort in the order of the appends, and the random part keeps two processes apart. */
function appendedName(): string {
  latestStamp = Math.max(Date.now(), latestStamp + 1);
  return `part-${String(latestStamp).padStart(13, "0")}-${crypto.randomUUID().replaceAll("-", "")}.parquet`;
}

/** The names of the data files in each partition. */
type Listing = ReadonlyMap<string, readonly string[]>;

export class ExistingFiles {
  readonly #fileName: string;
  /** The names of the folders above the files that `checkFolder` looked at. */
  readonly #sampledNames: string[] = [];

  constructor(
    private readonly root: OutputFolder,
    private readonly options: CheckedWriteOptions,
    private readonly isSync: boolean,
  ) {
    this.#fileName = options.existing === "append" ? appendedName() : FILE_NAME;
  }

  /** Of this write's file in a partition. */
  pathFor(folder: string): string {
    return `${folder}/${this.#fileName}`;
  }

  /** Without the names that readers pass over. Refuses a Delta table. */
  *#entriesOf(folder: string): Steps<Entries & { hasSparkLog: boolean }> {
    const { files, folders } = yield* this.root.entries(folder);
    if (folders.includes(DELTA_LOG)) throw deltaRefusal(this.root.within(folder).name, this.root.name);
    return {
      files: files.filter((name) => !isHidden(name) && !hasLeftoverName(name)).sort(),
      folders: folders.filter((name) => !isHiddenFolder(name)).sort(),
      hasSparkLog: folders.includes(SPARK_LOG),
    };
  }

  /** The partition's data files. With `"error"`, there must be none. */
  *check(folder: string): Steps<string[]> {
    const { files } = yield* this.#entriesOf(folder);
    if (this.options.existing === "error" && files.length > 0)
      throw alreadyExists(this.root.within(`${folder}/${files[0]}`).name);
    return files;
  }

  /** Taken just before the commit, so that files which others append later are not replaced. */
  *list(folders: readonly string[]): Steps<Listing> {
    if (this.options.existing === "append") return new Map();
    const files = yield* mapConcurrent(folders, { isSync: this.isSync }, (folder) => this.check(folder));
    return new Map(folders.map((folder, i) => [folder, files[i]]));
  }

  /**
   * Removes the files that earlier appends added. Those of other programs stay. `synonyms` spell a written partition in
   * another way, so no new file has taken the place of theirs. Returns whether any file was replaced or removed.
   */
  *finishReplacing(earlier: Listing, synonyms: ReadonlySet<string>): Steps<boolean> {
    let hasReplaced = false;
    const kept: string[] = [];
    for (const [folder, names] of earlier) {
      const outdated = names.filter((name) => APPENDED_NAME.test(name) || (name === FILE_NAME && synonyms.has(folder)));
      if (outdated.length > 0) yield* this.root.remove(folder, outdated);
      hasReplaced ||= outdated.length > 0 || names.includes(FILE_NAME);
      for (const name of names) if (name !== FILE_NAME && !APPENDED_NAME.test(name)) kept.push(`${folder}/${name}`);
    }
    if (hasReplaced && !this.options.existing)
      warn(
        "BUNQUET_REPLACED_FILES",
        `${this.root.name}: the partitions that were written had files, whose rows are now replaced; give \`existing: "append"\` to keep such rows, or \`existing: "replace"\` if that is meant`,
      );
    if (kept.length > 0)
      warn(
        "BUNQUET_KEPT_FILES",
        `${this.root.name}: files of other names, such as ${kept[0]}, stay beside the new ones; remove them to replace their rows, or give \`existing: "append"\``,
        this.root.name,
      );
    return hasReplaced;
  }

  /** A path stores no type, so one appended value can turn a key into text for the earlier rows too. */
  warnOfKeyTypes(earlierNames: readonly string[], written: readonly string[]): void {
    const keys = new PartitionKeys();
    for (const name of [...earlierNames, ...this.#sampledNames]) keys.within(NO_PARTITION, name);
    const before = keys.names.map((key) => [key, keys.typeOf(key)]);
    for (const folder of written) for (const name of folder.split("/")) keys.within(NO_PARTITION, name);
    for (const [key, type] of before) {
      if (type === "string" || keys.typeOf(key) !== "string") continue;
      warn(
        "BUNQUET_APPENDED_COLUMNS",
        `${this.root.name}: the key ${JSON.stringify(key)} was read as ${type}, and the appended values make it text in all rows; unless that is meant, append values of its type`,
      );
    }
  }

  /** Readers of a folder that Spark's streaming writer fills take only the files that its log commits. */
  #reportSparkLog(): void {
    const message = `readers leave out the new files, because ${SPARK_LOG} does not commit them; write to another folder`;
    if (this.options.existing === "append") throw new ParquetError("UNSUPPORTED", message, { file: this.root.name });
    warn("BUNQUET_SKIPPED_FILE", `${this.root.name}: ${message}`);
  }

  /** The path of the first or the last data file in `key=value` folders. */
  *#findFile(folder: string, isLast: boolean): Steps<string | undefined> {
    const { files, folders, hasSparkLog } = yield* this.#entriesOf(folder);
    if (hasSparkLog && folder === "") this.#reportSparkLog();
    const file = files.filter((name) => name.endsWith(".parquet")).at(isLast ? -1 : 0);
    if (file && folder) return folder + file;
    for (const name of isLast ? folders.reverse() : folders) {
      const found = name.includes("=") ? yield* this.#findFile(`${folder}${name}/`, isLast) : undefined;
      if (found) return found;
    }
    return undefined;
  }

  /**
   * Refuses an append after which the folder could not be read as one, and warns other writes of files under other keys.
   * A folder may be huge, so two files stand for it.
   */
  *checkFolder(stored: FieldPlan): Steps<void> {
    for (const relative of new Set([yield* this.#findFile("", false), yield* this.#findFile("", true)])) {
      if (relative === undefined) continue;
      this.#sampledNames.push(...relative.split("/").slice(0, -1));
      const source = this.root.within(relative);
      const keys = JSON.stringify(keysOf(relative));
      const isAppend = this.options.existing === "append";
      if (keys !== JSON.stringify(this.options.partitionBy)) {
        const cause = `the folder is partitioned by ${keys}`;
        const advice = "give the same `partitionBy`, or another folder";
        if (isAppend) throw new ParquetError("SCHEMA_MISMATCH", `${cause}; ${advice}`, { file: source.name });
        warn("BUNQUET_KEPT_FILES", `${this.root.name}: ${cause}, and those files stay beside the new ones; ${advice}`);
      }
      if (!isAppend) continue;
      const footer = yield* footerOf(source, this.options, this.isSync);
      if (!footer) continue;
      // Polars stores the keys in the files too. Where a file lacks them, its path gives them.
      const fields = footer
        .children(0)
        .map((node) => logicalFieldOf(footer, node))
        .filter(({ name }) => !this.options.partitionBy?.includes(name));
      const unshared = compareByName(stored.children, fields, { footer, file: source.name });
      if (unshared.length > 0)
        warn(
          "BUNQUET_APPENDED_COLUMNS",
          `${this.root.name}: only the earlier files or only the appended ones have ${sample(unshared)}; read the folder with \`missingColumns: "null"\``,
        );
    }
  }
}

function keysOf(relative: string): string[] {
  const keys = new PartitionKeys();
  const folders = relative.split("/").slice(0, -1);
  return [...folders.reduce((outer, folder) => keys.within(outer, folder), NO_PARTITION).keys()];
}

/** Undefined for a file that is damaged or gone, which is no reason to refuse new rows. */
function* footerOf(
  source: CheckedSource,
  { http, s3, signal }: CheckedWriteOptions,
  isSync: boolean,
): Steps<Footer | undefined> {
  try {
    const opened = yield* openSource(source, { http, s3, signal }, { isSync, keeps: "footer" });
    const { file } = opened;
    releaseOpened(opened);
    return file.info.footer;
  } catch (error) {
    if (error instanceof ParquetError) return undefined;
    throw error;
  }
}
