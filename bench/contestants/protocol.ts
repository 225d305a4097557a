// What the harness and a contestant's process say to each other, one JSON value a line.
// The harness sends a `Job`, which is answered with `Ready`, and then any number of requests.

export type Task = "matrix" | "transpose" | "columns" | "rows" | "batches" | "epoch" | "write";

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
  readonly probeRows: number[];
  readonly order: "column" | "row";
  /** For "transpose", and a peer's "epoch": where each row goes. */
  readonly rowIndices?: number[];
  /** For "batches" and "epoch". */
  readonly batchSize?: number;
  /** For "write": where the table of `path` goes. It is removed after each run. */
  readonly output: string;
  /** Each contestant has its own. */
  readonly settings: Record<string, unknown>;
}

export interface Ready {
  readonly version: string;
}

/** "time" runs the job for that long, and at least once. It is answered with each run's milliseconds. */
export type Request = { kind: "time"; milliseconds: number } | { kind: "probe" };

/** Times are milliseconds since 1970, and NaN is null. */
export type Cell = number | string | boolean | null;

/** The answer to "probe", which runs the job once. */
export interface Probed {
  readonly rows: number;
  readonly probes: Cell[][];
  /** For "write": the size of the file, from which the probes were read back. */
  readonly bytes?: number;
  /** The size of the arrays that bunquet filled, or wrote from. */
  readonly arrayBytes?: number;
}

export type Answer<T> = { value: T } | { error: string };
