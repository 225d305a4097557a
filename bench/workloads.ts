// What is measured, and against whom. The files' recipes are in files/.
import type { Task } from "./contestants/protocol.ts";
import type { ContestantName, Runtime } from "./contestants/roster.ts";

type Settings = Record<string, unknown>;

/** A contestant with one choice of settings. */
export interface Entry {
  readonly contestant: ContestantName;
  /** A peer that has one is compared only with bunquet on the same. */
  readonly runtime?: Runtime;
  readonly settings?: Settings;
}

/** One way of calling bunquet, and the peers that do the same job. The fastest of them counts. */
export interface Case {
  /** Follows the workload's name in reports. */
  readonly variant?: string;
  readonly settings?: Settings;
  readonly peers: readonly Entry[];
}

export interface Workload {
  readonly name: string;
  readonly task: Task;
  /** Absent where the input is contestants/objects.ts. */
  readonly file?: string;
  readonly cases: readonly Case[];
  /** In each process. Default: five. */
  readonly calls?: number;
  readonly order?: "row";
  readonly batchSize?: number;
  /** Reads only the rows that the file's recipe records as matches. */
  readonly isFiltered?: boolean;
  /** Reads only this column. */
  readonly column?: string;
  /** The contestants get the file's URL on a loopback server, in place of its path. */
  readonly isServed?: boolean;
  readonly isCold?: boolean;
  readonly isOnOneCore?: boolean;
}

const KIB = 1024;
const MIB = 1024 * KIB;

const peer = (contestant: ContestantName, settings?: Settings): Entry => ({ contestant, settings });
const against = (...peers: Entry[]): Case[] => [{ peers }];
const onBothRuntimes = (contestant: ContestantName): Entry[] => [
  { contestant, runtime: "bun" },
  { contestant, runtime: "node" },
];

const POLARS = peer("polars");
const NODEJS_POLARS = peer("nodejs-polars");
const PYARROW = peer("pyarrow", { pre_buffer: false, use_memory_map: true });
const PYARROW_DATASET = peer("pyarrow", { dataset: true });
const DUCKDB = peer("duckdb");
const NATIVE_PEERS = [POLARS, PYARROW, DUCKDB];
/** These take many seconds a call, so only some workloads have them. */
const PORTABLE_PEERS = [peer("parquet-wasm"), peer("hyparquet")];
/** JollyJack and parquet-wasm take no filter. */
const FILTER_PEERS = [POLARS, peer("polars", { parallel: "prefiltered" }), NODEJS_POLARS, PYARROW_DATASET, DUCKDB];

function jollyJack(settings: Settings = {}): Entry[] {
  return [peer("jollyjack", { ...settings, use_memory_map: true }), peer("jollyjack", settings)];
}

function table(name: string, { dictionaries = false, morePeers = [] as Entry[] } = {}): Workload {
  const peers = [POLARS, NODEJS_POLARS, PYARROW, DUCKDB, ...morePeers];
  const cases: Case[] = [{ peers }, { variant: "`dispose`", settings: { dispose: true }, peers }];
  if (dictionaries) cases.push({ variant: "`dictionaries`", settings: { dictionaries: true }, peers });
  return { name, file: name, task: "columns", cases };
}

/** `dictionaries` is slow on lineitem, because it includes the comment column, whose values are mostly distinct. */
const TABLES = [
  table("orders", { morePeers: [PYARROW_DATASET, ...PORTABLE_PEERS] }),
  table("lineitem", { dictionaries: true }),
  table("text", { morePeers: [PYARROW_DATASET] }),
  table("tokens", { morePeers: [PYARROW_DATASET] }),
  table("events", { dictionaries: true, morePeers: [PYARROW_DATASET] }),
  table("trips"),
  table("floats"),
];

const FILTERED = { task: "columns", isFiltered: true, cases: against(...FILTER_PEERS, peer("hyparquet")) } as const;

const FILTERS: Workload[] = [
  { ...FILTERED, name: "q6", file: "lineitem", task: "q6", cases: against(...FILTER_PEERS) },
  { ...FILTERED, name: "filter", file: "orders" },
  { ...FILTERED, name: "look-up", file: "indexed-orders" },
];

/** DuckDB's threads wait for their requests, so its docs advise two to five for each core. */
const SERVED_PEERS = [POLARS, ...[2, 5].map((count) => peer("duckdb-httpfs", { threads_per_core: count }))];
const SERVED = {
  file: "orders",
  task: "columns",
  isServed: true,
  cases: against(...SERVED_PEERS, peer("hyparquet")),
} as const;

const REMOTE: Workload[] = [
  { ...SERVED, name: "http-column", column: "customer" },
  { ...SERVED, name: "http-filter", isFiltered: true },
  { ...SERVED, name: "http-look-up", file: "indexed-orders", isFiltered: true },
  { ...SERVED, name: "http-whole" },
];

const CONVERSIONS: Workload[] = [
  { name: "rows", file: "few-orders", task: "rows", cases: against(...onBothRuntimes("hyparquet")) },
  { name: "write-rows", task: "write-rows", cases: against(...onBothRuntimes("hyparquet-writer")) },
  { name: "write", file: "orders", task: "write", cases: against(POLARS, NODEJS_POLARS, peer("pyarrow"), DUCKDB) },
  // Each call of the command is a new process, so more calls would show nothing new.
  { name: "csv", file: "orders", task: "csv", calls: 2, cases: against(POLARS) },
  { name: "jsonl", file: "orders", task: "jsonl", calls: 2, cases: against(POLARS) },
];

const WIDE = { file: "wide", task: "matrix" } as const;
const MATRIX_PEERS = [...NATIVE_PEERS, ...PORTABLE_PEERS];

const MATRICES: Workload[] = [
  {
    ...WIDE,
    name: "wide",
    cases: [
      { peers: [...jollyJack(), peer("polars", { parallel: "columns" }), ...MATRIX_PEERS] },
      // The floor: bare `pread` calls, which only copy the same bytes.
      { variant: "beside no Parquet work", peers: [peer("pread")] },
    ],
  },
  {
    ...WIDE,
    name: "wide-open",
    cases: [{ settings: { keepOpen: true, backend: "mmap" }, peers: jollyJack({ reuse_metadata: true }) }],
  },
  { ...WIDE, name: "wide-row-major", order: "row", cases: against(...jollyJack(), POLARS) },
  { ...WIDE, name: "transpose", task: "transpose", order: "row", cases: against(peer("jollyjack")) },
  {
    ...WIDE,
    name: "epoch",
    task: "epoch",
    order: "row",
    batchSize: 256,
    cases: [{ peers: jollyJack() }, { variant: "`mmap`", settings: { backend: "mmap" }, peers: jollyJack() }],
  },
  // JollyJack refuses these two files.
  { name: "floats-into", file: "floats", task: "matrix", cases: against(...MATRIX_PEERS) },
  { name: "counts", file: "counts", task: "matrix", cases: against(...MATRIX_PEERS, PYARROW_DATASET) },
  {
    name: "embeddings",
    file: "embeddings",
    task: "matrix",
    order: "row",
    cases: against(...MATRIX_PEERS, PYARROW_DATASET, NODEJS_POLARS),
  },
  {
    // pyarrow reads all rows, and NumPy pads them.
    name: "padded-epoch",
    file: "tokenised-texts",
    task: "padded-epoch",
    order: "row",
    batchSize: 256,
    cases: against(peer("pyarrow", { padding: "mask" }), peer("pyarrow", { padding: "windows" })),
  },
  {
    name: "footer",
    file: "footer",
    task: "matrix",
    cases: [
      { peers: [...MATRIX_PEERS, peer("jollyjack")] },
      { variant: "`index`", settings: { useIndex: true }, peers: [peer("palletjack")] },
    ],
  },
];

/** The kernel cuts longer advice to the device's read-ahead, and Arrow's allocator reuses no larger buffer. */
const PREFETCH = { prefetch_page_cache: true, range_size_limit: 128 * KIB };
const PRE_BUFFER = { pre_buffer: true, range_size_limit: 16 * MIB };
const O_DIRECT = { backend: "io_uring_odirect" };

function cold(variant: string, settings: Settings, ...theirs: Settings[]): Case {
  return { variant: `\`${variant}\``, settings, peers: theirs.map((given) => peer("jollyjack", given)) };
}

/** Evicted from the page cache before each process. JollyJack gets the setting most like ours. */
const COLD: Workload = {
  ...WIDE,
  name: "wide-cold",
  isCold: true,
  calls: 1,
  cases: [
    cold("pread", { backend: "pread" }, {}),
    cold("prefetch", { backend: "pread", prefetch: true }, PREFETCH),
    cold("preBuffer", { backend: "pread", preBuffer: true }, PRE_BUFFER),
    cold("mmap", { backend: "mmap" }, { use_memory_map: true }),
    cold("io_uring", { backend: "io_uring" }, { backend: "io_uring" }),
    cold("io_uring_odirect", O_DIRECT, { ...O_DIRECT, ...PRE_BUFFER }, O_DIRECT),
  ],
};

const SHAPES = [
  "float16",
  "float64",
  "required",
  "tiny-pages",
  "one-column",
  "version-2",
  "delta",
  "split",
  "dictionary-strings",
  "delta-strings",
].map((name): Workload => ({ name, file: `shape-${name}`, task: "columns", cases: against(...NATIVE_PEERS) }));

const IN_BATCHES = { task: "batches", batchSize: 65_536, calls: 1 } as const;
/** Without a buffer size pyarrow loads whole column chunks. */
const PYARROW_BATCHES = against(peer("pyarrow", { pre_buffer: false, buffer_size: MIB }));

const BATCHES: Workload[] = [
  { ...IN_BATCHES, name: "batches", file: "long", cases: PYARROW_BATCHES },
  {
    ...IN_BATCHES,
    name: "batches-tenfold",
    file: "long-tenfold",
    cases: [...PYARROW_BATCHES, { variant: "custom source", settings: { isRemote: true }, peers: [] }],
  },
];

const ON_ALL_CORES = [...TABLES, ...FILTERS, ...REMOTE, ...CONVERSIONS, ...MATRICES, COLD, ...SHAPES, ...BATCHES];

/** The first case only, and without the peers that are never near the fastest. */
function onOneCore(workload: Workload): Workload {
  const [first] = workload.cases;
  const peers = first.peers.filter((entry) => ![DUCKDB, NODEJS_POLARS, ...PORTABLE_PEERS].includes(entry));
  return { ...workload, name: `${workload.name}-one-core`, isOnOneCore: true, cases: [{ ...first, peers }] };
}

export const WORKLOADS: readonly Workload[] = [...ON_ALL_CORES, ...ON_ALL_CORES.map(onOneCore)];

const USUALLY_ON_ONE_CORE = ["orders", "wide", "float16", "required", "dictionary-strings"];

/** The default run. */
export const GROUPS: Record<string, readonly Workload[]> = {
  tables: TABLES,
  filters: FILTERS,
  remote: REMOTE,
  conversions: CONVERSIONS,
  matrices: MATRICES,
  cold: [COLD],
  shapes: SHAPES,
  streaming: BATCHES,
  "one-core": ON_ALL_CORES.filter(({ name }) => USUALLY_ON_ONE_CORE.includes(name)).map(onOneCore),
};
