// A contestant's process reads a `Job` from standard input, and prints a `Sample`. Both are JSON.

export type Task =
  | "matrix"
  | "transpose"
  | "columns"
  | "q6"
  | "rows"
  | "batches"
  | "epoch"
  | "padded-epoch"
  | "write"
  | "write-rows"
  | "csv"
  | "jsonl";

export interface Selection {
  readonly columns: string[];
  readonly columnIndices: number[];
  readonly isEveryColumn: boolean;
  /** Null for all of them. */
  readonly rowGroup: number | null;
  readonly firstRow: number;
  readonly rows: number;
  /** Set where the one column holds lists, whose elements then count as the result's columns. */
  readonly listLength: number | null;
  /** Only rows in this range are read, both ends included. `rows` counts those. */
  readonly filter?: { readonly column: string; readonly least: number; readonly greatest: number };
}

export interface Job extends Selection {
  readonly task: Task;
  readonly path: string;
  /** Where it is set, the file is read from there. */
  readonly url?: string;
  readonly rowGroupCount: number;
  readonly order: "column" | "row";
  /** For "transpose", and a peer's "epoch": where each row goes. */
  readonly rowIndices?: number[];
  /** For "batches" and the epochs. */
  readonly batchSize?: number;
  /** For the tasks that write a file. It is removed before each call, and the harness checks the last one. */
  readonly output?: string;
  /** Each contestant has its own. */
  readonly settings: Record<string, unknown>;
  readonly calls: number;
  /** No call follows one that takes longer than this. */
  readonly slowMs: { readonly first: number; readonly again: number };
  readonly probeRows: number[];
  /** Whether to report the last result's values at `probeRows`. */
  readonly isProbed: boolean;
}

/** Times are milliseconds since 1970, and NaN is null. */
export type Cell = number | string | boolean | null | Cell[] | { [field: string]: Cell };

export interface Probed {
  readonly rows: number;
  readonly probes: Cell[][];
  /** The size of the buffers of bunquet's table. */
  readonly resultMiB?: number;
}

export interface Call {
  readonly wallMs: number;
  /** Of all threads, in the kernel too. */
  readonly cpuMs: number;
  /** The most that the process has had resident, from before the first call to the end of this one. */
  readonly peakMiB: number;
}

/** What one process measured. */
export interface Sample {
  readonly version: string;
  /** Resident before the first call. */
  readonly idleMiB: number;
  readonly calls: Call[];
  readonly probed?: Probed;
}
