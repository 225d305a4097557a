import type { Backend } from "../base/stats.ts";
import type { Limits } from "../format/limits.ts";
import type { Schema } from "../format/public-schema.ts";
import { datasetObjects } from "../io/dataset-sources.ts";
import type { RemoteOptions } from "../io/remote/remote-options.ts";
import type { Fragment } from "./listing/fragment.ts";
import type { Split } from "./splits/split.ts";
import type { SplitOptions } from "./splits/splitting.ts";

export interface DatasetContents {
  readonly fragments: readonly Fragment[];
  /** For the reads that do not give these options. */
  readonly defaults: {
    backend?: Backend;
    missingColumns?: "error" | "null";
    ignoreCase?: boolean;
    limits?: Limits;
  } & RemoteOptions;
}

const contents = new WeakMap<object, DatasetContents>();

/** Undefined for anything but a Dataset. */
export function contentsOf(value: unknown): DatasetContents | undefined {
  return contents.get(value as object);
}

/** A source that keeps its list of files and their schemas between reads. It holds no open file. */
export class Dataset {
  /** Their paths, in the order in which they are read; null for bytes and descriptors. */
  readonly files: readonly (string | null)[];
  /** Every column of every file, in the types that reads give, and the partition keys. */
  readonly schema: Schema;
  /** The version that it holds, if it is one Delta table. */
  readonly version: number | null;

  readonly #split: (options: SplitOptions | undefined) => Split[];

  /** @internal */
  constructor(
    content: DatasetContents,
    files: readonly (string | null)[],
    schema: Schema,
    version: number | null,
    split: (options: SplitOptions | undefined) => Split[],
  ) {
    this.#split = split;
    this.files = files;
    this.schema = schema;
    this.version = version;
    contents.set(this, content);
    datasetObjects.add(this);
  }

  /**
   * Describes its parts as plain JSON, for other processes. Each is a source, and in order they are the dataset.
   *
   * @example
   * import { countRows, openDataset } from "bunquet";
   *
   * const dataset = await openDataset("*.parquet");
   * const messages = dataset.splits({ count: 2 }).map((split) => JSON.stringify(split));
   * // Each worker reads its own:
   * for (const message of messages) console.log(await countRows(JSON.parse(message)));
   */
  splits(options?: SplitOptions): Split[] {
    return this.#split(options);
  }
}
