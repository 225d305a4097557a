// What is measured, who takes part with which settings, and the targets. The files are in files/workload_files.py.
import type { Task } from "./contestants/protocol.ts";
import type { ContestantName } from "./contestants/roster.ts";

/** A contestant with one choice of settings. Where a peer has several, its fastest counts. */
export interface Entry {
  readonly contestant: ContestantName;
  readonly variant?: string;
  readonly settings?: Record<string, unknown>;
  /** Shown, but no ratio is taken against it. */
  readonly isAside?: boolean;
}

/** A line of the summary. */
export interface Claim {
  readonly title: string;
  /** Which of our entries it is about. Default: the fastest. */
  readonly variant?: string;
  /** How many times faster than the fastest peer. */
  readonly speedup?: number;
}

export interface Work {
  readonly file: string;
  readonly task: Task;
  readonly order?: "row";
  readonly rowLimit?: number;
  readonly batchSize?: number;
  /** Reads only the rows that the file's recipe records as matches. */
  readonly isFiltered?: boolean;
  readonly entries: readonly Entry[];
}

export interface TimedWorkload extends Work {
  readonly name: string;
  readonly isCold?: boolean;
  readonly claims: readonly Claim[];
}

export interface MemoryWorkload extends Work {
  /** Several may share a name, and then run together. */
  readonly name: string;
  readonly title: string;
  /** In MiB, or as a multiple of what an earlier workload took. */
  readonly limit?: { mebibytes: number } | { times: number; file: string };
}

/** The most that Node may take in `readInto`, as a multiple of Bun's time. */
export const NODE_SLOWDOWN = 1.1;

/** The most that a file of ours may take, as a multiple of pyarrow's. */
export const FILE_GROWTH = 1.05;

const KIB = 1024;
const MIB = 1024 * KIB;

function variants(contestant: ContestantName, settings: Record<string, Record<string, unknown>>): Entry[] {
  return Object.entries(settings).map(([variant, settings]) => ({ contestant, variant, settings }));
}

const BUN: Entry = { contestant: "bun" };
const BOTH_RUNTIMES: Entry[] = [BUN, { contestant: "node" }];

const NATIVE_PEERS: Entry[] = [
  { contestant: "polars" },
  { contestant: "pyarrow", settings: { pre_buffer: false, use_memory_map: true } },
  { contestant: "duckdb" },
];

const TABLE_PEERS: Entry[] = [...NATIVE_PEERS, { contestant: "parquet-wasm" }, { contestant: "hyparquet" }];

const POLARS_BY_COLUMN: Entry = { contestant: "polars", variant: "by column", settings: { parallel: "columns" } };
const PYARROW_DATASET: Entry = { contestant: "pyarrow", variant: "dataset", settings: { dataset: true } };

/** JollyJack and parquet-wasm take no filter. */
const FILTER_ENTRIES: Entry[] = [
  ...BOTH_RUNTIMES,
  { contestant: "polars" },
  { contestant: "polars", variant: "prefiltered", settings: { parallel: "prefiltered" } },
  PYARROW_DATASET,
  { contestant: "duckdb" },
  { contestant: "hyparquet" },
];

function warmJollyJack(shared: Record<string, unknown> = {}): Entry[] {
  return variants("jollyjack", {
    pread: shared,
    mmap: { ...shared, use_memory_map: true },
  });
}

const COLD_ENTRIES: Entry[] = [
  ...variants("bun", {
    pread: { backend: "pread" },
    "pread, prefetch": { backend: "pread", prefetch: true },
    "pread, preBuffer": { backend: "pread", preBuffer: true },
    mmap: { backend: "mmap" },
    io_uring: { backend: "io_uring" },
    io_uring_odirect: { backend: "io_uring_odirect" },
  }),
  { contestant: "node", variant: "io_uring_odirect", settings: { backend: "io_uring_odirect" } },
  // The kernel cuts longer advice to the device's read-ahead, and Arrow's allocator reuses no larger buffer.
  ...variants("jollyjack", {
    pread: {},
    "pread, prefetch": { prefetch_page_cache: true, range_size_limit: 128 * KIB },
    "pread, pre_buffer": { pre_buffer: true, range_size_limit: 16 * MIB },
    io_uring: { backend: "io_uring" },
    io_uring_odirect: { backend: "io_uring_odirect" },
    "io_uring_odirect, pre_buffer": { backend: "io_uring_odirect", pre_buffer: true, range_size_limit: 16 * MIB },
  }),
];

const FOOTER_SETTINGS = { "no index": {}, index: { useIndex: true } };
const EPOCH_SETTINGS = { pread: {}, mmap: { backend: "mmap" } };

/** The files are in files/shape_files.py. */
const SHAPES = {
  float16: "float16",
  float64: "float64",
  required: "required columns",
  "tiny-pages": "pages of 100 values",
  "one-column": "one column chunk of 160 MB",
  "version-2": "version 2 pages",
  delta: "delta integers, ZSTD",
  split: "byte-stream-split, ZSTD",
  "dictionary-strings": "dictionary strings",
  "delta-strings": "delta strings, ZSTD",
};

const SHAPE_WORKLOADS = Object.entries(SHAPES).map(
  ([name, title]): TimedWorkload => ({
    name,
    file: `shape-${name}`,
    task: "columns",
    entries: [...BOTH_RUNTIMES, ...NATIVE_PEERS],
    claims: [{ title, speedup: 1 }],
  }),
);

export const TIMED_WORKLOADS: readonly TimedWorkload[] = [
  {
    name: "wide",
    file: "wide",
    task: "matrix",
    entries: [
      ...BOTH_RUNTIMES,
      ...warmJollyJack(),
      ...TABLE_PEERS,
      POLARS_BY_COLUMN,
      { contestant: "pread", isAside: true },
    ],
    claims: [{ title: "wide", speedup: 2 }],
  },
  {
    name: "wide-open",
    file: "wide",
    task: "matrix",
    entries: [
      ...BOTH_RUNTIMES.map((entry) => ({ ...entry, settings: { keepOpen: true, backend: "mmap" } })),
      ...warmJollyJack({ reuse_metadata: true }),
    ],
    claims: [{ title: "wide, file kept open, `mmap`", speedup: 4 }],
  },
  {
    name: "wide-cold",
    file: "wide",
    task: "matrix",
    isCold: true,
    entries: COLD_ENTRIES,
    claims: [{ title: "wide, cold, best back end", speedup: 1 }],
  },
  {
    name: "wide-row-major",
    file: "wide",
    task: "matrix",
    order: "row",
    entries: [...BOTH_RUNTIMES, { contestant: "jollyjack" }, { contestant: "polars" }],
    claims: [{ title: "wide, row-major" }],
  },
  {
    name: "transpose",
    file: "wide",
    task: "transpose",
    order: "row",
    entries: [...BOTH_RUNTIMES, { contestant: "jollyjack" }],
    claims: [{ title: "`copyToRowMajor`, shuffled rows", speedup: 1 }],
  },
  {
    name: "epoch",
    file: "wide",
    task: "epoch",
    order: "row",
    batchSize: 256,
    entries: [...variants("bun", EPOCH_SETTINGS), ...variants("node", EPOCH_SETTINGS), ...warmJollyJack()],
    claims: [
      { title: "`loadBatches`, wide, shuffled and row-major", variant: "pread", speedup: 1 },
      { title: "the same with `mmap`", variant: "mmap", speedup: 1 },
    ],
  },
  {
    name: "floats",
    file: "floats",
    task: "matrix",
    entries: [...BOTH_RUNTIMES, { contestant: "jollyjack" }, ...TABLE_PEERS],
    claims: [{ title: "floats", speedup: 1.3 }],
  },
  {
    name: "counts",
    file: "counts",
    task: "matrix",
    entries: [...BOTH_RUNTIMES, { contestant: "jollyjack" }, ...TABLE_PEERS, PYARROW_DATASET],
    claims: [{ title: "counts", speedup: 2 }],
  },
  {
    name: "footer",
    file: "footer",
    task: "matrix",
    entries: [
      ...variants("bun", FOOTER_SETTINGS),
      ...variants("node", FOOTER_SETTINGS),
      { contestant: "jollyjack" },
      ...TABLE_PEERS,
      { contestant: "palletjack", isAside: true },
    ],
    claims: [
      { title: "footer", variant: "no index", speedup: 3 },
      { title: "footer, with `index`", variant: "index", speedup: 30 },
    ],
  },
  {
    name: "embeddings",
    file: "embeddings",
    task: "matrix",
    order: "row",
    entries: [...BOTH_RUNTIMES, ...TABLE_PEERS, PYARROW_DATASET],
    claims: [{ title: "embeddings", speedup: 3 }],
  },
  {
    name: "orders",
    file: "orders",
    task: "columns",
    entries: [...BOTH_RUNTIMES, ...TABLE_PEERS, PYARROW_DATASET],
    claims: [{ title: "orders", speedup: 1.1 }],
  },
  {
    name: "filter",
    file: "orders",
    task: "columns",
    isFiltered: true,
    entries: FILTER_ENTRIES,
    claims: [{ title: "filter", speedup: 1.2 }],
  },
  {
    name: "look-up",
    file: "indexed-orders",
    task: "columns",
    isFiltered: true,
    entries: FILTER_ENTRIES,
    claims: [{ title: "point look-up" }],
  },
  {
    name: "rows",
    file: "orders",
    task: "rows",
    rowLimit: 1_000_000,
    entries: [...BOTH_RUNTIMES, { contestant: "hyparquet" }],
    claims: [{ title: "`readRows`, 1,000,000 orders", speedup: 3 }],
  },
  {
    name: "write",
    file: "orders",
    task: "write",
    entries: [...BOTH_RUNTIMES, { contestant: "polars" }, { contestant: "pyarrow" }, { contestant: "duckdb" }],
    claims: [{ title: "write", speedup: 1.1 }],
  },
  ...SHAPE_WORKLOADS,
];

const INTO_MEMORY = { name: "memory", task: "matrix", entries: BOTH_RUNTIMES, limit: { mebibytes: 32 } } as const;

const BATCHES_MEMORY = {
  name: "batches",
  task: "batches",
  batchSize: 65_536,
  // Without a buffer size pyarrow loads whole column chunks.
  entries: [...BOTH_RUNTIMES, { contestant: "pyarrow", settings: { pre_buffer: false, buffer_size: MIB } }],
} as const;

export const MEMORY_WORKLOADS: readonly MemoryWorkload[] = [
  { ...INTO_MEMORY, title: "wide", file: "wide" },
  { ...INTO_MEMORY, title: "floats", file: "floats" },
  { ...BATCHES_MEMORY, title: "`readBatches`, one row group", file: "long" },
  // "The same", with room for when the collector happens to run.
  {
    ...BATCHES_MEMORY,
    title: "`readBatches`, ten times larger",
    file: "long-tenfold",
    limit: { times: 1.2, file: "long" },
  },
  {
    ...BATCHES_MEMORY,
    title: "the same from a remote source",
    file: "long-tenfold",
    entries: BOTH_RUNTIMES.map((entry) => ({ ...entry, settings: { isRemote: true } })),
  },
];
